//! Counts work against limits, in the machine and inside long native operations alike.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::Store;

/// How many steps may pass between two looks at the clock and the memory.
const STEPS_PER_CHECK: u64 = 1 << 12;
const TOKENS_PER_STEP: usize = 64;

/// What one query may use.
#[derive(Clone, Copy, Default, Debug, PartialEq, Eq)]
pub struct Limits {
    pub steps: Option<u64>,
    /// In bytes, for the whole engine.
    pub memory: Option<u64>,
    /// In all spaces together.
    pub atoms: Option<u64>,
    pub time: Option<Duration>,
}

/// Why work must end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exceeded {
    Steps(u64),
    Memory(u64),
    Atoms(u64),
    Time(Duration),
    Interrupted,
}

#[derive(Clone, Default)]
pub struct Meter {
    limits: Limits,
    steps: u64,
    steps_at_start: u64,
    next_check: u64,
    started: Option<Instant>,
    interrupt: Arc<AtomicBool>,
    exceeded: Option<Exceeded>,
}

impl Meter {
    /// Starts counting for a new query.
    pub fn start(&mut self, limits: Limits) {
        self.limits = limits;
        self.steps_at_start = self.steps;
        self.next_check = 0;
        self.started = limits.time.map(|_| Instant::now());
        self.exceeded = None;
    }

    /// Counts `steps` of work. False means that the work must end: its result will be thrown away.
    #[inline]
    pub fn tick(&mut self, steps: u64) -> bool {
        self.steps += steps;
        self.steps < self.next_check || self.check()
    }

    /// Looks at the clock and the interrupt flag, for one who waits rather than works.
    pub fn check_now(&mut self) -> Option<Exceeded> {
        self.check();
        self.exceeded
    }

    /// Leaves this meter one of so many equal shares of the memory limit.
    pub fn share_memory(&mut self, shares: u64) {
        self.limits.memory = self.limits.memory.map(|limit| limit / shares.max(1));
    }

    fn check(&mut self) -> bool {
        let used = self.steps - self.steps_at_start;
        if self.interrupt.load(Ordering::Relaxed) {
            self.interrupt.store(false, Ordering::Relaxed);
            self.exceed(Exceeded::Interrupted);
        } else if let Some(limit) = self.limits.steps.filter(|&limit| used > limit) {
            self.exceed(Exceeded::Steps(limit));
        } else if let Some((limit, started)) = self.limits.time.zip(self.started)
            && started.elapsed() >= limit
        {
            self.exceed(Exceeded::Time(limit));
        }
        if self.exceeded.is_none() {
            self.next_check = self.steps + self.allowance();
        }
        self.exceeded.is_none()
    }

    /// How many steps may be taken before the meter must hear of them.
    pub fn allowance(&self) -> u64 {
        let left = self.limits.steps.map(|limit| limit.saturating_sub(self.steps - self.steps_at_start));
        left.map_or(STEPS_PER_CHECK, |left| left.saturating_add(1).min(STEPS_PER_CHECK))
    }

    pub fn exceed(&mut self, why: Exceeded) {
        self.exceeded.get_or_insert(why);
        self.next_check = 0;
    }

    #[inline]
    pub fn exceeded(&self) -> Option<Exceeded> {
        self.exceeded
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// All the steps ever counted.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// A flag that any thread may set to end the running query.
    pub fn interrupter(&self) -> Arc<AtomicBool> {
        self.interrupt.clone()
    }

    /// Listens to another flag from now on.
    pub fn set_interrupter(&mut self, flag: Arc<AtomicBool>) {
        self.interrupt = flag;
    }
}

impl Store {
    /// [`Meter::start`], which also holds the terms that the heap builds to the memory limit.
    pub fn start_query(&mut self, limits: Limits) {
        // A term is built, and then copied to where it stays.
        let bytes_per_token = 2 * size_of::<crate::Value>() as u64;
        self.heap.max_shared_tokens =
            limits.memory.and_then(|limit| (limit / bytes_per_token).try_into().ok());
        self.heap.oversized = false;
        self.meter.start(limits);
    }

    /// Charges the copying of a long term. The work must end, later, if the meter then says so.
    #[inline]
    pub(crate) fn charge_tokens(&mut self, tokens: usize) {
        if tokens >= TOKENS_PER_STEP {
            self.tick((tokens / TOKENS_PER_STEP) as u64);
        }
    }

    /// [`Meter::tick`] for work that allocates: it also holds the store to the memory limit.
    #[inline]
    pub fn tick(&mut self, steps: u64) -> bool {
        self.tick_before_allocating(steps, 0)
    }

    /// [`Store::tick`] for work that is about to take `bytes` more at once.
    #[inline]
    pub fn tick_before_allocating(&mut self, steps: u64, bytes: usize) -> bool {
        if let Some(limit) = self.meter.limits.memory
            && (self.bytes() + bytes) as u64 > limit
        {
            self.meter.exceed(Exceeded::Memory(limit));
        }
        self.meter.tick(steps)
    }
}
