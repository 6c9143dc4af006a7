//! The plan of one query: the running branch's stack, and the alternatives that wait their turn.
//!
//! **Frames.** All frames lie on one stack, and are changed freely. An alternative saves a copy of its own
//! frame, and each older frame is saved when, and only if, the branch returns into it.
//!
//! **Levels.** Each unfinished evaluation is a level: a frame, or a part of an expression inside one.
//! Leaving a level matters only if it holds an alternative or an error. `watch` is the deepest level that
//! does, so every other return pays one comparison. `levels.rs` has what happens then.

mod alternatives;
mod levels;
mod scopes;
mod sharing;
mod turns;

use mettavm_compiler::bytecode::Register;
use mettavm_runtime::space::Search;
use mettavm_runtime::{TrailMark, Value};

use crate::general::{ROUTINE_FRAME, Routine};
use crate::{Frame, Step};

/// A level, as the place of its frame and its nesting there. Deeper levels are greater.
pub(crate) type Depth = u64;

pub(crate) const NO_DEPTH: Depth = Depth::MAX;
const LEVEL_BITS: u32 = 5;
/// In place of an index into the alternatives.
pub(crate) const NO_SCOPE: u32 = u32::MAX;

#[inline(always)]
pub(crate) const fn depth(base: usize, level: u8) -> Depth {
    (base as u64) << LEVEL_BITS | level as u64
}

const fn level_of(depth: Depth) -> u8 {
    (depth % (1 << LEVEL_BITS)) as u8
}

/// Register 0 of a frame: where its result goes. As a value it is an integer.
///
/// ```text
///  63      48 47      32 31            6 5     1 0
/// [ register |  offset  |      pc       | level |0]
/// ```
#[derive(Clone, Copy)]
pub(crate) struct Header(pub u64);

impl Header {
    pub const MAX_PC: usize = (1 << 26) - 1;

    /// The callee's frame starts `offset` registers into the caller's, which goes on at `pc` in `level`.
    pub const fn new(pc: u32, level: u8, offset: Register, register: Register) -> Header {
        Header((register as u64) << 48 | (offset as u64) << 32 | (pc << 6 | (level as u32 & 31) << 1) as u64)
    }

    #[inline(always)]
    pub const fn pc(self) -> u32 {
        self.0 as u32 >> 6
    }

    pub const fn level(self) -> u8 {
        self.0 as u8 >> 1 & 31
    }

    #[inline(always)]
    pub const fn offset(self) -> usize {
        (self.0 >> 32) as u16 as usize
    }

    #[inline(always)]
    pub const fn register(self) -> usize {
        (self.0 >> 48) as usize
    }
}

/// The state of a branch that backtracking restores.
#[derive(Clone, Copy)]
pub(crate) struct Marks {
    /// The deepest unfinished level that holds the newest alternative.
    pub guard: Depth,
    /// The outermost level around the newest alternative that has given a result.
    pub succeeded: Depth,
    /// The outermost unfinished level that has given a result, so that errors in it are dropped.
    pub muted: Depth,
    /// The innermost open scopes, as indexes of alternatives.
    pub catcher: u32,
    pub gatherer: u32,
    pub limiter: u32,
}

impl Default for Marks {
    fn default() -> Marks {
        Marks {
            guard: 0,
            succeeded: NO_DEPTH,
            muted: NO_DEPTH,
            catcher: NO_SCOPE,
            gatherer: NO_SCOPE,
            limiter: NO_SCOPE,
        }
    }
}

/// What a scope does with results and errors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Catch {
    /// Results go to the host; so do errors, if there are no results.
    Query,
    /// Results go on; so do errors, if there are no results.
    Errors,
    /// Likewise, and `Empty` goes on if there is neither.
    ErrorsOrEmpty,
    /// Results, or else errors, are listed.
    Collapse,
    /// They are counted. The count so far is the one entry in the results.
    Count,
    /// Results are listed with their bindings.
    CollapseBind,
}

