//! The owner of all atoms.

use crate::space::Spaces;
use crate::{Heap, Symbols};

/// Everything that one engine knows: names, the heap and the spaces.
#[derive(Clone)]
pub struct Store {
    pub symbols: Symbols,
    pub heap: Heap,
    pub spaces: Spaces,
}

impl Default for Store {
    fn default() -> Store {
        Store::new()
    }
}

impl Store {
    pub fn new() -> Store {
        Store { symbols: Symbols::new(), heap: Heap::default(), spaces: Spaces::default() }
    }

    /// The memory in use, in bytes.
    pub fn bytes(&self) -> usize {
        self.symbols.bytes() + self.heap.bytes() + self.spaces.bytes()
    }
}
