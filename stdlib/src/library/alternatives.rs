//! Making, gathering and choosing among the results of a computation.

use mettavm_runtime::{Store, Value, sym};
use mettavm_vm::{Call, Outcome, Reply};

use super::arguments::{first, items};
use super::{Operation, Section};

const COMPUTATION: &[&str] = &["The atom to evaluate"];
const TWO_COMPUTATIONS: &[&str] = &["The left atom to evaluate", "The right one"];

pub const SECTION: Section = Section {
    title: "Alternatives",
    operations: &[
        Operation::machine("superpose")
            .typed(&["(-> Expression %Undefined%)"])
            .doc(
                "Makes an alternative of each item of a list.",
                &["The list, not evaluated as a whole"],
                "The results of each item, in order",
            )
            .example("!(+ 10 (superpose (1 2)))", "[11, 12]"),
        Operation::machine("hyperpose")
            .addition_if(has_list)
            .typed(&["(-> Expression %Undefined%)"])
            .doc(
                "Like superpose, with the items evaluated in parallel unless they have side effects.",
                &["The list"],
                "The results of each item, in order",
            )
            .example("!(hyperpose ((+ 1 1) (* 3 3)))", "[2, 9]"),
        Operation::source("empty")
            .doc("Ends this alternative.", &[], "No result")
            .example("!(superpose (a (empty) b))", "[a, b]"),
        Operation::source("collapse")
            .doc("Gathers all the results of an atom.", COMPUTATION, "The list of its results")
            .example("!(collapse (+ 10 (superpose (1 2))))", "[(11 12)]"),
        Operation::machine("_collapse").typed(&["(-> Atom Atom)"]),
        Operation::machine("once")
            .addition()
            .typed(&["(-> Atom %Undefined%)"])
            .doc(
                "Stops at the first result, so the search may be endless.",
                COMPUTATION,
                "Its first result, if it has one",
            )
            .example("(= (from $n) $n)\n(= (from $n) (from (+ $n 1)))\n!(once (from 7))", "[7]"),
        Operation::machine("limit")
            .addition()
            .typed(&["(-> Number Atom %Undefined%)"])
            .doc(
                "Stops after a number of results.",
                &["The most results to give", "The atom to evaluate"],
                "Its first results",
            )
            .example("(= (from $n) $n)\n(= (from $n) (from (+ $n 1)))\n!(limit 3 (from 7))", "[7, 8, 9]"),
        Operation::function("collapse-first", collapse_first)
            .addition()
            .typed(&["(-> Atom %Undefined%)"])
            .doc("Another name for once.", COMPUTATION, "Its first result, if it has one")
            .example("!(collapse-first (superpose (a b)))", "[a]"),
        Operation::function("collapse-random", collapse_random)
            .addition()
            .typed(&["(-> Atom %Undefined%)"])
            .writes()
            .doc(
                "Picks one result by chance, each as likely as another.",
                COMPUTATION,
                "One of its results, if it has any",
            )
            .example("!(< (collapse-random (superpose (1 2 3))) 4)", "[True]"),
        Operation::function("_pick", pick).typed(&["(-> %Undefined% Atom)"]).writes(),
        Operation::source("unique")
            .doc("Drops repeated results.", COMPUTATION, "The first of each of its results")
            .example("!(unique (superpose (a b a)))", "[a, b]"),
        Operation::source("union")
            .doc(
                "Joins the results of two atoms, keeping repeats.",
                TWO_COMPUTATIONS,
                "The left results, then the right",
            )
            .example("!(union (superpose (a b)) (superpose (b c)))", "[a, b, b, c]"),
        Operation::source("intersection")
            .doc(
                "Keeps the results that two atoms share, counting repeats.",
                TWO_COMPUTATIONS,
                "The left results that have a partner on the right",
            )
            .example("!(intersection (superpose (a b b)) (superpose (b c)))", "[b]"),
        Operation::source("subtraction")
            .doc(
                "Removes the results of one atom from those of another, counting repeats.",
                TWO_COMPUTATIONS,
                "The left results that have no partner on the right",
            )
            .example("!(subtraction (superpose (a b b)) (superpose (b c)))", "[a, b]"),
    ],
};

fn has_list(_: &Store, arguments: &[Value]) -> bool {
    arguments.first().is_some_and(|list| list.is_expression())
}

/// Replies with the operation, not the symbol, which a program may have taken for itself. That has
/// no type to hold its argument back, so `eval` does.
fn collapse_first(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [atom] = first(arguments)?;
    let once = call.store.heap.tuple([sym::ONCE.to_operation(), atom]);
    Ok(call.store.heap.tuple([sym::EVAL, once]).into())
}

fn collapse_random(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [atom] = first(arguments)?;
    let wrap = |atom, name| {
        let operation = call.store.symbols.intern(name).to_operation();
        call.store.heap.tuple([operation, atom])
    };
    Ok(["_collapse", "_pick"].into_iter().fold(atom, wrap).into())
}

fn pick(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [list] = first(arguments)?;
    let results = items(call.store, list)?;
    let chosen = call.host.entropy().checked_rem(results.len() as u64);
    Ok(Reply::Many(chosen.map(|at| results[at as usize]).into_iter().collect()))
}
