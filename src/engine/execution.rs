//! Programs and queries in progress.

use mettavm_runtime::print::{MeteredText, Printer};
use mettavm_runtime::{Exceeded, Value};
use mettavm_stdlib::loader::{self, Run};
use mettavm_stdlib::mm2;
use mettavm_vm::Stop;

use super::{Alternative, Engine, Recovery, shielded};
use crate::atom::Exchange;
use crate::{Atom, Diagnostic, Error, Failure, Program};

/// A program in progress. It works only while [`Execution::next_event`] is called, and ends when dropped.
pub struct Execution<'e> {
    engine: &'e mut Engine,
    run: Run,
    /// The first error among the current query's results.
    error: Option<Atom>,
}

/// What an [`Execution`] has come to.
#[non_exhaustive]
pub enum Event<'a> {
    /// One result of the current query.
    Result(Answer<'a>),
    /// The query has no more results. If some were errors, this is the first.
    QueryEnded(Option<Box<Failure>>),
    /// An `.mm2` program has ended. It has no queries: the atoms that it leaves are its result.
    FinalSpace(FinalSpace<'a>),
}

/// The atoms that an `.mm2` program has left, in MORK's order.
pub struct FinalSpace<'a> {
    engine: &'a Engine,
    space: Value,
}

/// One result, still inside the engine.
pub struct Answer<'a> {
    engine: &'a mut Engine,
    run: &'a mut Run,
    value: Value,
}

/// The results of [`Engine::evaluate`]. Each is worked out only when it is asked for.
///
/// `(Error …)` atoms are results like any other. An `Err` is a limit or an interrupt, and is the last item.
pub struct Results<'e>(Execution<'e>);

impl Engine {
    /// Runs a program in the current space, and returns the results of each of its queries.
    ///
    /// It stops at the first error, unless the handler given to [`Engine::on_error`] says otherwise.
    pub fn run(&mut self, program: impl Into<Program>) -> Result<Vec<Vec<Atom>>, Error> {
        let (mut queries, mut results) = (Vec::new(), Vec::new());
        let mut execution = self.start(program)?;
        loop {
            let error = match execution.next_event() {
                Ok(None) => return Ok(queries),
                Ok(Some(Event::Result(mut answer))) => {
                    results.push(answer.to_atom());
                    continue;
                }
                Ok(Some(Event::FinalSpace(space))) => return Ok(vec![space.atoms().collect()]),
                Ok(Some(Event::QueryEnded(failure))) => {
                    queries.push(std::mem::take(&mut results));
                    let Some(failure) = failure else { continue };
                    Error::Failed(failure)
                }
                Err(error) => error,
            };
            results.clear();
            let Some(handler) = &mut execution.engine.error_handler else { return Err(error) };
            if shielded("the error handler", || Ok(handler(&error))) != Ok(Recovery::Continue) {
                return Err(error);
            }
        }
    }

    /// Starts a program in the current space, for a caller that wants each result as it comes.
    pub fn start(&mut self, program: impl Into<Program>) -> Result<Execution<'_>, Error> {
        let program = self.admit(program);
        let run = Run::of_program(&mut self.loader, program, self.module)?;
        Ok(Execution { engine: self, run, error: None })
    }

    /// Starts to evaluate an atom in the current space.
    pub fn evaluate(&mut self, atom: &Atom) -> Result<Results<'_>, Error> {
        self.start_query(atom).map(Results)
    }

    /// Starts a program that is the one query `!atom`.
    pub fn start_query(&mut self, atom: &Atom) -> Result<Execution<'_>, Error> {
        let term = self.term_of(atom)?;
        let run = Run::of_query(&mut self.loader, &term, self.module);
        Ok(Execution { engine: self, run, error: None })
    }

    /// Takes a step. A panic of the host's during it ends the query, if the machine has not done so yet.
    fn step(&mut self, run: &mut Run) -> Result<loader::Event, Error> {
        let step = run.step(&mut self.loader);
        let Some(title) = self.panics.take() else { return Ok(step?) };
        let mut diagnostic = match step {
            Ok(loader::Event::Result(_) | loader::Event::Request { .. }) => {
                run.stop(&mut self.loader, Stop::Limit(Exceeded::Interrupted)).into_diagnostic()
            }
            Ok(_) => Diagnostic::error(""),
            Err(error) => error.into_diagnostic(),
        };
        diagnostic.title = title;
        Err(Error::Panicked(Box::new(diagnostic)))
    }
}

