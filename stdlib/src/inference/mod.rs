//! The module `inference`. It reads a stored `(= premise conclusion)` as an implication and every other
//! atom as a fact, looks at a space's own atoms only, and evaluates nothing.

mod backward;
mod forward;
mod frequent;
mod terms;
#[cfg(test)]
mod tests;
mod triggers;

use mettavm_runtime::{Number, Store, Value};
use mettavm_vm::{Call, Failure, Outcome, Reply};

use crate::library::arguments::{STOPPED, first, mismatch, space};
use crate::library::{Operation, Package, Section};

pub static PACKAGE: Package = Package { name: "inference", sections: &[SECTION], source: "" };

const SECTION: Section = Section {
    title: "Inference",
    operations: &[
        Operation::function("forward-chain", forward_chain)
            .addition()
            .typed(&["(-> SpaceType Number Number)", "(-> SpaceType Number)"])
            .writes()
            .doc(
                "Adds what follows from the facts, reading each (= premise conclusion) as an implication. \
                 A round applies every rule to the facts known when it began.",
                &["The space", "The most rounds to run. Without it, rounds run until nothing is new"],
                "How many facts were added",
            )
            .example(
                "(cat Tom)\n(= (cat $x) (pet $x))\n!(forward-chain &self)\n!(match &self (pet $x) $x)",
                "[1]\n[Tom]",
            ),
        Operation::function("backward-chain", backward_chain)
            .addition()
            .typed(&["(-> SpaceType Atom Number Atom)"])
            .doc(
                "Proves a goal from the facts, reading each (= premise conclusion) as an implication. \
                 The space does not change.",
                &[
                    "The space",
                    "The goal, unevaluated",
                    "The greatest depth. A fact has depth 1, and a rule adds 1 to its deepest premise",
                ],
                "Each provable instance of the goal, once",
            )
            .example("(cat Tom)\n(= (cat $x) (pet $x))\n!(backward-chain &self (pet $who) 2)", "[(pet Tom)]"),
        Operation::function("frequent-patterns", frequent_patterns)
            .addition()
            .typed(&["(-> SpaceType Number Atom)"])
            .doc(
                "Finds the patterns that many facts share. Of those that cover the same facts, only the \
                 most specific is given.",
                &["The space", "The fewest facts that a pattern must cover"],
                "(Support count pattern), for each pattern",
            )
            .example(
                "(cat Tom)\n(cat Kit)\n(raining)\n!(frequent-patterns &self 2)",
                "[(Support 2 (cat $x))]",
            ),
    ],
};

/// A count. One too great to reach is as good as any other.
fn count(store: &Store, value: Value) -> Result<u64, Failure> {
    match store.heap.number(value) {
        Some(Number::Int(n)) if n >= 0 => Ok(n as u64),
        Some(n) if n.to_f64() >= 0.0 && n.to_f64().floor() == n.to_f64() => Ok(n.to_f64() as u64),
        _ => Err(mismatch(store, value, "a whole number of 0 or more")),
    }
}

fn unless_stopped(store: &Store, reply: Reply) -> Outcome {
    if store.meter.exceeded().is_some() { Err(STOPPED) } else { Ok(reply) }
}

fn forward_chain(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [target] = first(arguments)?;
    let target = space(call.store, target)?;
    let rounds = arguments.get(1).map_or(Ok(u64::MAX), |&rounds| count(call.store, rounds))?;
    let added = forward::chain(call.store, call.host, target, rounds);
    unless_stopped(call.store, Value::int(added as i64).into())
}

fn backward_chain(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let (store, [source, goal, depth]) = (&mut *call.store, first(arguments)?);
    let (source, depth) = (space(store, source)?, count(store, depth)?);
    let (question, mark, mut results) = (store.heap.to_term(goal), store.heap.mark(), Vec::new());
    for answer in backward::prove(store, source, &question, depth) {
        let instance = store.heap.from_term(&answer);
        if store.heap.unify(instance, goal) {
            results.push((instance, store.heap.bindings_since(mark)));
        }
        store.heap.deferred.clear();
        store.heap.undo(mark);
    }
    unless_stopped(store, Reply::Bound(results))
}

fn frequent_patterns(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let (store, [source, support]) = (&mut *call.store, first(arguments)?);
    let (source, support) = (space(store, source)?, count(store, support)?);
    let label = store.symbols.intern("Support");
    let patterns = frequent::closed_patterns(store, source, support.try_into().unwrap_or(usize::MAX));
    let results = patterns.into_iter().map(|(pattern, support)| {
        let pattern = store.heap.from_term(&pattern);
        store.heap.tuple([label, Value::int(support as i64), pattern])
    });
    let reply = Reply::Many(results.collect());
    unless_stopped(store, reply)
}
