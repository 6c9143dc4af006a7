//! Handing alternatives to other threads.
//!
//! When a thread is free, a running branch forks the whole machine and gives the copy its oldest
//! alternative. The copy runs that alternative up to the enclosing `collapse`, `hyperpose` or query, and
//! sends back the results. They are used when backtracking reaches the alternative, so their order is that
//! of one thread. It is all speculation: if the copy meets a side effect, an error, a limit or a result
//! that it cannot send, or if anything was written in the meantime, the alternative just runs here.

use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use mettavm_runtime::{Kind, Object, Store, Term, Value};

use crate::general::{ATOM, Next, Routine};
use crate::host::Host;
use crate::plan::{Alternative, Catch, Depth, Fork, NO_DEPTH, NO_SCOPE, Work};
use crate::{Step, Stop, Vm};

/// The fewest steps between two forks by one thread. A fork costs about as much as a tenth of them.
const MIN_PAUSE: u64 = 40_000;
/// One more step of pause for each so many bytes that a fork must copy.
const BYTES_PER_STEP: usize = 4;
/// Each waiting thread holds a copy of the machine.
const MAX_GENERATIONS: u32 = 64;
/// How many of the oldest alternatives are considered.
const CANDIDATES: usize = 64;

/// What all the threads of one machine share.
#[derive(Default)]
struct Crew {
    /// How many are at work, besides the first.
    busy: AtomicIsize,
    /// Doubled whenever a fork was not worth it.
    pause: AtomicU64,
}

#[derive(Clone, Default)]
pub(crate) struct Parallel {
    crew: Arc<Crew>,
    /// How many forks lie between the first machine and this one.
    generation: u32,
    /// No alternative below this is this machine's to run.
    floor: usize,
    last_fork: u64,
    /// Counts side effects.
    pub writes: u64,
    /// Whether a `hyperpose` has asked for threads.
    pub invited: bool,
}

impl Parallel {
    pub fn is_copy(&self) -> bool {
        self.generation > 0
    }
}

/// What a copy found.
struct Report {
    /// Each result, with the marks of evaluation on its headers.
    results: Vec<Term>,
    /// The tokens of the results that are new to the first machine, by their place in `results`.
    novelties: Vec<(usize, usize, Novelty)>,
    succeeded: Depth,
    steps: u64,
}

enum Novelty {
    Symbol(String),
    Object(Object),
}

/// An alternative that another thread is running. Dropping it stops that thread.
pub(crate) struct Job {
    report: Mutex<Receiver<Option<Report>>>,
    cancel: Arc<AtomicBool>,
    writes: u64,
    gatherer: u32,
    started: u64,
}

impl Drop for Job {
    fn drop(&mut self) {
        self.cancel.store(true, Ordering::Relaxed);
    }
}

/// A copy has no side effects, so it needs nothing of the outside world.
struct NoHost;

impl Host for NoHost {
    fn print(&mut self, _line: &str) {}
    fn trace(&mut self, _line: &str) {}
}

impl Vm {
    fn thread_count(&self) -> usize {
        match self.options.threads {
            0 if self.parallel.invited => std::thread::available_parallelism().map_or(1, usize::from),
            count => count,
        }
    }

    /// At a safe point: forks, if a thread is free and there is work worth giving it.
    pub(crate) fn share_work(&mut self) {
        let (parallel, steps) = (&self.parallel, self.store.meter.steps());
        let pause = MIN_PAUSE.max(parallel.crew.pause.load(Ordering::Relaxed));
        if steps - parallel.last_fork < pause
            || self.options.fair
            || self.observer.is_some()
            || parallel.generation >= MAX_GENERATIONS
        {
            return;
        }
        let bytes =
            self.store.heap.bytes() + self.store.symbols.bytes() + self.plan.bytes() + self.code.bytes();
        let spare = self.thread_count() as isize - 1;
        if steps - parallel.last_fork < (bytes / BYTES_PER_STEP) as u64
            || parallel.crew.busy.load(Ordering::Relaxed) >= spare
        {
            return;
        }
        self.parallel.last_fork = steps;
        if let Some(index) = (self.parallel.floor..self.plan.alternatives.len())
            .take(CANDIDATES)
            .find(|&index| self.can_share(index))
        {
            self.halve(index);
            self.fork_machine(index);
        }
    }

