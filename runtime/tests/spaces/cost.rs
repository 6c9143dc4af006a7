//! What queries cost, counted in the meter's steps, in candidates and in bytes.

use mettavm_runtime::{Store, Value};

use crate::{add, atom, query, remove};

fn space_of(texts: impl Iterator<Item = String>) -> (Store, Value) {
    let mut store = Store::new();
    let space = store.new_space(None);
    texts.for_each(|text| add(&mut store, space, &text));
    (store, space)
}

/// How many candidates the trie gives for a pattern.
fn candidates(store: &mut Store, space: Value, text: &str) -> usize {
    let pattern = atom(store, text);
    let plan = store.explain(space, pattern);
    plan.split("candidates: ").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
}

fn answers_and_steps(store: &mut Store, space: Value, text: &str) -> (usize, u64) {
    let before = store.meter.steps();
    (query(store, space, text).len(), store.meter.steps() - before)
}

#[test]
fn any_bound_position_narrows_the_candidates() {
    let nest = |inner: String| format!("{}{inner}{}", "(f ".repeat(40), ")".repeat(40));
    let fact = |a: &str, b: &str, c: &str| format!("(p {a} {})", nest(format!("({b} {c})")));
    let (mut store, space) =
        space_of((0..500).map(|n| fact(&format!("a{n}"), &format!("b{n}"), &n.to_string())));
    for pattern in
        [fact("a7", "$b", "$c"), fact("$a", "b7", "$c"), fact("$a", "$b", "7.0"), fact("$a", "b7", "7")]
    {
        assert_eq!(candidates(&mut store, space, &pattern), 1, "{pattern}");
    }
    assert_eq!(candidates(&mut store, space, "($p a7 $rest)"), 1);
}

#[test]
fn rules_with_variables_are_told_apart() {
    let (mut store, space) = space_of((0..1000).map(|n| format!("(= (f{n} $x) $x)")));
    assert_eq!(candidates(&mut store, space, "(= (f7 (g 1)) $body)"), 1);
}

#[test]
fn a_counter_in_a_big_space_does_not_pile_up() {
    let (mut store, space) = space_of((0..20_000).map(|n| format!("(n {n})")));
    add(&mut store, space, "(count 0)");
    for n in 0..2000 {
        assert!(remove(&mut store, space, &format!("(count {n})")));
        add(&mut store, space, &format!("(count {})", n + 1));
        assert!(candidates(&mut store, space, "(count $n)") <= 2);
    }
}

#[test]
fn removing_gives_memory_back() {
    let (mut store, space) = space_of((0..50_000).map(|n| format!("(n {n})")));
    let full = store.spaces.bytes();
    (10..50_000).for_each(|n| assert!(remove(&mut store, space, &format!("(n {n})"))));
    assert!(store.spaces.bytes() < full / 10);
    assert_eq!(query(&mut store, space, "(n $x)").len(), 10);
}

#[test]
fn the_written_order_of_a_conjunction_does_not_matter() {
    let people = (0..3000).map(|n| format!("(lives p{n} t{})", n % 300));
    let (mut store, space) = space_of(people.chain((0..300).map(|n| format!("(lies t{n} l{})", n % 100))));
    let good = answers_and_steps(&mut store, space, "(, (lies $t l5) (lives $p $t) (lives $q $t))");
    let bad = answers_and_steps(&mut store, space, "(, (lives $p $t) (lives $q $t) (lies $t l5))");
    assert_eq!((good, bad), ((300, good.1), good));
    assert!(good.1 < 1000);
}

#[test]
fn triangles_around_a_hub_take_linear_work() {
    // Joining any two of the three patterns first would give a million pairs.
    let (mut store, space) = space_of((1..=1000).flat_map(|n| [format!("(e 0 {n})"), format!("(e {n} 0)")]));
    add(&mut store, space, "(e 1 2)");
    let (answers, steps) = answers_and_steps(&mut store, space, "(, (e $a $b) (e $b $c) (e $c $a))");
    assert_eq!(answers, 3);
    assert!(steps < 20_000, "{steps} steps");
}

#[test]
fn a_join_does_not_start_where_it_would_meet_a_crowd() {
    let members =
        (0..4000).flat_map(|n| [format!("(member club{} p{n})", n % 2), format!("(owns p{n} car{n})")]);
    let rest = ["(old club0)", "(old club1)"].map(String::from);
    let (mut store, space) = space_of(members.chain(rest).chain((0..20).map(|n| format!("(red car{n})"))));
    let (answers, steps) =
        answers_and_steps(&mut store, space, "(, (old $c) (member $c $p) (owns $p $v) (red $v))");
    assert_eq!(answers, 20);
    assert!(steps < 400, "{steps} steps");
}

#[test]
fn an_index_that_outgrows_the_cache_misses_nothing() {
    let (people, towns) = (150_000, 40_009);
    let town = |person: usize| person.pow(3) % towns;
    let (mut store, space) = space_of((0..people).map(|n| format!("(lives person{n} town{})", town(n))));
    let mut residents = vec![Vec::new(); towns];
    (0..people).for_each(|n| residents[town(n)].push(format!("(lives person{n} town{})", town(n))));
    for (town, expected) in residents.iter().enumerate() {
        assert_eq!(&query(&mut store, space, &format!("(lives $who town{town})")), expected);
    }
}

#[test]
fn no_written_order_leads_a_join_through_a_hub() {
    let n = 1000;
    let facts = (0..n).flat_map(|i| {
        // The first few atoms of `a` lead nowhere, and so look cheap.
        let hub = if i < 10 { -1 } else { 0 };
        [format!("(a {i} {hub})"), format!("(b 0 {i})"), format!("(c {} x)", n + i)]
    });
    let (mut store, space) = space_of(facts);
    let goals = ["(a $x $y)", "(b $y $z)", "(c $z $w)"];
    for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        let conjunction = format!("(, {})", order.map(|goal| goals[goal]).join(" "));
        let (answers, steps) = answers_and_steps(&mut store, space, &conjunction);
        assert!(answers == 0 && steps < 10 * n, "{conjunction}: {steps}");
    }
}
