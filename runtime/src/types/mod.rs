//! The types of atoms, and the checks that steer evaluation.
//!
//! MeTTa has two checkers, which differ in small ways that programs can see. [`infer`] finds the types of
//! an expression from the inside out, for `get-type` and for arguments. [`check`] decides which of its
//! head's types a call will be evaluated under.

mod check;
mod deep;
mod infer;
mod memo;

use smallvec::SmallVec;

pub use check::CallTyping;
pub(crate) use deep::DeepTypes;
pub use memo::TypeId;
pub(crate) use memo::TypeMemo;

use crate::{Heap, Kind, Store, Value, sym};

/// What a type variable becomes on meeting `%Undefined%`. It prints the same, but fits any type at any
/// depth, whereas a declared `%Undefined%` does so only as a whole type.
const WILDCARD: Value = sym::UNDEFINED.to_operation();

/// One type of an atom.
#[derive(Clone, Copy, Debug)]
pub struct Type {
    /// For an ill-typed application, the function type that it failed.
    pub ty: Value,
    /// Why the application is ill-typed, if it is.
    pub error: Option<Value>,
}

/// The types of an atom. None at all means `%Undefined%`.
pub type Types = SmallVec<[Type; 2]>;

impl Type {
    const fn valid(ty: Value) -> Type {
        Type { ty, error: None }
    }
}

/// `Symbol`, `Variable`, `Expression` or `Grounded`, for a dereferenced atom or a token.
#[inline]
pub fn metatype(atom: Value) -> Value {
    match atom.kind() {
        Kind::Symbol => sym::SYMBOL,
        Kind::Variable => sym::VARIABLE,
        Kind::Expression => sym::EXPRESSION,
        _ => sym::GROUNDED,
    }
}

pub fn is_metatype(ty: Value) -> bool {
    matches!(ty, sym::SYMBOL | sym::VARIABLE | sym::EXPRESSION | sym::GROUNDED)
}

/// Whether a parameter of this type takes the atom as it is, unchecked and unevaluated.
#[inline]
pub fn takes_unevaluated(parameter: Value, atom: Value) -> bool {
    parameter == sym::ATOM || parameter == metatype(atom)
}

impl Heap {
    /// Whether a type is `(-> … result)`.
    #[inline]
    pub fn is_function_type(&self, ty: Value) -> bool {
        self.head(ty) == Some(sym::ARROW) && ty.len() > 1
    }

    /// Unifies two types, or changes nothing. `%Undefined%` and `Atom` fit any type.
    #[inline]
    pub fn match_types(&mut self, left: Value, right: Value) -> bool {
        let fits_all = |ty| ty == sym::UNDEFINED || ty == sym::ATOM;
        fits_all(left) || fits_all(right) || left == right || {
            let mark = self.mark();
            let matched = self.match_parts(left, right, |ty| ty == WILDCARD);
            if !matched {
                self.undo(mark);
            }
            matched
        }
    }

    fn bad_argument(&mut self, call: Value, index: usize, expected: Value, actual: Value) -> Value {
        let reason = self.tuple([sym::BAD_ARG_TYPE, Value::int(index as i64), expected, actual]);
        let error = self.error(call, reason);
        self.resolve(error)
    }

    /// `(Error atom (BadType expected actual))`.
    fn bad_type(&mut self, atom: Value, expected: Value, actual: Value) -> Value {
        let reason = self.tuple([sym::BAD_TYPE, expected, actual]);
        let error = self.error(atom, reason);
        self.resolve(error)
    }
}

impl Store {
    pub fn metatype(&self, atom: Value) -> Value {
        metatype(self.heap.deref(atom))
    }

    /// Each type of an atom, or the error of an ill-typed application. Never empty.
    pub fn types_of(&mut self, space: Value, atom: Value) -> Vec<Result<Value, Value>> {
        let types = self.infer(space, atom);
        if types.is_empty() {
            return vec![Ok(sym::UNDEFINED)];
        }
        types.iter().map(|found| found.error.map_or(Ok(found.ty), Err)).collect()
    }
}
