//! Multisets of atoms, with lookups in time linear in the atom.

use hashbrown::{HashMap, HashTable};
use mettavm_runtime::{Heap, Number, Store, Value};
use mettavm_vm::Failure;

use super::arguments::tick;

/// Past this many tokens a hash stops reading, so that shared parts cannot make it exponential.
const MAX_HASHED_TOKENS: usize = 1 << 16;

/// When two atoms count as one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Likeness {
    /// As `==` has it.
    Equal,
    /// Equal but for the names of variables.
    Alpha,
    /// Equal, with no integer standing for a float.
    Identical,
}

struct Entry {
    hash: u64,
    atom: Value,
    count: usize,
}

pub(super) struct Bag {
    likeness: Likeness,
    entries: HashTable<Entry>,
    unread: Vec<Value>,
}

impl Bag {
    pub fn new(likeness: Likeness) -> Bag {
        Bag { likeness, entries: HashTable::new(), unread: Vec::new() }
    }

    /// Adds an atom, and says whether it is the first of its like.
    pub fn add(&mut self, store: &mut Store, atom: Value) -> Result<bool, Failure> {
        let (hash, count) = self.find(store, atom)?;
        if let Some(count) = count {
            *count += 1;
            return Ok(false);
        }
        // NaN is like nothing, so copies of it would only lengthen the search for each other.
        if store.heap.number(atom).is_none_or(|number| number.compare(&number).is_some()) {
            self.entries.insert_unique(hash, Entry { hash, atom, count: 1 }, |entry| entry.hash);
        }
        Ok(true)
    }

    /// Takes out one atom like this one, and says whether there was any.
    pub fn take(&mut self, store: &mut Store, atom: Value) -> Result<bool, Failure> {
        let (_, count) = self.find(store, atom)?;
        Ok(count.filter(|count| **count > 0).map(|count| *count -= 1).is_some())
    }

    fn find(&mut self, store: &mut Store, atom: Value) -> Result<(u64, Option<&mut usize>), Failure> {
        let (hash, mut steps) = self.hash(&store.heap, atom);
        let compare = if self.likeness == Likeness::Alpha { Heap::alpha_equal } else { Heap::equal };
        let found = self.entries.find_mut(hash, |entry| {
            steps += 1;
            entry.hash == hash && compare(&store.heap, entry.atom, atom)
        });
        tick(store, steps)?;
        Ok((hash, found.map(|entry| &mut entry.count)))
    }

    /// The hash, and how many tokens went into it.
    fn hash(&mut self, heap: &Heap, atom: Value) -> (u64, usize) {
        let mut numbers: Option<HashMap<u32, u64>> = None;
        let (mut hash, mut tokens) = (0, 0);
        self.unread.clear();
        self.unread.push(atom);
        while let Some(next) = self.unread.pop() {
            let word = match self.likeness {
                Likeness::Alpha if next.is_variable() => {
                    let numbers = numbers.get_or_insert_default();
                    let unused = numbers.len() as u64;
                    !*numbers.entry(next.id()).or_insert(unused)
                }
                _ if next.is_variable() => !u64::from(next.id()),
                Likeness::Identical if matches!(heap.number(next), Some(Number::Float(_))) => !heap.key(next),
                _ => heap.key(next),
            };
            let wide = u128::from(hash ^ word ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
            hash = wide as u64 ^ (wide >> 64) as u64;
            tokens += 1;
            let room = MAX_HASHED_TOKENS.saturating_sub(tokens + self.unread.len());
            self.unread.extend(heap.as_items(next).unwrap_or_default().iter().take(room));
        }
        (hash, tokens)
    }
}

/// The atoms of `left` that find a partner in `right`, and those that do not. A partner serves once.
pub(super) fn pair_off(
    store: &mut Store,
    left: &[Value],
    right: &[Value],
    likeness: Likeness,
) -> Result<(Vec<Value>, Vec<Value>), Failure> {
    let mut partners = Bag::new(likeness);
    for &atom in right {
        partners.add(store, atom)?;
    }
    let (mut paired, mut alone) = (Vec::new(), Vec::new());
    for &atom in left {
        if partners.take(store, atom)? { paired.push(atom) } else { alone.push(atom) }
    }
    Ok((paired, alone))
}
