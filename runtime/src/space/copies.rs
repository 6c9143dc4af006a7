//! Finding the copies of a term, to remove one or to add the term only if it has none.

use super::keys;
use super::lists::{Child, NodeId};
use super::lookup::SCANNED_ROWS;
use super::position::{Extent, Probe};
use super::rows::Row;
use super::table::Table;
use super::trie::{SplitId, signature};
use crate::{Heap, Value};

/// Whether two atoms that differ only in the names of their variables are different.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Names {
    Matter,
    Ignored,
}

/// Whether two different tokens count as the same.
fn are_alike(heap: &Heap, a: Value, b: Value, names: Names) -> bool {
    if a.is_variable() || b.is_variable() {
        names == Names::Ignored && a.is_variable() && b.is_variable() && a.id() == b.id()
    } else {
        !a.is_expression() && !b.is_expression() && heap.leaves_equal(a, b)
    }
}

impl Table {
    /// The oldest row, not removed, that equals `term`.
    #[inline]
    pub fn find_copy(&mut self, heap: &Heap, term: &[Value], names: Names) -> Option<Row> {
        if let Some(row) = self.last_found
            && self.holds(heap, row, term, names)
        {
            return Some(row);
        }
        let child = match self.copy_index(heap, term) {
            Ok((_, split)) => self.trie.split(split).children.get(keys::term_key(heap, term)).into(),
            Err(relation) => relation,
        };
        match child {
            Child::Nothing => None,
            Child::Row(row) => self.holds(heap, row, term, names).then_some(row),
            Child::Node(node) => {
                self.prune(node);
                let rows = self.trie.lists.rows(node);
                let found = rows.iter().position(|&row| self.holds(heap, row, term, names));
                self.waste += found.unwrap_or(rows.len()).saturating_sub(SCANNED_ROWS as usize);
                found.map(|at| rows[at])
            }
        }
    }

    /// The node of a term's relation and its split by whole terms, or the relation if it is too small for one.
    #[inline(always)]
    fn copy_index(&mut self, heap: &Heap, term: &[Value]) -> Result<(NodeId, SplitId), Child> {
        self.update_relations(heap);
        let relation = self.trie.relation(signature(heap, term[0], || term[1]));
        if let Child::Node(node) = relation
            && self.trie.lists.node(node).len() > SCANNED_ROWS
            && let Some(split) = self.split(heap, node, &Probe::whole(), Extent::Copy)
        {
            return Ok((node, split));
        }
        Err(relation)
    }

    #[inline(always)]
    fn holds(&self, heap: &Heap, row: Row, term: &[Value], names: Names) -> bool {
        let stored = self.rows.term(row);
        self.rows.is_live(row)
            && stored.len() == term.len()
            && stored.iter().zip(term).all(|(&a, &b)| a == b || are_alike(heap, a, b, names))
    }

    /// Takes terms from the front of `terms`, all of one relation, and adds those that are absent, with one
    /// probe of the index for each. It stops at the first that needs more care, and returns the rest.
    /// The first must have a canonical head.
    pub fn add_absent_run<'t>(&mut self, heap: &Heap, mut terms: &'t [Value]) -> &'t [Value] {
        const LOOKAHEAD: usize = 64;
        let Ok((node, split)) = self.copy_index(heap, terms) else { return terms };
        let (start, mut keys, mut count) = ([terms[0], terms[1]], [0; LOOKAHEAD], 0);
        let prefix = keys::term_key(heap, &start);
        for (term, key) in terms.chunks_exact(start[0].span()).zip(&mut keys) {
            let extend = |key, &leaf: &Value| {
                leaf.is_canonical().then(|| keys::extend(key, keys::token_key(heap, leaf)))
            };
            match term[2..].iter().try_fold(prefix, extend) {
                Some(whole) if term[..2] == start => (*key, count) = (whole, count + 1),
                _ => break,
            }
        }
        // Asking for all their slots at once lets the waits for memory overlap.
        self.trie.split(split).children.preload(&keys[..count]);
        let (before, trie, rows) = (self.trie.bytes(), self.trie.edit(), self.rows.edit());
        for &key in &keys[..count] {
            let (term, rest) = terms.split_at(start[0].span());
            match trie.claim(node, split, key, rows.end(), term.len()) {
                Child::Nothing => rows.push(term),
                Child::Row(row) if rows.is_live(row) && rows.term(row) == term => {}
                _ => break,
            }
            terms = rest;
        }
        self.unreported_bytes += trie.bytes() - before;
        terms
    }
}