/// What to do when a branch fails.
#[derive(Clone)]
pub(crate) enum Work {
    /// Go to the alternative's instruction.
    Branch,
    /// Go there with each of these items in its register.
    Each(Value),
    /// Each of these is `(pc bindings register value register value …)`.
    Solutions(Value),
    Search {
        search: Box<Search>,
        pattern: Value,
    },
    /// A branch that gave up its turn.
    Suspended(Box<turns::Detached>),
    /// Work that another thread is doing.
    Shared(std::sync::Arc<crate::parallel::Job>, Box<Work>),
    /// The rest are scopes, which are reached when all inside them is done.
    Catch {
        kind: Catch,
        has_result: bool,
        errors: usize,
        results: usize,
    },
    /// The results of a level, held back until it has no more. They go on in `level`.
    Gather {
        results: usize,
        level: u8,
        live: usize,
        is_hyperpose: bool,
    },
    Limit {
        remaining: u64,
    },
}

/// A choice point.
#[derive(Clone)]
pub(crate) struct Alternative {
    pub work: Work,
    pub pc: u32,
    pub register: Register,
    pub base: usize,
    /// The level that it was made in.
    pub guard: Depth,
    pub trail: TrailMark,
    /// The height of the saved frames, before and after its own.
    pub saved: usize,
    pub saved_end: usize,
    /// The marks from before it was made.
    pub outer: Marks,
}

/// An error that waits to see whether a sibling succeeds.
#[derive(Clone)]
pub(crate) struct PendingError {
    pub atom: Value,
    /// The bindings that it was raised under.
    pub bindings: Value,
    /// The deepest level that holds both it and the running branch.
    pub depth: Depth,
    pub frames: Vec<Frame>,
}

impl PendingError {
    fn for_each_value(&mut self, visit: &mut dyn FnMut(&mut [Value])) {
        [&mut self.atom, &mut self.bindings].into_iter().for_each(|value| visit(std::slice::from_mut(value)));
    }
}

#[derive(Clone)]
pub(crate) struct Plan {
    /// Every word is an atom, stale or not, and `slack` words lie above any frame's base.
    pub stack: Vec<Value>,
    pub base: usize,
    pub pc: u32,
    /// A frame that starts above this needs a safe point first.
    pub limit: usize,
    /// The base above which the frames are next counted, for `max-stack-depth`.
    pub count_above: usize,
    pub watch: Depth,
    pub marks: Marks,
    pub alternatives: Vec<Alternative>,
    /// Copies of frames, each followed by one word for its base and its length.
    pub saved: Vec<Value>,
    pub errors: Vec<PendingError>,
    /// The base and the instruction of each `catch` that the dispatch loop has entered. Nothing can fail in
    /// there, so most end before they need an alternative.
    pub unopened: Vec<(usize, u32)>,
    /// What the open `collapse`s and gatherers hold so far.
    pub results: Vec<Value>,
    /// Whether the query may have side effects.
    pub writes: bool,
    /// Counts the turns of fair search.
    pub turns: usize,
    /// How many more the running branch may take before it yields.
    pub extra_turns: usize,
    /// Its bindings, while another query runs.
    pub parked_bindings: Value,
    pub paused: Option<Step>,
    pub backtrace: Vec<Frame>,
}

impl Default for Plan {
    fn default() -> Plan {
        Plan {
            stack: Vec::new(),
            base: 0,
            pc: Routine::Finished.pc(),
            limit: 0,
            count_above: 0,
            watch: 0,
            marks: Marks::default(),
            alternatives: Vec::new(),
            saved: Vec::new(),
            errors: Vec::new(),
            unopened: Vec::new(),
            results: Vec::new(),
            writes: false,
            turns: 0,
            extra_turns: 0,
            parked_bindings: Value::UNIT,
            paused: None,
            backtrace: Vec::new(),
        }
    }
}

impl Plan {
    /// The base of the query's own frame. Depth 0 is left to mean "no level".
    pub const ROOT: usize = 1;
    /// How far the stack grows at least, in words.
    const GROWTH: usize = 256;

    pub fn begin(&mut self, slack: usize, writes: bool) {
        (self.writes, self.count_above) = (writes, 0);
        self.backtrace.clear();
        self.base = Plan::ROOT;
        self.make_room(slack);
    }

