//! Each kind of inference against a slow and obvious way to the same answer.

use std::collections::BTreeSet;

use fastrand::Rng;
use mettavm_compiler::syntax::Reader;
use mettavm_runtime::{Exceeded, Limits, Store, Term, Value, term};
use mettavm_vm::host::Host;

use super::terms::{Representatives, conjuncts, is_rule};
use super::{backward, forward, frequent};

#[derive(Default)]
struct Reports(Vec<String>);

impl Host for Reports {
    fn print(&mut self, _: &str) {}

    fn trace(&mut self, _: &str) {}

    fn progress(&mut self, status: std::fmt::Arguments<'_>) {
        self.0.push(status.to_string());
    }

    fn progress_done(&mut self) {
        self.0.push("done".into());
    }
}

fn read(store: &mut Store, text: &str) -> Vec<Term> {
    let mut reader = Reader::new(text);
    std::iter::from_fn(|| Some(reader.next(store)?.unwrap().term.to_vec())).collect()
}

fn space_of(text: &str) -> (Store, Value) {
    let mut store = Store::new();
    let space = store.new_space(None);
    read(&mut store, text).iter().for_each(|atom| store.add_term(space, atom));
    (store, space)
}

fn nameless(store: &Store, atom: &[Value]) -> Term {
    Representatives::default().term(&store.heap, atom)
}

fn facts(store: &Store, space: Value) -> BTreeSet<Term> {
    store.atoms(space).filter(|atom| !is_rule(atom)).map(|atom| nameless(store, atom)).collect()
}

/// The instances of `template` under which every goal unifies with a fact.
fn instances(store: &mut Store, goals: &[Value], facts: &BTreeSet<Term>, template: Value) -> Vec<Term> {
    let Some((&goal, rest)) = goals.split_first() else {
        let instance = store.heap.to_term(template);
        return vec![nameless(store, &instance)];
    };
    let attempt = |store: &mut Store, fact: &Term| {
        let fact = store.heap.from_term(fact);
        if store.heap.unify(goal, fact) { instances(store, rest, facts, template) } else { Vec::new() }
    };
    facts.iter().flat_map(|fact| store.temporarily(|store| attempt(store, fact))).collect()
}

fn naive_round(store: &mut Store, space: Value, known: &BTreeSet<Term>) -> BTreeSet<Term> {
    let rules: Vec<Term> = store.atoms(space).filter(|atom| is_rule(atom)).map(<[Value]>::to_vec).collect();
    let mut next = known.clone();
    for rule in rules {
        let [_, premise, conclusion] = term::split(&rule).unwrap();
        let mut slots = vec![Value::NONE; term::variable_count(&rule)];
        let goals: Vec<_> =
            conjuncts(premise).iter().map(|goal| store.heap.instantiate(goal, &mut slots)).collect();
        let template = store.heap.instantiate(conclusion, &mut slots);
        next.extend(instances(store, &goals, known, template));
    }
    next
}

fn random_atom(rng: &mut Rng, arguments: &[&str]) -> String {
    let mut pick = |names: &[&str]| names[rng.usize(..names.len())].to_owned();
    format!("({} {} {})", pick(&["p", "q", "r"]), pick(arguments), pick(arguments))
}

fn random_program(rng: &mut Rng) -> String {
    let mut atoms: Vec<_> = (0..12).map(|_| random_atom(rng, &["a", "b", "c", "d", "e", "(f a)"])).collect();
    for _ in 0..4 {
        let premises: Vec<_> =
            (0..rng.u32(1..3)).map(|_| random_atom(rng, &["$x", "$y", "$z", "$x", "a"])).collect();
        atoms.push(format!("(= (, {}) {})", premises.join(" "), random_atom(rng, &["$x", "$y", "$z"])));
    }
    atoms.join("\n")
}

#[test]
fn chaining_either_way_agrees_with_naive_rounds() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let (mut store, space) = space_of(&random_program(rng));
        let mut known = facts(&store, space);
        for rounds in 0..4 {
            let mut chained = store.clone();
            let added = forward::chain(&mut chained, &mut Reports::default(), space, rounds);
            assert!(facts(&chained, space) == known, "seed {seed}, {rounds} rounds");
            assert_eq!(added as usize, chained.atom_count(space) - store.atom_count(space));

            let question = read(&mut store, &random_atom(rng, &["$u", "$v", "a", "b"])).remove(0);
            let goal = store.heap.from_term(&question);
            let expected: BTreeSet<Term> = instances(&mut store, &[goal], &known, goal).into_iter().collect();
            let answers = backward::prove(&mut store, space, &question, rounds + 1);
            let mut answers: Vec<Term> = answers.iter().map(|answer| nameless(&store, answer)).collect();
            answers.sort();
            assert!(answers.iter().eq(&expected), "seed {seed}, depth {}", rounds + 1);
            known = naive_round(&mut store, space, &known);
        }
    }
}

