//! Giving packages to a machine.

use mettavm_runtime::{Term, Value};
use mettavm_vm::{Call, Vm};

use super::{CORE, Package};

/// The core library of one machine.
pub struct Library {
    /// The space of the prelude, which every module imports.
    pub space: Value,
    /// Each name that is read as another atom, with that atom.
    pub tokens: Vec<(Value, Value)>,
}

/// What importing a built-in module brings.
pub struct Module {
    pub tokens: Vec<(Value, Value)>,
    pub atoms: Vec<Term>,
}

/// Defines the core natives and fills the prelude's space.
pub fn install(vm: &mut Vm) -> Library {
    let space = vm.store.new_space(Some(CORE.name));
    vm.store.heap.pin(space);
    vm.set_library(space);
    let Module { tokens, atoms } = install_module(vm, &CORE);
    atoms.iter().for_each(|atom| vm.store.add_term(space, atom));
    Library { space, tokens }
}

/// Defines a module's natives. Call it once for each machine and module.
pub fn install_module(vm: &mut Vm, package: &Package) -> Module {
    let loaded = package.load(&mut Call { store: &mut vm.store, host: &mut *vm.host, space: Value::NONE });
    loaded.natives.into_iter().for_each(|native| vm.define_native(native));
    Module { tokens: loaded.tokens, atoms: loaded.atoms }
}
