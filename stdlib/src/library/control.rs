//! Branches, local variables, quoting and errors.

use hashbrown::HashSet;
use mettavm_runtime::{Store, Value, sym};
use mettavm_vm::{Call, Outcome};

use super::arguments::{DONE, first, truth, variable};
use super::{Operation, Section};

const BRANCH: &str = "The results of the chosen branch";
const CLAUSES: &str = "A list of (pattern body) clauses";

pub const SECTION: Section = Section {
    title: "Control",
    operations: &[
        Operation::source("=")
            .doc(
                "Makes a rule. A call is replaced by the body of every rule whose head unifies with it.",
                &["The head", "The body"],
                "Nothing: a rule is stored, not called",
            )
            .example("(= (double $n) (* 2 $n))\n!(double 21)", "[42]"),
        Operation::source("if")
            .doc(
                "Evaluates one of two branches.",
                &["The condition", "The branch for True", "The branch for False"],
                BRANCH,
            )
            .example("!(if (< 1 2) smaller larger)", "[smaller]"),
        Operation::source("let")
            .doc(
                "Unifies a pattern with each result of an atom.",
                &["The pattern", "The atom", "The body, which may use the pattern's variables"],
                "The results of the body; none where the pattern does not fit",
            )
            .example("!(let (pair $a $b) (pair 1 (+ 1 1)) (+ $a $b))", "[3]"),
        Operation::source("let*")
            .doc(
                "Several lets, one inside the other.",
                &["A list of (pattern atom) pairs", "The body"],
                "The results of the body",
            )
            .example("!(let* (($a 2) ($b (* $a $a))) (+ $a $b))", "[6]"),
        Operation::source("case")
            .doc(
                "For each result of an atom, errors too, takes the first clause that fits. The pattern \
                 Empty fits when there is no result.",
                &["The atom", CLAUSES],
                BRANCH,
            )
            .example(
                "!(case (superpose (1 5)) ((1 one) ($n (other $n))))\n!(case (empty) ((Empty nothing)))",
                "[one, (other 5)]\n[nothing]",
            ),
        Operation::source("switch")
            .doc("Like case, but errors and the lack of a result pass it by.", &["The atom", CLAUSES], BRANCH)
            .example("!(switch (+ 1 1) ((1 one) (2 two)))", "[two]"),
        Operation::source("switch-minimal")
            .doc(
                "Finds the first clause that fits, and evaluates nothing.",
                &["The atom", CLAUSES],
                "The clause's body, or Empty",
            )
            .example("!(switch-minimal (pair 1) (((pair $n) (+ $n 1))))", "[(+ 1 1)]"),
        Operation::source("switch-internal")
            .doc(
                "switch-minimal, for clauses that decons-atom has split.",
                &["The atom", "The pair of the first clause and the rest"],
                "The clause's body, or Empty",
            )
            .example("!(switch-internal 2 ((1 one) ((2 two))))", "[two]"),
        Operation::function("if-equal", if_equal)
            .typed(&["(-> Atom Atom Atom Atom %Undefined%)"])
            .doc(
                "Branches on whether two unevaluated atoms are the same but for the names of variables.",
                &["An atom", "Another", "The branch if they are", "The branch if they are not"],
                BRANCH,
            )
            .example("!(if-equal (+ 1 1) 2 same different)", "[different]"),
        Operation::function("=alpha", alpha_equal)
            .typed(&["(-> Atom Atom Bool)"])
            .doc(
                "Tests whether two unevaluated atoms are the same but for the names of variables.",
                &["An atom", "Another"],
                "Whether they are",
            )
            .example("!(=alpha (f $a $a) (f $b $b))", "[True]"),
        Operation::source("noreduce-eq")
            .doc(
                "Like ==, without evaluating or checking types.",
                &["An atom", "Another"],
                "Whether they are equal",
            )
            .example("!(noreduce-eq (+ 1 1) 2)", "[False]"),
        Operation::machine("|->")
            .addition_if(has_parameter_list)
            .typed(&["(-> Expression Atom Atom)"])
            .doc(
                "A function without a name. It captures the variables around it, and can be passed and \
                 returned.",
                &["The list of its parameters", "Its body"],
                "The function",
            )
            .example("(= (adder $n) (|-> ($x) (+ $x $n)))\n!((adder 10) 1)", "[11]"),
        Operation::machine("_apply").typed(&["(-> Atom Atom %Undefined%)"]),
        Operation::source("id")
            .doc("Changes nothing.", &["A value"], "The same value")
            .example("!(id (+ 1 1))", "[2]"),
        Operation::function("nop", |_, _| DONE)
            .doc("Evaluates its arguments, however many, and drops their values.", &[], "()")
            .example("!(nop (+ 1 1))", "[()]"),
        Operation::source("quote")
            .doc("Wraps an atom so that it is never evaluated.", &["The atom"], "The call itself")
            .example("!(quote (+ 1 1))", "[(quote (+ 1 1))]"),
        Operation::source("unquote")
            .doc("Takes off a quote.", &["A quoted atom"], "The results of the atom")
            .example("!(unquote (quote (+ 1 1)))", "[2]"),
        Operation::source("noeval")
            .doc("Holds off evaluation once, with no wrapper.", &["The atom"], "The atom as it is")
            .example("!(noeval (+ 1 1))", "[(+ 1 1)]"),
        Operation::request("capture")
            .typed(&["(-> Atom Atom)"])
            .writes()
            .doc("Evaluates an atom as a query of its own.", &["The atom"], "Each result")
            .example("!(capture (+ 1 1))", "[2]"),
        Operation::function("sealed", sealed)
            .typed(&["(-> Expression Atom Atom)"])
            .doc(
                "Gives an atom variables of its own.",
                &["The variables to leave as they are", "The atom"],
                "The atom, unevaluated, with all other variables fresh",
            )
            .example("!(let $copy (sealed ($a) ($a $b)) (let $copy (1 2) ($a $b)))", "[(1 $b)]"),
        Operation::source("atom-subst")
            .doc(
                "Replaces a variable in a template, without binding it.",
                &["What to put in", "The variable", "The template"],
                "The filled template, unevaluated",
            )
            .example("!(atom-subst 3 $n (+ $n $n))", "[(+ 3 3)]"),
        Operation::function("_substitute", substitute).typed(&["(-> Atom Atom Atom Atom)"]),
        Operation::source("Error")
            .doc(
                "Says that something failed. A call with such an argument fails too, and a query that ends \
                 in one stops the file.",
                &["What failed", "Why"],
                "The error itself",
            )
            .example("!(case (/ 1 0) (((Error $call $reason) $reason)))", "[DivisionByZero]"),
        Operation::source("if-error")
            .doc(
                "Branches on whether an atom, which it does not evaluate, is an error.",
                &["The atom", "The branch for an error", "The branch for anything else"],
                BRANCH,
            )
            .example("!(if-error (Error door locked) knock enter)", "[knock]"),
        Operation::source("return-on-error")
            .doc(
                "Leaves a function early on an error or Empty.",
                &["The atom to test", "What follows otherwise"],
                "(return atom), or what follows",
            )
            .example("!(function (eval (return-on-error fine (return next))))", "[next]"),
        Operation::function("_is-error", |call, arguments| {
            truth(call.store.heap.is_error(first::<1>(arguments)?[0]))
        })
        .typed(&["(-> Atom Bool)"]),
        Operation::function("_is-error-or-empty", is_error_or_empty).typed(&["(-> Atom Bool)"]),
    ],
};

