//! Solving a conjunction by backtracking, in the order that the [`Planner`] picks as it goes.

use smallvec::SmallVec;

use super::plan::{Planner, Variables};
use super::rows::Row;
use super::scan::Scan;
use crate::{Heap, Store, TrailMark, Value, sym};

pub type Patterns = SmallVec<[Value; 8]>;

/// Sharing can make a small atom stand for a conjunction of any size.
const MAX_CONJUNCTS: usize = 1 << 24;

/// The patterns of a conjunction, with nested conjunctions opened. Any other atom is its only pattern.
pub fn conjuncts(heap: &mut Heap, atom: Value) -> Patterns {
    let mut patterns = Patterns::new();
    let (mut outer, mut rest, mut next) = (Vec::new(), Value::UNIT, heap.deref(atom));
    for _ in 0..MAX_CONJUNCTS {
        if heap.head(next) != Some(sym::COMMA) {
            patterns.push(next);
        } else if rest == Value::UNIT {
            rest = next.tail();
        } else if next.len() > 1 {
            outer.push(std::mem::replace(&mut rest, next.tail()));
        }
        if rest == Value::UNIT {
            let Some(resumed) = outer.pop() else { return patterns };
            rest = resumed;
        }
        (next, rest) = (heap.item(rest, 0), rest.tail());
    }
    heap.oversized = true;
    Patterns::new()
}

/// A goal that has its place in the present partial solution.
#[derive(Clone)]
struct Level {
    goal: usize,
    scan: Scan,
    /// The variables that are bound once it has matched.
    bound: Variables,
    planner_mark: usize,
    /// The state of the heap before it matched. It is good only until the next collection.
    trail_mark: TrailMark,
    heap_size: usize,
}

#[derive(Clone)]
pub(super) struct Join {
    planner: Planner,
    levels: Vec<Level>,
    has_started: bool,
}

impl Join {
    pub fn new(planner: Planner) -> Join {
        Join { planner, levels: Vec::new(), has_started: false }
    }

    /// A join over all that a query of `space` sees.
    pub fn over_view(store: &mut Store, space: Value, conjunction: Value) -> Join {
        let patterns = conjuncts(&mut store.heap, conjunction);
        Join::new(store.planner(space, &patterns))
    }

    pub fn is_done(&self) -> bool {
        self.has_started && self.levels.iter().all(|level| level.scan.is_done())
    }

    pub fn for_each_handle(&self, visit: &mut dyn FnMut(Value)) {
        self.planner.snapshots.iter().for_each(|snapshot| visit(snapshot.member.space));
        self.levels.iter().for_each(|level| level.scan.for_each_handle(visit));
    }

    /// The stored atom that a goal matches in the present solution.
    pub fn matched_term<'s>(&self, store: &'s mut Store, goal: usize) -> &'s [Value] {
        let level = self.levels.iter().find(|level| level.goal == goal);
        level.map_or(&[], |level| level.scan.matched_term(store, &self.planner.snapshots))
    }

    /// Like [`Join::advance`], for a caller who has undone the previous solution.
    pub fn resume(&mut self, store: &mut Store, patterns: &[Value]) -> bool {
        while self.levels.last().is_some_and(|level| level.scan.is_done()) {
            self.retreat();
        }
        for depth in 0..self.levels.len() {
            let is_last = depth + 1 == self.levels.len();
            let level = &mut self.levels[depth];
            (level.trail_mark, level.heap_size) = (store.heap.mark(), store.heap.cells.len());
            let pattern = store.heap.deref(patterns[level.goal]);
            if is_last || !level.scan.repeat(store, &self.planner.snapshots, pattern) {
                (depth + 1..self.levels.len()).for_each(|_| self.retreat());
                break;
            }
        }
        self.advance(store, patterns)
    }

    /// Binds the patterns to the next solution, starting from the bindings of the previous one. It frees
    /// whatever was put on the heap after that one. When it returns false nothing is bound.
    pub fn advance(&mut self, store: &mut Store, patterns: &[Value]) -> bool {
        if !std::mem::replace(&mut self.has_started, true) {
            if self.planner.is_complete() {
                return true;
            }
            self.planner.begin(store, patterns);
            self.deepen(store, patterns, 0);
        }
        while let Some(level) = self.levels.last_mut() {
            store.heap.undo(level.trail_mark);
            store.heap.cells.truncate(level.heap_size);
            self.planner.forget_since(level.planner_mark);
            let pattern = store.heap.deref(patterns[level.goal]);
            if !store.meter.tick(1) || !level.scan.next(store, &self.planner.snapshots, pattern, false) {
                self.retreat();
            } else if self.planner.is_complete() {
                return true;
            } else {
                let bound = level.bound;
                self.deepen(store, patterns, bound);
            }
        }
        false
    }

    #[inline]
    fn deepen(&mut self, store: &mut Store, patterns: &[Value], bound: Variables) {
        let (goal, runs) = self.planner.place(store, patterns, bound);
        if runs.is_empty() {
            return self.planner.unplace(goal);
        }
        self.levels.push(Level {
            goal,
            scan: Scan::new(runs),
            bound: bound | self.planner.variables(goal),
            planner_mark: self.planner.mark(),
            trail_mark: store.heap.mark(),
            heap_size: store.heap.cells.len(),
        });
    }

    #[inline]
    fn retreat(&mut self) {
        if let Some(level) = self.levels.last() {
            self.planner.unplace(level.goal);
            self.levels.truncate(self.levels.len() - 1);
        }
    }
}

impl Store {
    /// A planner for patterns over all that a query of `space` sees now.
    pub(super) fn planner(&mut self, space: Value, patterns: &[Value]) -> Planner {
        self.spaces.update_members(space);
        let members = 0..self.spaces.slot(space).members.len();
        let snapshots =
            members.map(|at| self.spaces.snapshot(self.spaces.slot(space).members[at], true)).collect();
        Planner::new(&self.heap, snapshots, patterns.iter().map(|&pattern| (pattern, 0..Row::MAX)))
    }
}
