//! Walking down the trie to the rows that may match a pattern.

use std::ops::Range;

use super::keys::{self, Key, WholeKey};
use super::lists::{Child, NodeId};
use super::position::{Extent, Probe};
use super::rows::Row;
use super::run::{Run, Runs};
use super::table::Table;
use super::trie::{SplitId, signature};
use crate::{Heap, Value};

/// A node with no more rows than this is scanned rather than split.
pub(super) const SCANNED_ROWS: u32 = 8;
/// Bounds the indexes that patterns of ever new shapes can ask for.
const MAX_SPLITS_PER_NODE: usize = 256;
/// How many positions of a pattern one walk may look at. Unification checks the rest.
const MAX_POSITIONS: usize = 1 << 10;

/// A dereferenced pattern, ready to be looked up in several tables.
#[derive(Clone, Copy)]
pub(super) struct Query {
    pub pattern: Value,
    signature: Option<Key>,
}

impl Query {
    #[inline(always)]
    pub fn new(heap: &Heap, pattern: Value) -> Query {
        let pattern = heap.deref(pattern);
        let signature = signature(heap, pattern, || heap.item(pattern, 0)).filter(|_| !pattern.is_space());
        Query { pattern, signature }
    }

    /// The start of the positions that the signature does not cover.
    #[inline(always)]
    fn probe(&self, heap: &Heap) -> Probe {
        match heap.head(self.pattern) {
            Some(head) => Probe::inside(self.pattern, u32::from(!head.is_expression())),
            None => Probe::whole(),
        }
    }
}

/// One lookup in one table.
struct Walk<'a> {
    table: &'a mut Table,
    heap: &'a Heap,
    source: u32,
    runs: &'a mut Runs,
    /// Wild branches that remain to be followed.
    forks: Vec<(NodeId, Probe)>,
}

impl Walk<'_> {
    fn start_without_signature(&mut self, query: &Query) {
        if self.table.trie.unlisted != self.table.rows.end() {
            self.table.edit_trie(|trie, rows| trie.update_everything(rows));
        }
        let mut child = Child::from(self.table.trie.everything);
        if let Child::Node(node) = child
            && query.pattern.is_expression()
            && let Some(split) = self.table.split(self.heap, node, &Probe::whole(), Extent::Token)
        {
            let split = self.table.trie.split(split);
            child = split.children.get(keys::token_key(self.heap, query.pattern)).into();
            self.fork(split.wild.into(), query.probe(self.heap));
        }
        self.fork(child, query.probe(self.heap));
    }

    fn fork(&mut self, child: Child, probe: Probe) {
        match child {
            Child::Nothing => {}
            Child::Row(row) => self.take_row(row),
            Child::Node(node) if self.is_small(node) => self.take_small_node(node, &probe),
            Child::Node(node) => self.forks.push((node, probe)),
        }
    }

    #[inline(never)]
    fn follow_forks(&mut self) {
        while let Some((node, mut probe)) = self.forks.pop() {
            self.descend(node, &mut probe);
        }
    }

    #[inline(always)]
    fn is_small(&self, node: NodeId) -> bool {
        self.table.trie.lists.node(node).len() <= SCANNED_ROWS
    }

    #[inline(always)]
    fn descend(&mut self, mut node: NodeId, probe: &mut Probe) {
        for _ in 0..MAX_POSITIONS {
            if self.is_small(node) {
                return self.take_small_node(node, probe);
            }
            let Some(item) = probe.next(self.heap) else { return self.take_node(node, true) };
            match self.step(node, probe, item) {
                Child::Nothing => return,
                Child::Row(row) => return self.take_row(row),
                Child::Node(child) => node = child,
            }
        }
        self.take_node(node, false);
    }

    /// Where the item at the probe's position leads from `node`, which may be to `node` itself.
    #[inline(always)]
    fn step(&mut self, node: NodeId, probe: &mut Probe, item: Value) -> Child {
        let heap = self.heap;
        if keys::is_wild(item) {
            return Child::Node(node);
        } else if item.is_expression() && item.len() > 0 {
            if !item.is_open() {
                return self.step_over_ground(node, probe, item);
            } else if heap.items(item).iter().any(|&inner| !keys::is_wild(heap.deref(inner))) {
                // The positions inside imply its length.
                probe.enter(item);
                return Child::Node(node);
            }
        }
        let Some(split) = self.table.split(heap, node, probe, Extent::Token) else {
            return Child::Node(node);
        };
        let split = self.table.trie.split(split);
        let child = split.children.get(keys::token_key(heap, item));
        if split.wild != 0 {
            self.fork(split.wild.into(), probe.clone());
        }
        child.into()
    }

    /// One key finds the ground rows, however deep the item is. The others are told apart inside it.
    fn step_over_ground(&mut self, node: NodeId, probe: &mut Probe, item: Value) -> Child {
        let Some(split) = self.table.split(self.heap, node, probe, Extent::Ground) else {
            return Child::Node(node);
        };
        let split = self.table.trie.split(split);
        let child = match keys::atom_key(self.heap, item, split.longest) {
            WholeKey::Key(key) => split.children.get(key).into(),
            WholeKey::TooLong => Child::Nothing,
            WholeKey::Wild => {
                probe.enter(item);
                return Child::Node(node);
            }
        };
        if split.wild != 0 {
            let mut inside = probe.clone();
            inside.enter(item);
            self.fork(split.wild.into(), inside);
        }
        child
    }

    #[inline(always)]
    fn take_row(&mut self, row: Row) {
        self.runs.push(Run::lone(self.source, row));
    }

    #[inline(always)]
    fn take_node(&mut self, node: NodeId, is_exact: bool) {
        self.table.prune(node);
        self.table.rows.preload(self.table.trie.lists.rows(node));
        self.take_entries(self.table.trie.lists.node(node).range(), is_exact);
    }

    /// Leaves out the rows at either end that differ from the pattern in one more leaf.
    #[inline(always)]
    fn take_small_node(&mut self, node: NodeId, probe: &Probe) {
        let Some((index, leaf)) = probe.coming_leaf(self.heap) else { return self.take_node(node, false) };
        self.table.prune(node);
        let (lists, rows) = (&self.table.trie.lists, &*self.table.rows);
        let mut fitting = 0;
        for (bit, &row) in lists.rows(node).iter().enumerate() {
            fitting |= u32::from(rows.may_have_item(self.heap, row, index, leaf)) << bit;
        }
        if fitting != 0 {
            let start = lists.node(node).range().start;
            self.take_entries(start + fitting.trailing_zeros()..start + fitting.ilog2() + 1, false);
        }
    }

    #[inline(always)]
    fn take_entries(&mut self, entries: Range<u32>, is_exact: bool) {
        if let Some(run) = Run::over(self.source, &self.table.trie.lists.pool, entries, is_exact) {
            self.runs.push(run);
        }
    }
}

