//! Matching one stored term against a pattern on the heap.

use smallvec::SmallVec;

use super::keys::is_wild;
use crate::{Heap, Value};

/// How deep [`may_unify`] looks before it gives a term the benefit of the doubt.
const PREVIEW_DEPTH: u32 = 3;

/// Unifies a term that has `variables` variables with a dereferenced pattern, as [`Heap::unify_term`] does.
#[inline(always)]
pub(super) fn unify(heap: &mut Heap, term: &[Value], variables: usize, pattern: Value) -> bool {
    if variables > 0 || !term[0].is_expression() || !pattern.is_expression() {
        return unify_any(heap, term, variables, pattern);
    } else if term[0].len() != pattern.len() {
        return false;
    }
    let mut at = 1;
    for index in 0..pattern.len() {
        let (token, item) = (term[at], heap.item(pattern, index));
        if token.is_expression() {
            if !heap.unify_term(&term[at..], &mut [], item) {
                return false;
            }
            at += token.span();
            continue;
        } else if item.is_variable() {
            heap.bind(item, token);
        } else if token.is_canonical() && item.is_canonical() {
            if token != item {
                return false;
            }
        } else if !unify_leaf(heap, token, item) {
            return false;
        }
        at += 1;
    }
    true
}

#[inline(never)]
fn unify_leaf(heap: &mut Heap, token: Value, item: Value) -> bool {
    heap.unify(token, item)
}

fn unify_any(heap: &mut Heap, term: &[Value], variables: usize, pattern: Value) -> bool {
    // The atoms of a space that is stored bare are searched as a source of their own.
    if term[0].is_space() && !is_wild(pattern) {
        false
    } else if variables <= 8 {
        heap.unify_term(term, &mut [Value::NONE; 8], pattern)
    } else {
        heap.unify_term(term, &mut SmallVec::<[Value; 32]>::from_elem(Value::NONE, variables), pattern)
    }
}

/// A quick look that binds nothing. If it says no, [`unify`] would too.
#[inline(always)]
pub(super) fn may_unify(heap: &Heap, term: &[Value], pattern: Value) -> bool {
    preview(heap, term, pattern, PREVIEW_DEPTH)
}

#[inline(always)]
fn preview(heap: &Heap, tokens: &[Value], value: Value, depth: u32) -> bool {
    let token = tokens[0];
    if token.is_expression() && value.is_expression() {
        token.len() == value.len() && (depth == 0 || preview_items(heap, tokens, value, depth - 1))
    } else if token.is_canonical() && value.is_canonical() {
        token == value
    } else {
        is_wild(token)
            || is_wild(value)
            || (!token.is_expression() && !value.is_expression() && heap.leaves_equal(token, value))
    }
}

fn preview_items(heap: &Heap, tokens: &[Value], expression: Value, depth: u32) -> bool {
    let mut at = 1;
    heap.items(expression).iter().all(|&item| {
        let rest = &tokens[at..];
        at += rest[0].span();
        preview(heap, rest, heap.deref(item), depth)
    })
}
