//! Calls that wait for a file or for another query.

use hashbrown::HashMap;
use mettavm_compiler::syntax::Position;
use mettavm_runtime::term::Numbering;
use mettavm_runtime::{Heap, Term, Value};
use mettavm_vm::{Failure, Kept, Mode, Reply};

use super::{Event, Feed, File, Purpose, Query, Run, Task, release};
use crate::loader::errand::{Advance, Errand};
use crate::loader::report::in_one_line;
use crate::loader::{LoadError, Loader, ModuleId, Report};

/// How many files and queries may wait for each other.
const MAX_TASKS: usize = 20_000;

impl Query {
    /// Starts the query of a call of `capture`.
    fn capturing(
        loader: &mut Loader,
        arguments: &[Value],
        module: ModuleId,
        origin: Option<(usize, Position)>,
    ) -> Result<Query, Failure> {
        let &[atom] = arguments else { return Err("capture expects one argument".into()) };
        let term = loader.flatten(atom)?;
        let captured = Some(loader.vm.keep(atom));
        let feed = Feed::Machine(loader.vm.start(loader.space(module), &term, Mode::Full));
        Ok(Query { captured, ..Query::new(feed, module, origin) })
    }
}

impl Run {
    /// Carries out the call for which the query on top has paused.
    pub(super) fn serve(
        &mut self,
        loader: &mut Loader,
        operation: Value,
        arguments: Vec<Value>,
    ) -> Option<Event> {
        let Some(Task::Query(Query { module, origin, .. })) = self.tasks.last() else { return None };
        let (asker, origin) = (*module, *origin);
        let name = loader.vm.store.symbols.name(operation).to_owned();
        if let Some(outcome) = loader.answer_now(asker, &name, &arguments) {
            self.answer(loader, outcome);
        } else if self.tasks.len() > MAX_TASKS {
            self.answer(loader, Err(format!("imports and captures nest more than {MAX_TASKS} deep").into()));
        } else if let Some(asked) = loader.errand_goal(asker, &name, &arguments) {
            let place = self.reading_at(origin).map(|(reading, _)| reading.place.clone());
            match asked {
                Ok((name, goal)) => self.pursue(loader, Errand { name, goal, asker, place }),
                Err(usage) => self.answer(loader, Err(usage.into())),
            }
        } else if name == "capture" {
            match Query::capturing(loader, &arguments, asker, origin) {
                Ok(query) => self.tasks.push(Task::Query(query)),
                Err(failure) => self.answer(loader, Err(failure)),
            }
        } else {
            return Some(Event::Request { operation, arguments });
        }
        None
    }

    fn pursue(&mut self, loader: &mut Loader, errand: Errand) {
        match loader.advance(&errand) {
            Ok(Advance::Done(result)) => self.answer(loader, Ok(result.into())),
            Ok(Advance::Load(reading)) => {
                self.tasks.push(Task::File(File { reading, purpose: Purpose::Module(errand) }));
            }
            Ok(Advance::Include(reading)) => {
                let is_same = |task: &Task| {
                    matches!(task, Task::File(file)
                        if file.reading.place.key == reading.place.key && file.reading.module == reading.module)
                };
                if self.tasks.iter().any(is_same) {
                    return self
                        .answer(loader, Err(format!("{} includes itself", reading.source.name).into()));
                }
                self.tasks.push(Task::File(File { reading, purpose: Purpose::Include(Vec::new()) }));
            }
            Err(error) => self.refuse(loader, error),
        }
    }

    /// An error in a file that a query is waiting for becomes that query's error. Any other is the caller's.
    pub(super) fn handle(&mut self, loader: &mut Loader, error: LoadError) -> Result<(), LoadError> {
        loader.vm.host.progress_done();
        if self.tasks.len() <= 1 {
            return Err(error);
        }
        self.unwind(loader, self.tasks.len() - 1);
        self.refuse(loader, error);
        Ok(())
    }

    fn refuse(&mut self, loader: &mut Loader, error: LoadError) {
        if let LoadError::Import(reason) = error {
            return self.answer(loader, Err(reason.into()));
        }
        let diagnostic = error.into_diagnostic();
        let reason = in_one_line(&diagnostic);
        self.fail_load(loader, reason, Box::new(Report { diagnostic, calls: Vec::new() }));
    }

    fn fail_load(&mut self, loader: &mut Loader, reason: String, report: Box<Report>) {
        self.answer(loader, Err(reason.clone().into()));
        if let Some(Task::Query(query)) = self.tasks.last_mut() {
            query.failed_load = Some((reason, report));
        }
    }

    pub(super) fn finish_file(&mut self, loader: &mut Loader) {
        let Some(Task::File(file)) = self.tasks.pop() else { return };
        match file.purpose {
            Purpose::Program => {}
            Purpose::Module(errand) => self.pursue(loader, errand),
            Purpose::Include(results) => {
                let values = results.iter().map(|kept| loader.vm.kept(kept)).collect();
                release(loader, results);
                self.answer(loader, Ok(Reply::Many(values)));
            }
        }
    }

    /// A query of an imported or included file has ended. An error ends that file.
    pub(super) fn finish_nested_query(
        &mut self,
        loader: &mut Loader,
        mut results: Vec<Kept>,
        error: Option<(String, Box<Report>)>,
    ) {
        let is_included = match self.tasks.last_mut() {
            Some(Task::File(File { purpose: Purpose::Include(latest), .. })) => {
                std::mem::swap(latest, &mut results);
                true
            }
            _ => false,
        };
        release(loader, results);
        let Some((reason, report)) = error else { return };
        if is_included {
            self.finish_file(loader);
            if let Some(Task::Query(query)) = self.tasks.last_mut() {
                query.failed_load = Some((reason, report));
            }
        } else {
            self.unwind(loader, self.tasks.len() - 1);
            self.fail_load(loader, reason, report);
        }
    }

    pub(super) fn finish_capture(&mut self, loader: &mut Loader, atom: Kept, results: Vec<Kept>) {
        let asked = loader.vm.kept(&atom);
        let mut values: Vec<Value> = results.iter().map(|kept| loader.vm.kept(kept)).collect();
        if asked.is_open() {
            restore_variables(&mut loader.vm.store.heap, asked, &mut values);
        }
        release(loader, results.into_iter().chain([atom]));
        self.answer(loader, Ok(Reply::Many(values)));
    }
}

/// A query works on a copy of its atom. This puts the original's variables back in the results, by name.
fn restore_variables(heap: &mut Heap, original: Value, results: &mut [Value]) {
    let mut known = Numbering::default();
    heap.flatten(original, &mut Term::new(), &mut known);
    let by_name: HashMap<_, _> =
        known.variables().iter().map(|&known| (known.variable_name(), known)).collect();
    for result in results.iter_mut().filter(|result| result.is_open()) {
        let (mut term, mut found, mut unclaimed) = (Term::new(), Numbering::default(), by_name.clone());
        heap.flatten(*result, &mut term, &mut found);
        let restore = |&copy: &Value| unclaimed.remove(&copy.variable_name()).unwrap_or(copy);
        *result = heap.instantiate(&term, &mut found.variables().iter().map(restore).collect::<Vec<_>>());
    }
}
