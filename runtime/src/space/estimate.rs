//! Choosing where a join starts, when several goals could.
//!
//! The goal with the fewest candidates may lead into a crowd that another start would avoid. So each start
//! is tried on a few of its matches, and the counts met on the way down are multiplied.

use smallvec::smallvec;

use super::plan::{Planner, Variables};
use super::run::{self, Run};
use super::scan::Scan;
use crate::{Store, Value};

/// How many candidates of a starting goal are followed.
const SAMPLES: usize = 8;
const MAX_STARTS: usize = 4;
/// A start that promises no more steps than this is taken without trying others.
const CHEAP: f64 = 256.0;

impl Planner {
    /// Goals that share no variable, those with the fewest candidates first. Starting from any goal adds at
    /// most its candidates to the bound of a worst-case-optimal join.
    fn possible_starts(&self, counts: &[usize]) -> Vec<usize> {
        let mut goals: Vec<usize> = (0..counts.len()).collect();
        goals.sort_by_key(|&goal| counts[goal]);
        let mut claimed: Variables = 0;
        goals.retain(|&goal| {
            let is_first = self.variables(goal) & claimed == 0;
            if is_first {
                claimed |= self.variables(goal);
            }
            is_first && self.variables(goal) != 0
        });
        goals.truncate(MAX_STARTS);
        goals
    }

    /// The start that promises the least work, if there is a choice. `counts` are the goals' candidates.
    pub fn best_start(&mut self, store: &mut Store, patterns: &[Value], counts: &[usize]) -> Option<usize> {
        let starts = self.possible_starts(counts);
        if starts.len() < 2 {
            return None;
        }
        let (mut best, mut least) = (None, f64::INFINITY);
        for start in starts {
            if least <= CHEAP.max(counts[start] as f64) {
                break;
            }
            let work = counts[start] as f64 * self.work_per_match(store, patterns, start);
            if work < least {
                (best, least) = (Some(start), work);
            }
        }
        best
    }

    /// The samples are spread over the longest list of candidates, since the first few are seldom typical.
    fn work_per_match(&mut self, store: &mut Store, patterns: &[Value], start: usize) -> f64 {
        let (runs, mark) = (self.take(store, patterns, start, 0), self.mark());
        let samples = runs.into_iter().max_by_key(Run::len).map_or_else(Vec::new, |run| {
            let (table, _) = store.spaces.table_of(&self.snapshots[run.source as usize]);
            run.samples(&table.trie.lists.pool, SAMPLES).collect()
        });
        let mut work = 0.0;
        for &sample in &samples {
            work += store.temporarily(|store| {
                let (mut scan, pattern) = (Scan::new(smallvec![sample]), store.heap.deref(patterns[start]));
                let is_matched = scan.next(store, &self.snapshots, pattern, false);
                if is_matched { self.dive(store, patterns, self.variables(start)) } else { 0.0 }
            });
            self.forget_since(mark);
        }
        self.unplace(start);
        1.0 + work / samples.len().max(1) as f64
    }

    /// How many steps the remaining goals would take if every match were like the first.
    fn dive(&mut self, store: &mut Store, patterns: &[Value], mut bound: Variables) -> f64 {
        let (mut placed, mut branches, mut work) = (Vec::new(), 1.0, 0.0);
        while !self.is_complete() && store.meter.tick(1) {
            let (goal, runs) = self.place(store, patterns, bound);
            placed.push(goal);
            bound |= self.variables(goal);
            branches *= run::count(&runs) as f64;
            work += branches;
            if !Scan::new(runs).next(store, &self.snapshots, store.heap.deref(patterns[goal]), false) {
                break;
            }
        }
        placed.into_iter().for_each(|goal| self.unplace(goal));
        work
    }
}
