//! The engine and its settings.

mod compile;
mod execution;
mod futures;
mod guard;
mod inspect;
mod macros;
mod observe;
mod operations;
mod spaces;
mod supplied;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use compile::{Compiled, Listing};
pub use execution::{Answer, Event, Execution, FinalSpace, Results};
use guard::{Guarded, Panics, shielded};
pub use inspect::Alternative;
use mettavm_runtime::{Term, Value};
use mettavm_stdlib::loader::{self, Loader, ModuleId, SWITCHES};
pub use observe::{Control, Moment, Pattern, Stage};
pub(crate) use observe::{TailCalls, innermost_head};
pub use operations::Operation;
pub use spaces::{Bindings, Matches};
pub use supplied::Space;

use crate::atom::{Exchange, Identity};
use crate::inputs::Inputs;
use crate::{Atom, Diagnostic, Error, Host, Limits, Program, SystemHost};

/// What [`Engine::run`] does after an error.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Recovery {
    /// It returns the error.
    Stop,
    /// It goes on with the next statement.
    Continue,
}

type ErrorHandler = Box<dyn FnMut(&Error) -> Recovery + Send>;

/// Spaces of atoms, and a machine that evaluates in them.
///
/// Two engines share nothing. An engine can move to another thread.
pub struct Engine {
    pub(crate) loader: Loader,
    /// The module whose space is the current one.
    pub(crate) module: ModuleId,
    pub(crate) identity: Identity,
    pub(crate) inputs: Inputs,
    panics: Panics,
    macros: macros::Macros,
    futures: futures::Futures,
    observers: observe::Observers,
    error_handler: Option<ErrorHandler>,
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Engine").finish_non_exhaustive()
    }
}

impl Default for Engine {
    fn default() -> Engine {
        Engine::new()
    }
}

impl Engine {
    /// An engine that may use files, but not the network, and prints to standard output.
    pub fn new() -> Engine {
        Engine::with_host(SystemHost::new())
    }

    /// An engine that reaches the outside world only through `host`.
    pub fn with_host(host: impl Host + 'static) -> Engine {
        let (panics, inputs) = (Panics::default(), Inputs::default());
        let mut loader =
            Loader::new(Box::new(Guarded { host, panics: panics.clone(), inputs: inputs.clone() }));
        loader.vm.store.meter.set_interrupter(panics.interrupter.clone());
        Engine {
            loader,
            inputs,
            panics,
            module: ModuleId::TOP,
            identity: Identity::default(),
            macros: macros::Macros::default(),
            futures: futures::Futures::default(),
            observers: observe::Observers::default(),
            error_handler: None,
        }
    }

    /// Sets what each query may use. Programs cannot change this.
    pub fn set_limits(&mut self, Limits(limits): Limits) {
        self.loader.vm.limits = limits;
        self.loader.vm.store.meter.start(limits);
    }

    /// Turns the compiler's optimisations on or off. They start on.
    pub fn set_optimization(&mut self, optimize: bool) {
        self.loader.vm.options.optimize = optimize;
    }

    /// Runs the collector at every opportunity. It is slow, and meant for testing the engine itself.
    #[doc(hidden)]
    pub fn collect_eagerly(&mut self) {
        self.loader.vm.store.heap.collect_eagerly();
    }

    /// Lets up to `count` threads share the alternatives that have no side effects.
    pub fn set_threads(&mut self, count: usize) {
        self.loader.vm.options.threads = count.max(1);
    }

    /// Describes the plan of each join when it first runs, in lines of text.
    pub fn explain_joins(&mut self, describe: impl Fn(&str) + Send + Sync + 'static) {
        let panics = self.panics.clone();
        self.loader
            .vm
            .store
            .watch_plans(move |plan| _ = panics.catch("the explainer of joins", || describe(plan)));
    }

    /// Does what `(pragma! key value)` does. A likely misspelling gets a warning, on the host's trace.
    pub fn set_pragma(&mut self, key: &str, value: &str) -> Result<(), Error> {
        let given = format!("{key}={value}");
        let mut settings =
            SWITCHES.into_iter().chain([("max-stack-depth", value)]).map(|(key, on)| format!("{key}={on}"));
        if let Some(meant) = settings.find(|known| (1..=2).contains(&strsim::osa_distance(known, &given))) {
            let warning = Diagnostic::warning(format!("the pragma `{given}` turns nothing on"));
            self.loader.vm.host.trace(&warning.with_hint(format!("did you mean `{meant}`?")).to_string());
        }
        let invalid = |_| Error::Invalid(format!("the pragma {key} takes a whole number, not `{value}`"));
        self.loader.set_pragma(self.module, key, value).map_err(invalid)
    }

    /// Adds a folder in which `import!` looks for packages.
    pub fn add_search_folder(&mut self, folder: impl Into<PathBuf>) {
        self.loader.search_path.push(folder.into());
    }

    /// Lets `handler` see each error of [`Engine::run`], and decide whether the program goes on.
    pub fn on_error(&mut self, handler: impl FnMut(&Error) -> Recovery + Send + 'static) {
        self.error_handler = Some(Box::new(handler));
    }

    /// A flag that any thread may set to end the running query with [`Error::Interrupted`].
    pub fn interrupter(&self) -> Arc<AtomicBool> {
        self.loader.vm.interrupter()
    }

    /// Whether `path` is a file that this engine has run, or that a program has imported or opened for reading.
    pub fn has_read(&self, path: impl AsRef<Path>) -> bool {
        self.inputs.include(path.as_ref())
    }

    /// Takes a program in, to run, check or compile it.
    pub(crate) fn admit(&self, program: impl Into<Program>) -> loader::Program {
        let Program { content, path } = program.into();
        path.iter().for_each(|path| self.inputs.note(path));
        content
    }

    /// Reports a panic that was caught while no query ran.
    fn check_panics(&self) -> Result<(), Error> {
        self.panics
            .take()
            .map_or(Ok(()), |message| Err(Error::Panicked(Box::new(Diagnostic::error(message)))))
    }

    pub(crate) fn space(&self) -> Value {
        self.loader.space(self.module)
    }

    /// The symbol for a token that is about to be given a meaning.
    fn unbound_word(&mut self, token: &str) -> Result<Value, Error> {
        let word = self.loader.vm.store.symbols.intern(token);
        match self.loader.meaning(self.module, word) {
            Some(_) => Err(Error::Invalid(format!("`{token}` is bound already"))),
            None => Ok(word),
        }
    }

    /// The term for an atom, with its symbols read as the current module reads them.
    pub(crate) fn term_of(&mut self, atom: &Atom) -> Result<Term, Error> {
        let store = &mut self.loader.vm.store;
        let mut term = Exchange::new(&self.identity).import_term(store, atom).map_err(Error::Invalid)?;
        if let Some(rewriter) = &mut self.loader.rewriter {
            rewriter(store, &mut term).map_err(Error::Invalid)?;
        }
        self.loader.resolve_term(self.module, term).map_err(|reason| Error::Invalid(reason.into()))
    }
}
