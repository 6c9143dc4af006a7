//! The nodes of the trie: lists of rows, oldest first, packed in one pool.
//!
//! A list that outgrows its room moves and leaves its old entries as they were. So a range of the pool is
//! all that a running query needs, whatever is added meanwhile.

use std::ops::Range;

use super::rows::{Row, Rows};
use crate::memory;

pub(super) type NodeId = u32;

/// What an edge of the trie leads to. It is stored as one word, which is zero for nothing.
#[derive(Clone, Copy)]
pub(super) enum Child {
    Nothing,
    Row(Row),
    Node(NodeId),
}

impl From<u32> for Child {
    #[inline(always)]
    fn from(word: u32) -> Child {
        match word {
            0 => Child::Nothing,
            _ if word & 1 == 1 => Child::Row(word >> 1),
            _ => Child::Node((word >> 1) - 1),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    start: u32,
    end: u32,
    room_end: u32,
    /// How many removals the space had seen when this list last held no removed row.
    clean_at: u32,
    /// One more than the number of its newest split, or zero.
    pub splits: u32,
}

impl Node {
    #[inline(always)]
    pub fn range(&self) -> Range<u32> {
        self.start..self.end
    }

    #[inline(always)]
    pub fn len(&self) -> u32 {
        self.end - self.start
    }
}

#[derive(Clone, Default)]
pub(super) struct Lists {
    pub nodes: Vec<Node>,
    pub pool: Vec<Row>,
}

impl Lists {
    #[inline(always)]
    pub fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node as usize]
    }

    #[inline(always)]
    pub fn rows(&self, node: NodeId) -> &[Row] {
        let node = self.node(node);
        &self.pool[node.start as usize..node.end as usize]
    }

    /// Starts to bring into the processor's cache what [`Lists::attach`] will write for these edges.
    pub fn preload(&self, edges: &[u32]) {
        let nodes = edges.iter().filter_map(|&edge| match Child::from(edge) {
            Child::Node(node) => Some(self.node(node)),
            _ => None,
        });
        memory::preload(nodes.clone());
        memory::preload(nodes.filter_map(|node| self.pool.get(node.end as usize)));
    }

    /// Adds the newest row to whatever `edge` leads to.
    #[inline(always)]
    pub fn attach(&mut self, edge: &mut u32, row: Row) {
        match Child::from(*edge) {
            Child::Nothing => *edge = row << 1 | 1,
            Child::Row(older) => {
                let start = self.pool.len() as u32;
                memory::reserve(&mut self.pool, 4);
                memory::reserve(&mut self.nodes, 1);
                self.pool.extend_from_slice(&[older, row, 0, 0]);
                self.nodes.push(Node { start, end: start + 2, room_end: start + 4, ..Node::default() });
                *edge = (self.nodes.len() as u32) << 1;
            }
            Child::Node(node) => self.append(node, row),
        }
    }

    #[inline(always)]
    pub fn append(&mut self, node: NodeId, row: Row) {
        let node = &mut self.nodes[node as usize];
        if node.end == node.room_end {
            Self::make_room(node, &mut self.pool);
        }
        self.pool[node.end as usize] = row;
        node.end += 1;
    }

    #[cold]
    fn make_room(node: &mut Node, pool: &mut Vec<Row>) {
        let len = node.len();
        memory::reserve(pool, 2 * len as usize + 4);
        if node.room_end as usize == pool.len() {
            node.room_end += len.clamp(4, 1024);
        } else {
            Self::relocate(node, pool);
            node.room_end += len.max(4);
        }
        pool.resize(node.room_end as usize, 0);
    }

    fn relocate(node: &mut Node, pool: &mut Vec<Row>) {
        let start = pool.len() as u32;
        pool.extend_from_within(node.start as usize..node.end as usize);
        (node.start, node.end, node.room_end) = (start, pool.len() as u32, pool.len() as u32);
    }

    /// Whether [`Lists::prune`] has something to do that the removals so far have paid for.
    #[inline(always)]
    pub fn wants_pruning(&self, node: NodeId, rows: &Rows) -> bool {
        let node = self.node(node);
        node.clean_at != rows.removals()
            && node.len() > 0
            && (Self::may_be_sparse(node, rows) || !rows.is_live(self.pool[node.start as usize]))
    }

    #[inline(always)]
    fn may_be_sparse(node: &Node, rows: &Rows) -> bool {
        rows.removals() - node.clean_at > node.len() / 4
    }

    /// Drops removed rows from a list. If `is_read`, running queries keep the entries that they know.
    pub fn prune(&mut self, node: NodeId, rows: &Rows, is_read: bool) {
        let Lists { nodes, pool } = self;
        let node = &mut nodes[node as usize];
        while node.len() > 0 && !rows.is_live(pool[node.start as usize]) {
            node.start += 1;
        }
        if !Self::may_be_sparse(node, rows) {
            return;
        }
        node.clean_at = rows.removals();
        if node.range().all(|at| rows.is_live(pool[at as usize])) {
            return;
        } else if is_read {
            Self::relocate(node, pool);
        }
        let entries = node.range();
        node.end = node.start;
        for at in entries {
            let row = pool[at as usize];
            pool[node.end as usize] = row;
            node.end += u32::from(rows.is_live(row));
        }
    }

    pub fn bytes(&self) -> usize {
        self.nodes.len() * size_of::<Node>() + self.pool.len() * size_of::<Row>()
    }
}
