//! Plans in words.

use std::fmt::Write;

use super::join::conjuncts;
use super::lookup;
use super::plan::{Planner, Variables};
use super::scan::Scan;
use crate::{Store, Value};

/// Whether patterns with these variables form a cycle: whether anything is left once variables that only one
/// pattern has, and patterns that another one covers, have been dropped again and again.
fn is_cyclic(mut patterns: Vec<Variables>) -> bool {
    loop {
        let (_, shared) =
            patterns.iter().fold((0, 0), |(seen, shared), set| (seen | set, shared | seen & set));
        let is_covered = |at: &usize| {
            let set = patterns[*at] & shared;
            patterns.iter().enumerate().any(|(other, cover)| other != *at && set & !cover == 0)
        };
        match (0..patterns.len()).find(is_covered) {
            Some(at) => patterns.swap_remove(at),
            None => return patterns.len() > 1,
        };
    }
}

fn method(planner: &Planner, goals: usize) -> &'static str {
    if goals == 1 {
        "index lookup"
    } else if planner.keeps_written_order {
        "small join, in the written order"
    } else if is_cyclic((0..goals).map(|goal| planner.variables(goal)).collect()) {
        "cyclic join, worst-case optimal: each step takes the pattern with the fewest candidates"
    } else {
        "acyclic join: each step takes the pattern with the fewest candidates"
    }
}

impl Store {
    /// Describes how a pattern or a conjunction would be matched now. A join picks its order anew under each
    /// partial solution, so the steps shown are those that follow the first match of each.
    pub fn explain(&mut self, space: Value, pattern: Value) -> String {
        let patterns = conjuncts(&mut self.heap, pattern);
        let texts: Vec<String> = patterns.iter().map(|&pattern| self.show(pattern)).collect();
        let mut planner = self.planner(space, &patterns);
        planner.weigh(self, &patterns);
        let totals: Vec<usize> =
            (0..patterns.len()).map(|at| planner.count(self, patterns[at], at, 0)).collect();
        let mut text = format!("{}\n", method(&planner, patterns.len()));
        let (mark, mut bound) = (self.heap.mark(), 0);
        for step in 1..=patterns.len() {
            let (goal, runs) = planner.place(self, &patterns, bound);
            let (variables, count) = (planner.variables(goal), lookup::count(&runs));
            let (shown, total) = (&texts[goal], totals[goal]);
            let _ = match (variables & bound != 0, variables & !bound != 0) {
                (false, true) => writeln!(text, "  {step}. scan {shown}, candidates: {total}"),
                (true, true) => writeln!(text, "  {step}. look up {shown}, candidates: {count} of {total}"),
                (_, false) => writeln!(text, "  {step}. test {shown}, candidates: {count} of {total}"),
            };
            Scan::new(runs).next(self, &planner.snapshots, self.heap.deref(patterns[goal]), false);
            bound |= variables;
        }
        self.heap.undo(mark);
        text
    }
}
