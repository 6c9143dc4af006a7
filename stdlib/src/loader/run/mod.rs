//! Takes a program through the machine.
//!
//! A query may import a file, whose queries may import others. They wait for each other on a stack of
//! tasks rather than the native one, so the caller can pause the whole at any result or request.

mod nested;

use mettavm_compiler::diagnostic::Diagnostic;
use mettavm_compiler::mbc::Statement;
use mettavm_compiler::syntax::Position;
use mettavm_runtime::Value;
use mettavm_vm::{Exceeded, Kept, Outcome, QueryId, Step, Stop};

use super::errand::Errand;
use super::{CallSite, LoadError, Loader, ModuleId, Program, Reading, Report};

/// What a [`Run`] has come to. Its values are stale after the next step.
pub enum Event {
    /// One result of the program's current query.
    Result(Value),
    /// That query has no more results. If one was an error, the first is explained.
    QueryEnded(Option<Box<Report>>),
    /// A call that the loader does not know. The caller must [`Run::answer`] it.
    Request {
        operation: Value,
        arguments: Vec<Value>,
    },
    /// An `.mm2` program has ended, and left this space.
    FinalSpace(Value),
    Done,
}

enum Task {
    File(File),
    Query(Query),
}

struct File {
    reading: Reading,
    purpose: Purpose,
}

enum Purpose {
    Program,
    /// It is loading as a module. Then the errand goes on.
    Module(Errand),
    /// It is being included. These are the results of its latest query.
    Include(Vec<Kept>),
}

struct Query {
    feed: Feed,
    module: ModuleId,
    /// The file task that it came from, and its place there.
    origin: Option<(usize, Position)>,
    /// For `capture`, the atom that was asked for.
    captured: Option<Kept>,
    /// Its results so far, if another query waits for them.
    results: Vec<Kept>,
    /// The reason of its first error, and the explanation.
    error: Option<(String, Box<Report>)>,
    /// The same for the last file that it failed to load.
    failed_load: Option<(String, Box<Report>)>,
}

enum Feed {
    Machine(QueryId),
    /// The errors of an ill-typed statement, last first.
    Rejected(Vec<Kept>),
}

/// A program or a query in progress. It must be [closed](Run::close).
#[derive(Default)]
pub struct Run {
    tasks: Vec<Task>,
    statement: Statement,
    /// An `.mm2` program that has yet to run. It needs no tasks.
    mm2: Option<Reading>,
}

impl Query {
    fn new(feed: Feed, module: ModuleId, origin: Option<(usize, Position)>) -> Query {
        Query { feed, module, origin, captured: None, results: Vec::new(), error: None, failed_load: None }
    }

    fn id(&self) -> Option<QueryId> {
        match self.feed {
            Feed::Machine(id) => Some(id),
            Feed::Rejected(_) => None,
        }
    }

    fn release(self, loader: &mut Loader) {
        match self.feed {
            Feed::Machine(id) => loader.vm.close(id),
            Feed::Rejected(errors) => release(loader, errors),
        }
        release(loader, self.results.into_iter().chain(self.captured));
    }
}

fn release(loader: &mut Loader, values: impl IntoIterator<Item = Kept>) {
    values.into_iter().for_each(|kept| loader.vm.release(kept));
}

impl Run {
    pub fn of_program(loader: &mut Loader, program: Program, module: ModuleId) -> Result<Run, LoadError> {
        let reading = loader.open_program(program, module)?;
        loader.vm.store.meter.start(loader.vm.limits);
        if reading.is_mm2() {
            return Ok(Run { mm2: Some(reading), ..Run::default() });
        }
        Ok(Run { tasks: vec![Task::File(File { reading, purpose: Purpose::Program })], ..Run::default() })
    }

    /// Runs one query, whose words have been replaced already.
    pub fn of_query(loader: &mut Loader, term: &[Value], module: ModuleId) -> Run {
        let feed = start(loader, module, term);
        Run { tasks: vec![Task::Query(Query::new(feed, module, None))], ..Run::default() }
    }

