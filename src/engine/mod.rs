//! The engine and its settings.

mod compile;
mod execution;
mod futures;
mod inspect;
mod macros;
mod observe;
mod operations;
mod spaces;
mod supplied;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use compile::Compiled;
pub use execution::{Answer, Event, Execution, FinalSpace, Results};
pub use inspect::Alternative;
use mettavm_runtime::{Term, Value};
use mettavm_stdlib::loader::{Loader, ModuleId, SWITCHES};
pub(crate) use observe::innermost_head;
pub use observe::{Control, Moment, Pattern, Stage};
pub use operations::Operation;
pub use spaces::{Bindings, Matches};
pub use supplied::Space;

use crate::atom::{Exchange, Identity};
use crate::{Atom, Diagnostic, Error, Host, Limits, SystemHost};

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
        Engine {
            loader: Loader::new(Box::new(host)),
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
    pub fn on_plan(&mut self, describe: impl Fn(&str) + Send + Sync + 'static) {
        self.loader.vm.store.watch_plans(describe);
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

    /// Whether `path` is a file that this engine has run or imported.
    pub fn has_read(&self, path: &Path) -> bool {
        std::fs::canonicalize(path).is_ok_and(|path| self.loader.has_read(&path))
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

/// Runs the host's code, and turns a panic in it into an error.
fn shielded<T>(name: &str, work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text =
            panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
        Err(format!("{name} panicked: {}", text.unwrap_or("no message")))
    })
}
