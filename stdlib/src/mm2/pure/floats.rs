//! Floats of 32 and 64 bits.

use std::f64::consts;
use std::fmt::Debug;
use std::str::FromStr;

use num_traits::{AsPrimitive, Float, FromBytes, ToBytes};

use super::{Bytes, Miss, Type, comparison, integers, parse, read, truth};

const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

pub trait Real:
    Float + Default + Debug + FromStr + ToBytes + FromBytes<Bytes: for<'a> TryFrom<&'a [u8]>> + AsPrimitive<f64>
{
}

impl Real for f32 {}
impl Real for f64 {}

fn decode<F: Real>(bytes: &[u8]) -> Result<F, Miss> {
    bytes.try_into().map(|array| F::from_be_bytes(&array)).map_err(|_| Miss::Arguments)
}

fn write<F: Real>(number: F) -> Bytes {
    Bytes::from_slice(number.to_be_bytes().as_ref())
}

pub fn convert<F: Real>(operation: &str, arguments: &[&[u8]]) -> Result<Bytes, Miss> {
    let argument = || read(arguments, decode::<F>).map(|[x]| x);
    let widened = || argument().map(|x| -> f64 { x.as_() });
    Ok(match (operation, operation.strip_prefix("as_").and_then(Type::named)) {
        ("to_string", _) => Bytes::from_slice(format!("{:?}", argument()?).as_bytes()),
        ("from_string", _) => read(arguments, parse::<F>).map(|[x]| write(x))?,
        (_, Some(Type::Signed(target))) => {
            target.write((widened()? as i128).clamp(*target.range().start(), *target.range().end()))
        }
        (_, Some(Type::F32)) => write(widened()? as f32),
        (_, Some(Type::F64)) => write(widened()?),
        _ => return Err(Miss::Name),
    })
}

pub fn arithmetic<F: Real>(operation: &str, arguments: &[&[u8]]) -> Result<Bytes, Miss> {
    if let Some(holds) = comparison(operation) {
        return read(arguments, decode::<F>).map(|[x, y]| truth(holds(&x, &y)));
    }
    let result = if let Some(value) = constant(operation).and_then(F::from) {
        read(arguments, decode::<F>).map(|[]| value)
    } else if let Some(apply) = unary(operation) {
        read(arguments, decode).map(|[x]| apply(x))
    } else if let Some(apply) = binary(operation) {
        read(arguments, decode).map(|[x, y]| apply(x, y))
    } else {
        irregular(operation, arguments)
    };
    result.map(write)
}

fn irregular<F: Real>(operation: &str, arguments: &[&[u8]]) -> Result<F, Miss> {
    let fold = |start: F, step: fn(F, F) -> F| {
        arguments.iter().try_fold(start, |total, bytes| Ok(step(total, decode(bytes)?)))
    };
    match (operation, arguments) {
        ("sum", _) => fold(F::zero(), F::add),
        ("product", _) => fold(F::one(), F::mul),
        ("max", _) => fold(F::neg_infinity(), F::max),
        ("min", _) => fold(F::infinity(), F::min),
        ("clamp", _) => match read(arguments, decode::<F>)? {
            [x, low, high] if low <= high => Ok(x.clamp(low, high)),
            _ => Err(Miss::Arguments),
        },
        ("powi", [x, exponent]) => Ok(decode::<F>(x)?.powi(integers::COUNT.signed(exponent)? as i32)),
        ("powi", _) => Err(Miss::Arguments),
        _ => Err(Miss::Name),
    }
}

fn constant(name: &str) -> Option<f64> {
    Some(match name {
        "inf" => f64::INFINITY,
        "neginf" => f64::NEG_INFINITY,
        "e" => consts::E,
        "pi" => consts::PI,
        "tau" => consts::TAU,
        "phi" => GOLDEN_RATIO,
        _ => return None,
    })
}

fn unary<F: Real>(name: &str) -> Option<fn(F) -> F> {
    macro_rules! method_of_that_name {
        ($($method:ident)*) => {
            match name {
                $(stringify!($method) => Some(F::$method),)*
                _ => None,
            }
        };
    }
    method_of_that_name! {
        to_radians to_degrees sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh
        neg abs floor ceil round trunc fract signum recip sqrt cbrt exp exp2 ln log2 log10
    }
}

fn binary<F: Real>(name: &str) -> Option<fn(F, F) -> F> {
    Some(match name {
        "sub" => F::sub,
        "div" => F::div,
        "powf" => F::powf,
        "copysign" => F::copysign,
        "atan2" => F::atan2,
        "hypot" => F::hypot,
        _ => return None,
    })
}
