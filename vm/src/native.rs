//! Operations written in Rust.

use std::borrow::Cow;
use std::sync::Arc;

use mettavm_runtime::{Store, Term, Value};

use crate::host::Host;

/// What a native operation can use while it runs. No collection happens during the call.
pub struct Call<'a> {
    pub store: &'a mut Store,
    pub host: &'a mut dyn Host,
    /// The space of the module whose query is running.
    pub space: Value,
}

/// The results of a native operation. They are evaluated further unless its result type is `Atom`.
#[derive(Debug)]
pub enum Reply {
    One(Value),
    /// Any number of results, in order.
    Many(Vec<Value>),
    /// Results, each with the bindings that it needs, as made by `Heap::bindings_since`.
    Bound(Vec<(Value, Value)>),
}

/// Why a native operation has no results.
#[derive(Debug)]
pub enum Failure {
    /// The call stays as it is.
    NotReducible,
    /// The result is `(Error call message)`, with the message as a symbol.
    Error(Cow<'static, str>),
}

impl<T: Into<Cow<'static, str>>> From<T> for Failure {
    fn from(message: T) -> Failure {
        Failure::Error(message.into())
    }
}

impl From<Value> for Reply {
    fn from(value: Value) -> Reply {
        Reply::One(value)
    }
}

pub type Outcome = Result<Reply, Failure>;

/// Takes the arguments, with their bindings applied. Through `eval` they arrive unchecked, in any number
/// and of any kind.
pub type NativeFn = fn(&mut Call<'_>, &[Value]) -> Outcome;

type NativeClosure = dyn Fn(&mut Call<'_>, &[Value]) -> Outcome + Send + Sync;

/// Who carries out an operation.
#[derive(Clone)]
pub enum Action {
    Function(NativeFn),
    Closure(Arc<NativeClosure>),
    /// The machine pauses and hands the call to whoever is running the query.
    Request,
    /// The machine itself, because the operation steers evaluation: `match`, `superpose`, `once`.
    Machine,
}

/// How programs name an operation.
#[derive(Clone, Copy)]
pub enum Reach {
    /// Its name is read as a grounded atom.
    Token,
    /// Its name stays a symbol. The operation applies only if the program has no rule or type for that
    /// name, the number of arguments is right, and `fits` accepts them as they are before evaluation.
    Addition { fits: fn(&Store, &[Value]) -> bool },
}

/// A native operation.
#[derive(Clone)]
pub struct Native {
    /// The symbol that names it.
    pub name: Value,
    /// Its type: `(-> …)`, or `%Undefined%`. An addition may have one for each arity.
    pub types: Vec<Term>,
    pub action: Action,
    pub reach: Reach,
    /// Whether it changes a space, a state or the outside world.
    pub writes: bool,
}
