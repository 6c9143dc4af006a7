//! Atoms that belong to the host, outside any engine.

mod exchange;
mod text;

use std::any::Any;
use std::ops::Deref;
use std::sync::Arc;

pub(crate) use exchange::{Exchange, Identity};
use hashbrown::HashSet;
use mettavm_runtime::Value;

use crate::{BigInt, Grounded};

/// A MeTTa value. It is cheap to clone, parses with [`str::parse`] and displays as MeTTa text.
///
/// `==` compares shapes, so `1` is not `1.0` and `$x` is not `$y`.
#[derive(Clone)]
#[non_exhaustive]
pub enum Atom {
    /// An engine that is given a symbol reads it as source text is read: `+` adds, and `&self` is a space.
    /// In what an operation or a supplied space returns, only the names of operations are read so.
    Symbol(Arc<str>),
    /// Its name, without the `$`. Within one atom, one name is one variable.
    Variable(Arc<str>),
    /// `(item …)`.
    Expression(Expression),
    /// An integer that fits in 64 bits.
    Integer(i64),
    /// Only for integers outside the range of `i64`.
    BigInteger(Arc<BigInt>),
    /// A number with a fraction or an exponent.
    Float(f64),
    /// `True` or `False`.
    Bool(bool),
    /// A character, such as `'c'`.
    Char(char),
    /// Its text, without quotes or escapes.
    String(Arc<str>),
    /// A native operation, by its name.
    Operation(Arc<str>),
    /// A value of a type that the host or a library module has defined.
    Custom(Arc<dyn Grounded>),
    /// A space or a state.
    Handle(Handle),
}

/// The items of an expression. It dereferences to a slice.
#[derive(Clone)]
pub struct Expression(Arc<[Atom]>);

/// Something that lives in one engine, and is kept for as long as that engine is.
#[derive(Clone)]
pub struct Handle {
    engine: Identity,
    value: Value,
    text: Arc<str>,
}

impl Atom {
    /// A symbol.
    pub fn symbol(name: &str) -> Atom {
        Atom::Symbol(name.into())
    }

    /// A variable, named without its `$`.
    pub fn variable(name: &str) -> Atom {
        Atom::Variable(name.into())
    }

    /// A string, given without quotes or escapes.
    pub fn string(text: &str) -> Atom {
        Atom::String(text.into())
    }

    /// An expression of these items.
    pub fn expression(items: impl IntoIterator<Item = Atom>) -> Atom {
        Atom::Expression(Expression(items.into_iter().collect()))
    }

    /// A value of one of the host's own types.
    pub fn custom(value: impl Grounded) -> Atom {
        Atom::Custom(Arc::new(value))
    }

    /// The name of a symbol or an operation.
    pub fn name(&self) -> Option<&str> {
        match self {
            Atom::Symbol(name) | Atom::Operation(name) => Some(name),
            _ => None,
        }
    }

    /// The items of an expression.
    pub fn items(&self) -> Option<&[Atom]> {
        if let Atom::Expression(items) = self { Some(items) } else { None }
    }

    /// An integer that fits in 64 bits.
    pub fn as_integer(&self) -> Option<i64> {
        if let Atom::Integer(n) = self { Some(*n) } else { None }
    }

    /// A float. An integer is not one.
    pub fn as_float(&self) -> Option<f64> {
        if let Atom::Float(x) = self { Some(*x) } else { None }
    }

    /// `True` or `False`.
    pub fn as_bool(&self) -> Option<bool> {
        if let Atom::Bool(truth) = self { Some(*truth) } else { None }
    }

    /// The text of a string.
    pub fn as_str(&self) -> Option<&str> {
        if let Atom::String(text) = self { Some(text) } else { None }
    }

    /// The host's value, if it is a `T`.
    pub fn downcast<T: Grounded>(&self) -> Option<&T> {
        if let Atom::Custom(value) = self { (&**value as &dyn Any).downcast_ref() } else { None }
    }

    /// Whether this is `(Error …)`.
    pub fn is_error(&self) -> bool {
        matches!(self.items(), Some([Atom::Symbol(head), ..]) if &**head == "Error")
    }

    fn leaf_equals(&self, other: &Atom) -> bool {
        use Atom::*;
        match (self, other) {
            (Symbol(a) | Operation(a), Symbol(b) | Operation(b)) => a == b,
            (Variable(a), Variable(b)) | (String(a), String(b)) => a == b,
            (Integer(a), Integer(b)) => a == b,
            (BigInteger(a), BigInteger(b)) => a == b,
            (Float(a), Float(b)) => a == b,
            (Bool(a), Bool(b)) => a == b,
            (Char(a), Char(b)) => a == b,
            (Custom(a), Custom(b)) => Arc::ptr_eq(a, b) || a.equals(&**b),
            (Handle(a), Handle(b)) => a.engine == b.engine && a.value == b.value,
            _ => false,
        }
    }
}

impl PartialEq for Atom {
    fn eq(&self, other: &Atom) -> bool {
        let (mut pairs, mut compared) = (vec![(self, other)], HashSet::new());
        while let Some(pair) = pairs.pop() {
            match pair {
                (Atom::Expression(a), Atom::Expression(b)) if a.len() == b.len() => {
                    // Shared parts are compared once, however often they occur.
                    if Arc::strong_count(&a.0) == 1 || compared.insert((a.as_ptr(), b.as_ptr())) {
                        pairs.extend(a.iter().zip(b.iter()));
                    }
                }
                (a, b) if a.leaf_equals(b) => {}
                _ => return false,
            }
        }
        true
    }
}

impl Deref for Expression {
    type Target = [Atom];

    fn deref(&self) -> &[Atom] {
        &self.0
    }
}

impl Expression {
    fn give_up_children(&mut self, orphans: &mut Vec<Atom>) {
        let children = Arc::get_mut(&mut self.0).into_iter().flatten();
        let nested = children.filter(|child| matches!(child, Atom::Expression(_)));
        orphans.extend(nested.map(|child| std::mem::replace(child, Atom::Bool(false))));
    }
}

/// The derived code would recurse as deep as the atom is.
impl Drop for Expression {
    fn drop(&mut self) {
        let mut orphans = Vec::new();
        self.give_up_children(&mut orphans);
        while let Some(Atom::Expression(mut orphan)) = orphans.pop() {
            orphan.give_up_children(&mut orphans);
        }
    }
}

macro_rules! atom_from {
    ($($source:ty => $variant:ident,)*) => {$(
        impl From<$source> for Atom {
            fn from(value: $source) -> Atom {
                Atom::$variant(value.into())
            }
        }
    )*};
}

atom_from! { i32 => Integer, i64 => Integer, f64 => Float, bool => Bool, char => Char, }

impl From<BigInt> for Atom {
    fn from(n: BigInt) -> Atom {
        i64::try_from(&n).map_or_else(|_| Atom::BigInteger(Arc::new(n)), Atom::Integer)
    }
}
