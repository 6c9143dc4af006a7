//! The map that holds the edges of a node of the trie.

use super::keys::{GOLDEN, Key};
use crate::memory;

/// So many neighbouring slots are tried before a jump to another cache line.
const GROUP: usize = 4;
const CACHED_SLOTS: usize = 1 << 15;

/// Short probes are worth empty slots, until those run to tens of megabytes.
fn most_keys(slots: usize) -> usize {
    if slots <= 1 << 22 { slots / 2 } else { slots / 4 * 3 }
}

/// A map from keys to non-zero words. A hit touches one cache line, where a general table touches two.
#[derive(Clone, Default)]
pub(super) struct KeyMap {
    slots: Box<[(Key, u32)]>,
    /// How many more keys fit before it grows.
    room: u32,
}

impl KeyMap {
    /// The first slot to try: the key itself, shifted by a hash of the bits that do not fit.
    #[inline(always)]
    fn home(&self, key: Key) -> usize {
        let bits = self.slots.len().trailing_zeros();
        let lap = ((u64::from(key) >> bits) as u32).wrapping_mul(GOLDEN);
        key.wrapping_add((u64::from(lap) << bits >> 32) as u32) as usize & (self.slots.len() - 1)
    }

    /// Where to go on from a full group. A stride that depends on the key leaves a dense run of slots at once.
    /// Neighbouring keys share it.
    #[inline(always)]
    fn jump(&self, key: Key, from: usize) -> usize {
        let stride = u64::from((key >> 6).wrapping_mul(GOLDEN)) << self.slots.len().trailing_zeros() >> 32;
        (from + (stride as usize & !(GROUP - 1) | GROUP)) & (self.slots.len() - 1)
    }

    /// The slot that holds `key`, or the free one where it belongs. There must be slots.
    #[inline(always)]
    fn find(&self, key: Key) -> usize {
        let mut at = self.home(key);
        loop {
            for neighbour in 0..GROUP {
                let (found, value) = self.slots[at ^ neighbour];
                if value == 0 || found == key {
                    return at ^ neighbour;
                }
            }
            at = self.jump(key, at);
        }
    }

    /// The word for `key`, or zero.
    #[inline(always)]
    pub fn get(&self, key: Key) -> u32 {
        if self.slots.is_empty() { 0 } else { self.slots[self.find(key)].1 }
    }

    /// Starts to bring the first slot of each key into the processor's cache.
    #[inline]
    pub fn preload(&self, keys: &[Key]) {
        if self.outgrows_cache() {
            memory::preload(keys.iter().map(|&key| &self.slots[self.home(key)]));
        }
    }

    #[inline(always)]
    pub fn outgrows_cache(&self) -> bool {
        self.slots.len() > CACHED_SLOTS
    }

    /// The word for `key`. If it is zero, the caller must change that.
    #[inline(always)]
    pub fn entry(&mut self, key: Key) -> &mut u32 {
        if self.room == 0 {
            self.grow();
        }
        let slot = &mut self.slots[self.find(key)];
        self.room -= u32::from(slot.1 == 0);
        slot.0 = key;
        &mut slot.1
    }

    #[cold]
    fn grow(&mut self) {
        let len = (self.slots.len() * 2).max(16);
        self.room = (most_keys(len) - most_keys(self.slots.len())) as u32;
        let slots = memory::filled((0, 0), len).into_boxed_slice();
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