    /// The scope that an alternative's results go to, if nothing else lies in between.
    fn sink(&self, alternative: &Alternative) -> Option<&Alternative> {
        let outer = &alternative.outer;
        let innermost =
            [outer.catcher, outer.gatherer].into_iter().filter(|&scope| scope != NO_SCOPE).max()?;
        self.plan.alternatives.get(innermost as usize).filter(|_| outer.limiter == NO_SCOPE)
    }

    fn can_share(&self, index: usize) -> bool {
        let alternative = &self.plan.alternatives[index];
        matches!(alternative.work, Work::Branch | Work::Each(_) | Work::Solutions(_) | Work::Search { .. })
            && self.sink(alternative).is_some_and(|sink| match sink.work {
                Work::Catch { kind: Catch::Collapse | Catch::Count | Catch::Query, .. } => {
                    self.options.threads > 1
                }
                Work::Gather { is_hyperpose, .. } => is_hyperpose,
                _ => false,
            })
    }

    /// Splits a list of work in two alternatives, of which the later half stays at `index`.
    fn halve(&mut self, index: usize) {
        let (Work::Each(list) | Work::Solutions(list)) = self.plan.alternatives[index].work else { return };
        let items = self.store.heap.items(list).to_vec();
        if items.len() < 2 {
            return;
        }
        let is_each = matches!(self.plan.alternatives[index].work, Work::Each(_));
        let (early, late) = items.split_at(items.len() / 2);
        let [early, late] = [early, late].map(|half| self.store.heap.expression(half)).map(if is_each {
            Work::Each
        } else {
            Work::Solutions
        });
        self.plan.split(index, early, late);
    }

    fn fork_machine(&mut self, index: usize) {
        let (cancel, (sender, receiver)) = (Arc::new(AtomicBool::new(false)), channel());
        let mut copy =
            Vm::from_parts(self.store.clone(), Box::new(NoHost), self.registry.clone(), self.code.clone());
        copy.store.meter.set_interrupter(cancel.clone());
        copy.store.meter.share_memory(self.thread_count() as u64);
        (copy.options, copy.plan, copy.lambdas) = (self.options, self.plan.clone(), self.lambdas.clone());
        copy.parallel =
            Parallel { generation: self.parallel.generation + 1, floor: index + 1, ..self.parallel.clone() };
        let crew = self.parallel.crew.clone();
        crew.busy.fetch_add(1, Ordering::Relaxed);
        let run = move || {
            // A machine that has stopped listening needs no report.
            let _ = sender.send(copy.run_share(index));
            crew.busy.fetch_sub(1, Ordering::Relaxed);
        };
        if std::thread::Builder::new().spawn(run).is_err() {
            self.parallel.crew.pause.store(u64::MAX, Ordering::Relaxed);
            return;
        }
        let alternative = &mut self.plan.alternatives[index];
        let job = Job {
            report: Mutex::new(receiver),
            cancel,
            writes: self.parallel.writes,
            gatherer: alternative.outer.gatherer,
            started: self.store.meter.steps(),
        };
        alternative.work =
            Work::Shared(Arc::new(job), Box::new(std::mem::replace(&mut alternative.work, Work::Branch)));
    }

