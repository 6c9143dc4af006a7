//! Distinct texts, numbered in order of arrival.
//!
//! A knowledge base has millions of names, so this is laid out for few cache misses: finding a short name
//! reads one slot and one entry, and printing it reads the entry alone.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::DefaultHashBuilder;

use crate::memory;

/// About how many names stay in the processor's cache.
const CACHED_NAMES: usize = 1 << 14;
/// For how many names the waits for memory are made to overlap.
const BATCH: usize = 128;
const FIRST_SLOTS: usize = 1 << 9;

/// A text of up to 15 bytes, with its length in the last byte, or the place of a longer one.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(align(16))]
struct Entry([u8; 16]);

impl Entry {
    const LONG: u8 = 16;

    /// Overlapping reads spare a copy of variable length.
    #[inline(always)]
    fn short(name: &[u8]) -> Option<Entry> {
        let len = name.len();
        let bits = if len >= usize::from(Entry::LONG) {
            return None;
        } else if let Some((first, last)) = name.first_chunk().zip(name.last_chunk()) {
            let rest = u64::from_le_bytes(*last) >> 8 >> (8 * (15 - len));
            u128::from(u64::from_le_bytes(*first)) | u128::from(rest) << 64
        } else if let Some((first, last)) = name.first_chunk().zip(name.last_chunk()) {
            let rest = u64::from(u32::from_le_bytes(*last)) << (8 * (len - 4));
            u128::from(u64::from(u32::from_le_bytes(*first)) | rest)
        } else {
            u128::from(name.iter().rev().fold(0, |bits, &byte| bits << 8 | u32::from(byte)))
        };
        Some(Entry((bits | (len as u128) << 120).to_le_bytes()))
    }

    fn long(place: Range<usize>) -> Entry {
        let bits = place.start as u128 | (place.len() as u128) << 64 | u128::from(Entry::LONG) << 120;
        Entry(bits.to_le_bytes())
    }

    #[inline(always)]
    fn place(self) -> Option<Range<usize>> {
        let bits = u128::from_le_bytes(self.0);
        let (start, len) = (bits as u64 as usize, (bits << 8 >> 72) as usize);
        (self.0[15] == Entry::LONG).then(|| start..start + len)
    }
}

/// A name that is being looked for.
#[derive(Clone, Copy)]
struct Key<'a> {
    name: &'a [u8],
    short: Option<Entry>,
    hash: u64,
}

#[derive(Clone)]
pub(crate) struct Interner {
    entries: Vec<Entry>,
    long_texts: Vec<u8>,
    /// Linear probing, at most half full. A slot is zero, or one more than an id in as many low bits as
    /// number the slots, under some bits of the name's hash.
    slots: Vec<u32>,
    /// The entries from here on have no slot yet. See [`Interner::intern_distinct`].
    listed: usize,
    hasher: DefaultHashBuilder,
}

impl Default for Interner {
    fn default() -> Interner {
        let (entries, long_texts, hasher) = Default::default();
        Interner { entries, long_texts, slots: vec![0; FIRST_SLOTS], listed: 0, hasher }
    }
}

