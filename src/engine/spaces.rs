//! Atoms in spaces, without evaluation.

use std::collections::BTreeMap;

use mettavm_runtime::space::Search;
use mettavm_runtime::term::Numbering;
use mettavm_runtime::{Term, TrailMark, Value};
use mettavm_stdlib::loader::{LoadError, ModuleId};
use mettavm_vm::Stop;

use super::Engine;
use crate::atom::Exchange;
use crate::{Atom, Diagnostic, Error};

/// The value of each variable of a pattern, by its name without the `$`.
pub type Bindings = BTreeMap<String, Atom>;

/// The solutions of [`Engine::query`], found one at a time.
pub struct Matches<'e> {
    engine: &'e mut Engine,
    search: Search,
    pattern: Value,
    variables: Numbering,
    mark: TrailMark,
}

impl Engine {
    /// Adds an atom to the current space.
    pub fn add(&mut self, atom: &Atom) -> Result<(), Error> {
        let term = self.term_of(atom)?;
        self.add_term(&term)
    }

    pub(crate) fn add_term(&mut self, term: &[Value]) -> Result<(), Error> {
        let (space, vm) = (self.space(), &mut self.loader.vm);
        vm.store.meter.start(vm.limits);
        vm.store.add_term(space, term);
        vm.store.tick(0);
        self.check_limits()
    }

    fn check_limits(&self) -> Result<(), Error> {
        let Some(exceeded) = self.loader.vm.store.meter.exceeded() else { return Ok(()) };
        let stop = Stop::Limit(exceeded);
        let diagnostic = Box::new(Diagnostic::error(stop.to_string()));
        Err(LoadError::Stopped(stop, diagnostic).into())
    }

    /// Removes one copy of an atom from the current space, and says whether there was one.
    pub fn remove(&mut self, atom: &Atom) -> Result<bool, Error> {
        let (space, term) = (self.space(), self.term_of(atom)?);
        Ok(self.loader.vm.store.remove_term(space, &term))
    }

    /// Removes all of the current space's own atoms.
    pub fn clear(&mut self) {
        let (space, store) = (self.space(), &mut self.loader.vm.store);
        for atom in store.atoms(space).map(<[Value]>::to_vec).collect::<Vec<Term>>() {
            store.remove_term(space, &atom);
        }
    }

    /// The current space's own atoms, oldest first. A space that has a name, such as `&self`, appears as that.
    pub fn atoms(&mut self) -> Vec<Atom> {
        let spaces = self.loader.bindings(self.module).filter(|(_, meaning)| meaning[0].is_space());
        let names: Vec<(Value, Value)> = spaces.map(|(word, meaning)| (meaning[0], word)).collect();
        let spell =
            |token: &Value| names.iter().find(|(space, _)| space == token).map_or(*token, |&(_, word)| word);
        let (space, store, mut exchange) =
            (self.space(), &mut self.loader.vm.store, Exchange::new(&self.identity));
        let export = |term: &[Value]| exchange.export_term(store, &term.iter().map(spell).collect::<Term>());
        let atoms = store.atoms(space).map(export).collect();
        exchange.pin_handles(store);
        atoms
    }

    /// Matches a pattern, or a conjunction `(, pattern …)`, against the current space.
    pub fn query(&mut self, pattern: &Atom) -> Result<Matches<'_>, Error> {
        let (space, term) = (self.space(), self.term_of(pattern)?);
        let vm = &mut self.loader.vm;
        vm.store.meter.start(vm.limits);
        let (pattern, mut variables) = (vm.store.heap.from_term(&term), Numbering::default());
        vm.store.heap.flatten(pattern, &mut Term::new(), &mut variables);
        let (mark, search) = (vm.store.heap.mark(), vm.store.search(space, pattern));
        Ok(Matches { engine: self, search, pattern, variables, mark })
    }

    /// Makes programs read the word `token` as `atom`, as `bind!` does.
    pub fn bind(&mut self, token: &str, atom: &Atom) -> Result<(), Error> {
        let (word, meaning) = (self.loader.vm.store.symbols.intern(token), self.term_of(atom)?);
        self.loader.bind(self.module, word, meaning);
        Ok(())
    }

    /// Makes a space that holds `atoms`, and that programs know as `token`, such as `&kb`.
    pub fn create_space(&mut self, token: &str, atoms: impl IntoIterator<Item = Atom>) -> Result<(), Error> {
        let (word, vm) = (self.unbound_word(token)?, &mut self.loader.vm);
        vm.store.meter.start(vm.limits);
        let space = vm.store.new_space(None);
        self.loader.bind(self.module, word, vec![space]);
        for atom in atoms {
            let term = self.term_of(&atom)?;
            self.loader.vm.store.add_term(space, &term);
            self.check_limits()?;
        }
        Ok(())
    }

    /// Makes the space that `token` stands for the current one. `&self` is the one that the engine began in.
    ///
    /// So that it can evaluate, the space imports the library for as long as it is the current one.
    pub fn switch_space(&mut self, token: &str) -> Result<(), Error> {
        let word = self.loader.vm.store.symbols.intern(token);
        match self.loader.meaning(ModuleId::TOP, word) {
            Some(&[space]) if space.is_space() => self.module = self.loader.switch_space(self.module, space),
            _ => return Err(Error::Invalid(format!("`{token}` is not the name of a built-in space"))),
        }
        Ok(())
    }
}

impl Iterator for Matches<'_> {
    type Item = Result<Bindings, Error>;

    fn next(&mut self) -> Option<Result<Bindings, Error>> {
        self.engine.check_limits().ok()?;
        let store = &mut self.engine.loader.vm.store;
        store.heap.undo(self.mark);
        let is_found = self.search.next(store, self.pattern);
        if let Err(error) = self.engine.check_panics().and_then(|()| self.engine.check_limits()) {
            return Some(Err(error));
        } else if !is_found {
            return None;
        }
        let store = &mut self.engine.loader.vm.store;
        Some(Ok(Exchange::new(&self.engine.identity).export_bindings(store, self.variables.variables())))
    }
}

impl Drop for Matches<'_> {
    fn drop(&mut self) {
        self.engine.loader.vm.store.heap.undo(self.mark);
    }
}