    /// In the copy: runs the alternative at `index` and nothing else.
    fn run_share(&mut self, index: usize) -> Option<Report> {
        let (symbols, steps) = (self.store.symbols.count(), self.store.meter.steps());
        let sink = self.sink(&self.plan.alternatives[index])?;
        let hyperpose = matches!(sink.work, Work::Gather { .. }).then_some(sink.base + usize::from(ATOM));
        let counter = if let Work::Catch { kind: Catch::Count, results, .. } = sink.work {
            Some(results)
        } else {
            None
        };
        // Only a pinned handle is sure to mean the same thing to both machines.
        let known = self.store.heap.pinned().clone();
        self.plan.isolate(index);
        let first = counter.unwrap_or(self.plan.results.len());
        self.plan.results.iter_mut().skip(first).for_each(|count| *count = Value::int(0));
        self.parallel.last_fork = steps;
        loop {
            match self.execute() {
                Step::Result(result) => self.plan.results.push(result),
                Step::Done => break,
                Step::Request { .. } | Step::Stopped(_) => return None,
            }
        }
        self.settle_fuel();
        let mut found = self.plan.results.split_off(first);
        found.retain(|&result| counter.is_none() || result != Value::int(0));
        (!found.is_empty() || self.plan.errors.is_empty()).then_some(())?;
        let mut report = Report {
            results: Vec::new(),
            novelties: Vec::new(),
            succeeded: self.plan.marks.succeeded,
            steps: self.store.meter.steps() - steps,
        };
        for mut result in found {
            if let Some(call) = hyperpose {
                result = self.unconditional_result(result, self.plan.stack[call])?;
            }
            let term = self.store.heap.to_marked_term(result)?;
            for (at, &token) in term.iter().enumerate() {
                let novelty = match token.kind() {
                    Kind::Symbol | Kind::Operation if token.id() as usize >= symbols => {
                        Novelty::Symbol(self.store.symbols.name(token).into())
                    }
                    Kind::String | Kind::BoxedNumber => {
                        Novelty::Object(self.store.heap.object(token)?.clone())
                    }
                    Kind::Space | Kind::Object if !known.contains(&token) => return None,
                    _ => continue,
                };
                report.novelties.push((report.results.len(), at, novelty));
            }
            report.results.push(term);
        }
        Some(report)
    }

    /// The value in a gathered solution, unless it binds variables of the call, which cannot be sent.
    fn unconditional_result(&mut self, solution: Value, call: Value) -> Option<Value> {
        let heap = &mut self.store.heap;
        let (call, &[_, bindings, _, value]) = (heap.resolve(call), heap.items(solution)) else {
            return None;
        };
        let mark = heap.mark();
        heap.rebind(bindings);
        let (is_unchanged, value) = (heap.resolve(call) == call, heap.resolve(value));
        heap.undo(mark);
        is_unchanged.then_some(value)
    }

    /// Backtracking has reached an alternative that was given away.
    pub(crate) fn join(&mut self) -> Next {
        let Some(alternative) = self.plan.alternatives.last_mut() else { return Next::Fail };
        let Work::Shared(job, work) = std::mem::replace(&mut alternative.work, Work::Branch) else {
            return Next::Fail;
        };
        alternative.work = *work;
        let is_current = job.writes == self.parallel.writes && job.gatherer == alternative.outer.gatherer;
        let report = if is_current { self.await_report(&job) } else { None };
        if let Some(why) = self.must_stop() {
            return self.stop(why);
        }
        // A fork that failed, or that left this thread with next to nothing to do, was a waste.
        let (crew, kept) = (&self.parallel.crew, self.store.meter.steps() - job.started);
        let pause = crew.pause.load(Ordering::Relaxed).max(MIN_PAUSE);
        let was_useful = report.as_ref().is_some_and(|report| kept.min(report.steps) >= MIN_PAUSE / 4);
        crew.pause
            .store(if was_useful { pause / 2 } else { pause.saturating_add(pause / 2) }, Ordering::Relaxed);
        match report {
            Some(report) => self.adopt_report(report),
            None => Next::Fail,
        }
    }

    fn await_report(&mut self, job: &Job) -> Option<Report> {
        let (crew, receiver) = (self.parallel.crew.clone(), job.report.lock().ok()?);
        crew.busy.fetch_sub(1, Ordering::Relaxed);
        let report = loop {
            match receiver.recv_timeout(Duration::from_millis(10)) {
                Err(RecvTimeoutError::Timeout) if self.store.meter.check_now().is_none() => {}
                outcome => break outcome.ok().flatten(),
            }
        };
        crew.busy.fetch_add(1, Ordering::Relaxed);
        report
    }

