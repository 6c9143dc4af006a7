//! Positions inside atoms: walking those of a pattern, and reading one in a stored term.

use smallvec::SmallVec;

use super::keys::{self, Key};
use super::rows::item_start;
use crate::{Heap, Value};

/// How much of the atom at a position goes into its key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    /// Its first token.
    Token = 1,
    /// All of it, if it is ground.
    Ground,
    /// All of it, variables included. This finds copies rather than matches.
    Copy,
}

/// What a term has at a position.
pub(super) enum Reading {
    /// A key, made of this many tokens.
    Key(Key, u32),
    Wild,
    /// The term has another shape, so it cannot match a pattern that has this position.
    Absent,
}

/// Into item `index` of an expression of `len` items.
#[derive(Clone, Copy)]
struct Step {
    len: u32,
    index: u32,
}

#[derive(Clone)]
pub(super) struct Position {
    path: SmallVec<[Step; 2]>,
    extent: Extent,
}

impl Position {
    #[inline(always)]
    pub fn read(&self, heap: &Heap, mut term: &[Value]) -> Reading {
        for step in &self.path {
            if !term[0].has_len(step.len as usize) {
                return if keys::is_wild(term[0]) { Reading::Wild } else { Reading::Absent };
            }
            term = &term[item_start(term, step.index as usize)..];
        }
        let whole = crate::term::first(term);
        match self.extent {
            Extent::Token if keys::is_wild(term[0]) => Reading::Wild,
            Extent::Token => Reading::Key(keys::token_key(heap, term[0]), 1),
            Extent::Ground if whole.iter().any(|&token| keys::is_wild(token)) => Reading::Wild,
            _ => Reading::Key(keys::term_key(heap, whole), whole.len() as u32),
        }
    }
}

/// An expression that a [`Probe`] has entered.
#[derive(Clone, Copy)]
struct Frame {
    expression: Value,
    /// How many of its items have been taken.
    taken: u32,
    /// Names the path to it.
    id: u64,
}

/// A place in the reading order of a pattern.
#[derive(Clone)]
pub(super) struct Probe {
    inner: Frame,
    outer: SmallVec<[Frame; 2]>,
}

impl Probe {
    /// At the pattern as a whole, with nothing to follow.
    #[inline(always)]
    pub fn whole() -> Probe {
        Probe::inside(Value::UNIT, 0)
    }

    /// Past the first `taken` items of a pattern that is an expression.
    #[inline(always)]
    pub fn inside(expression: Value, taken: u32) -> Probe {
        Probe { inner: Frame { expression, taken, id: 0 }, outer: SmallVec::new() }
    }

    /// Moves to the next item, stepping over the inside of this one.
    #[inline(always)]
    pub fn next(&mut self, heap: &Heap) -> Option<Value> {
        while self.inner.taken as usize == self.inner.expression.len() {
            self.inner = self.outer.pop()?;
        }
        self.inner.taken += 1;
        Some(heap.item(self.inner.expression, self.inner.taken as usize - 1))
    }

    /// The index and the value of a canonical leaf among the next few items of the pattern itself.
    #[inline(always)]
    pub fn coming_leaf(&self, heap: &Heap) -> Option<(usize, Value)> {
        let Frame { expression, taken, .. } = *self.outer.first().unwrap_or(&self.inner);
        let coming = (taken as usize..expression.len()).take(4);
        coming.map(|index| (index, heap.item(expression, index))).find(|(_, item)| item.is_canonical())
    }

    /// Moves to just before the first item of `expression`, the present item.
    #[inline]
    pub fn enter(&mut self, expression: Value) {
        let id = self.id(Extent::Token);
        self.outer.push(std::mem::replace(&mut self.inner, Frame { expression, taken: 0, id }));
    }

    /// A 64-bit digest that stands for the present position.
    #[inline(always)]
    pub fn id(&self, extent: Extent) -> u64 {
        let Frame { expression, taken, id } = self.inner;
        let step = (expression.len() as u64) << 34 | u64::from(taken) << 2 | extent as u64;
        (id.rotate_left(29) ^ step).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }

    pub fn position(&self, extent: Extent) -> Position {
        let frames = self.outer.iter().chain([&self.inner]).filter(|frame| frame.taken > 0);
        let path = frames.map(|frame| Step { len: frame.expression.len() as u32, index: frame.taken - 1 });
        Position { path: path.collect(), extent }
    }
}
