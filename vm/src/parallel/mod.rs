//! Handing alternatives to other threads.
//!
//! When a thread is free, a running branch forks the whole machine and gives the copy its oldest
//! alternative. The copy runs that alternative up to the enclosing `collapse`, `hyperpose` or query, and
//! sends back the results. They are used when backtracking reaches the alternative, so their order is that
//! of one thread. It is all speculation: if the copy meets a side effect, an error, a limit or a result
//! that it cannot send, or if anything was written in the meantime, the alternative just runs here.

mod report;

use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use crate::general::Next;
use crate::host::Host;
use crate::plan::{Alternative, Catch, NO_SCOPE, Work};
use crate::{Stop, Vm};
use report::Report;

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
    /// Asking the system reads files, so it is done once.
    cores: OnceLock<usize>,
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
            0 if self.parallel.invited => *self
                .parallel
                .crew
                .cores
                .get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from)),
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
        self.statistics.alternatives_shared += 1;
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

    /// A copy may not do what the first machine could observe. Its work is thrown away, and done in order.
    pub(crate) fn refuse_in_copy(&mut self) -> Next {
        self.stop(Stop::Limit(mettavm_runtime::Exceeded::Interrupted))
    }
}
