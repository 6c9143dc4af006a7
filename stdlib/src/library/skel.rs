//! The module `skel`, which hyperon offers as a model for built-in modules.

use mettavm_runtime::Value;
use mettavm_vm::{Call, Outcome};

use super::arguments::{first, items, mismatch};
use super::{Operation, Package, Section};

pub static PACKAGE: Package = Package { name: "skel", sections: &[SECTION], source: SOURCE };

const SOURCE: &str = "
(: PairType (-> $ta $tb Type))
(: Pair (-> $ta $tb (PairType $ta $tb)))
(: skel-swap-pair (-> (PairType $ta $tb) (PairType $tb $ta)))
(= (skel-swap-pair (Pair $left $right)) (Pair $right $left))";

const SECTION: Section = Section {
    title: "Pairs",
    operations: &[
        Operation::source("PairType")
            .doc("The type of a pair.", &["The type of its first half", "That of its second"], "A type")
            .example("!(get-type (PairType Number Bool))", "[Type]"),
        Operation::source("Pair")
            .doc("Holds two atoms.", &["The first half", "The second"], "A pair")
            .example("!(get-type (Pair 1 True))", "[(PairType Number Bool)]"),
        Operation::source("skel-swap-pair")
            .doc("Turns a pair round, by a rule.", &["The pair"], "Its halves in the other order")
            .example("!(skel-swap-pair (Pair 1 True))", "[(Pair True 1)]"),
        Operation::function("skel-swap-pair-native", swap)
            .typed(&["(-> (PairType $ta $tb) (PairType $tb $ta))"])
            .doc("Turns a pair round, natively.", &["The pair"], "Its halves in the other order")
            .example("!(skel-swap-pair-native (Pair 1 True))", "[(Pair True 1)]"),
    ],
};

fn swap(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [pair] = first(arguments)?;
    let &[tag, left, right] = items(call.store, pair)? else {
        return Err(mismatch(call.store, pair, "a pair"));
    };
    Ok(call.store.heap.tuple([tag, right, left]).into())
}
