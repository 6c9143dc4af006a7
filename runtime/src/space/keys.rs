//! The keys that label the edges of the trie.
//!
//! Atoms that unify without a variable or a space have the same key. Others may too, which only costs
//! time, since every candidate is unified in the end. Neighbouring integers and symbols get neighbouring
//! keys and neighbouring slots, so a walk over them is a walk through memory.

use smallvec::SmallVec;

use crate::{Heap, Value};

pub(super) type Key = u32;

pub(super) const GOLDEN: u32 = 0x9E37_79B9;

/// Whether a token may unify with atoms of any key.
#[inline(always)]
pub fn is_wild(token: Value) -> bool {
    token.is_variable() || token.is_space()
}

/// The key of a leaf, or of an expression's length.
#[inline(always)]
pub(super) fn token_key(heap: &Heap, token: Value) -> Key {
    let word = match token.as_int() {
        Some(n) if i32::try_from(n).is_ok() => return n as Key,
        None if token.is_canonical() => token.bits(),
        None if token.is_expression() => Value::header(token.len(), 0).bits(),
        _ => heap.key(token),
    };
    let (dense, sparse) = match word & 1 {
        0 => ((word >> 1) as u32, ((word as i64 >> 1).wrapping_add(1 << 31) >> 32) as u32),
        _ => ((word >> 32) as u32, word as u32),
    };
    dense.wrapping_add(sparse.wrapping_mul(0x85EB_CA6B))
}

/// The key of a sequence with one more member.
#[inline(always)]
pub(super) fn extend(sequence: Key, member: Key) -> Key {
    let mixed = (u64::from(sequence) + 1).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    (((mixed ^ mixed >> 32) as u32).wrapping_mul(GOLDEN)).wrapping_add(member)
}

/// The key of a whole term. Variables count by their numbers.
#[inline]
pub(super) fn term_key(heap: &Heap, term: &[Value]) -> Key {
    term.iter().fold(0, |key, &token| {
        extend(key, if token.is_variable() { !token.id() } else { token_key(heap, token) })
    })
}

/// What [`atom_key`] found.
pub(super) enum WholeKey {
    Key(Key),
    TooLong,
    Wild,
}

/// The [`term_key`] of a non-empty heap expression, if it has at most `longest` tokens and none is wild.
#[inline]
pub(super) fn atom_key(heap: &Heap, expression: Value, longest: u32) -> WholeKey {
    let mut outer: SmallVec<[Value; 8]> = SmallVec::new();
    let (mut key, mut rest) = (extend(0, token_key(heap, expression)), expression);
    for _ in 1..longest {
        let item = heap.item(rest, 0);
        if is_wild(item) {
            return WholeKey::Wild;
        }
        key = extend(key, token_key(heap, item));
        rest = rest.tail();
        if item.is_expression() && item.len() > 0 {
            if rest != Value::UNIT {
                outer.push(rest);
            }
            rest = item;
        } else if rest == Value::UNIT {
            let Some(next) = outer.pop() else { return WholeKey::Key(key) };
            rest = next;
        }
    }
    WholeKey::TooLong
}
