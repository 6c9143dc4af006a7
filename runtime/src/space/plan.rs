//! Choosing which goal of a conjunction to solve next.
//!
//! The choice is made afresh under each partial solution, from the number of candidates that the trie has
//! for each goal at that point. The chosen goal always has a variable for which no other goal has fewer
//! candidates. So, as in Generic Join, each intersection is driven by its smallest side, and the work stays
//! within the AGM bound: the join is worst-case optimal, cyclic or not.

use std::ops::Range;

use smallvec::SmallVec;

use super::keys::is_wild;
use super::lookup::Query;
use super::rows::Row;
use super::run::{self, Runs};
use super::view::Snapshot;
use crate::{Heap, Store, Value};

/// A conjunction with no more combinations of candidates than this is solved as it is written.
const UNPLANNED_COMBINATIONS: usize = 256;
/// How many atoms of a goal are searched for variables. Missing one only misleads the plan.
const MAX_SURVEYED_ATOMS: usize = 1 << 10;

/// One bit for each variable of a conjunction. Past 63 they share the last.
pub(super) type Variables = u64;

#[derive(Clone)]
struct Goal {
    variables: Variables,
    rows: Range<Row>,
    is_placed: bool,
    /// Its newest entry in [`Planner::lookups`].
    lookup: Option<usize>,
}

/// The candidates for a goal. They stay good until one of its variables changes.
#[derive(Clone)]
struct Lookup {
    goal: usize,
    /// Those of the goal's variables that were bound.
    bound: Variables,
    runs: Runs,
    count: usize,
    previous: Option<usize>,
}

#[derive(Clone)]
pub(super) struct Planner {
    pub snapshots: Vec<Snapshot>,
    goals: Vec<Goal>,
    lookups: Vec<Lookup>,
    unplaced: usize,
    pub keeps_written_order: bool,
    /// Whether some goal had no candidates from the outset.
    pub is_hopeless: bool,
    /// The goal that is to bind the first variables, if that has been settled.
    start: Option<usize>,
}

/// The bits for the unbound variables of a pattern. New variables are added to `known`.
fn survey(heap: &Heap, pattern: Value, known: &mut SmallVec<[u32; 16]>) -> Variables {
    let mut waiting: SmallVec<[Value; 16]> = smallvec::smallvec![pattern];
    let mut variables = 0;
    for _ in 0..MAX_SURVEYED_ATOMS {
        let Some(atom) = waiting.pop().map(|atom| heap.deref(atom)) else { break };
        if atom.is_variable() {
            let bit = known.iter().position(|&id| id == atom.id()).unwrap_or(known.len());
            if bit == known.len() && bit < 63 {
                known.push(atom.id());
            }
            variables |= 1 << bit;
        } else if atom.is_open() {
            waiting.extend(heap.items(atom).iter().copied().filter(|item| item.is_open()));
        }
    }
    variables
}

impl Planner {
    /// `goals` are the patterns, each with the rows that it may match.
    pub fn new(
        heap: &Heap,
        snapshots: Vec<Snapshot>,
        goals: impl Iterator<Item = (Value, Range<Row>)>,
    ) -> Planner {
        let mut known = SmallVec::new();
        let goals: Vec<Goal> = goals
            .map(|(pattern, rows)| Goal {
                variables: survey(heap, pattern, &mut known),
                rows,
                is_placed: false,
                lookup: None,
            })
            .collect();
        Planner {
            snapshots,
            unplaced: goals.len(),
            goals,
            lookups: Vec::new(),
            keeps_written_order: false,
            is_hopeless: false,
            start: None,
        }
    }

    /// Counts every goal's candidates, to see whether the conjunction is worth planning and where to start.
    pub fn weigh(&mut self, store: &mut Store, patterns: &[Value]) {
        let counts: SmallVec<[usize; 8]> =
            (0..patterns.len()).map(|goal| self.count(store, patterns[goal], goal, 0)).collect();
        let combinations = counts.iter().copied().fold(1, usize::saturating_mul);
        self.is_hopeless = combinations == 0;
        self.keeps_written_order = (1..=UNPLANNED_COMBINATIONS).contains(&combinations);
        if combinations > UNPLANNED_COMBINATIONS && patterns.len() > 2 {
            self.start = self.best_start(store, patterns, &counts);
        }
    }

    /// [`Planner::weigh`] for a join that is about to run.
    pub fn begin(&mut self, store: &mut Store, patterns: &[Value]) {
        self.weigh(store, patterns);
        if store.spaces.plan_watcher.is_some() {
            store.report_plan(self, patterns);
        }
    }

    pub fn is_complete(&self) -> bool {
        self.unplaced == 0
    }

    pub fn variables(&self, goal: usize) -> Variables {
        self.goals[goal].variables
    }