    /// Works until there is something to tell. After an error the program goes on with its next statement.
    pub fn step(&mut self, loader: &mut Loader) -> Result<Event, LoadError> {
        if let Some(reading) = self.mm2.take() {
            return loader.run_mm2(reading).map(Event::FinalSpace);
        }
        loop {
            let event = match self.tasks.last() {
                None => return Ok(Event::Done),
                Some(Task::File(_)) => self.read_on(loader).map(|()| None),
                Some(Task::Query(_)) => self.resume(loader),
            };
            match event {
                Ok(None) => {}
                Ok(Some(event)) => return Ok(event),
                Err(error) => self.handle(loader, error)?,
            }
        }
    }

    /// Answers the last [`Event::Request`].
    pub fn answer(&mut self, loader: &mut Loader, outcome: Outcome) {
        if let Some(id) = self.query() {
            loader.vm.answer(id, outcome);
        }
    }

    /// The query that the machine is working on.
    pub fn query(&self) -> Option<QueryId> {
        match self.tasks.last()? {
            Task::Query(query) => query.id(),
            Task::File(_) => None,
        }
    }

    /// Ends the program's current query because of `stop`, and says where that was.
    pub fn stop(&mut self, loader: &mut Loader, stop: Stop) -> LoadError {
        let (calls, origin) = match self.tasks.last() {
            Some(Task::Query(query)) => (calls_of(loader, query), query.origin),
            _ => (Vec::new(), Some((self.tasks.len().saturating_sub(1), self.statement.position()))),
        };
        let report = loader.report(Diagnostic::error(stop.to_string()), None, calls, self.reading_at(origin));
        let is_loading = matches!(self.tasks[..], [Task::File(_)]);
        self.unwind(loader, usize::from(matches!(self.tasks.first(), Some(Task::File(_))) && !is_loading));
        loader.vm.store.meter.start(loader.vm.limits);
        LoadError::Stopped(stop, Box::new(report.diagnostic))
    }

    /// Gives up whatever is unfinished.
    pub fn close(&mut self, loader: &mut Loader) {
        self.unwind(loader, 0);
    }

    fn unwind(&mut self, loader: &mut Loader, keep: usize) {
        for task in self.tasks.drain(keep..).rev() {
            match task {
                Task::Query(query) => query.release(loader),
                Task::File(File { reading, purpose: Purpose::Module(_) }) => {
                    loader.modules.forget(reading.module)
                }
                Task::File(File { purpose: Purpose::Include(results), .. }) => release(loader, results),
                Task::File(_) => {}
            }
        }
        loader.vm.host.progress_done();
    }

    fn reading_at(&self, origin: Option<(usize, Position)>) -> Option<(&Reading, Position)> {
        let (task, position) = origin?;
        match self.tasks.get(task)? {
            Task::File(file) => Some((&file.reading, position)),
            Task::Query(_) => None,
        }
    }

    /// Adds the atoms of the file on top, up to its next query or its end.
    fn read_on(&mut self, loader: &mut Loader) -> Result<(), LoadError> {
        let task = self.tasks.len() - 1;
        let (Task::File(File { reading, .. }), statement) = (&mut self.tasks[task], &mut self.statement)
        else {
            return Ok(());
        };
        let module = reading.module;
        while loader.read(reading, statement)? {
            loader
                .resolve(module, statement)
                .map_err(|reason| reading.source.locate(Diagnostic::error(reason), statement.position()))?;
            let feed = match statement.is_query {
                true => Some(start(loader, module, &statement.term)),
                false => rejection(loader, module, &statement.term),
            };
            if let Some(feed) = feed {
                self.tasks.push(Task::Query(Query::new(feed, module, Some((task, statement.position())))));
                return Ok(());
            }
            loader.add(reading, statement);
            if let Some(exceeded) = exceeded_by_loading(loader, reading, task == 0) {
                return Err(self.stop(loader, Stop::Limit(exceeded)));
            }
            loader.add_plain_facts(reading, &mut statement.term);
        }
        self.finish_file(loader);
        Ok(())
    }

    fn resume(&mut self, loader: &mut Loader) -> Result<Option<Event>, LoadError> {
        let Some(Task::Query(query)) = self.tasks.last_mut() else { return Ok(None) };
        let step = match &mut query.feed {
            Feed::Machine(id) => loader.vm.resume(*id),
            Feed::Rejected(errors) => errors.pop().map_or(Step::Done, |kept| {
                let error = loader.vm.kept(&kept);
                loader.vm.release(kept);
                Step::Result(error)
            }),
        };
        Ok(match step {
            Step::Result(value) => self.take_result(loader, value),
            Step::Request { operation, arguments } => self.serve(loader, operation, arguments),
            Step::Done => self.finish_query(loader),
            Step::Stopped(stop) => return Err(self.stop(loader, stop)),
        })
    }

