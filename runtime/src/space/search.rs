//! Queries that give their solutions one at a time.

use super::join::{self, Join};
use super::keys::is_wild;
use super::lookup::Query;
use super::row_match;
use super::run::Runs;
use super::scan::Scan;
use super::view::Snapshots;
use crate::{Store, Value, sym, term};

/// A lone candidate of at most this many tokens is copied, which is cheaper than a snapshot.
const COPIED_TOKENS: usize = 8;

/// A running query. It sees its space as it was when it began, and holds no heap values.
#[derive(Clone, Default)]
pub struct Search(State);

#[derive(Clone, Default)]
enum State {
    #[default]
    Done,
    Lone {
        tokens: [Value; COPIED_TOKENS],
        variables: usize,
    },
    Scan(Snapshots, Scan),
    Join(Box<Join>),
}

impl Search {
    /// Binds the variables of `pattern`, the one given to [`Store::search`], to the next solution. The
    /// caller first undoes the previous one. When it returns false nothing is bound.
    #[inline]
    pub fn next(&mut self, store: &mut Store, pattern: Value) -> bool {
        !matches!(self.0, State::Done) && self.find_next(store, pattern)
    }

    fn find_next(&mut self, store: &mut Store, pattern: Value) -> bool {
        let pattern = store.heap.deref(pattern);
        let found = match &mut self.0 {
            State::Done => false,
            State::Lone { tokens, variables } => {
                let mark = store.heap.mark();
                let unified = row_match::unify(&mut store.heap, tokens, *variables, pattern);
                if unified && !store.heap.deferred.is_empty() {
                    return self.solve_spaces(store, pattern, mark);
                } else if !unified {
                    store.heap.undo(mark);
                    store.heap.deferred.clear();
                }
                self.0 = State::Done;
                return unified;
            }
            State::Scan(snapshots, scan) => scan.next(store, snapshots, pattern, true),
            State::Join(join) => {
                let patterns = join::conjuncts(&mut store.heap, pattern);
                join.resume(store, &patterns)
            }
        };
        if !found {
            self.0 = State::Done;
        }
        found
    }

    #[cold]
    fn solve_spaces(&mut self, store: &mut Store, pattern: Value, mark: usize) -> bool {
        let mut scan = Scan::default();
        let found = scan.first_instance(store, pattern, mark);
        self.0 = State::Scan(Snapshots::new(), scan);
        found
    }

    /// Whether it is already known that no solution is left, so that no choice point is needed.
    #[inline]
    pub fn is_done(&self) -> bool {
        match &self.0 {
            State::Done => true,
            State::Lone { .. } => false,
            State::Scan(_, scan) => scan.is_done(),
            State::Join(join) => join.is_done(),
        }
    }

    /// Shows the strings, objects and spaces that the search keeps alive.
    pub fn for_each_handle(&self, visit: &mut dyn FnMut(Value)) {
        match &self.0 {
            State::Done => {}
            State::Lone { tokens, .. } => {
                term::first(tokens).iter().filter(|token| token.is_handle()).for_each(|&token| visit(token));
            }
            State::Scan(snapshots, scan) => {
                snapshots.iter().for_each(|snapshot| visit(snapshot.member.space));
                scan.for_each_handle(visit);
            }
            State::Join(join) => join.for_each_handle(visit),
        }
    }
}

impl Store {
    /// Starts to match a pattern, or a conjunction `(, pattern …)`, against a space.
    pub fn search(&mut self, space: Value, pattern: Value) -> Search {
        let query = Query::new(&self.heap, pattern);
        if self.heap.head(query.pattern) == Some(sym::COMMA) {
            return Search(State::Join(Box::new(Join::over_view(self, space, query.pattern))));
        }
        let mut runs = Runs::new();
        self.spaces.look_up(&mut self.heap, space, &query, &mut runs);
        match runs[..] {
            [] => return Search(State::Done),
            [run] if run.len() == 1 => {
                let owner = self.spaces.slot(space).members[run.source as usize].space;
                let table = &mut self.spaces.slot_mut(owner).table;
                if !table.rows.is_live(run.row) {
                    return Search(State::Done);
                }
                table.last_found = Some(run.row);
                let (term, variables) = (table.rows.term(run.row), table.rows.variables(run.row));
                if term.len() <= COPIED_TOKENS {
                    return Search(State::Lone { tokens: table.rows.first_tokens(run.row), variables });
                }
            }
            _ => {}
        }
        let snapshots = self.spaces.snapshots_for(space, &mut runs);
        let mut scan = Scan::new(runs);
        scan.skip_misfits(self, &snapshots, query.pattern);
        Search(State::Scan(snapshots, scan))
    }

    /// A scan for one pattern, and the snapshots that it reads.
    pub(super) fn scan(&mut self, space: Value, pattern: Value) -> (Snapshots, Scan) {
        let (query, mut runs) = (Query::new(&self.heap, pattern), Runs::new());
        self.spaces.look_up(&mut self.heap, space, &query, &mut runs);
        (self.spaces.snapshots_for(space, &mut runs), Scan::new(runs))
    }

    /// The stored atoms that may unify with `pattern`, each with the space that owns it: those of the
    /// space itself, of the spaces that it holds as atoms, and of its imports.
    pub fn candidates(&mut self, space: Value, pattern: Value, visit: &mut dyn FnMut(Value, &[Value])) {
        let pattern = self.heap.deref(pattern);
        let (snapshots, mut scan) = self.scan(space, pattern);
        while let Some((source, row)) = scan.next_row(self, &snapshots, pattern) {
            let snapshot = &snapshots[source as usize];
            let term = self.spaces.table_of(snapshot).0.rows.term(row);
            if !term[0].is_space() || is_wild(pattern) {
                visit(snapshot.member.space, term);
            }
        }
    }
}
