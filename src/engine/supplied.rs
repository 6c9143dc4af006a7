//! Spaces that the host keeps.

use std::sync::{Arc, Mutex, PoisonError};

use mettavm_runtime::space::{Backend, SuppliedSpace};
use mettavm_runtime::{Store, Value};

use super::{Engine, shielded};
use crate::atom::{Exchange, Identity};
use crate::{Atom, Error};

/// A store of atoms, such as a database, that programs use as a space. See [`Engine::supply_space`].
///
/// An `Err(message)` or a panic becomes the result `(Error call message)`.
pub trait Space: Send {
    /// At least the atoms that unify with `pattern`, which is a lone variable if all are wanted.
    ///
    /// The engine unifies, so a store may ignore as much of the pattern as it likes.
    fn candidates(&mut self, pattern: &Atom) -> Result<Vec<Atom>, String>;

    /// Adds one copy of an atom. By default the space is read-only.
    fn add(&mut self, _atom: Atom) -> Result<(), String> {
        Err(READ_ONLY.into())
    }

    /// Removes one copy of an atom, if there is any. By default the space is read-only.
    fn remove(&mut self, _atom: &Atom) -> Result<(), String> {
        Err(READ_ONLY.into())
    }
}

const READ_ONLY: &str = "the space is read-only";

/// Translates between the machine's atoms and the host's.
struct Adapter<S> {
    token: String,
    space: Mutex<S>,
    engine: Identity,
}

impl Engine {
    /// Makes programs read `token`, such as `&db`, as a space whose atoms are in `space`.
    ///
    /// They can use it with `match`, `get-atoms`, `remove-atom`, and `add-atom` and its kin.
    pub fn supply_space(&mut self, token: &str, space: impl Space + 'static) -> Result<(), Error> {
        let word = self.unbound_word(token)?;
        let backend = Arc::new(Adapter {
            token: token.to_owned(),
            space: Mutex::new(space),
            engine: self.identity.clone(),
        });
        let space = SuppliedSpace { name: token.to_owned(), backend };
        let space = self.loader.vm.store.heap.host_object(Arc::new(space));
        self.loader.bind(self.module, word, vec![space]);
        Ok(())
    }
}

impl<S: Space> Adapter<S> {
    fn ask<T>(
        &self,
        store: &mut Store,
        atom: Value,
        request: impl FnOnce(&mut S, Atom) -> Result<T, String>,
    ) -> Result<T, String> {
        let atom = Exchange::new(&self.engine).export(store, atom);
        let mut space = self.space.lock().unwrap_or_else(PoisonError::into_inner);
        shielded(&self.token, || request(&mut space, atom))
    }
}

impl<S: Space> Backend for Adapter<S> {
    fn candidates(&self, store: &mut Store, pattern: Value) -> Result<Vec<Value>, String> {
        let atoms = self.ask(store, pattern, |space, pattern| space.candidates(&pattern))?;
        atoms.iter().map(|atom| Exchange::new(&self.engine).import(store, atom)).collect()
    }

    fn add(&self, store: &mut Store, atom: Value) -> Result<(), String> {
        self.ask(store, atom, S::add)
    }

    fn remove(&self, store: &mut Store, atom: Value) -> Result<(), String> {
        self.ask(store, atom, |space, atom| space.remove(&atom))
    }
}
