//! The owner of all atoms.

use crate::definitions::Definitions;
use crate::space::Spaces;
use crate::{Heap, Meter, Symbols};

/// Everything that one engine knows: names, the heap and the spaces.
#[derive(Clone)]
pub struct Store {
    pub symbols: Symbols,
    pub heap: Heap,
    pub spaces: Spaces,
    pub definitions: Definitions,
    pub meter: Meter,
}

impl Default for Store {
    fn default() -> Store {
        Store::new()
    }
}

impl Store {
    pub fn new() -> Store {
        Store {
            symbols: Symbols::new(),
            heap: Heap::default(),
            spaces: Spaces::default(),
            definitions: Definitions::default(),
            meter: Meter::default(),
        }
    }

    /// Runs `work`, then undoes its bindings and frees what it put on the heap. No heap value made inside
    /// may be kept, and no collection may happen there.
    pub fn temporarily<T>(&mut self, work: impl FnOnce(&mut Store) -> T) -> T {
        let (mark, heap_size) = (self.heap.mark(), self.heap.cells.len());
        let result = work(self);
        self.heap.undo(mark);
        self.heap.cells.truncate(heap_size);
        result
    }

    /// The memory in use, in bytes.
    pub fn bytes(&self) -> usize {
        self.symbols.bytes() + self.heap.bytes() + self.spaces.bytes()
    }
}
