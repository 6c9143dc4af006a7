//! A discrimination trie that grows where queries go.
//!
//! The root sorts rows by length and head. Below it, a node lists its rows, and is *split* on a position
//! the first time a query arrives that has something there. A node may have several splits, which is how
//! `(edge $x b)` becomes as quick as `(edge a $y)`. Adding an atom touches none of this: the root and each
//! split catch up with newer rows when they are next used.

use super::key_map::KeyMap;
use super::keys::{self, Key};
use super::lists::{Child, Lists, NodeId};
use super::position::{Position, Reading};
use super::rows::{Row, Rows};
use crate::{Heap, Value};

pub(super) type SplitId = u32;

/// A large split is filled so many rows at a time, to let the waits for memory overlap.
const BATCH: usize = 128;

/// The rows of a node, sorted by what they have at one position.
#[derive(Clone)]
pub(super) struct Split {
    /// The digest of `position`.
    id: u64,
    /// One more than the number of the node's next split, or zero.
    next: u32,
    /// Rows from here on have yet to be sorted in.
    unsorted: Row,
    pub children: KeyMap,
    /// The rows that have a variable or a space at the position, or above it.
    pub wild: u32,
    /// The most tokens behind any key.
    pub longest: u32,
    position: Position,
}

impl Split {
    /// Starts to bring into the processor's cache what sorting these rows in will touch.
    #[inline(never)]
    fn preload(&self, lists: &Lists, batch: &[Row], heap: &Heap, rows: &Rows) {
        let keys: [Key; BATCH] =
            std::array::from_fn(|at| match self.position.read(heap, rows.term(batch[at])) {
                Reading::Key(key, _) => key,
                Reading::Wild | Reading::Absent => 0,
            });
        self.children.preload(&keys);
        lists.preload(&keys.map(|key| self.children.get(key)));
    }
}

#[derive(Clone, Default)]
pub(super) struct Trie {
    pub lists: Lists,
    splits: Vec<Split>,
    /// The rows by [`signature`].
    pub relations: KeyMap,
    /// The rows that have no signature.
    pub wild: u32,
    /// Rows from here on are in neither of those yet.
    pub unsorted: Row,
    /// Every row, for patterns that have no signature.
    pub everything: u32,
    /// Rows from here on are not in `everything` yet.
    pub unlisted: Row,
    /// The signatures of the rows that are not [plain](Trie::is_plain).
    irregular: KeyMap,
    map_bytes: usize,
}

/// The key at the root for an atom, given its first token and a way to its head.
#[inline(always)]
pub(super) fn signature(heap: &Heap, first: Value, head: impl FnOnce() -> Value) -> Option<Key> {
    if first.is_expression() && first.len() > 0 {
        let head = head();
        let length = (first.len() as u32).wrapping_mul(0x2545_F491);
        (!keys::is_wild(head)).then(|| length.wrapping_add(keys::token_key(heap, head)))
    } else {
        (!first.is_variable()).then(|| keys::token_key(heap, first))
    }
}

impl Trie {
    #[inline(always)]
    pub fn split(&self, split: SplitId) -> &Split {
        &self.splits[split as usize]
    }

    /// The node's split with this digest, or else how many others it has.
    #[inline(always)]
    pub fn find_split(&self, node: NodeId, id: u64) -> Result<SplitId, usize> {
        let (mut link, mut count) = (self.lists.node(node).splits, 0);
        while link != 0 {
            let split = self.split(link - 1);
            if split.id == id {
                return Ok(link - 1);
            }
            (link, count) = (split.next, count + 1);
        }
        Err(count)
    }

    pub fn add_split(&mut self, node: NodeId, id: u64, position: Position) -> SplitId {
        let link = self.splits.len() as u32 + 1;
        let next = std::mem::replace(&mut self.lists.nodes[node as usize].splits, link);
        let children = KeyMap::default();
        self.splits.push(Split { id, next, unsorted: 0, children, wild: 0, longest: 0, position });
        link - 1
    }

    #[inline(always)]
    pub fn is_behind(&self, node: NodeId, split: SplitId) -> bool {
        self.lists.rows(node).last().is_some_and(|&newest| newest >= self.split(split).unsorted)
    }

    /// Sorts the rows that a node has gained into one of its splits.
    pub fn update_split(&mut self, node: NodeId, split: SplitId, heap: &Heap, rows: &Rows) {
        let split = &mut self.splits[split as usize];
        let fresh = self.lists.rows(node).iter().rev().take_while(|&&row| row >= split.unsorted).count();
        let end = self.lists.node(node).range().end as usize;
        self.map_bytes -= split.children.bytes();
        for at in end - fresh..end {
            if (end - at).is_multiple_of(BATCH) && split.children.outgrows_cache() {
                split.preload(&self.lists, &self.lists.pool[at..at + BATCH], heap, rows);
            }
            let row = self.lists.pool[at];
            match split.position.read(heap, rows.term(row)) {
                Reading::Key(key, tokens) => {
                    split.longest = split.longest.max(tokens);
                    self.lists.attach(split.children.entry(key), row);
                }
                Reading::Wild => self.lists.attach(&mut split.wild, row),
                Reading::Absent => {}
            }
            split.unsorted = row + 1;
        }
        self.map_bytes += split.children.bytes();
    }

    /// Sorts new rows into the root.
    pub fn update_relations(&mut self, heap: &Heap, rows: &Rows) {
        while self.unsorted < rows.end() {
            let (row, term) = (self.unsorted, rows.term(self.unsorted));
            let edge = match signature(heap, term[0], || term[1]) {
                Some(key) => {
                    if !term[1..].iter().all(|token| token.is_canonical()) {
                        *self.irregular.entry(key) = 1;
                    }
                    self.relations.entry(key)
                }
                None => &mut self.wild,
            };
            self.lists.attach(edge, row);
            self.unsorted += 1 + term.len() as Row;
        }
    }

    /// Whether all the rows that can match a pattern of this signature are flat and have only canonical leaves.
    pub fn is_plain(&self, signature: Key) -> bool {
        self.wild == 0 && self.irregular.get(signature) == 0
    }

    /// What a split has for `key`. If that is nothing, it and its node, a relation, get `row`, a plain row of
    /// `tokens` tokens that the caller must add next. The root and the split must be up to date, and stay so.
    #[inline(always)]
    pub fn claim(&mut self, node: NodeId, split: SplitId, key: Key, row: Row, tokens: usize) -> Child {
        let split = &mut self.splits[split as usize];
        self.map_bytes -= split.children.bytes();
        let edge = split.children.entry(key);
        let present = Child::from(*edge);
        if let Child::Nothing = present {
            self.lists.attach(edge, row);
            self.lists.append(node, row);
            (split.unsorted, self.unsorted) = (row + 1, row + 1 + tokens as Row);
        }
        self.map_bytes += split.children.bytes();
        present
    }

    pub fn update_everything(&mut self, rows: &Rows) {
        rows.all_from(self.unlisted).for_each(|row| self.lists.attach(&mut self.everything, row));
        self.unlisted = rows.end();
    }

    /// The rows whose signature is this one, or that have none.
    #[inline(always)]
    pub fn relation(&self, signature: Option<Key>) -> Child {
        signature.map_or(self.wild, |key| self.relations.get(key)).into()
    }

    pub fn bytes(&self) -> usize {
        self.lists.bytes()
            + self.splits.len() * size_of::<Split>()
            + self.map_bytes
            + self.relations.bytes()
            + self.irregular.bytes()
    }
}
