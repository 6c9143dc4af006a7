//! What a loader tells the machine: its native operations, its library, and about each module and rule.

use std::sync::Arc;

use hashbrown::HashMap;
use mettavm_compiler::syntax::Position;
use mettavm_compiler::{Dialect, Origin, Surroundings};
use mettavm_runtime::{SymbolFlags, Term, Value, sym};

use crate::general::Signatures;
use crate::{Action, Native, Reach, Vm};

/// What the compiler needs to know beyond the store.
#[derive(Clone)]
pub(crate) struct Registry {
    pub library: Value,
    dialects: HashMap<Value, Dialect>,
    origins: Arc<HashMap<Term, Origin>>,
    natives: Vec<Native>,
    /// By the id of its name, the index of each native operation plus one.
    native_ids: Vec<u32>,
}

impl Registry {
    pub fn new(library: Value) -> Registry {
        let (dialects, origins, natives, native_ids) = Default::default();
        Registry { library, dialects, origins, natives, native_ids }
    }

    pub fn has_extended_patterns(&self) -> bool {
        self.dialects.values().any(|dialect| dialect.extended_patterns)
    }

    /// The native operation that a symbol or an operation names.
    #[inline]
    pub fn native(&self, name: Value) -> Option<&Native> {
        self.natives.get((*self.native_ids.get(name.id() as usize)? as usize).wrapping_sub(1))
    }
}

impl Surroundings for Registry {
    fn library(&self) -> Value {
        self.library
    }

    fn dialect(&self, space: Value) -> Dialect {
        self.dialects.get(&space).copied().unwrap_or_default()
    }

    fn origin(&self, rule: &[Value]) -> Option<&Origin> {
        self.origins.get(rule)
    }

    fn is_plain_native(&self, operation: Value) -> bool {
        self.native(operation)
            .is_some_and(|native| matches!(native.action, Action::Function(_) | Action::Closure(_)))
    }
}

impl Vm {
    /// Adds a native operation, or replaces the one of the same name.
    pub fn define_native(&mut self, native: Native) {
        let (name, store, registry) = (native.name, &mut self.store, &mut self.registry);
        native.types.iter().flatten().for_each(|&token| store.heap.pin(token));
        store.declare_operation(name.to_operation(), &native.types);
        if let Reach::Addition { .. } = native.reach {
            store.symbols.set(name, SymbolFlags::BUILT_IN);
        }
        if native.writes {
            store.mark_writer(name);
        }
        self.signatures = Signatures::default();
        registry.natives.push(native);
        let id = name.id() as usize;
        registry.native_ids.resize(registry.native_ids.len().max(id + 1), 0);
        registry.native_ids[id] = registry.natives.len() as u32;
        self.discard_code_if(|_, _| true);
    }

    /// Names the space that holds the prelude, whose control forms the compiler knows.
    pub fn set_library(&mut self, space: Value) {
        self.store.heap.pin(space);
        self.registry.library = space;
    }

    pub fn dialect(&self, space: Value) -> Dialect {
        self.registry.dialect(space)
    }

    /// Sets the pragmas that govern a module's rules.
    pub fn set_dialect(&mut self, space: Value, dialect: Dialect) {
        self.store.heap.pin(space);
        if self.registry.dialects.insert(space, dialect).unwrap_or_default() != dialect {
            self.discard_code_if(|_, _| true);
        }
    }

    /// Records where a rule was written, with one position for each of its tokens. Other atoms are ignored.
    pub fn note_origin(&mut self, term: &[Value], file: &Arc<str>, positions: &[Position]) {
        if term[0].has_len(3) && term[1] == sym::EQUALS {
            let origin = Origin { file: file.clone(), positions: positions.into() };
            Arc::make_mut(&mut self.registry.origins).insert(term.to_vec(), origin);
        }
    }
}
