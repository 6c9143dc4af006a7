//! Conjunctions of flat terms, for engines that apply rules to a space's own atoms.

use smallvec::SmallVec;

use super::flat_join::{Batch, FlatJoin};
use super::join::{Join, Patterns};
use super::plan::Planner;
use super::rows::Row;
use super::stamp::{Age, Stamp};
use super::view::{Member, Snapshot};
use crate::term::Numbering;
use crate::{Store, Term, Value};

/// One pattern of a conjunction. All the patterns are parts of one term, and share its variables.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub pattern: &'a [Value],
    pub age: Age,
}

/// The values of a rule's variables in one solution.
pub struct Solution<'a> {
    variables: &'a [Value],
    origin: Origin<'a>,
}

/// Who knows the atoms behind a solution.
enum Origin<'a> {
    Join(&'a Join),
    Rows(&'a Snapshot, [Row; 2]),
}

impl Solution<'_> {
    /// The stored atom that a goal has matched.
    pub fn atom<'s>(&self, store: &'s mut Store, goal: usize) -> &'s [Value] {
        match self.origin {
            Origin::Join(join) => join.matched_term(store, goal),
            Origin::Rows(snapshot, rows) => store.spaces.table_of(snapshot).0.rows.term(rows[goal]),
        }
    }

    /// The value of a variable, on the heap, or [`Value::NONE`] if no goal has it.
    #[inline]
    pub fn value(&self, store: &Store, variable: usize) -> Value {
        store.heap.deref(self.variables[variable])
    }

    /// Replaces `out` by the instance of another part of the rule, as a term of its own.
    #[inline]
    pub fn fill(&self, store: &mut Store, template: &[Value], out: &mut Term) {
        out.clear();
        self.append(store, template, out);
    }

    /// Like [`Solution::fill`], after the terms that `out` already has.
    #[inline]
    pub fn append(&self, store: &mut Store, template: &[Value], out: &mut Term) {
        let (start, mut has_only_leaves) = (out.len(), true);
        out.extend(template.iter().map(|&token| {
            if !token.is_variable() {
                return token;
            }
            let value = self.value(store, token.id() as usize);
            has_only_leaves &= !value.is_pointer() && value != Value::NONE;
            value
        }));
        if !has_only_leaves {
            out.truncate(start);
            self.append_with_structures(store, template, out);
        }
    }

    fn append_with_structures(&self, store: &mut Store, template: &[Value], out: &mut Term) {
        let mut slots: SmallVec<[Value; 16]> = SmallVec::from_slice(self.variables);
        let instance = store.heap.instantiate(template, &mut slots);
        let start = out.len();
        store.heap.flatten(instance, out, &mut Numbering::default());
        store.charge_tokens(out.len() - start);
    }
}

/// Takes each solution, and says whether to go on. Whatever it puts on the heap is freed when it returns.
pub type OnSolution<'a> = dyn FnMut(&mut Store, &Solution) -> bool + 'a;

impl Store {
    /// Solves a conjunction over the space's own atoms as they are now, whatever `found` does to them.
    /// The rule that the goals are parts of has `variables` variables.
    pub fn for_each_solution(
        &mut self,
        space: Value,
        goals: &[Goal],
        variables: usize,
        found: &mut OnSolution,
    ) {
        let snapshot = self.own_snapshot(space);
        self.temporarily(|store| store.join_terms(snapshot, goals, variables, found));
    }

    /// Like [`Store::for_each_solution`], for only the solutions that use an atom added after `since`.
    pub fn for_each_new_solution(
        &mut self,
        space: Value,
        patterns: &[&[Value]],
        variables: usize,
        since: Stamp,
        found: &mut OnSolution,
    ) {
        let snapshot = self.own_snapshot(space);
        let mut goals: Vec<Goal> = patterns.iter().map(|&pattern| Goal { pattern, age: Age::Any }).collect();
        if since.row_in(snapshot.generation).unwrap_or(0) == 0 {
            return self.for_each_solution(space, &goals, variables, found);
        }
        // Each solution is found in the pass for the first of its goals that has a new atom.
        for first_new in 0..goals.len() {
            goals[first_new].age = Age::Since(since);
            if !self.temporarily(|store| store.join_terms(snapshot.clone(), &goals, variables, found)) {
                break;
            }
            goals[first_new].age = Age::Before(since);
        }
    }

    fn own_snapshot(&mut self, space: Value) -> Snapshot {
        self.spaces.snapshot(Member { space: self.spaces.slot(space).owner, is_held: false }, true)
    }

    /// Returns false if it was stopped.
    fn join_terms(
        &mut self,
        snapshot: Snapshot,
        goals: &[Goal],
        variables: usize,
        found: &mut OnSolution,
    ) -> bool {
        let generation = snapshot.generation;
        let mut slots = vec![Value::NONE; variables];
        let patterns: Patterns =
            goals.iter().map(|goal| self.heap.instantiate(goal.pattern, &mut slots)).collect();
        let ranges = goals.iter().map(|goal| goal.age.rows(generation));
        let mut planner =
            Planner::new(&self.heap, vec![snapshot.clone()], patterns.iter().copied().zip(ranges));
        let (table, _) = self.spaces.table_of(&snapshot);
        table.update_relations(&self.heap);
        if FlatJoin::suits(&self.heap, table, goals, variables) {
            planner.begin(self, &patterns);
            let (first, runs) = planner.place(self, &patterns, 0);
            // Only rows with variables or spaces make more than one run.
            let Some(&run) = runs.first() else { return true };
            let join = FlatJoin::new(self, &snapshot, goals, variables, (first, run));
            return self.join_flat(join, &snapshot, variables, found);
        }
        let mut join = Join::new(planner);
        let mut goes_on = true;
        while goes_on && join.advance(self, &patterns) {
            goes_on =
                found(self, &Solution { variables: &slots, origin: Origin::Join(&join) }) && self.tick(0);
        }
        goes_on && self.meter.exceeded().is_none()
    }

    fn join_flat(
        &mut self,
        mut join: FlatJoin,
        snapshot: &Snapshot,
        variables: usize,
        found: &mut OnSolution,
    ) -> bool {
        let (mut batch, heap_size) = (Batch::default(), self.heap.cells.len());
        while !join.is_done() {
            let steps = join.gather(self, snapshot, &mut batch);
            if !self.tick(steps) {
                return false;
            }
            for (at, &rows) in batch.rows.iter().enumerate() {
                let variables = &batch.values[at * variables..][..variables];
                let mark = self.heap.mark();
                let goes_on = found(self, &Solution { variables, origin: Origin::Rows(snapshot, rows) });
                self.heap.undo(mark);
                self.heap.cells.truncate(heap_size);
                if !goes_on || self.meter.exceeded().is_some() {
                    return false;
                }
            }
        }
        true
    }
}
