//! Runs programs statement by statement, and loads the modules that they import.
//!
//! A [`Loader`] owns the machine and the modules. A [`Run`] takes one [`Program`] through it, and carries
//! out the operations for which the machine pauses: `import!`, `bind!`, `pragma!` and their like.
//! [`Loader::rehearse`] reads a program and its imports without evaluating anything, for the compiler and
//! the checker.

mod compile;
mod errand;
mod locate;
mod mm2;
mod modules;
mod pragmas;
mod program;
mod reading;
mod rehearsal;
mod report;
mod requests;
mod run;
mod source;
mod tokens;

use std::path::PathBuf;
use std::sync::Arc;

use hashbrown::HashMap;
use mettavm_compiler::diagnostic::Diagnostic;
use mettavm_runtime::{Store, Term, Value};
use mettavm_vm::Vm;
use mettavm_vm::host::Host;
pub use modules::ModuleId;
use modules::Modules;
pub use pragmas::SWITCHES;
pub use program::Program;
pub use reading::Reading;
pub use rehearsal::Audience;
pub use report::{CallSite, LoadError, Report};
pub use run::{Event, Run};
pub use source::Source;

use crate::library;

/// Rewrites a statement before its words become tokens. It returns whether it changed anything.
pub type Rewriter = Box<dyn FnMut(&mut Store, &mut Term) -> Result<bool, String> + Send>;

/// A machine with the library installed, and the modules that it has loaded.
pub struct Loader {
    pub vm: Vm,
    /// Where packages are looked for, before the folders of `METTA_PATH`.
    pub search_path: Vec<PathBuf>,
    pub rewriter: Option<Rewriter>,
    /// While this is set, it gathers the warnings that would go to standard error.
    pub warnings: Option<Vec<Diagnostic>>,
    modules: Modules,
    /// The tokens that every module has.
    core_tokens: HashMap<Value, Value>,
    pragmas: pragmas::Pragmas,
    home: locate::Home,
    /// The text of each file that gave rules, for error messages.
    sources: HashMap<Arc<str>, Arc<Source>>,
}

impl Loader {
    pub fn new(host: Box<dyn Host>) -> Loader {
        let mut vm = Vm::new(host);
        let library = library::install(&mut vm);
        vm.store.spaces.restart_count();
        let modules = Modules::new(&mut vm.store, library.space);
        Loader {
            vm,
            search_path: Vec::new(),
            rewriter: None,
            warnings: None,
            modules,
            core_tokens: library.tokens.into_iter().collect(),
            pragmas: pragmas::Pragmas::default(),
            home: locate::Home::default(),
            sources: HashMap::new(),
        }
    }

    /// What `&self` means in a module.
    pub fn space(&self, module: ModuleId) -> Value {
        self.modules[module].space
    }
}
