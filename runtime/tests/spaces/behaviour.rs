//! Spaces inside spaces, imports, and lifetimes.

use mettavm_runtime::{Exceeded, Limits, Roots, Store, TrailMark, Value};

use crate::{add, atom, atom_with, matches, query, remove};

fn spaces<const N: usize>(contents: [&[&str]; N]) -> (Store, [Value; N]) {
    let mut store = Store::new();
    let spaces = std::array::from_fn(|_| store.new_space(None));
    for (space, texts) in spaces.into_iter().zip(contents) {
        for text in texts {
            let atom = atom_with(&mut store, text, &spaces);
            store.add_atom(space, atom);
        }
    }
    (store, spaces)
}

struct Held(Vec<Value>);

impl Roots for Held {
    fn values(&mut self, _full: bool, visit: &mut dyn FnMut(&mut [Value])) {
        visit(&mut self.0);
    }

    fn marks(&mut self, _visit: &mut dyn FnMut(&mut TrailMark)) {}
}

#[test]
fn own_atoms_come_first_then_held_spaces_then_imports() {
    let (mut store, [top, held, import, indirect]) =
        spaces([&["&1", "(n 0)"], &["(n 1)"], &["(n 2)"], &["(n 3)"]]);
    store.import_space(top, import);
    store.import_space(import, indirect);
    assert_eq!(query(&mut store, top, "(n $x)"), ["(n 0)", "(n 1)", "(n 2)"]);
    assert_eq!(query(&mut store, top, "($f 1)"), ["(n 1)"]);
    assert_eq!(query(&mut store, top, "$x"), [&store.space_name(held), "(n 0)", "(n 2)"]);
    assert!(store.remove_atom(top, held));
    assert_eq!(query(&mut store, top, "(n $x)"), ["(n 0)", "(n 2)"]);
}

#[test]
fn a_space_without_imports_shares_the_own_atoms() {
    let (mut store, [module, import]) = spaces([&["(n 0)"], &["(n 1)"]]);
    store.import_space(module, import);
    let bare = store.without_imports(module);
    add(&mut store, bare, "(n 2)");
    assert_eq!(query(&mut store, bare, "(n $x)"), ["(n 0)", "(n 2)"]);
    assert_eq!(query(&mut store, module, "(n $x)"), ["(n 0)", "(n 2)", "(n 1)"]);
}

#[test]
fn a_space_inside_an_atom_matches_by_its_contents() {
    let (mut store, all) = spaces([&["(in &1)", "(in (n 2))", "(k 2)"], &["(n 1)", "(n 2)"]]);
    assert_eq!(query(&mut store, all[0], "(in (n $x))"), ["(in (n 1))", "(in (n 2))", "(in (n 2))"]);
    assert_eq!(query(&mut store, all[0], "(, (in (n $x)) (k $x))").len(), 2);
    let pattern = atom_with(&mut store, "(in &1)", &all);
    assert_eq!(matches(&mut store, all[0], pattern).len(), 2);
}

#[test]
fn spaces_that_hold_each_other_give_each_atom_once() {
    let (mut store, [first, _]) = spaces([&["&0", "&1", "(n 0)", "(f (f &0))"], &["&0", "(n 1)"]]);
    assert_eq!(query(&mut store, first, "(n $x)"), ["(n 0)", "(n 1)"]);
    let pattern = atom_with(&mut store, "(f &0)", &[first]);
    assert_eq!(matches(&mut store, first, pattern), [""; 0]);
}

#[test]
fn solving_gives_every_way_and_binds_nothing() {
    let (mut store, all) = spaces([&["(n 1)", "(n 2)", "(m 2)"]]);
    for (text, expected) in [("((n $x) (n $y))", 4), ("((, (n $x) (m $x)) (n $x))", 1), ("(a $x)", 0)] {
        let (left, right) = (atom_with(&mut store, "(&0 &0)", &all), atom(&mut store, text));
        let solutions = store.solve(left, right);
        assert_eq!((solutions.len(), store.show(right)), (expected, text.to_owned()));
        for solution in solutions {
            store.heap.replay(solution);
            assert!(!store.show(right).contains('$'));
            store.heap.undo(0);
        }
    }
}

#[test]
fn a_search_is_done_right_after_its_last_solution() {
    let (mut store, [space]) = spaces([&["(p 1 a)", "(p 2 b)", "(p 3 a)", "(p 4 c)"]]);
    for (text, count) in [("(p 2 $x)", 1), ("(p $x a)", 2), ("(p $x $y)", 4)] {
        let pattern = atom(&mut store, text);
        let mut search = store.search(space, pattern);
        for left in (0..count).rev() {
            assert!(search.next(&mut store, pattern));
            assert_eq!(search.is_done(), left == 0);
            store.heap.undo(0);
        }
    }
}

