//! Going through the candidates for one pattern, oldest first.

use super::row_match;
use super::rows::Row;
use super::run::Runs;
use super::view::Snapshot;
use crate::{Store, Term, Value, term};

/// The instances of a pattern that one row gives when spaces take part in the match. The last is in use.
#[derive(Clone)]
struct Instances(Vec<Term>);

#[derive(Clone, Default)]
pub(super) struct Scan {
    /// The first source comes last, so that finished runs are popped.
    runs: Runs,
    /// The source and the row of the present match.
    current: (u32, Row),
    instances: Option<Box<Instances>>,
}

impl Scan {
    #[inline(always)]
    pub fn new(mut runs: Runs) -> Scan {
        if runs.len() > 1 {
            runs.reverse();
        }
        Scan { runs, current: (0, 0), instances: None }
    }

    #[inline]
    pub fn is_done(&self) -> bool {
        self.runs.is_empty() && self.instances.as_ref().is_none_or(|instances| instances.0.len() == 1)
    }

    /// Puts last the run that has the oldest row of the first source.
    #[inline(never)]
    fn bring_oldest_forward(&mut self) {
        let last = self.runs.len() - 1;
        let source = self.runs[last].source;
        let rivals = (0..=last).rev().take_while(|&at| self.runs[at].source == source);
        let oldest = rivals.min_by_key(|&at| self.runs[at].row).unwrap_or(last);
        self.runs.swap(oldest, last);
    }

    /// Steps over rows that the snapshots do not have, or that plainly do not fit the pattern.
    #[inline]
    pub fn skip_misfits(&mut self, store: &mut Store, snapshots: &[Snapshot], pattern: Value) {
        loop {
            if self.runs.len() > 1 {
                self.bring_oldest_forward();
            }
            let Some(run) = self.runs.last_mut() else { return };
            let snapshot = &snapshots[run.source as usize];
            let (table, _) = store.spaces.table_of(snapshot);
            if !table.rows.survived(run.row, snapshot.removals) {
                table.waste += 1;
            } else if run.is_exact || row_match::may_unify(&store.heap, table.rows.term(run.row), pattern) {
                return;
            }
            if !run.advance(&table.trie.lists.pool) {
                self.runs.pop();
            }
        }
    }

    /// Unifies the pattern with the next row that fits, leaving [`Heap::deferred`](crate::Heap::deferred)
    /// to the caller. With `look_ahead`, misfits are skipped before each row is used, which keeps
    /// [`Scan::is_done`] sharp.
    #[inline(always)]
    pub fn unify_next(
        &mut self,
        store: &mut Store,
        snapshots: &[Snapshot],
        pattern: Value,
        look_ahead: bool,
    ) -> bool {
        let mark = store.heap.mark();
        loop {
            if !look_ahead && self.runs.len() > 1 {
                self.bring_oldest_forward();
            }
            let Some(run) = self.runs.last_mut() else { return false };
            let (snapshot, row) = (&snapshots[run.source as usize], run.row);
            self.current = (run.source, row);
            let (mut table, _) = store.spaces.table_of(snapshot);
            if !run.advance(&table.trie.lists.pool) {
                self.runs.pop();
            }
            if look_ahead {
                self.skip_misfits(store, snapshots, pattern);
                table = store.spaces.table_of(snapshot).0;
            }
            let rows = &*table.rows;
            if !rows.survived(row, snapshot.removals) {
                table.waste += 1;
            } else if row_match::unify(&mut store.heap, rows.term(row), rows.variables(row), pattern) {
                return true;
            }
            store.heap.undo(mark);
            store.heap.deferred.clear();
            if !store.meter.tick(1) {
                self.runs.clear();
            }
        }
    }

    /// Binds the pattern to its next solution. When it returns false nothing is bound.
    #[inline(always)]
    pub fn next(
        &mut self,
        store: &mut Store,
        snapshots: &[Snapshot],
        pattern: Value,
        look_ahead: bool,
    ) -> bool {
        if self.instances.is_some() && self.next_instance(store, pattern) {
            return true;
        }
        let mark = store.heap.mark();
        while self.unify_next(store, snapshots, pattern, look_ahead) {
            if store.heap.deferred.is_empty() || self.first_instance(store, pattern, mark) {
                return true;
            }
        }
        false
    }

    /// Solves what a match begun at `mark` has deferred, and binds the pattern to the first solution.
    #[cold]
    pub fn first_instance(&mut self, store: &mut Store, pattern: Value, mark: usize) -> bool {
        let mut instances = Vec::new();
        store.solve_deferred(&mut |store| instances.push(store.heap.to_term(pattern)));
        store.heap.undo(mark);
        instances.reverse();
        instances.push(Term::new());
        self.instances = Some(Box::new(Instances(instances)));
        self.next_instance(store, pattern)
    }

    #[cold]
    fn next_instance(&mut self, store: &mut Store, pattern: Value) -> bool {
        let mark = store.heap.mark();
        while let Some(instances) = &mut self.instances {
            instances.0.pop();
            if instances.0.is_empty() {
                self.instances = None;
            } else if self.repeat(store, &[], pattern) {
                return true;
            }
            store.heap.undo(mark);
        }
        false
    }

    /// Binds the pattern to its present solution again. Only a changed state can make that fail.
    #[inline]
    pub fn repeat(&self, store: &mut Store, snapshots: &[Snapshot], pattern: Value) -> bool {
        let unified = match self.instances.as_ref().and_then(|instances| instances.0.last()) {
            Some(instance) => {
                row_match::unify(&mut store.heap, instance, term::variable_count(instance), pattern)
            }
            None => {
                let (source, row) = self.current;
                let rows = &store.spaces.table_of(&snapshots[source as usize]).0.rows;
                row_match::unify(&mut store.heap, rows.term(row), rows.variables(row), pattern)
            }
        };
        store.heap.deferred.clear();
        unified
    }

    /// The stored atom of the present match.
    pub fn matched_term<'s>(&self, store: &'s mut Store, snapshots: &[Snapshot]) -> &'s [Value] {
        let (source, row) = self.current;
        store.spaces.table_of(&snapshots[source as usize]).0.rows.term(row)
    }

    /// The next row that its snapshot has, with the number of that snapshot.
    pub fn next_row(
        &mut self,
        store: &mut Store,
        snapshots: &[Snapshot],
        pattern: Value,
    ) -> Option<(u32, Row)> {
        self.skip_misfits(store, snapshots, pattern);
        let run = self.runs.last_mut()?;
        let found = (run.source, run.row);
        if !run.advance(&store.spaces.table_of(&snapshots[run.source as usize]).0.trie.lists.pool) {
            self.runs.pop();
        }
        Some(found)
    }

    pub fn for_each_handle(&self, visit: &mut dyn FnMut(Value)) {
        let tokens = self.instances.iter().flat_map(|instances| instances.0.iter().flatten());
        tokens.filter(|token| token.is_handle()).for_each(|&token| visit(token));
    }
}
