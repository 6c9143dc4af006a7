//! Atoms outside the heap.
//!
//! A term lists an atom's tokens in reading order. An expression is a [`Value::header`] followed by its
//! items; variables are numbered from 0 by first appearance; every other atom is its own word. Terms carry
//! no evaluation marks. The collector does not see them: whoever keeps one must trace or
//! [`pin`](crate::Heap::pin) its handles.

mod build;
mod flatten;

pub use flatten::Numbering;
use hashbrown::HashMap;

use crate::Value;

/// A flat atom. Borrowed, it is a `&[Value]`.
pub type Term = Vec<Value>;

/// The most tokens in one term. Only an atom with exponential sharing comes near it.
pub const MAX_TOKENS: usize = 1 << 27;

/// The first atom of a run of tokens.
#[inline]
pub fn first(tokens: &[Value]) -> &[Value] {
    &tokens[..tokens[0].span()]
}

/// The items of a term, or nothing if it is not an expression.
pub fn items(term: &[Value]) -> impl Iterator<Item = &[Value]> + Clone {
    each(&term[1..term[0].span()])
}

/// The terms that lie end to end in a run of tokens.
#[inline]
pub fn each(mut rest: &[Value]) -> impl Iterator<Item = &[Value]> + Clone {
    std::iter::from_fn(move || {
        let (item, after) = rest.split_at(rest.first()?.span());
        rest = after;
        Some(item)
    })
}

/// The items of a term that is an expression of exactly `N` items.
pub fn split<const N: usize>(term: &[Value]) -> Option<[&[Value]; N]> {
    let mut parts = items(term);
    term[0].has_len(N).then(|| std::array::from_fn(|_| parts.next().unwrap_or_default()))
}

/// One more than the highest variable number in the tokens.
pub fn variable_count(tokens: &[Value]) -> usize {
    tokens.iter().filter(|token| token.is_variable()).map(|token| token.id() as usize + 1).max().unwrap_or(0)
}

/// Repairs a term that was put together from pieces: each header gets its span, and each name one variable.
pub fn normalize(term: &mut [Value]) {
    let mut numbers = HashMap::new();
    for token in term.iter_mut().filter(|token| token.is_variable()) {
        let (name, next) = (token.variable_name(), numbers.len() as u32);
        *token = Value::variable(*numbers.entry(name).or_insert(next), name);
    }
    for at in (0..term.len()).rev() {
        if term[at].is_expression() {
            let end = (0..term[at].len()).fold(at + 1, |item, _| item + term[item].span());
            term[at] = Value::header(term[at].len(), end - at - 1);
        }
    }
}