#[test]
fn removal_minds_the_names_of_variables_unless_it_takes_all() {
    let (mut store, [space]) = spaces([&["(f $x)", "(f $y)", "(f $x)", "(f 1)"]]);
    assert!(!remove(&mut store, space, "(f $z)"));
    assert!(remove(&mut store, space, "(f $y)"));
    let renamed = atom(&mut store, "(f $z)");
    let renamed = store.heap.to_term(renamed);
    assert_eq!(store.remove_all(space, &renamed), 2);
    assert_eq!(query(&mut store, space, "$x"), ["(f 1)"]);
}

#[test]
fn a_search_keeps_alive_what_it_has_yet_to_give() {
    let (mut store, [space]) = spaces([&[]]);
    let texts: Vec<Value> = (0..3000).map(|n| store.heap.string(&n.to_string())).collect();
    texts.iter().for_each(|&text| store.add_atom(space, text));
    let pattern = atom(&mut store, "$x");
    let mut search = store.search(space, pattern);
    texts.iter().for_each(|&text| assert!(store.remove_atom(space, text)));
    let mut held = Held(vec![pattern]);
    search.for_each_handle(&mut |handle| held.0.push(handle));
    store.collect(&mut held, true);
    for n in 0..3000 {
        assert!(search.next(&mut store, held.0[0]));
        assert_eq!(store.heap.as_str(store.heap.deref(held.0[0])), Some(&*n.to_string()));
        store.heap.undo(0);
    }
}

#[test]
fn a_dead_space_gives_back_its_memory_and_its_slot() {
    let (mut store, [space]) = spaces([&["(n 1)", "(n 2)"]]);
    query(&mut store, space, "(n 1)");
    store.collect(&mut Held(Vec::new()), true);
    assert_eq!((store.spaces.bytes(), store.spaces.atom_count()), (0, 0));
    assert_eq!(store.new_space(None), space);
    assert_eq!(query(&mut store, space, "(n $x)"), [""; 0]);
}

#[test]
fn limits_stop_adding_and_joining() {
    let (mut store, [space]) = spaces([&[]]);
    store.meter.start(Limits { atoms: Some(100), ..Limits::default() });
    (0..200).for_each(|n| add(&mut store, space, &format!("(n {n})")));
    assert_eq!((store.atom_count(space), store.meter.exceeded()), (100, Some(Exceeded::Atoms(100))));
    store.meter.start(Limits { steps: Some(1000), ..Limits::default() });
    assert!(query(&mut store, space, "(, (n $a) (n $b) (n $c) (n $d) (n $e) (n $f))").len() <= 1000);
    assert_eq!(store.meter.exceeded(), Some(Exceeded::Steps(1000)));
}

#[test]
fn atoms_a_million_deep_or_wide_are_found_and_removed() {
    let (mut store, [space]) = spaces([&[]]);
    let x = atom(&mut store, "$x");
    let shapes: [fn(&mut Store, Value) -> Value; 2] = [
        |store, leaf| (0..1_000_000).fold(leaf, |inner, _| store.heap.tuple([Value::int(0), inner])),
        |store, leaf| store.heap.expression(&[vec![Value::int(0); 1_000_000], vec![leaf]].concat()),
    ];
    for shape in shapes {
        let atoms = [1, 2].map(|n| shape(&mut store, Value::int(n)));
        atoms.iter().for_each(|&atom| store.add_atom(space, atom));
        let pattern = shape(&mut store, x);
        assert!(store.search(space, pattern).next(&mut store, pattern));
        assert_eq!(store.heap.deref(x), Value::int(1));
        store.heap.undo(0);
        assert!(atoms.iter().all(|&atom| store.remove_atom(space, atom)));
    }
}

#[test]
fn a_plan_names_its_method_and_its_steps() {
    let (mut store, [space]) = spaces([&["(red 7)"]]);
    (0..90).for_each(|n| add(&mut store, space, &format!("(e {} {})", n, n / 3 * 3 + (n + 1) % 3)));
    let pattern = atom(&mut store, "(, (e $a $b) (e $b $c) (e $c $a) (red $b))");
    let expected = "\
plan: cyclic join, worst-case optimal: each step takes the pattern with the fewest candidates
  1. scan (red $b), candidates: 1
  2. look up (e $a $b), candidates: 1 of 90
  3. look up (e $b $c), candidates: 1 of 90
  4. test (e $c $a), candidates: 1 of 90
";
    assert_eq!(store.explain(space, pattern), expected);

    let (sender, heard) = std::sync::mpsc::channel();
    store.watch_plans(move |plan| sender.send(plan.to_owned()).unwrap());
    (0..3).for_each(|_| assert_eq!(matches(&mut store, space, pattern).len(), 1));
    assert_eq!(heard.try_iter().collect::<Vec<_>>(), [expected]);
}

#[test]
fn a_plan_tells_nameless_variables_apart() {
    let (mut store, [space]) = spaces([&["(1 2)", "(2 3)"]]);
    let [a, b, c] = [(); 3].map(|()| store.heap.variable(Default::default()));
    let items = [mettavm_runtime::sym::COMMA, store.heap.tuple([a, b]), store.heap.tuple([b, c])];
    let conjunction = store.heap.tuple(items);
    assert!(store.explain(space, conjunction).contains("2. look up ($_2 $_3)"));
}
