//! Plans in words.

use std::fmt::Write;
use std::sync::{Arc, Mutex};

use hashbrown::{HashMap, HashSet};

use super::join::conjuncts;
use super::plan::{Planner, Variables};
use super::run;
use super::scan::Scan;
use crate::term::Numbering;
use crate::{Heap, Store, Value, VariableName};

const MAX_SHOWN_BYTES: usize = 200;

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

type OnPlan = dyn Fn(&str) + Send + Sync;

/// Someone who wants to hear how joins are planned.
#[derive(Clone)]
pub(super) struct PlanWatcher {
    on_plan: Arc<OnPlan>,
    /// The [`outline`] of each conjunction that it has heard of, from any clone of the store.
    heard: Arc<Mutex<HashSet<Vec<u64>>>>,
}

/// What stays the same when a loop asks one conjunction about different things: heads, lengths, and the
/// places of variables. A join with no candidates has an outline apart, so that it hides no real plan.
fn outline(heap: &Heap, patterns: &[Value], is_hopeless: bool) -> Vec<u64> {
    let (mut outline, mut numbering) = (vec![u64::from(is_hopeless)], Numbering::default());
    for pattern in patterns.iter().map(|&pattern| heap.deref(pattern)) {
        outline.extend([heap.key(pattern), heap.head(pattern).map_or(0, |head| heap.key(head))]);
        let items = heap.as_items(pattern).unwrap_or_default().iter().map(|&item| heap.deref(item));
        outline.extend(items.map(|item| if item.is_variable() { numbering.token(item).bits() } else { 0 }));
    }
    outline
}

impl Store {
    /// From now on, describes each join of two or more patterns as it starts, once for each conjunction.
    pub fn watch_plans(&mut self, on_plan: impl Fn(&str) + Send + Sync + 'static) {
        self.spaces.plan_watcher = Some(PlanWatcher { on_plan: Arc::new(on_plan), heard: Arc::default() });
    }

    #[cold]
    pub(super) fn report_plan(&mut self, planner: &Planner, patterns: &[Value]) {
        if let Some(watcher) = &self.spaces.plan_watcher
            && patterns.len() > 1
            && watcher
                .heard
                .lock()
                .is_ok_and(|mut heard| heard.insert(outline(&self.heap, patterns, planner.is_hopeless)))
        {
            let on_plan = watcher.on_plan.clone();
            on_plan(&self.temporarily(|store| store.describe(planner.clone(), patterns)));
        }
    }

    /// Describes how a pattern or a conjunction would be matched now.
    pub fn explain(&mut self, space: Value, pattern: Value) -> String {
        let patterns = conjuncts(&mut self.heap, pattern);
        let mut planner = self.planner(space, &patterns);
        planner.weigh(self, &patterns);
        self.temporarily(|store| store.describe(planner, &patterns))
    }

    /// Variables that have no names, as in an `.mm2` file, are numbered across all the patterns.
    fn show_patterns(&mut self, patterns: &[Value]) -> Vec<String> {
        let (whole, mut names) = (self.heap.expression(patterns), HashMap::new());
        let symbols = &mut self.symbols;
        let named = self.heap.substitute(whole, |heap, variable| {
            if variable.variable_name() != VariableName::default() {
                return variable;
            }
            let name = symbols.variable_name(&format!("_{}", names.len() + 1));
            *names.entry(variable).or_insert_with(|| heap.variable(name))
        });
        self.heap.items(named).iter().map(|&pattern| self.show_at_most(pattern, MAX_SHOWN_BYTES)).collect()
    }

    /// A join picks its order anew under each partial solution, so this follows the first match of each step.
    fn describe(&mut self, mut planner: Planner, patterns: &[Value]) -> String {
        let texts = self.show_patterns(patterns);
        let totals: Vec<usize> =
            (0..patterns.len()).map(|at| planner.count(self, patterns[at], at, 0)).collect();
        let (mut text, mut bound) = (format!("plan: {}\n", method(&planner, patterns.len())), 0);
        for step in 1..=patterns.len() {
            let (goal, runs) = planner.place(self, patterns, bound);
            let (variables, count) = (planner.variables(goal), run::count(&runs));
            let (shown, total) = (&texts[goal], totals[goal]);
            let _ = match (variables & bound != 0, variables & !bound != 0) {
                (false, true) => writeln!(text, "  {step}. scan {shown}, candidates: {total}"),
                (true, true) => writeln!(text, "  {step}. look up {shown}, candidates: {count} of {total}"),
                (_, false) => writeln!(text, "  {step}. test {shown}, candidates: {count} of {total}"),
            };
            Scan::new(runs).next(self, &planner.snapshots, self.heap.deref(patterns[goal]), false);
            bound |= variables;
        }
        text
    }
}
