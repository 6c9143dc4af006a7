//! Operations that the host writes in Rust.

use std::sync::Arc;

use mettavm_runtime::{Value, sym};
use mettavm_vm::{Action, Call, Native, Outcome, Reach, Reply};

use super::futures::Starter;
use super::{Engine, shielded};
use crate::atom::{Exchange, Identity};
use crate::{Atom, Error};

type Function = dyn Fn(&[Atom]) -> Result<Vec<Atom>, String> + Send + Sync;

enum Body {
    Function(Box<Function>),
    Future(Box<Starter>),
}

/// A Rust closure that programs can call, once it is given to [`Engine::register`].
///
/// An `Err(message)` or a panic becomes the result `(Error call message)`.
pub struct Operation {
    name: String,
    signature: Option<String>,
    is_pure: bool,
    body: Body,
}

impl Operation {
    /// An operation with one result.
    pub fn new(
        name: &str,
        function: impl Fn(&[Atom]) -> Result<Atom, String> + Send + Sync + 'static,
    ) -> Operation {
        Operation::many(name, move |arguments| Ok(vec![function(arguments)?]))
    }

    /// An operation with any number of results, which become alternatives.
    pub fn many(
        name: &str,
        function: impl Fn(&[Atom]) -> Result<Vec<Atom>, String> + Send + Sync + 'static,
    ) -> Operation {
        Operation::of(name, Body::Function(Box::new(function)))
    }

    /// An operation whose result comes later. While one alternative waits for it, the others run.
    pub fn future<F>(name: &str, start: impl Fn(Vec<Atom>) -> F + Send + Sync + 'static) -> Operation
    where
        F: Future<Output = Result<Atom, String>> + Send + 'static,
    {
        Operation::of(name, Body::Future(Box::new(move |arguments| Box::pin(start(arguments)))))
    }

    fn of(name: &str, body: Body) -> Operation {
        Operation { name: name.to_owned(), signature: None, is_pure: false, body }
    }

    /// Gives it a type such as `(-> Number Atom String)`, which says how to check and evaluate arguments.
    pub fn typed(self, signature: &str) -> Operation {
        Operation { signature: Some(signature.to_owned()), ..self }
    }

    /// Promises that it has no side effects, so that calls may be reordered or run on other threads.
    pub fn pure(self) -> Operation {
        Operation { is_pure: true, ..self }
    }
}

impl Engine {
    /// Makes an operation known to everything that is read from now on, in every module.
    pub fn register(&mut self, operation: Operation) -> Result<(), Error> {
        let name = self.unbound_word(&operation.name)?;
        let ty = match &operation.signature {
            Some(signature) => self.term_of(&signature.parse()?)?,
            None => vec![sym::UNDEFINED],
        };
        ty.iter().for_each(|&token| self.loader.vm.store.heap.pin(token));
        let action = match operation.body {
            Body::Function(function) => {
                let (identity, name) = (self.identity.clone(), operation.name);
                Action::Closure(Arc::new(move |call, arguments| {
                    apply(&name, &function, &identity, call, arguments)
                }))
            }
            Body::Future(start) => {
                self.futures.starters.insert(name, start);
                Action::Request
            }
        };
        let native =
            Native { name, types: vec![ty], action, reach: Reach::Token, writes: !operation.is_pure };
        self.loader.vm.define_native(native);
        self.loader.bind_everywhere(name, name.to_operation());
        Ok(())
    }
}

fn apply(
    name: &str,
    function: &Function,
    identity: &Identity,
    call: &mut Call<'_>,
    arguments: &[Value],
) -> Outcome {
    let mut exchange = Exchange::new(identity);
    let arguments: Vec<Atom> =
        arguments.iter().map(|&argument| exchange.export(call.store, argument)).collect();
    let results = shielded(name, || function(&arguments))?;
    let values: Vec<Value> =
        results.iter().map(|result| exchange.import(call.store, result)).collect::<Result<_, _>>()?;
    Ok(if let [value] = values[..] { Reply::One(value) } else { Reply::Many(values) })
}