fn has_parameter_list(_: &Store, arguments: &[Value]) -> bool {
    arguments.first().is_some_and(|parameters| parameters.is_expression())
}

fn if_equal(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [left, right, same, different] = first(arguments)?;
    Ok(if call.store.heap.alpha_equal(left, right) { same } else { different }.into())
}

fn alpha_equal(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [left, right] = first(arguments)?;
    truth(call.store.heap.alpha_equal(left, right))
}

fn sealed(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [spared, atom] = first(arguments)?;
    let mut kept = HashSet::new();
    call.store.heap.substitute(spared, |_, variable| {
        kept.insert(variable.id());
        variable
    });
    Ok(call.store.heap.rename(atom, |variable| kept.contains(&variable.id())).into())
}

/// The result comes in a list of one, so that `eval` does not run it if it is a `function`.
fn substitute(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [value, hole, template] = first(arguments)?;
    let hole = variable(call.store, hole)?.id();
    let filled =
        call.store.heap.substitute(template, |_, found| if found.id() == hole { value } else { found });
    Ok(call.store.heap.tuple([if filled == template { filled } else { filled.unevaluated() }]).into())
}

fn is_error_or_empty(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [atom] = first(arguments)?;
    truth(atom == sym::EMPTY || call.store.heap.is_error(atom))
}