impl Execution<'_> {
    /// Works until there is something to tell, or the program has ended.
    ///
    /// No error ends the program: the next call goes on with its next statement.
    pub fn next_event(&mut self) -> Result<Option<Event<'_>>, Error> {
        let Execution { engine, run, error } = self;
        loop {
            match engine.step(run).inspect_err(|_| *error = None)? {
                loader::Event::Done => return Ok(None),
                loader::Event::FinalSpace(space) => {
                    return Ok(Some(Event::FinalSpace(FinalSpace { engine, space })));
                }
                loader::Event::Request { operation, arguments } => {
                    engine.serve(run, operation, &arguments)?
                }
                loader::Event::Result(value) => {
                    let mut answer = Answer { engine, run, value };
                    if error.is_none() && answer.is_error() {
                        *error = Some(answer.to_atom());
                    }
                    return Ok(Some(Event::Result(answer)));
                }
                loader::Event::QueryEnded(report) => {
                    engine.futures.cancel();
                    let failure = error.take().zip(report).map(|(atom, report)| {
                        Box::new(Failure { atom, diagnostic: report.diagnostic, calls: report.calls })
                    });
                    return Ok(Some(Event::QueryEnded(failure)));
                }
            }
        }
    }

    /// The alternatives that the current query has yet to try, the next one first.
    pub fn plan(&self) -> Vec<Alternative> {
        let pending = self.run.query().map(|query| self.engine.loader.vm.alternatives(query));
        pending.iter().flatten().map(Alternative::of).collect()
    }
}

impl Results<'_> {
    /// The alternatives that have yet to be tried, the next one first.
    pub fn plan(&self) -> Vec<Alternative> {
        self.0.plan()
    }
}

impl Drop for Execution<'_> {
    fn drop(&mut self) {
        self.run.close(&mut self.engine.loader);
        self.engine.futures.cancel();
        self.engine.loader.vm.host.flush();
    }
}

impl Iterator for Results<'_> {
    type Item = Result<Atom, Error>;

    fn next(&mut self) -> Option<Result<Atom, Error>> {
        match self.0.next_event().transpose()? {
            Ok(Event::Result(mut answer)) => Some(Ok(answer.to_atom())),
            Ok(Event::QueryEnded(_) | Event::FinalSpace(_)) => None,
            Err(error) => Some(Err(error)),
        }
    }
}

impl Answer<'_> {
    /// A copy that outlives the query.
    pub fn to_atom(&mut self) -> Atom {
        Exchange::new(&self.engine.identity).export(&mut self.engine.loader.vm.store, self.value)
    }

    /// Whether this is `(Error …)`.
    pub fn is_error(&self) -> bool {
        self.engine.loader.vm.store.heap.is_error(self.value)
    }

    /// Appends the result as MeTTa text. A shared atom can be vast as text, so this obeys the query's limits.
    pub fn append_to(&mut self, text: &mut String) -> Result<(), Error> {
        let store = &self.engine.loader.vm.store;
        let mut out = MeteredText::new(store, text, 1);
        let _ = Printer::new(store, &mut out).atom(self.value);
        match out.into_meter().exceeded() {
            Some(exceeded) => Err(self.run.stop(&mut self.engine.loader, Stop::Limit(exceeded)).into()),
            None => Ok(()),
        }
    }
}

impl FinalSpace<'_> {
    /// A copy of each atom.
    pub fn atoms(&self) -> impl Iterator<Item = Atom> {
        let Engine { loader, identity, .. } = self.engine;
        let store = &loader.vm.store;
        mm2::atoms(store, self.space).map(|atom| Exchange::new(identity).export_term(store, atom))
    }

    /// Each atom as `.mm2` text.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        mm2::lines(&self.engine.loader.vm.store, self.space)
    }
}