impl Interner {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.entries) + self.long_texts.len() + size_of_val(&*self.slots)
    }

    pub fn get(&self, id: u32) -> &str {
        str::from_utf8(self.text(id as usize)).unwrap_or_default()
    }

    #[inline(always)]
    fn text(&self, id: usize) -> &[u8] {
        let entry = &self.entries[id];
        match entry.place() {
            Some(place) => &self.long_texts[place],
            None => &entry.0[..usize::from(entry.0[15])],
        }
    }

    #[inline(always)]
    fn key<'a>(&self, name: &'a [u8]) -> Key<'a> {
        let short = Entry::short(name);
        let hash = match short {
            Some(entry) => self.hasher.hash_one(u128::from_le_bytes(entry.0)),
            None => self.hasher.hash_one(name),
        };
        // Numbered names differ in few bits, and linear probing needs all of them mixed.
        Key { name, short, hash: (hash ^ hash >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(32) }
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        hash as usize & (self.slots.len() - 1)
    }

    #[inline(always)]
    fn tag(&self, hash: u64) -> u32 {
        (hash >> 32) as u32 & !(self.slots.len() as u32 - 1)
    }

    /// The first id along the way of `hash` that has its tag and is accepted, or else the free slot at the end.
    #[inline(always)]
    fn probe(&self, hash: u64, accept: impl Fn(usize) -> bool) -> Result<usize, usize> {
        let (mut at, tag, mask) = (self.home(hash), self.tag(hash), self.slots.len() - 1);
        while self.slots[at] != 0 {
            let id = (self.slots[at] ^ tag) as usize - 1;
            if id < mask && accept(id) {
                return Ok(id);
            }
            at = (at + 1) & mask;
        }
        Err(at)
    }

    #[inline(always)]
    fn holds(&self, id: usize, key: Key) -> bool {
        key.short.map_or_else(|| self.text(id) == key.name, |short| self.entries[id] == short)
    }

    #[inline(always)]
    fn find_listed(&self, key: Key) -> Result<usize, usize> {
        self.probe(key.hash, |id| self.holds(id, key))
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        let key = self.key(name.as_bytes());
        let unlisted = || (self.listed..self.len()).find(|&id| self.holds(id, key));
        self.find_listed(key).ok().or_else(unlisted).map(|id| id as u32)
    }

    #[inline(always)]
    fn push(&mut self, key: Key) -> usize {
        let entry = key.short.unwrap_or_else(|| {
            memory::reserve(&mut self.long_texts, key.name.len());
            self.long_texts.extend_from_slice(key.name);
            Entry::long(self.long_texts.len() - key.name.len()..self.long_texts.len())
        });
        memory::reserve(&mut self.entries, 1);
        self.entries.push(entry);
        self.len() - 1
    }

    pub fn intern(&mut self, name: &str) -> u32 {
        let key = self.key(name.as_bytes());
        loop {
            match self.find_listed(key) {
                Ok(id) => return id as u32,
                Err(_) if self.listed < self.len() || 2 * self.len() >= self.slots.len() => self.list_all(),
                Err(free) => {
                    let id = self.push(key) as u32;
                    self.slots[free] = self.tag(key.hash) | (id + 1);
                    self.listed += 1;
                    return id;
                }
            }
        }
    }

    /// Interns names that differ from each other. The new ones get slots only when some name is not found.
    pub fn intern_distinct<'a>(&mut self, names: impl Iterator<Item = &'a str>) -> impl Iterator<Item = u32> {
        self.list_all();
        names.map(|name| {
            let key = self.key(name.as_bytes());
            self.find_listed(key).unwrap_or_else(|_| self.push(key)) as u32
        })
    }

    /// Gives every entry a slot, and leaves room for one more.
    #[cold]
    fn list_all(&mut self) {
        if 2 * self.len() >= self.slots.len() {
            // The old slots go first, so that the two tables are never held together.
            self.slots = Vec::new();
            self.slots = memory::filled(0, (2 * self.len() + 1).next_power_of_two());
            self.listed = 0;
        }
        let mut hashes = Vec::with_capacity(BATCH);
        while self.listed < self.len() {
            hashes.extend((self.listed..self.len()).take(BATCH).map(|id| self.key(self.text(id)).hash));
            self.preload_slots(&hashes);
            for hash in hashes.drain(..) {
                let (Ok(free) | Err(free)) = self.probe(hash, |_| false);
                self.listed += 1;
                self.slots[free] = self.tag(hash) | self.listed as u32;
            }
        }
    }

    #[inline(always)]
    fn preload_slots(&self, hashes: &[u64]) {
        memory::preload(hashes.iter().map(|&hash| &self.slots[self.home(hash)]));
    }

    pub fn outgrows_cache(&self) -> bool {
        self.listed > 4 * CACHED_NAMES
    }

    /// Brings into the cache what interning these names will read. One lookup waits for memory two or three
    /// times in a row; taking each step for many names at once lets the waits overlap. Returns whether enough
    /// of the names were rare ones for that to pay.
    pub fn preload<'a>(&self, names: impl Iterator<Item = &'a [u8]>) -> bool {
        let mut hashes = Vec::with_capacity(4 * BATCH);
        hashes.extend(names.map(|name| self.key(name).hash));
        self.preload_slots(&hashes);
        let (mut rare, mut new) = (Vec::with_capacity(hashes.len()), 0);
        for &hash in &hashes {
            match self.probe(hash, |_| true) {
                Ok(id) if id < CACHED_NAMES => {}
                Ok(id) => {
                    memory::preload([&self.entries[id]]);
                    rare.push(id);
                }
                Err(_) => new += 1,
            }
        }
        if self.long_texts.len() > CACHED_NAMES * size_of::<Entry>() {
            let places = rare.iter().filter_map(|&id| self.entries[id].place());
            memory::preload(places.flat_map(|at| [&self.long_texts[at.start], &self.long_texts[at.end - 1]]));
        }
        (rare.len() + new) * 16 > hashes.len()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn names_of_every_length_are_numbered_as_a_plain_map_numbers_them() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut interner, mut model) = (Interner::default(), HashMap::new());
        for _ in 0..50_000 {
            let name: String = (0..random.usize(..20)).map(|_| ['\0', 'a', 'é'][random.usize(..3)]).collect();
            assert_eq!(interner.find(&name), model.get(&name).copied());
            let next = model.len() as u32;
            let id = match random.bool() {
                true => interner.intern(&name),
                false => interner.intern_distinct([&*name].into_iter()).sum(),
            };
            assert_eq!(interner.get(id), name);
            assert_eq!(id, *model.entry(name).or_insert(next));
        }
    }

    #[test]
    fn preloading_pays_only_for_rare_names() {
        let names: Vec<String> = (0..5 * CACHED_NAMES).map(|n| format!("a-rather-long-name-{n}")).collect();
        let mut interner = Interner::default();
        names.iter().for_each(|name| _ = interner.intern(name));
        let pays = |names: &[String]| interner.preload(names.iter().map(String::as_bytes));
        assert!(interner.outgrows_cache() && !pays(&names[..100]) && pays(&names[names.len() - 100..]));
    }
}