    /// Whether the query on top is one of the program's own.
    fn is_outermost(&self) -> bool {
        matches!(self.tasks[..], [Task::Query(_)] | [Task::File(_), Task::Query(_)])
    }

    fn take_result(&mut self, loader: &mut Loader, value: Value) -> Option<Event> {
        if loader.vm.store.heap.is_error(value) {
            self.note_error(loader, value);
        }
        if self.is_outermost() {
            return Some(Event::Result(value));
        } else if let Some(Task::Query(query)) = self.tasks.last_mut() {
            query.results.push(loader.vm.keep(value));
        }
        None
    }

    fn note_error(&mut self, loader: &Loader, error: Value) {
        let Some(Task::Query(query @ Query { error: None, captured: None, .. })) = self.tasks.last() else {
            return;
        };
        let store = &loader.vm.store;
        let reason = store.heap.item(error, error.len() - 1);
        let reason =
            store.heap.as_str(reason).map_or_else(|| store.show_at_most(reason, 1 << 16), str::to_owned);
        let origin = self.reading_at(query.origin);
        let report = match (&query.failed_load, origin) {
            (Some((message, inner)), Some((reading, position))) if *message == reason => {
                let note = format!("while loading it from {}:{position}", reading.source.name);
                Report { diagnostic: inner.diagnostic.clone().with_note(note), calls: inner.calls.clone() }
            }
            _ => loader.report(loader.explain(error), Some(error), calls_of(loader, query), origin),
        };
        if let Some(Task::Query(query)) = self.tasks.last_mut() {
            query.error = Some((reason, Box::new(report)));
        }
    }

    fn finish_query(&mut self, loader: &mut Loader) -> Option<Event> {
        let is_outermost = self.is_outermost();
        let Some(Task::Query(mut query)) = self.tasks.pop() else { return None };
        let (error, results) = (query.error.take(), std::mem::take(&mut query.results));
        let captured = query.captured.take();
        query.release(loader);
        if is_outermost {
            loader.vm.store.meter.start(loader.vm.limits);
            return Some(Event::QueryEnded(error.map(|(_, report)| report)));
        }
        match captured {
            Some(atom) => self.finish_capture(loader, atom, results),
            None => self.finish_nested_query(loader, results, error),
        }
        None
    }
}

/// Loading takes no steps, but it takes memory and atoms, and the time of the query that waits for it.
#[inline]
fn exceeded_by_loading(loader: &mut Loader, reading: &Reading, is_program: bool) -> Option<Exceeded> {
    let vm = &mut loader.vm;
    if vm.store.tick(0) && reading.is_at_interval() {
        if is_program {
            vm.store.meter.start(vm.limits);
        }
        vm.store.meter.check_now();
    }
    vm.store.meter.exceeded()
}

fn calls_of(loader: &Loader, query: &Query) -> Vec<CallSite> {
    query.id().map_or_else(Vec::new, |id| loader.vm.backtrace(id).iter().map(CallSite::from).collect())
}

fn start(loader: &mut Loader, module: ModuleId, term: &[Value]) -> Feed {
    rejection(loader, module, term)
        .unwrap_or_else(|| Feed::Machine(loader.vm.start(loader.space(module), term, loader.mode())))
}

/// Under `type-check auto`, the errors of a statement that has no valid type.
#[inline]
fn rejection(loader: &mut Loader, module: ModuleId, term: &[Value]) -> Option<Feed> {
    if !loader.pragmas.checks_types {
        return None;
    }
    let (space, store) = (loader.space(module), &mut loader.vm.store);
    let atom = store.heap.from_term(term);
    let errors: Vec<Value> =
        store.types_of(space, atom).into_iter().map(Result::err).collect::<Option<_>>()?;
    Some(Feed::Rejected(errors.into_iter().rev().map(|error| loader.vm.keep(error)).collect()))
}
