//! Powers, rounding and trigonometry.

use std::f64::consts;

use mettavm_runtime::{Number, Value};
use mettavm_vm::{Call, Failure, NativeFn, Outcome};
use num_traits::Signed;

use super::arguments::{first, number, truth};
use super::{Operation, Section};

const NUMBER: &[&str] = &["A number"];
const ANGLE: &[&str] = &["An angle in radians"];
const ROUNDED: &str = "A float for a float, and an integer unchanged";

const fn unary(name: &'static str, function: NativeFn) -> Operation {
    Operation::function(name, function).typed(&["(-> Number Number)"])
}

pub const SECTION: Section = Section {
    title: "Mathematics",
    operations: &[
        Operation::constant("PI", |call| call.store.heap.float(consts::PI))
            .typed(&["Number"])
            .about("Half a turn, in radians.")
            .example("!(* 2 PI)", "[6.283185307179586]"),
        Operation::constant("EXP", |call| call.store.heap.float(consts::E))
            .typed(&["Number"])
            .about("The base of natural logarithms.")
            .example("!(log-math EXP EXP)", "[1.0]"),
        Operation::function("pow-math", power)
            .typed(&["(-> Number Number Number)"])
            .doc("Raises a number to a power.", &["The base", "The exponent"], "The power, as a float")
            .example("!(pow-math 2 10)", "[1024.0]"),
        Operation::function("log-math", logarithm)
            .typed(&["(-> Number Number Number)"])
            .doc("Takes a logarithm.", &["The base", "The number"], "The exponent that gives the number")
            .example("!(log-math 2 8)", "[3.0]"),
        unary("sqrt-math", |call, x| on_float(call, x, f64::sqrt))
            .doc("Takes a square root.", NUMBER, "A float, NaN below zero")
            .example("!(sqrt-math 16)", "[4.0]"),
        unary("abs-math", absolute)
            .doc("Drops the sign.", NUMBER, "Its distance from zero")
            .example("!(abs-math -3)", "[3]"),
        unary("trunc-math", |call, x| round(call, x, f64::trunc))
            .doc("Rounds toward zero.", NUMBER, ROUNDED)
            .example("!(trunc-math -2.7)", "[-2.0]"),
        unary("ceil-math", |call, x| round(call, x, f64::ceil))
            .doc("Rounds up.", NUMBER, ROUNDED)
            .example("!(ceil-math 2.1)", "[3.0]"),
        unary("floor-math", |call, x| round(call, x, f64::floor))
            .doc("Rounds down.", NUMBER, ROUNDED)
            .example("!(floor-math -2.1)", "[-3.0]"),
        unary("round-math", |call, x| round(call, x, f64::round))
            .doc("Rounds to the nearest whole number, and halves away from zero.", NUMBER, ROUNDED)
            .example("!(round-math 2.5)", "[3.0]"),
        unary("sin-math", |call, x| on_float(call, x, f64::sin))
            .doc("The sine.", ANGLE, "A float from -1 to 1")
            .example("!(sin-math (/ PI 2))", "[1.0]"),
        unary("cos-math", |call, x| on_float(call, x, f64::cos))
            .doc("The cosine.", ANGLE, "A float from -1 to 1")
            .example("!(cos-math PI)", "[-1.0]"),
        unary("tan-math", |call, x| on_float(call, x, f64::tan))
            .doc("The tangent.", ANGLE, "A float")
            .example("!(tan-math 0)", "[0.0]"),
        unary("asin-math", |call, x| on_float(call, x, f64::asin))
            .doc("Finds the angle that has a given sine.", NUMBER, "The angle in radians")
            .example("!(asin-math 1)", "[1.5707963267948966]"),
        unary("acos-math", |call, x| on_float(call, x, f64::acos))
            .doc("Finds the angle that has a given cosine.", NUMBER, "The angle in radians")
            .example("!(acos-math 1)", "[0.0]"),
        unary("atan-math", |call, x| on_float(call, x, f64::atan))
            .doc("Finds the angle that has a given tangent.", NUMBER, "The angle in radians")
            .example("!(atan-math 1)", "[0.7853981633974483]"),
        Operation::function("isnan-math", |call, x| test_float(call, x, f64::is_nan))
            .typed(&["(-> Number Bool)"])
            .doc("Tests for NaN, the float that undefined arithmetic gives.", NUMBER, "Whether it is NaN")
            .example("!(isnan-math (sqrt-math -1))", "[True]"),
        Operation::function("isinf-math", |call, x| test_float(call, x, f64::is_infinite))
            .typed(&["(-> Number Bool)"])
            .doc("Tests for an infinity of either sign.", NUMBER, "Whether it is infinite")
            .example("!(isinf-math (/ -1.0 0))", "[True]"),
    ],
};

fn operand(call: &Call<'_>, arguments: &[Value]) -> Result<Number, Failure> {
    let [value] = first(arguments)?;
    number(call.store, value)
}

fn on_float(call: &mut Call<'_>, arguments: &[Value], function: fn(f64) -> f64) -> Outcome {
    let result = function(operand(call, arguments)?.to_f64());
    Ok(call.store.heap.float(result).into())
}

fn round(call: &mut Call<'_>, arguments: &[Value], rounding: fn(f64) -> f64) -> Outcome {
    match operand(call, arguments)? {
        Number::Float(x) => Ok(call.store.heap.float(rounding(x)).into()),
        _ => Ok(arguments[0].into()),
    }
}

fn test_float(call: &mut Call<'_>, arguments: &[Value], test: fn(f64) -> bool) -> Outcome {
    truth(matches!(operand(call, arguments)?, Number::Float(x) if test(x)))
}

fn absolute(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let result = match operand(call, arguments)? {
        Number::Float(x) => Number::Float(x.abs()),
        Number::Int(n) => {
            n.checked_abs().map_or_else(|| num_bigint::BigInt::from(n).abs().into(), Number::Int)
        }
        Number::Big(n) => n.abs().into(),
    };
    Ok(call.store.heap.from_number(result).into())
}

fn power(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [base, exponent] = first(arguments)?;
    let base = number(call.store, base)?.to_f64();
    let result = match number(call.store, exponent)? {
        Number::Float(x) => base.powf(x),
        Number::Int(n) if i32::try_from(n).is_ok() => base.powi(n as i32),
        _ => return Err("an integer exponent must fit in 32 bits; write it as a float".into()),
    };
    Ok(call.store.heap.float(result).into())
}

fn logarithm(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [base, value] = first(arguments)?;
    let base = number(call.store, base)?.to_f64();
    let result = number(call.store, value)?.to_f64().log(base);
    Ok(call.store.heap.float(result).into())
}
