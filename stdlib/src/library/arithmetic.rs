//! Arithmetic, comparison and logic. The compiler inlines these where it sees them called.

use std::cmp::Ordering;

use mettavm_runtime::number::Arithmetic;
use mettavm_runtime::{Number, Value};
use mettavm_vm::{Call, Failure, NativeFn, Outcome};

use super::arguments::{first, number, truth};
use super::{Operation, Section};

const OPERANDS: &[&str] = &["The left operand", "The right operand"];

const fn arithmetic(name: &'static str, function: NativeFn) -> Operation {
    Operation::function(name, function).typed(&["(-> Number Number Number)"])
}

const fn comparison(name: &'static str, function: NativeFn, description: &'static str) -> Operation {
    Operation::function(name, function).typed(&["(-> Number Number Bool)"]).doc(
        description,
        OPERANDS,
        "Whether it is",
    )
}

const fn logic(name: &'static str, function: NativeFn, description: &'static str) -> Operation {
    Operation::function(name, function).typed(&["(-> Bool Bool Bool)"]).doc(
        description,
        OPERANDS,
        "True or False",
    )
}

pub const SECTION: Section = Section {
    title: "Arithmetic, comparison and logic",
    operations: &[
        arithmetic("+", |call, arguments| calculate(call, arguments, Arithmetic::Add))
            .doc(
                "Adds. Integers are exact at any size; a float on either side makes a float.",
                OPERANDS,
                "The sum",
            )
            .example("!(+ 9223372036854775807 1)", "[9223372036854775808]"),
        arithmetic("-", |call, arguments| calculate(call, arguments, Arithmetic::Subtract))
            .doc("Takes the right number from the left.", OPERANDS, "The difference")
            .example("!(- 2 0.5)", "[1.5]"),
        arithmetic("*", |call, arguments| calculate(call, arguments, Arithmetic::Multiply))
            .doc("Multiplies.", OPERANDS, "The product")
            .example("!(* 6 7)", "[42]"),
        arithmetic("/", divide)
            .doc(
                "Divides. Integers round toward zero, and fail with DivisionByZero.",
                OPERANDS,
                "The quotient",
            )
            .example("!((/ -7 2) (/ 7 2.0))", "[(-3 3.5)]"),
        arithmetic("%", |call, arguments| calculate(call, arguments, Arithmetic::Remainder))
            .doc(
                "Finds what a division leaves over.",
                OPERANDS,
                "The remainder, with the sign of the left operand",
            )
            .example("!(% -7 3)", "[-1]"),
        comparison(
            "<",
            |call, pair| compare(call, pair, Ordering::is_lt),
            "Tests whether the left number is smaller.",
        )
        .example("!(< 1 1.5)", "[True]"),
        comparison(
            ">",
            |call, pair| compare(call, pair, Ordering::is_gt),
            "Tests whether the left number is larger.",
        )
        .example("!(> 2 2)", "[False]"),
        comparison(
            "<=",
            |call, pair| compare(call, pair, Ordering::is_le),
            "Tests whether the left is at most the right.",
        )
        .example("!(<= 2 2.0)", "[True]"),
        comparison(
            ">=",
            |call, pair| compare(call, pair, Ordering::is_ge),
            "Tests whether the left is at least the right.",
        )
        .example("!(>= 2 3)", "[False]"),
        Operation::function("==", |call, arguments| truth(equal(call, arguments)?))
            .typed(&["(-> $t $t Bool)"])
            .doc(
                "Compares two values of one type. It binds no variables, and 1 equals 1.0.",
                OPERANDS,
                "Whether they are equal",
            )
            .example("!(== (pair 2) (pair (+ 1 1)))", "[True]"),
        Operation::function("!=", |call, arguments| truth(!equal(call, arguments)?))
            .addition()
            .typed(&["(-> $t $t Bool)"])
            .doc("The opposite of ==.", OPERANDS, "Whether they differ")
            .example("!(!= tea coffee)", "[True]"),
        Operation::function("_same", |call, arguments| truth(equal(call, arguments)?))
            .typed(&["(-> Atom Atom Bool)"]),
        logic("and", |_, pair| connect(pair, |a, b| a & b), "True if both are. Both are always evaluated.")
            .example("!(and True False)", "[False]"),
        logic("or", |_, pair| connect(pair, |a, b| a | b), "True if either is. Both are always evaluated.")
            .example("!(or True False)", "[True]"),
        logic("xor", |_, pair| connect(pair, |a, b| a ^ b), "True if exactly one is.")
            .example("!(xor True True)", "[False]"),
        Operation::function("not", |_, arguments| truth(!boolean(arguments, 0)?))
            .typed(&["(-> Bool Bool)"])
            .doc("Swaps True and False.", &["A truth value"], "The other one")
            .example("!(not False)", "[True]"),
    ],
};

/// Anything but two numbers leaves the call as it is, so that `(+ $x 1)` can serve as data.
fn operands(call: &Call<'_>, arguments: &[Value]) -> Result<(Number, Number), Failure> {
    let operand = |at: usize| call.store.heap.number(*arguments.get(at)?);
    operand(0).zip(operand(1)).ok_or(Failure::NotReducible)
}

fn calculate(call: &mut Call<'_>, arguments: &[Value], operation: Arithmetic) -> Outcome {
    let (left, right) = operands(call, arguments)?;
    let result = operation.apply(&left, &right).map_err(|error| error.name())?;
    Ok(call.store.heap.from_number(result).into())
}

/// Unlike the other four, division refuses what is not a number.
fn divide(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    for operand in first::<2>(arguments)? {
        number(call.store, operand)?;
    }
    calculate(call, arguments, Arithmetic::Divide)
}

fn compare(call: &mut Call<'_>, arguments: &[Value], accepts: fn(Ordering) -> bool) -> Outcome {
    let (left, right) = operands(call, arguments)?;
    truth(left.compare(&right).is_some_and(accepts))
}

fn equal(call: &Call<'_>, arguments: &[Value]) -> Result<bool, Failure> {
    let [left, right] = first(arguments)?;
    Ok(call.store.heap.equal(left, right))
}

fn boolean(arguments: &[Value], at: usize) -> Result<bool, Failure> {
    arguments.get(at).and_then(|value| value.as_bool()).ok_or(Failure::NotReducible)
}

fn connect(arguments: &[Value], connective: fn(bool, bool) -> bool) -> Outcome {
    truth(connective(boolean(arguments, 0)?, boolean(arguments, 1)?))
}
