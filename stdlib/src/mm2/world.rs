//! The set of atoms that a program works on, and the rules that wait in it.

use std::collections::BTreeMap;

use mettavm_runtime::{Store, Term, Value};

use super::encoding;

pub struct World {
    pub space: Value,
    exec: Value,
    /// Every `exec` of the space but the one being fired, in the order of firing.
    waiting: BTreeMap<Vec<u8>, Term>,
}

impl World {
    pub fn new(store: &mut Store, space: Value) -> World {
        World { space, exec: store.symbols.intern("exec"), waiting: BTreeMap::new() }
    }

    pub fn is_exec(&self, atom: &[Value]) -> bool {
        atom[0].has_len(4) && atom[1] == self.exec
    }

    pub fn may_become_exec(&self, template: &[Value]) -> bool {
        template[0].is_variable()
            || (template[0].has_len(4) && template[1].is_variable())
            || self.is_exec(template)
    }

    pub fn add(&mut self, store: &mut Store, atom: &[Value]) {
        store.add_if_absent(self.space, atom);
        if self.is_exec(atom) {
            self.waiting.insert(encoding::sort_key(&store.symbols, atom), atom.to_vec());
        }
    }

    /// Whether the atom was there.
    pub fn remove(&mut self, store: &mut Store, atom: &[Value]) -> bool {
        if self.is_exec(atom) {
            self.waiting.remove(&encoding::sort_key(&store.symbols, atom));
        }
        store.remove_all(self.space, atom) > 0
    }

    /// The next rule to fire. It stays in the space, where its own sources can see it.
    pub fn next_exec(&mut self) -> Option<Term> {
        self.waiting.pop_first().map(|(_, exec)| exec)
    }

    /// Takes a rule that has been fired out of the space, unless it has put itself back.
    pub fn retire(&mut self, store: &mut Store, exec: &[Value]) {
        if !self.waiting.contains_key(&encoding::sort_key(&store.symbols, exec)) {
            store.remove_all(self.space, exec);
        }
    }
}
