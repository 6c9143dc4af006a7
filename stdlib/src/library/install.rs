//! Giving a package to a machine: its declarations become natives, and its source atoms.

use hashbrown::HashMap;
use mettavm_compiler::syntax::{Reader, parse_term};
use mettavm_runtime::{Store, SymbolFlags, Term, Value, sym};
use mettavm_vm::{Action, Call, Native, Reach, Vm};

use super::{Body, CORE, Operation, Package};

/// The core library of one machine.
pub struct Library {
    /// The space of the prelude, which every module imports.
    pub space: Value,
    /// Each name that is read as another atom, with that atom.
    pub tokens: Vec<(Value, Value)>,
}

/// What importing a built-in module brings, once its natives are defined.
pub struct Installed {
    pub tokens: Vec<(Value, Value)>,
    pub atoms: Vec<Term>,
}

/// Defines the core natives and fills the prelude's space.
pub fn install(vm: &mut Vm) -> Library {
    let space = vm.store.new_space(Some(CORE.name));
    vm.store.heap.pin(space);
    vm.set_library(space);
    let Installed { tokens, atoms } = install_module(vm, &CORE);
    atoms.iter().for_each(|atom| vm.store.add_term(space, atom));
    Library { space, tokens }
}

/// Defines a module's natives. Call it once for each machine and module.
pub fn install_module(vm: &mut Vm, package: &Package) -> Installed {
    let loaded = package.load(&mut Call { store: &mut vm.store, host: &mut *vm.host, space: Value::NONE });
    loaded.natives.into_iter().for_each(|native| vm.define_native(native));
    Installed { tokens: loaded.tokens, atoms: loaded.atoms }
}

/// A package, in the atoms of one store.
#[derive(Default)]
pub struct Loaded {
    pub natives: Vec<Native>,
    /// Each name that is read as another atom, with that atom.
    pub tokens: Vec<(Value, Value)>,
    pub atoms: Vec<Term>,
}

impl Package {
    /// # Panics
    /// If a type or the source is not MeTTa. They are part of the product, and its tests load them all.
    pub fn load(&self, call: &mut Call<'_>) -> Loaded {
        let mut loaded = Loaded::default();
        let mut types = TypeCache::default();
        for operation in self.operations() {
            let action = match operation.body {
                Body::Source => continue,
                Body::Constant(make) => {
                    let value = make(call);
                    call.store.heap.pin(value);
                    loaded.tokens.push((call.store.symbols.intern(operation.name), value));
                    continue;
                }
                Body::Function(function) => Action::Function(function),
                Body::Request => Action::Request,
                Body::Machine => Action::Machine,
            };
            let name = call.store.symbols.intern(operation.name);
            loaded.tokens.extend(operation.is_token().then_some((name, name.to_operation())));
            let reach = operation.fits.map_or(Reach::Token, |fits| Reach::Addition { fits });
            let types = types.of(call.store, operation);
            loaded.natives.push(Native { name, types, action, reach, writes: operation.writes });
        }
        loaded.atoms = self.read_source(call.store, &loaded.tokens);
        // Only the package's own source sees its internal names. Programs may use them for themselves.
        loaded.tokens.retain(|&(name, _)| !call.store.symbols.name(name).starts_with('_'));
        for &(name, _) in &loaded.tokens {
            call.store.symbols.set(name, SymbolFlags::TOKEN);
        }
        loaded
    }

    fn read_source(&self, store: &mut Store, own_tokens: &[(Value, Value)]) -> Vec<Term> {
        let mut tokens: HashMap<Value, Value> = own_tokens.iter().copied().collect();
        if self.name != CORE.name {
            let natives =
                CORE.operations().filter(|core| core.is_token() && !matches!(core.body, Body::Constant(_)));
            tokens.extend(
                natives.map(|core| store.symbols.intern(core.name)).map(|name| (name, name.to_operation())),
            );
        }
        let (mut reader, mut atoms) = (Reader::new(self.source), Vec::new());
        while let Some(item) = reader.next(store) {
            let term = item.expect("the library's source is MeTTa").term;
            atoms.push(term.iter().map(|word| *tokens.get(word).unwrap_or(word)).collect());
        }
        atoms
    }
}

/// Most types are shared by several operations, and are read once.
#[derive(Default)]
struct TypeCache(HashMap<&'static str, Term>);

impl TypeCache {
    fn of(&mut self, store: &mut Store, operation: &Operation) -> Vec<Term> {
        if operation.types.is_empty() {
            return vec![vec![sym::UNDEFINED]];
        }
        let mut read = |text| parse_term(store, text).ok().flatten().expect("the library's types are MeTTa");
        operation.types.iter().map(|&text| self.0.entry(text).or_insert_with(|| read(text)).clone()).collect()
    }
}