    fn adopt_report(&mut self, mut report: Report) -> Next {
        self.store.meter.tick(report.steps);
        self.parallel.last_fork += report.steps;
        for (result, at, novelty) in report.novelties {
            report.results[result][at] = novelty.into_value(&mut self.store);
        }
        let results: Vec<Value> =
            report.results.iter().map(|term| self.store.heap.from_marked_term(term)).collect();
        let sink = self
            .plan
            .alternatives
            .last()
            .and_then(|alternative| self.sink(alternative))
            .map(|sink| (sink.work.clone(), sink.pc, sink.register));
        self.plan.finish_shared(report.succeeded);
        if results.is_empty() {
            return Next::Fail;
        }
        match sink {
            Some((Work::Gather { .. }, pc, register)) => {
                for result in results {
                    let solution = self.solution_with(pc, Value::UNIT, [(register, result)]);
                    self.plan.results.push(solution);
                }
            }
            Some((Work::Catch { kind: Catch::Count, results: at, .. }, ..)) => {
                self.note_result();
                self.plan.count(at, results[0].as_int().unwrap_or(0) as usize);
            }
            Some((Work::Catch { kind: Catch::Query, .. }, ..)) => {
                self.plan.return_to_root();
                let list = self.store.heap.expression(&results);
                return self.fork_each(list, Fork::routine(Routine::Report));
            }
            _ => {
                self.note_result();
                self.plan.results.extend(results);
            }
        }
        Next::Fail
    }

    /// A copy may not do what the first machine could observe.
    pub(crate) fn refuse_in_copy(&mut self) -> Next {
        self.stop(Stop::Limit(mettavm_runtime::Exceeded::Interrupted))
    }
}

impl Novelty {
    fn into_value(self, store: &mut Store) -> Value {
        match self {
            Novelty::Symbol(name) => store.symbols.intern(&name),
            Novelty::Object(Object::String(text)) => store.heap.string(&text),
            Novelty::Object(Object::BigInt(n)) => store.heap.from_number(mettavm_runtime::Number::Big(n)),
            Novelty::Object(Object::Float(x)) => store.heap.float(x),
            Novelty::Object(_) => Value::UNIT,
        }
    }
}

impl crate::plan::Plan {
    /// Makes two alternatives of one. The `late` one is the older.
    fn split(&mut self, index: usize, early: Work, late: Work) {
        let Alternative { saved, saved_end, .. } = self.alternatives[index];
        let frame = self.saved[saved..saved_end].to_vec();
        self.saved.splice(saved..saved, frame);
        self.alternatives[index].work = early;
        self.insert(index, late, |new| new.saved_end = saved_end);
        for later in &mut self.alternatives[index + 1..] {
            (later.saved, later.saved_end) =
                (later.saved + saved_end - saved, later.saved_end + saved_end - saved);
        }
    }

    /// Drops all work but the alternative at `index`, after which the plan is done.
    fn isolate(&mut self, index: usize) {
        self.alternatives.truncate(index + 1);
        self.alternatives[..index]
            .iter_mut()
            .filter(|other| matches!(other.work, Work::Shared(..)))
            .for_each(|other| other.work = Work::Branch);
        self.insert(index, Work::Branch, |end| end.pc = Routine::Finished.pc());
        self.errors.clear();
        self.alternatives.iter_mut().for_each(|scope| {
            if let Work::Catch { errors, .. } = &mut scope.work {
                *errors = 0;
            }
        });
        (self.marks.succeeded, self.pc) = (NO_DEPTH, Routine::Backtrack.pc());
    }

    /// Removes the newest alternative, whose branches reached the end of the level `succeeded`.
    fn finish_shared(&mut self, succeeded: Depth) {
        self.marks.succeeded = self.marks.succeeded.min(succeeded);
        while self.errors.pop_if(|error| error.depth >= succeeded).is_some() {}
        self.pop();
    }

    /// Leaves every frame but the query's, saving those that an older alternative will need.
    fn return_to_root(&mut self) {
        let frames: Vec<usize> = self.callers(self.base, self.pc).map(|(base, _)| base).collect();
        frames.windows(2).for_each(|pair| self.save_frame(pair[1], pair[0] - pair[1]));
        let root = crate::plan::depth(Self::ROOT, 0);
        (self.base, self.marks.guard) = (Self::ROOT, root);
        self.marks.succeeded = self.marks.succeeded.min(root + 1);
    }
}
