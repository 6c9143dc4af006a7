//! The atoms of one space, end to end in order of insertion.
//!
//! A row is one word of bookkeeping and then a term. Rows never move. Removing one only stamps it with the
//! number of that removal, so a query that began earlier still finds it.

use super::keys::is_wild;
use crate::{Heap, Value, memory};

/// Where a row starts. A later row has a greater number.
pub(super) type Row = u32;

/// The trie tells rows from nodes by one bit.
const MAX_WORDS: usize = (1 << 31) - 1;
const NEVER: u32 = u32::MAX;
const CACHED_WORDS: usize = 1 << 18;
const PRELOADED_ROWS: usize = 16;

#[derive(Clone, Default)]
pub(super) struct Rows {
    words: Vec<Value>,
    live: usize,
    removed_words: usize,
    removals: u32,
    has_handles: bool,
}

/// The first word of a row. It is even, so it passes for an integer among the tokens.
fn bookkeeping(removed_at: u32, variables: usize) -> Value {
    Value::from_bits(u64::from(removed_at) << 32 | (variables as u64) << 1)
}

/// Where an item starts in a term that has it.
#[inline(always)]
pub(super) fn item_start(term: &[Value], index: usize) -> usize {
    let is_flat = term[0].offset() == term[0].len();
    if is_flat { 1 + index } else { (0..index).fold(1, |at, _| at + term[at].span()) }
}

impl Rows {
    pub fn has_room_for(&self, tokens: usize) -> bool {
        self.words.len() + tokens < MAX_WORDS
    }

    #[inline]
    pub fn push(&mut self, term: &[Value]) {
        let mut variables = 0;
        for token in term {
            self.has_handles |= token.is_handle();
            if token.is_variable() {
                variables = variables.max(token.id() as usize + 1);
            }
        }
        memory::reserve(&mut self.words, term.len() + 1);
        self.words.push(bookkeeping(NEVER, variables));
        self.words.extend_from_slice(term);
        self.live += 1;
    }

    /// Starts to bring rows into the processor's cache, if this many do not stay there.
    #[inline(always)]
    pub fn preload(&self, rows: &[Row]) {
        if self.words.len() > CACHED_WORDS {
            let ends = |&row: &Row| [row as usize, row as usize + 4].map(|at| self.words.get(at));
            memory::preload(rows.iter().take(PRELOADED_ROWS).flat_map(ends).flatten());
        }
    }

    pub fn remove(&mut self, row: Row) {
        self.removals += 1;
        self.live -= 1;
        self.removed_words += (self.after(row) - row) as usize;
        self.words[row as usize] = bookkeeping(self.removals, self.variables(row));
    }

    /// The same rows without the removed ones.
    pub fn compacted(&self) -> Rows {
        let mut rows = Rows::default();
        memory::reserve(&mut rows.words, self.words.len() - self.removed_words);
        self.live_from(0).for_each(|row| rows.push(self.term(row)));
        rows
    }

    #[inline(always)]
    pub fn term(&self, row: Row) -> &[Value] {
        crate::term::first(&self.words[row as usize + 1..])
    }

    /// The first `N` tokens of a row, padded with whatever follows it.
    #[inline(always)]
    pub fn first_tokens<const N: usize>(&self, row: Row) -> [Value; N] {
        let rest = &self.words[row as usize + 1..];
        let padded = || std::array::from_fn(|at| rest.get(at).copied().unwrap_or(Value::NONE));
        rest.first_chunk().copied().unwrap_or_else(padded)
    }

    /// False if item `index` of the row is surely not `leaf`, which must be canonical.
    #[inline(always)]
    pub fn may_have_item(&self, heap: &Heap, row: Row, index: usize, leaf: Value) -> bool {
        let term = &self.words[row as usize + 1..];
        if !term[0].is_expression() || term[0].len() <= index {
            return true;
        }
        let token = term[item_start(term, index)];
        if token.is_canonical() || token.is_expression() {
            token == leaf
        } else {
            is_wild(token) || heap.leaves_equal(token, leaf)
        }
    }

    #[inline(always)]
    pub fn variables(&self, row: Row) -> usize {
        (self.words[row as usize].bits() as u32 >> 1) as usize
    }

    /// Whether the row outlasted the first `removals` removals.
    #[inline(always)]
    pub fn survived(&self, row: Row, removals: u32) -> bool {
        self.words[row as usize].id() > removals
    }

    #[inline(always)]
    pub fn is_live(&self, row: Row) -> bool {
        self.words[row as usize].id() == NEVER
    }

    #[inline(always)]
    pub fn after(&self, row: Row) -> Row {
        row + 1 + self.words[row as usize + 1].span() as Row
    }

    /// Where the next row will go.
    #[inline(always)]
    pub fn end(&self) -> Row {
        self.words.len() as Row
    }

    /// The rows from `first` on, removed ones included.
    #[inline]
    pub fn all_from(&self, first: Row) -> impl Iterator<Item = Row> {
        let present = |row: Row| (row < self.end()).then_some(row);
        std::iter::successors(present(first), move |&row| present(self.after(row)))
    }

    pub fn live_from(&self, first: Row) -> impl Iterator<Item = Row> {
        self.all_from(first).filter(|&row| self.is_live(row))
    }

    pub fn live_count(&self) -> usize {
        self.live
    }

    #[inline(always)]
    pub fn removals(&self) -> u32 {
        self.removals
    }

    pub fn removed_words(&self) -> usize {
        self.removed_words
    }

    pub fn bytes(&self) -> usize {
        self.words.len() * size_of::<Value>()
    }

    /// Shows the handles of every row, or only of those that have not been removed.
    pub fn for_each_handle(&self, removed_too: bool, visit: &mut dyn FnMut(Value)) {
        if self.has_handles {
            let rows = self.all_from(0).filter(|&row| removed_too || self.is_live(row));
            rows.flat_map(|row| self.term(row))
                .filter(|token| token.is_handle())
                .for_each(|&token| visit(token));
        }
    }
}
