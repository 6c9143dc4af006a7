//! Which rules a few new facts can concern, so that a round need not try every rule.

use hashbrown::HashMap;
use mettavm_runtime::space::is_wild;
use mettavm_runtime::{Heap, Value};

/// A ground fact can match a pattern only if it has all the pattern's leaves. So each pattern is filed under
/// the rarest of them.
#[derive(Default)]
pub(super) struct Triggers {
    by_leaf: HashMap<u64, Vec<usize>>,
    /// The rules that have a pattern with no leaf.
    unfiled: Vec<usize>,
    /// How many patterns so far have each leaf.
    uses: HashMap<u64, usize>,
}

fn leaves(heap: &Heap, term: &[Value]) -> impl Iterator<Item = u64> {
    term.iter().filter(|&&token| !token.is_expression() && !is_wild(token)).map(|&leaf| heap.key(leaf))
}

impl Triggers {
    pub fn add(&mut self, heap: &Heap, rule: usize, pattern: &[Value]) {
        leaves(heap, pattern).for_each(|leaf| *self.uses.entry(leaf).or_default() += 1);
        match leaves(heap, pattern).min_by_key(|leaf| self.uses[leaf]) {
            Some(rarest) => self.by_leaf.entry(rarest).or_default().push(rule),
            None => self.unfiled.push(rule),
        }
    }

    /// At least the rules that have a pattern which matches one of the facts, in order. `None` if finding them
    /// would take over `budget` steps, or a fact could match anything.
    pub fn rules_for<'a>(
        &self,
        heap: &Heap,
        facts: impl Iterator<Item = &'a [Value]>,
        mut budget: usize,
    ) -> Option<Vec<usize>> {
        let mut rules = self.unfiled.clone();
        for fact in facts {
            budget = budget.checked_sub(fact.len()).filter(|_| !fact.iter().copied().any(is_wild))?;
            for filed in leaves(heap, fact).filter_map(|leaf| self.by_leaf.get(&leaf)) {
                budget = budget.checked_sub(filed.len())?;
                rules.extend(filed);
            }
        }
        rules.sort_unstable();
        rules.dedup();
        Some(rules)
    }
}
