//! Spaces: multisets of atoms, in order of insertion.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::{Store, Term, Value, sym, term};

#[derive(Clone, Default)]
struct Space {
    name: Option<String>,
    atoms: Arc<Vec<Term>>,
    imports: Vec<Value>,
}

/// All the spaces of a store.
#[derive(Clone, Default)]
pub struct Spaces {
    slots: Vec<Space>,
}

impl Spaces {
    pub(crate) fn slot_count(&self) -> usize {
        self.slots.len()
    }

    pub(crate) fn for_each_handle(&self, space: Value, visit: &mut dyn FnMut(Value)) {
        let space = &self.slots[space.id() as usize];
        space.atoms.iter().flatten().chain(&space.imports).filter(|t| t.is_handle()).for_each(|&t| visit(t));
    }

    pub(crate) fn sweep(&mut self, live: &[bool]) {
        self.slots
            .iter_mut()
            .zip(live)
            .filter(|(_, live)| !**live)
            .for_each(|(slot, _)| *slot = Space::default());
    }

    /// The memory in use, in bytes.
    pub fn bytes(&self) -> usize {
        self.slots.iter().map(|space| space.atoms.len() * 64).sum()
    }
}

/// A running query. It sees its space as it was when it began, and holds no heap values.
#[derive(Clone)]
pub struct Search {
    atoms: Vec<Term>,
    next: usize,
}

impl Search {
    /// Binds the variables of `pattern`, the one given to [`Store::search`], to the next solution. The
    /// caller first undoes the previous one. When it returns false nothing is bound.
    pub fn next(&mut self, store: &mut Store, pattern: Value) -> bool {
        while let Some(atom) = self.atoms.get(self.next) {
            self.next += 1;
            let mark = store.heap.mark();
            let mut slots: SmallVec<[Value; 16]> =
                SmallVec::from_elem(Value::NONE, term::variable_count(atom));
            if store.heap.unify_term(atom, &mut slots, pattern) && store.heap.deferred.is_empty() {
                return true;
            }
            store.heap.deferred.clear();
            store.heap.undo(mark);
        }
        false
    }

    /// Whether it is already known that no solution is left, so that no choice point is needed.
    pub fn is_done(&self) -> bool {
        self.next == self.atoms.len()
    }

    /// Shows the strings, objects and spaces that the search keeps alive.
    pub fn for_each_handle(&self, visit: &mut dyn FnMut(Value)) {
        self.atoms.iter().flatten().filter(|token| token.is_handle()).for_each(|&token| visit(token));
    }
}

impl Store {
    /// A new empty space. A module's space has the module's name.
    pub fn new_space(&mut self, name: Option<&str>) -> Value {
        self.spaces.slots.push(Space { name: name.map(str::to_owned), ..Space::default() });
        Value::space(self.spaces.slots.len() as u32 - 1)
    }

    pub fn space_name(&self, space: Value) -> String {
        match &self.spaces.slots[space.id() as usize].name {
            Some(name) => format!("ModuleSpace(GroundingSpace-{name})"),
            None => format!("GroundingSpace-{:#010x}", space.id()),
        }
    }

    /// Lets queries of `space` also see the own atoms of `other`.
    pub fn import_space(&mut self, space: Value, other: Value) {
        let imports = &mut self.spaces.slots[space.id() as usize].imports;
        if space != other && !imports.contains(&other) {
            imports.push(other);
            self.view_changed(space);
        }
    }

    pub fn imports(&self, space: Value) -> &[Value] {
        &self.spaces.slots[space.id() as usize].imports
    }

    pub fn add_term(&mut self, space: Value, atom: &[Value]) {
        Arc::make_mut(&mut self.spaces.slots[space.id() as usize].atoms).push(atom.to_vec());
        self.definition_changed(space, atom);
    }

    pub fn add_atom(&mut self, space: Value, atom: Value) {
        let atom = self.heap.to_term(atom);
        self.add_term(space, &atom);
    }

    /// Removes one of the space's own atoms that equals `atom`, names of variables included.
    pub fn remove_atom(&mut self, space: Value, atom: Value) -> bool {
        let atom = self.heap.to_term(atom);
        self.definition_changed(space, &atom);
        let atoms = Arc::make_mut(&mut self.spaces.slots[space.id() as usize].atoms);
        atoms.iter().position(|stored| *stored == atom).map(|at| atoms.remove(at)).is_some()
    }

    /// The space's own atoms, oldest first.
    pub fn atoms(&self, space: Value) -> impl Iterator<Item = &[Value]> {
        self.spaces.slots[space.id() as usize].atoms.iter().map(Vec::as_slice)
    }

    /// The stored atoms that may unify with `pattern`, each with the space that owns it: those of the
    /// space itself, of the spaces that it holds as atoms, and of its imports.
    pub fn candidates(&mut self, space: Value, _pattern: Value, visit: &mut dyn FnMut(Value, &[Value])) {
        for &owner in std::iter::once(&space).chain(self.imports(space)) {
            self.atoms(owner).for_each(|atom| visit(owner, atom));
        }
    }

    /// Starts to match a pattern against a space.
    pub fn search(&mut self, space: Value, pattern: Value) -> Search {
        debug_assert_ne!(self.heap.head(pattern), Some(sym::COMMA));
        let mut atoms = Vec::new();
        self.candidates(space, pattern, &mut |_, atom| atoms.push(atom.to_vec()));
        Search { atoms, next: 0 }
    }
}
