//! The rows of one space together with their trie, and the care of both.

use std::sync::Arc;

use super::lists::NodeId;
use super::rows::{Row, Rows};
use super::shared::Shared;
use super::trie::Trie;
use crate::Value;

/// Waste that is never worth a compaction, in words.
const TOLERATED_WASTE: usize = 1 << 12;

/// Held by a running query, so that its table knows of it.
pub(super) type Lease = Arc<()>;

#[derive(Clone, Default)]
pub(super) struct Table {
    pub rows: Shared<Rows>,
    pub trie: Shared<Trie>,
    /// Tells this table from every other one of its store. Compacting makes a new table.
    pub generation: u64,
    /// For queries that only read on in lists that they have already found.
    pub scans: Lease,
    /// For queries that will look up more, and must then find rows removed since they began.
    joins: Lease,
    /// How many removals there had been when the oldest of those began.
    joins_began_at: u32,
    /// How many removed rows queries have stepped over, or pruning has left behind in the pool.
    pub waste: usize,
    /// The only candidate of the latest query that had just one. It is often the next to be removed, and
    /// has no older copy, since equal atoms are always candidates together.
    pub last_found: Option<Row>,
    /// By how many bytes the trie has grown since the store last took note.
    pub unreported_bytes: usize,
}

fn is_held(lease: &Lease) -> bool {
    Arc::strong_count(lease) > 1
}

impl Table {
    pub fn new(generation: u64, rows: Rows) -> Table {
        Table { generation, rows: Shared::new(rows), ..Table::default() }
    }

    pub fn is_read(&self) -> bool {
        is_held(&self.scans) || is_held(&self.joins)
    }

    pub fn lease_for_join(&mut self) -> Lease {
        if !is_held(&self.joins) {
            self.joins_began_at = self.rows.removals();
        }
        self.joins.clone()
    }

    /// Whether a compaction would cost no more than the removals and the wasted steps before it.
    #[inline]
    pub fn wants_compaction(&self) -> bool {
        let words = self.rows.end() as usize;
        2 * self.rows.removed_words() > words + TOLERATED_WASTE || self.waste > 8 * (words + TOLERATED_WASTE)
    }

    #[inline(always)]
    pub fn edit_trie<T>(&mut self, edit: impl FnOnce(&mut Trie, &Rows) -> T) -> T {
        let trie = self.trie.edit();
        let before = trie.bytes();
        let result = edit(trie, &self.rows);
        self.unreported_bytes += trie.bytes() - before;
        result
    }

    /// Drops removed rows from a list that is about to be read, unless a join may still want them.
    #[inline(always)]
    pub fn prune(&mut self, node: NodeId) {
        if self.trie.lists.wants_pruning(node, &self.rows) {
            self.prune_now(node);
        }
    }

    fn prune_now(&mut self, node: NodeId) {
        if is_held(&self.joins) && self.joins_began_at != self.rows.removals() {
            return;
        }
        let (is_read, pool) = (self.is_read(), self.trie.lists.pool.len());
        self.edit_trie(|trie, rows| trie.lists.prune(node, rows, is_read));
        self.waste += 8 * (self.trie.lists.pool.len() - pool);
    }

    pub fn for_each_handle(&self, visit: &mut dyn FnMut(Value)) {
        self.rows.for_each_handle(self.is_read(), visit);
    }

    /// The memory that the store has been told of, in bytes.
    pub fn bytes(&self) -> usize {
        size_of::<(Rows, Trie)>() + self.rows.bytes() + self.trie.bytes() - self.unreported_bytes
    }
}
