//! Conjunctions and updates on flat terms, for engines that apply rules to a space's own atoms.

use std::ops::Range;

use smallvec::SmallVec;

use super::Spaces;
use super::copies::Names;
use super::flat_join::{Batch, FlatJoin};
use super::join::{Join, Patterns};
use super::plan::Planner;
use super::rows::Row;
use super::view::{Member, Snapshot};
use crate::term::{self, Numbering};
use crate::{Store, Term, Value, sym};

/// A moment in the life of one space. The default is the moment before its first atom.
///
/// After many removals a space forgets its stamps. Every atom then counts as both older and newer.
#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
pub struct Stamp {
    generation: u64,
    row: Row,
}

impl Stamp {
    /// The first row added after this moment, if the table of that generation knows.
    fn row_in(self, generation: u64) -> Option<Row> {
        (self.generation == generation || self.row == 0).then_some(self.row)
    }
}

/// Which atoms a goal may match, by when they were added.
#[derive(Clone, Copy, Debug)]
pub enum Age {
    Any,
    Since(Stamp),
    Before(Stamp),
    Between(Stamp, Stamp),
}

impl Age {
    pub(super) fn rows(self, generation: u64) -> Range<Row> {
        match self {
            Age::Any => 0..Row::MAX,
            Age::Since(stamp) => stamp.row_in(generation).unwrap_or(0)..Row::MAX,
            Age::Before(stamp) => 0..stamp.row_in(generation).unwrap_or(Row::MAX),
            Age::Between(from, to) => {
                Age::Since(from).rows(generation).start..Age::Before(to).rows(generation).end
            }
        }
    }
}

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
        store.heap.flatten(instance, out, &mut Numbering::default());
    }
}

/// Takes each solution, and says whether to go on. Whatever it puts on the heap is freed when it returns.
pub type OnSolution<'a> = dyn FnMut(&mut Store, &Solution) -> bool + 'a;

impl Store {
    /// The present moment.
    pub fn stamp(&self, space: Value) -> Stamp {
        let table = self.spaces.table(space);
        Stamp { generation: table.generation, row: table.rows.end() }
    }

    /// The space's own atoms that were added after `stamp`, oldest first.
    pub fn atoms_since(&self, space: Value, stamp: Stamp) -> impl Iterator<Item = &[Value]> {
        let table = self.spaces.table(space);
        table.rows.live_from(stamp.row_in(table.generation).unwrap_or(0)).map(|row| table.rows.term(row))
    }

    /// Whether the space itself has this atom, up to renaming.
    #[inline]
    pub fn contains_term(&mut self, space: Value, atom: &[Value]) -> bool {
        self.find_copy(space, atom, Names::Ignored).is_some()
    }

    /// Adds an atom unless the space has it, up to renaming. Returns whether it did.
    pub fn add_if_absent(&mut self, space: Value, atom: &[Value]) -> bool {
        let is_absent = !self.contains_term(space, atom);
        if is_absent {
            self.add_term(space, atom);
        }
        is_absent
    }

    /// [`Store::add_if_absent`] for each of the terms that lie end to end in `atoms`, and several times as
    /// fast when neighbours are flat facts of one relation. Returns how many it added.
    pub fn add_all_if_absent(&mut self, space: Value, mut atoms: &[Value]) -> usize {
        let count = self.atom_count(space);
        while !atoms.is_empty() {
            let rest = self.add_absent_run(space, atoms);
            if rest.len() < atoms.len() {
                atoms = rest;
            } else {
                self.add_if_absent(space, term::first(atoms));
                atoms = &atoms[atoms[0].span()..];
            }
        }
        self.atom_count(space) - count
    }

    /// Deals with as many atoms from the front as need nothing but storing, and returns the rest.
    fn add_absent_run<'t>(&mut self, space: Value, atoms: &'t [Value]) -> &'t [Value] {
        let owner = self.spaces.slot(space).owner;
        let Spaces { slots, atoms: total, bytes, .. } = &mut self.spaces;
        let table = &mut slots[owner.id() as usize].table;
        let is_fact = atoms[0].span() > 1
            && atoms[1].is_canonical()
            && !matches!(atoms[1], sym::EQUALS | sym::COLON | sym::SUBTYPE);
        let is_near_limit =
            self.meter.limits().atoms.is_some_and(|limit| (*total + atoms.len()) as u64 >= limit);
        if !is_fact || is_near_limit || !table.rows.has_room_for(2 * atoms.len()) {
            return atoms;
        }
        let (count, row_bytes) = (table.rows.live_count(), table.rows.bytes());
        let rest = table.add_absent_run(&self.heap, atoms);
        *total += table.rows.live_count() - count;
        table.unreported_bytes += table.rows.bytes() - row_bytes;
        super::report_growth(table, bytes, &mut self.heap);
        rest
    }

    /// Removes every copy of an atom, up to renaming, and counts them.
    pub fn remove_all(&mut self, space: Value, atom: &[Value]) -> usize {
        std::iter::from_fn(|| self.remove_copy(space, atom, Names::Ignored).then_some(())).count()
    }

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

    /// Runs `work`, then undoes its bindings and frees what it put on the heap. No heap value made inside
    /// may be kept, and no collection may happen there.
    pub fn temporarily<T>(&mut self, work: impl FnOnce(&mut Store) -> T) -> T {
        let (mark, heap_size) = (self.heap.mark(), self.heap.cells.len());
        let result = work(self);
        self.heap.undo(mark);
        self.heap.cells.truncate(heap_size);
        result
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
