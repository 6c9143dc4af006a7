//! Exact integers and floats.

use std::cmp::Ordering;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};

use crate::{Heap, Object, Value, sym};

/// The largest integer that arithmetic will make, in bits: about five million digits.
pub const MAX_INTEGER_BITS: u64 = 1 << 24;

/// A number taken out of its atom.
#[derive(Clone, Debug)]
pub enum Number {
    Int(i64),
    /// Only for integers outside the range of `i64`.
    Big(Arc<BigInt>),
    Float(f64),
}

/// An operation from two numbers to one.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

/// Why arithmetic on two numbers has no result.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum ArithmeticError {
    DivisionByZero,
    TooLarge,
}

impl ArithmeticError {
    /// The reason that the `Error` atom gives.
    pub fn name(self) -> &'static str {
        match self {
            ArithmeticError::DivisionByZero => "DivisionByZero",
            ArithmeticError::TooLarge => "IntegerTooLarge",
        }
    }
}

impl Arithmetic {
    pub const fn symbol(self) -> Value {
        match self {
            Arithmetic::Add => sym::PLUS,
            Arithmetic::Subtract => sym::MINUS,
            Arithmetic::Multiply => sym::TIMES,
            Arithmetic::Divide => sym::DIVIDE,
            Arithmetic::Remainder => sym::REMAINDER,
        }
    }

    #[inline(always)]
    pub fn on_floats(self, a: f64, b: f64) -> f64 {
        match self {
            Arithmetic::Add => a + b,
            Arithmetic::Subtract => a - b,
            Arithmetic::Multiply => a * b,
            Arithmetic::Divide => a / b,
            Arithmetic::Remainder => a % b,
        }
    }

    /// Integers stay exact and divide toward zero; a float on either side makes the result a float.
    pub fn apply(self, left: &Number, right: &Number) -> Result<Number, ArithmeticError> {
        if let (&Number::Int(a), &Number::Int(b)) = (left, right) {
            let exact = match self {
                Arithmetic::Add => a.checked_add(b),
                Arithmetic::Subtract => a.checked_sub(b),
                Arithmetic::Multiply => a.checked_mul(b),
                Arithmetic::Divide => a.checked_div(b),
                Arithmetic::Remainder => a.checked_rem(b),
            };
            if let Some(n) = exact {
                return Ok(Number::Int(n));
            }
        }
        let (Some(a), Some(b)) = (left.to_big(), right.to_big()) else {
            return Ok(Number::Float(self.on_floats(left.to_f64(), right.to_f64())));
        };
        Ok(Number::from(match self {
            Arithmetic::Divide | Arithmetic::Remainder if b.is_zero() => {
                return Err(ArithmeticError::DivisionByZero);
            }
            Arithmetic::Multiply if a.bits() + b.bits() > MAX_INTEGER_BITS => {
                return Err(ArithmeticError::TooLarge);
            }
            Arithmetic::Add => &*a + &*b,
            Arithmetic::Subtract => &*a - &*b,
            Arithmetic::Multiply => &*a * &*b,
            Arithmetic::Divide => &*a / &*b,
            Arithmetic::Remainder => &*a % &*b,
        }))
    }
}

impl From<BigInt> for Number {
    fn from(n: BigInt) -> Number {
        n.to_i64().map_or_else(|| Number::Big(Arc::new(n)), Number::Int)
    }
}

impl Number {
    /// Roughly how many steps it took to compute, for limits.
    pub fn cost(&self) -> u64 {
        if let Number::Big(n) = self { n.bits() / 256 } else { 0 }
    }

    pub fn to_f64(&self) -> f64 {
        match self {
            Number::Int(n) => *n as f64,
            Number::Big(n) => n.to_f64().unwrap_or(f64::NAN),
            Number::Float(x) => *x,
        }
    }

    /// The integer, unless this is a float.
    pub fn to_big(&self) -> Option<Arc<BigInt>> {
        match self {
            Number::Int(n) => Some(Arc::new(BigInt::from(*n))),
            Number::Big(n) => Some(n.clone()),
            Number::Float(_) => None,
        }
    }

    /// Beside a float, an integer is compared as a float. NaN has no order.
    pub fn compare(&self, other: &Number) -> Option<Ordering> {
        match (self, other) {
            (Number::Int(a), Number::Int(b)) => Some(a.cmp(b)),
            (Number::Float(_), _) | (_, Number::Float(_)) => self.to_f64().partial_cmp(&other.to_f64()),
            _ => Some(self.to_big().cmp(&other.to_big())),
        }
    }
}

impl std::fmt::Display for Number {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Number::Int(n) => write!(f, "{n}"),
            Number::Big(n) => write!(f, "{n}"),
            Number::Float(x) => write!(f, "{x:?}"),
        }
    }
}

impl Heap {
    #[inline]
    pub fn number(&self, value: Value) -> Option<Number> {
        if let Some(n) = value.as_int() {
            return Some(Number::Int(n));
        }
        value.as_float().map(Number::Float).or_else(|| match self.object(value)? {
            Object::BigInt(n) => Some(n.to_i64().map_or_else(|| Number::Big(n.clone()), Number::Int)),
            Object::Float(x) => Some(Number::Float(*x)),
            _ => None,
        })
    }

    pub fn integer(&mut self, n: i64) -> Value {
        Value::checked_int(n).unwrap_or_else(|| self.add_object(Object::BigInt(Arc::new(n.into()))))
    }

    #[inline]
    pub fn float(&mut self, x: f64) -> Value {
        Value::checked_float(x).unwrap_or_else(|| self.add_object(Object::Float(x)))
    }

    pub fn from_number(&mut self, number: Number) -> Value {
        match number {
            Number::Int(n) => self.integer(n),
            Number::Big(n) => self.add_object(Object::BigInt(n)),
            Number::Float(x) => self.float(x),
        }
    }
}