    /// Drops all that is left to do, and gives back the memory of a large run.
    pub fn abandon(&mut self) {
        let (mut stack, backtrace) = (std::mem::take(&mut self.stack), std::mem::take(&mut self.backtrace));
        stack.clear();
        stack.shrink_to(16 * Plan::GROWTH);
        *self = Plan { stack, backtrace, ..Plan::default() };
    }

    pub fn is_waiting(&self) -> bool {
        self.pc == Routine::Waiting.pc()
    }

    /// Restores the stack's slack.
    #[inline]
    pub fn make_room(&mut self, slack: usize) {
        if self.base + slack > self.stack.len() {
            self.stack.resize(self.base + slack + Plan::GROWTH.max(self.base / 8), Value::int(0));
        }
        self.limit = (self.stack.len() - slack).min(self.count_above);
    }

    /// Drops the stale words above the running frame.
    pub fn trim(&mut self, slack: usize) {
        self.stack.truncate(self.base + slack);
    }

    #[inline(always)]
    pub fn get(&self, register: impl Into<usize>) -> Value {
        self.stack[self.base + register.into()]
    }

    #[inline(always)]
    pub fn set(&mut self, register: impl Into<usize>, value: Value) {
        self.stack[self.base + register.into()] = value;
    }

    pub fn registers(&self, first: usize, count: usize) -> &[Value] {
        &self.stack[self.base + first..][..count]
    }

    pub fn header_at(&self, base: usize) -> Header {
        Header(self.stack[base].bits())
    }

    /// Starts a frame that will return as `header` says.
    #[inline]
    pub fn push_frame(&mut self, header: Header, slack: usize) {
        (self.base, self.pc) = (self.base + header.offset(), Routine::Evaluate.pc());
        self.make_room(slack);
        self.stack[self.base] = Value::from_bits(header.0);
    }

    /// The base of each frame, and where it goes on, from `base` down to the query's.
    pub fn callers(&self, base: usize, pc: u32) -> impl Iterator<Item = (usize, u32)> {
        std::iter::successors(Some((base, pc)), |&(base, _)| {
            let header = (base > Plan::ROOT).then(|| self.header_at(base))?;
            Some((base.checked_sub(header.offset().max(1))?, header.pc()))
        })
    }

    /// The bytes that the stack and the alternatives take.
    pub fn control_bytes(&self) -> usize {
        (self.base + self.saved.len()) * 8 + self.alternatives.len() * size_of::<Alternative>()
    }

    pub fn bytes(&self) -> usize {
        self.control_bytes() + self.results.len() * 8 + self.errors.len() * size_of::<PendingError>()
    }

    /// Shows every value once, for the collector.
    pub fn for_each_value(&mut self, visit: &mut dyn FnMut(&mut [Value])) {
        [&mut self.stack, &mut self.saved, &mut self.results].into_iter().for_each(|values| visit(values));
        self.errors.iter_mut().for_each(|error| error.for_each_value(visit));
        visit(std::slice::from_mut(&mut self.parked_bindings));
        self.alternatives.iter_mut().for_each(|alternative| alternative.work.for_each_value(visit));
    }
}

impl Work {
    fn for_each_value(&mut self, visit: &mut dyn FnMut(&mut [Value])) {
        match self {
            Work::Each(list) | Work::Solutions(list) => visit(std::slice::from_mut(list)),
            Work::Search { search, pattern } => {
                visit(std::slice::from_mut(pattern));
                search.for_each_handle(&mut |handle| visit(&mut [handle]));
            }
            Work::Suspended(branch) => branch.for_each_value(visit),
            Work::Shared(_, work) => work.for_each_value(visit),
            Work::Branch | Work::Catch { .. } | Work::Gather { .. } | Work::Limit { .. } => {}
        }
    }
}

/// Where alternatives that are about to be made will go on.
#[derive(Clone, Copy)]
pub(crate) struct Fork {
    pub pc: u32,
    pub register: Register,
    pub level: u8,
    /// How many registers of the frame are in use.
    pub live: usize,
}

impl Fork {
    /// In a routine's frame, with the value in its result register.
    pub fn routine(routine: Routine) -> Fork {
        Fork { pc: routine.pc(), register: crate::general::RESULT, level: 0, live: ROUTINE_FRAME.into() }
    }
}
