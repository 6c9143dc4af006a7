//! What the rule forms and `.mm2` programs share: solving the goals of a rule, and reporting on a long run.

use hashbrown::HashMap;
use mettavm_runtime::space::{Age, Goal, Solution, Stamp};
use mettavm_runtime::{Exceeded, Store, Term, Value, term};
use mettavm_vm::host::Host;

/// A program that writes rules may write any number, so no more than this many are remembered.
const RULES_REMEMBERED: usize = 1 << 10;
const SOLUTIONS_PER_REPORT: u64 = 1 << 12;

/// The items after the first, if the term is an expression that starts with `head`.
pub fn parts(list: &[Value], head: Value) -> Option<Vec<&[Value]>> {
    (list[0].span() > 1 && list[1] == head).then(|| term::items(list).skip(1).collect())
}

/// Holds memory that is kept outside the store to the store's limit.
pub fn charge(store: &mut Store, bytes: usize) {
    if let Some(limit) = store.meter.limits().memory
        && (store.bytes() + bytes) as u64 > limit
    {
        store.meter.exceed(Exceeded::Memory(limit));
    }
}

/// Goals to solve, as slices of the rule that holds them.
pub struct Query<'a> {
    pub rule: &'a [Value],
    pub goals: &'a [&'a [Value]],
    /// Whether firing the rule again for an old solution changes nothing, unless something was removed.
    pub only_adds: bool,
}

/// Finds the solutions of rules in one space, and spares a rule that comes again those it has had.
pub struct Solver {
    space: Value,
    /// When each rule that only adds was last fired.
    fired: HashMap<Term, Stamp>,
    rules: u64,
    work: u64,
}

impl Solver {
    pub fn new(space: Value) -> Solver {
        Solver { space, fired: HashMap::new(), rules: 0, work: 0 }
    }

    pub fn space(&self) -> Value {
        self.space
    }

    /// Must follow the removal of an atom that a rule might add again.
    pub fn forget(&mut self) {
        if !self.fired.is_empty() {
            self.fired = HashMap::new();
        }
    }

    /// Solves against the space as it is now. `found` may change it.
    pub fn solve(
        &mut self,
        store: &mut Store,
        host: &mut dyn Host,
        query: &Query<'_>,
        mut found: impl FnMut(&mut Store, &Solution),
    ) {
        let (space, since) = (self.space, self.note_firing(store, query));
        self.count_work(store, host);
        let mut visit = |store: &mut Store, solution: &Solution| {
            found(store, solution);
            self.count_work(store, host)
        };
        let variables = term::variable_count(query.rule);
        if let Some(since) = since {
            store.for_each_new_solution(space, query.goals, variables, since, &mut visit);
        } else {
            let goals: Vec<Goal<'_>> =
                query.goals.iter().map(|&pattern| Goal { pattern, age: Age::Any }).collect();
            store.for_each_solution(space, &goals, variables, &mut visit);
        }
    }

    /// When the rule was last fired, if what it added then is still there.
    fn note_firing(&mut self, store: &Store, query: &Query<'_>) -> Option<Stamp> {
        self.rules += 1;
        if !query.only_adds || query.goals.is_empty() {
            return None;
        } else if self.fired.len() == RULES_REMEMBERED {
            self.forget();
        }
        self.fired.insert(query.rule.to_vec(), store.stamp(self.space))
    }

    fn count_work(&mut self, store: &mut Store, host: &mut dyn Host) -> bool {
        self.work += 1;
        if self.work.is_multiple_of(SOLUTIONS_PER_REPORT) {
            host.progress(format_args!(
                "rules fired: {}, atoms: {}",
                self.rules,
                store.atom_count(self.space)
            ));
        }
        store.tick(1)
    }
}