    /// Takes the next goal off the list, and gives it with its candidates.
    #[inline]
    pub fn place(&mut self, store: &mut Store, patterns: &[Value], bound: Variables) -> (usize, Runs) {
        let goal = self.choose(store, patterns, bound);
        (goal, self.take(store, patterns, goal, bound))
    }

    /// Takes a goal off the list, and gives its candidates.
    #[inline(always)]
    pub fn take(&mut self, store: &mut Store, patterns: &[Value], goal: usize, bound: Variables) -> Runs {
        self.goals[goal].is_placed = true;
        self.unplaced -= 1;
        match self.fresh_lookup(goal, bound) {
            Some(lookup) => Runs::from_slice(&lookup.runs),
            None => self.look_up(store, patterns[goal], goal),
        }
    }

    /// Puts a goal back on the list.
    #[inline]
    pub fn unplace(&mut self, goal: usize) {
        self.goals[goal].is_placed = false;
        self.unplaced += 1;
    }

    /// A point to which [`Planner::forget_since`] returns.
    pub fn mark(&self) -> usize {
        self.lookups.len()
    }

    /// Forgets the lookups made under bindings that have been undone.
    #[inline(always)]
    pub fn forget_since(&mut self, mark: usize) {
        while self.lookups.len() > mark
            && let Some(lookup) = self.lookups.pop()
        {
            self.goals[lookup.goal].lookup = lookup.previous;
        }
    }

    fn open_goals(&self) -> impl Iterator<Item = (usize, &Goal)> {
        self.goals.iter().enumerate().filter(|(_, goal)| !goal.is_placed)
    }

    #[inline(always)]
    fn choose(&mut self, store: &mut Store, patterns: &[Value], bound: Variables) -> usize {
        // A goal with nothing left to bind is a mere test, and the sooner it fails the better.
        let takes_first = self.keeps_written_order || self.unplaced == 1;
        let obvious = self.open_goals().find(|(_, goal)| takes_first || goal.variables & !bound == 0);
        obvious.map(|(at, _)| at).unwrap_or_else(|| self.choose_by_counts(store, patterns, bound))
    }

    fn choose_by_counts(&mut self, store: &mut Store, patterns: &[Value], bound: Variables) -> usize {
        if let Some(start) = self.start.filter(|_| bound == 0) {
            return start;
        }
        // A goal that is tied to what is bound comes before one that would multiply the solutions so far.
        let mut best = (true, usize::MAX, 0);
        for (goal, &pattern) in patterns.iter().enumerate() {
            if !self.goals[goal].is_placed {
                let count = self.count(store, pattern, goal, bound);
                if count == 0 {
                    return goal;
                }
                best = best.min((count > 1 && self.goals[goal].variables & bound == 0, count, goal));
            }
        }
        let (_, count, goal) = best;
        let free = self.goals[goal].variables & !bound;
        let rivals = self.open_goals().filter(|(_, rival)| rival.variables & free != 0);
        let counts = rivals.filter_map(|(at, rival)| Some((self.lookups[rival.lookup?].count, at)));
        counts.filter(|&(fewer, _)| fewer < count).min().map_or(goal, |(_, rival)| rival)
    }

    #[inline(always)]
    fn fresh_lookup(&self, goal: usize, bound: Variables) -> Option<&Lookup> {
        let goal = &self.goals[goal];
        let lookup = &self.lookups[goal.lookup?];
        // A shared bit cannot say which of its variables are bound.
        (lookup.bound == goal.variables & bound && lookup.bound >> 63 == 0).then_some(lookup)
    }

    /// How many candidates a goal has under the present bindings.
    pub fn count(&mut self, store: &mut Store, pattern: Value, goal: usize, bound: Variables) -> usize {
        if let Some(lookup) = self.fresh_lookup(goal, bound) {
            return lookup.count;
        }
        let runs = self.look_up(store, pattern, goal);
        let count = run::count(&runs);
        let previous = self.goals[goal].lookup.replace(self.lookups.len());
        self.lookups.push(Lookup { goal, bound: self.goals[goal].variables & bound, runs, count, previous });
        count
    }

    #[inline(always)]
    fn look_up(&self, store: &mut Store, pattern: Value, goal: usize) -> Runs {
        let (query, mut runs) = (Query::new(&store.heap, pattern), Runs::new());
        for (source, snapshot) in self.snapshots.iter().enumerate() {
            if snapshot.member.is_held && is_wild(query.pattern) {
                continue;
            }
            let (table, bytes) = store.spaces.table_of(snapshot);
            table.look_up(&store.heap, &query, source as u32, &mut runs);
            super::report_growth(table, bytes, &mut store.heap);
            let wanted = &self.goals[goal].rows;
            let rows = wanted.start..wanted.end.min(snapshot.end);
            if rows.start > 0 || rows.end < table.rows.end() {
                let pool = &table.trie.lists.pool;
                runs.retain(|run| run.source != source as u32 || run.narrow(pool, &rows));
            }
        }
        runs
    }
}