impl Table {
    /// Appends runs that together hold, once each, all the rows that may unify with the query. Removed
    /// rows may be among them.
    #[inline(always)]
    pub fn look_up(&mut self, heap: &Heap, query: &Query, source: u32, runs: &mut Runs) {
        self.update_relations(heap);
        match query.signature.map(|key| self.trie.relations.get(key)) {
            Some(0) if self.trie.wild == 0 => {}
            relation => self.walk(heap, query, relation.map(Child::from), source, runs),
        }
    }

    fn walk(&mut self, heap: &Heap, query: &Query, relation: Option<Child>, source: u32, runs: &mut Runs) {
        let mut walk = Walk { table: self, heap, source, runs, forks: Vec::new() };
        if relation.is_some() && walk.table.trie.wild != 0 {
            walk.fork(walk.table.trie.wild.into(), query.probe(heap));
        }
        match relation {
            None => walk.start_without_signature(query),
            Some(Child::Nothing) => {}
            Some(Child::Row(row)) => walk.take_row(row),
            Some(Child::Node(node)) => walk.descend(node, &mut query.probe(heap)),
        }
        if !walk.forks.is_empty() {
            walk.follow_forks();
        }
    }

    #[inline(always)]
    pub fn update_relations(&mut self, heap: &Heap) {
        if self.trie.unsorted != self.rows.end() {
            self.edit_trie(|trie, rows| trie.update_relations(heap, rows));
        }
    }

    /// The node's split at the probe's position, up to date.
    #[inline(always)]
    pub fn split(&mut self, heap: &Heap, node: NodeId, probe: &Probe, extent: Extent) -> Option<SplitId> {
        let split = match self.trie.find_split(node, probe.id(extent)) {
            Ok(split) => split,
            Err(others) => self.add_split(node, probe, extent, others)?,
        };
        if self.trie.is_behind(node, split) {
            self.edit_trie(|trie, rows| trie.update_split(node, split, heap, rows));
        }
        Some(split)
    }

    #[cold]
    fn add_split(&mut self, node: NodeId, probe: &Probe, extent: Extent, others: usize) -> Option<SplitId> {
        (others < MAX_SPLITS_PER_NODE || extent == Extent::Copy)
            .then(|| self.edit_trie(|trie, _| trie.add_split(node, probe.id(extent), probe.position(extent))))
    }
}
