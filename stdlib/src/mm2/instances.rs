//! The distinct instances of one sink's template.

use std::hash::BuildHasher;

use hashbrown::hash_table::Entry;
use hashbrown::{DefaultHashBuilder, HashTable};
use mettavm_runtime::{Value, term};

/// A set of atoms, packed end to end in the order in which they came.
#[derive(Default)]
pub struct Instances {
    tokens: Vec<Value>,
    starts: HashTable<usize>,
    hasher: DefaultHashBuilder,
}

impl Instances {
    pub fn insert(&mut self, atom: &[Value]) {
        let stored = |&start: &usize| term::first(&self.tokens[start..]);
        let hash = |atom: &[Value]| self.hasher.hash_one(atom);
        if let Entry::Vacant(entry) =
            self.starts.entry(hash(atom), |at| stored(at) == atom, |at| hash(stored(at)))
        {
            entry.insert(self.tokens.len());
            self.tokens.extend_from_slice(atom);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Value]> {
        let mut rest = &self.tokens[..];
        std::iter::from_fn(move || rest.split_off(..rest.first()?.span()))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.tokens[..]) + self.starts.allocation_size()
    }
}
