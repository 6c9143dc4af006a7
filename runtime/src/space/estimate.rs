//! Choosing where a join starts, when several goals could.
//!
//! The goal with the fewest candidates may lead into a crowd that another start would avoid. So each start
//! is tried on a few of its matches, and the counts met on the way down are multiplied.

use super::plan::{Planner, Variables};
use super::run;
use super::scan::Scan;
use crate::{Store, Value};

/// How many matches of a starting goal are followed.
const SAMPLES: usize = 4;
const MAX_STARTS: usize = 4;
/// A start that promises no more steps than this is taken without trying others.
const CHEAP: f64 = 256.0;

impl Planner {
    /// Goals that share no variable, each with no more candidates than any goal that it shares one with.
    /// Those with the fewest come first. Starting from any of them keeps the join worst-case optimal.
    fn possible_starts(&self, counts: &[usize]) -> Vec<usize> {
        let mut goals: Vec<usize> = (0..counts.len()).collect();
        goals.sort_by_key(|&goal| counts[goal]);
        let mut claimed: Variables = 0;
        goals.retain(|&goal| {
            let is_first = self.variables(goal) & claimed == 0;
            claimed |= self.variables(goal);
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

    fn work_per_match(&mut self, store: &mut Store, patterns: &[Value], start: usize) -> f64 {
        let (mut scan, mark) = (Scan::new(self.take(store, patterns, start, 0)), self.mark());
        let (mut work, mut samples) = (0.0, 0);
        while samples < SAMPLES {
            let sample = store.temporarily(|store| {
                let is_matched = scan.next(store, &self.snapshots, store.heap.deref(patterns[start]), false);
                is_matched.then(|| self.dive(store, patterns, self.variables(start)))
            });
            self.forget_since(mark);
            let Some(sample) = sample else { break };
            (work, samples) = (work + sample, samples + 1);
        }
        self.unplace(start);
        1.0 + work / samples.max(1) as f64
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
