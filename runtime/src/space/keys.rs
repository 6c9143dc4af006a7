//! The keys that label the edges of the trie, and the map that holds a node's edges.
//!
//! Atoms that unify without a variable or a space have the same key. Others may too, which only costs
//! time, since every candidate is unified in the end. Neighbouring integers and symbols get neighbouring
//! keys and neighbouring slots, so a walk over them is a walk through memory.

use smallvec::SmallVec;

use crate::{Heap, Value, memory};

pub(super) type Key = u32;

const GOLDEN: u32 = 0x9E37_79B9;
/// So many neighbouring slots are tried before a jump to another cache line.
const GROUP: usize = 4;

/// Whether a token may unify with atoms of any key.
#[inline(always)]
pub(super) fn is_wild(token: Value) -> bool {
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

/// A map from keys to non-zero words. A hit touches one cache line, where a general table touches two.
#[derive(Clone, Default)]
pub(super) struct KeyMap {
    slots: Box<[(Key, u32)]>,
    len: u32,
}

impl KeyMap {
    /// The first slot to try: the key itself, shifted by a hash of the bits that do not fit.
    #[inline(always)]
    fn home(&self, key: Key) -> usize {
        let bits = self.slots.len().trailing_zeros();
        let lap = ((u64::from(key) >> bits) as u32).wrapping_mul(GOLDEN);
        key.wrapping_add((u64::from(lap) << bits >> 32) as u32) as usize & (self.slots.len() - 1)
    }

    /// The slot that holds `key`, or the free one where it belongs. There must be slots.
    #[inline(always)]
    fn find(&self, key: Key) -> usize {
        let (mask, bits) = (self.slots.len() - 1, self.slots.len().trailing_zeros());
        let mut at = self.home(key);
        loop {
            for neighbour in 0..GROUP {
                let (found, value) = self.slots[at ^ neighbour];
                if value == 0 || found == key {
                    return at ^ neighbour;
                }
            }
            // A stride that depends on the key leaves a dense run of slots at once. Neighbours share it.
            at = (at
                + ((u64::from((key >> 6).wrapping_mul(GOLDEN)) << bits >> 32) as usize & !(GROUP - 1)
                    | GROUP))
                & mask;
        }
    }

    /// The word for `key`, or zero.
    #[inline(always)]
    pub fn get(&self, key: Key) -> u32 {
        if self.slots.is_empty() { 0 } else { self.slots[self.find(key)].1 }
    }

    /// Brings the first slot of each key into the cache.
    #[inline]
    pub fn preload(&self, keys: &[Key]) {
        if !self.slots.is_empty() {
            memory::preload(keys.iter().map(|&key| &self.slots[self.home(key)]));
        }
    }

    /// The word for `key`. If it is zero, the caller must change that.
    #[inline(always)]
    pub fn entry(&mut self, key: Key) -> &mut u32 {
        if self.len as usize * 4 >= self.slots.len() * 3 {
            self.grow();
        }
        let slot = &mut self.slots[self.find(key)];
        self.len += u32::from(slot.1 == 0);
        slot.0 = key;
        &mut slot.1
    }

    #[cold]
    fn grow(&mut self) {
        let slots = memory::filled((0, 0), (self.slots.len() * 2).max(16)).into_boxed_slice();
        for (key, value) in std::mem::replace(&mut self.slots, slots) {
            if value != 0 {
                self.slots[self.find(key)] = (key, value);
            }
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.slots)
    }
}
