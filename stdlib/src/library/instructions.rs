//! The instructions of Minimal MeTTa. The machine runs them, and the prelude holds their types.

use super::{Operation, Section};

pub const SECTION: Section = Section {
    title: "Minimal MeTTa",
    operations: &[
        Operation::source("eval")
            .doc(
                "Takes one step: applies a native operation, or each rule that matches.",
                &["A call, whose arguments stay as they are"],
                "What the step gives, or NotReducible",
            )
            .example("(= (double $n) (* 2 $n))\n!(eval (double 4))", "[(* 2 4)]"),
        Operation::source("evalc")
            .doc(
                "Like eval, with the rules of a given space.",
                &["A call", "The space"],
                "What the step gives, or NotReducible",
            )
            .example("(= (owner) ada)\n!(evalc (owner) &self)", "[ada]"),
        Operation::source("chain")
            .doc(
                "Runs an instruction and puts its result into a template.",
                &[
                    "The instruction; any other atom is its own result",
                    "The variable that stands for the result",
                    "The template",
                ],
                "The filled template",
            )
            .example("!(chain (eval (+ 1 2)) $n (pair $n $n))", "[(pair 3 3)]"),
        Operation::source("unify")
            .doc(
                "Makes two atoms equal by binding variables on either side. A space unifies with what \
                 matches its atoms.",
                &["An atom", "Another", "What follows if they unify", "What follows if they do not"],
                "One of the two branches",
            )
            .example("!(unify (pair $a 2) (pair 1 $b) (found $a $b) none)", "[(found 1 2)]"),
        Operation::source("function")
            .doc(
                "Runs instructions until one gives (return value).",
                &["The first instruction"],
                "The value, or the error NoReturn",
            )
            .example("!(function (chain (eval (+ 1 2)) $n (return $n)))", "[3]"),
        Operation::source("return")
            .doc("Ends the enclosing function.", &["Its result"], "The result, to the function's caller")
            .example("!(function (return done))", "[done]"),
        Operation::source("cons-atom")
            .doc(
                "Puts an item in front of a list, in amortised constant time.",
                &["The item", "The list"],
                "The longer list",
            )
            .example("!(cons-atom a (b c))", "[(a b c)]"),
        Operation::source("decons-atom")
            .doc(
                "Splits off the first item of a list, in constant time.",
                &["A list with at least one item"],
                "The pair of the item and the rest",
            )
            .example("!(decons-atom (a b c))", "[(a (b c))]"),
        Operation::source("collapse-bind")
            .doc(
                "Gathers the results of an instruction, each with the bindings that it made.",
                &["The instruction"],
                "A list of (result bindings) pairs",
            )
            .example("!(chain (collapse-bind (eval (superpose (a b)))) $all (size-atom $all))", "[2]"),
        Operation::source("superpose-bind")
            .doc(
                "Makes alternatives again of what collapse-bind gathered.",
                &["The list of pairs"],
                "Each result, with its bindings back in force",
            )
            .example(
                "!(chain (collapse-bind (unify $x 1 yes no)) $all (chain (superpose-bind $all) $r ($r $x)))",
                "[(yes 1)]",
            ),
        Operation::source("metta")
            .doc(
                "Evaluates an atom fully, as a query does.",
                &["The atom", "The type that it must have", "The space of rules and types"],
                "Each result",
            )
            .example("!(metta (+ 1 (* 2 3)) Number &self)", "[7]"),
        Operation::source("context-space")
            .doc("Finds the space in which the query runs.", &[], "The space")
            .example("!(== (context-space) &self)", "[True]"),
    ],
};