fn chain_of(nodes: u32) -> (Store, Value) {
    let edges: String = (1..nodes).map(|n| format!("(edge {} {n})", n - 1)).collect();
    space_of(&format!("{edges} (= (edge $x $y) (path $x $y)) (= (, (path $x $y) (edge $y $z)) (path $x $z))"))
}

#[test]
fn a_round_looks_only_at_what_is_new() {
    let ((mut store, space), mut reports) = (chain_of(100), Reports::default());
    assert_eq!(forward::chain(&mut store, &mut reports, space, u64::MAX), 4950);
    assert!(store.meter.steps() < 4 * 4950);
    assert_eq!(reports.0[99..], ["forward-chain: round 100, 4950 facts added", "done"]);
}

#[test]
fn a_round_tries_only_the_rules_that_a_new_fact_concerns() {
    let rules: String = (0..1000).map(|n| format!("(= (isa $x {n}) (isa $x {}))", n + 1)).collect();
    let (mut store, space) = space_of(&format!("{rules} (isa a 0.0)"));
    assert_eq!(forward::chain(&mut store, &mut Reports::default(), space, u64::MAX), 1000);
    assert!(store.meter.steps() < 20_000, "{}", store.meter.steps());
}

#[test]
fn left_recursion_ends_at_any_depth() {
    let (mut store, space) = chain_of(300);
    let goal = read(&mut store, "(path 0 $end)").remove(0);
    assert_eq!(backward::prove(&mut store, space, &goal, u64::MAX).len(), 299);
    assert_eq!(backward::prove(&mut store, space, &goal, 10).len(), 9);
    assert_eq!(backward::prove(&mut store, space, &goal, 0).len(), 0);
}

#[test]
fn rules_are_not_facts_but_may_be_concluded() {
    let (mut store, space) =
        space_of("(isa cat pet) (cat Tom) (= (isa $a $b) (= ($a $x) ($b $x))) (= ($r $a $b) (used $r))");
    assert_eq!(forward::chain(&mut store, &mut Reports::default(), space, u64::MAX), 3);
    let last: Vec<_> = store.atoms(space).skip(5).map(|atom| store.show_term(atom)).collect();
    assert_eq!(last, ["(used isa)", "(pet Tom)"]);
}

#[test]
fn endless_inference_stops_at_a_limit() {
    let (mut store, space) = space_of("(n Z) (= (n $x) (n (S $x $x)))");
    let goal = read(&mut store, "(n $x)").remove(0);
    let limits = Limits { memory: Some(1 << 20), ..Limits::default() };
    store.meter.start(limits);
    backward::prove(&mut store, space, &goal, u64::MAX);
    assert_eq!(store.meter.exceeded(), Some(Exceeded::Memory(1 << 20)));
    store.meter.start(limits);
    forward::chain(&mut store, &mut Reports::default(), space, u64::MAX);
    assert_eq!(store.meter.exceeded(), Some(Exceeded::Memory(1 << 20)));
}

/// The least general generalisation of ground terms, by the textbook's recursion.
fn generalisation<'a>(column: Vec<&'a [Value]>, variables: &mut Vec<Vec<&'a [Value]>>) -> Term {
    let first = column[0][0];
    if first.is_expression() && column.iter().all(|atom| atom[0].has_len(first.len())) {
        let item = |at| column.iter().map(|atom| term::items(atom).nth(at).unwrap()).collect();
        let items: Term = (0..first.len()).flat_map(|at| generalisation(item(at), variables)).collect();
        [vec![Value::header(first.len(), items.len())], items].concat()
    } else if column.iter().all(|atom| atom[0] == first) {
        vec![first]
    } else {
        let number = variables.iter().position(|known| *known == column).unwrap_or(variables.len());
        variables.extend((number == variables.len()).then_some(column));
        vec![Value::variable(number as u32, Default::default())]
    }
}

#[test]
fn frequent_patterns_are_the_generalisations_of_all_subsets() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let text: String =
            (0..7).map(|_| random_atom(rng, &["a", "b", "()", "(f a)", "(f b)", "p"])).collect();
        let (mut store, space) = space_of(&format!("{text} (lone)"));
        let (atoms, min_support): (Vec<_>, _) = (store.atoms(space).collect(), rng.usize(1..4));
        let mut supports = std::collections::BTreeMap::new();
        for subset in 1..1 << atoms.len() {
            let chosen: Vec<_> =
                (0..atoms.len()).filter(|at| subset >> at & 1 == 1).map(|at| atoms[at]).collect();
            let support = supports.entry(generalisation(chosen.clone(), &mut Vec::new())).or_insert(0);
            *support = chosen.len().max(*support);
        }
        supports.retain(|pattern, support| *support >= min_support && !pattern[0].is_variable());
        let found = frequent::closed_patterns(&mut store, space, min_support);
        let mut found: Vec<_> = found.iter().map(|(pattern, n)| (nameless(&store, pattern), *n)).collect();
        found.sort();
        assert!(found.into_iter().eq(supports), "seed {seed}");
    }
}
