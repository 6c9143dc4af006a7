//! The outcome of a `check`, remembered by what can be seen of its values at a glance.
//!
//! The type of most values is decided by their head and at most one item, as that of `(Link 1 …)` is.

use mettavm_runtime::{Kind, Store, Value};

const ENTRIES: usize = 128;
const MAX_VALUES: usize = 4;
/// Symbols are numbered after the kinds of atom that have one type.
const FIRST_SYMBOL: u32 = 3;

/// A `check`, the type that it expected, and a word for each of its values.
#[derive(Clone, Copy, PartialEq)]
struct Glance {
    pc: u32,
    expected: Value,
    /// Not an array, which would be compared through memory.
    values: (u64, u64, u64, u64),
}

#[derive(Clone, Default)]
pub(crate) struct Glances {
    /// Each with the constant that holds its types.
    entries: Vec<Option<(Glance, u32)>>,
    /// By symbol, the item that decides the type of its applications. Item 0 is the symbol itself.
    deciding: Vec<u8>,
}

/// A number that is the same only for atoms of the same types.
#[inline(always)]
fn class(atom: Value) -> Option<u32> {
    if atom.is_number() {
        Some(0)
    } else if atom.is_symbol() {
        Some(atom.id() + FIRST_SYMBOL).filter(|&class| class < 1 << 24)
    } else {
        atom.is_bool().then_some(1).or(atom.is_string().then_some(2))
    }
}

impl Glance {
    #[inline(always)]
    fn index(&self) -> usize {
        let (a, b, c, d) = self.values;
        let mixed = (a ^ b.rotate_left(5) ^ c.rotate_left(10) ^ d.rotate_left(15) ^ u64::from(self.pc) << 20)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (mixed >> 57) as usize % ENTRIES
    }
}

impl Glances {
    #[inline(always)]
    fn word(&self, store: &Store, value: Option<&Value>) -> Option<u64> {
        let Some(&value) = value else { return Some(0) };
        let Some(items @ [head, ..]) = store.heap.as_items(value) else {
            return if value.kind() == Kind::Object {
                Some(value.bits() | 1 << 31)
            } else {
                class(value).map(u64::from)
            };
        };
        let deciding = self.deciding.get(head.id() as usize).copied().unwrap_or(0);
        (head.is_symbol() && items.len() < 128 && !value.is_pending()).then_some(())?;
        Some(
            u64::from(head.id()) << 32
                | (items.len() as u64) << 24
                | u64::from(class(*items.get(usize::from(deciding))?)?),
        )
    }

    #[inline(always)]
    fn glance(&self, store: &Store, pc: u32, expected: Value, values: &[Value]) -> Option<Glance> {
        (values.len() <= MAX_VALUES).then_some(())?;
        let (a, b) = (self.word(store, values.first())?, self.word(store, values.get(1))?);
        let (c, d) = (self.word(store, values.get(2))?, self.word(store, values.get(3))?);
        Some(Glance { pc, expected, values: (a, b, c, d) })
    }

    #[inline(always)]
    pub fn find(&self, store: &Store, pc: u32, expected: Value, values: &[Value]) -> Option<u32> {
        let glance = self.glance(store, pc, expected, values)?;
        self.entries.get(glance.index())?.as_ref().filter(|entry| entry.0 == glance).map(|entry| entry.1)
    }

    /// Does nothing if the type of some value takes a closer look.
    pub fn remember(
        &mut self,
        store: &mut Store,
        space: Value,
        (pc, expected): (u32, Value),
        values: &[Value],
        types: u32,
    ) -> Option<()> {
        for &value in values.iter().filter(|value| value.is_expression()) {
            let item = u8::try_from(store.deciding_item(space, value)?).ok()?;
            let head = store.heap.head(value)?.id() as usize;
            if self.deciding.get(head).copied().unwrap_or(0) != item {
                self.deciding.resize(self.deciding.len().max(head + 1), 0);
                self.deciding[head] = item;
                self.forget();
            }
        }
        let glance = self.glance(store, pc, expected, values)?;
        self.entries.resize(ENTRIES, None);
        self.entries[glance.index()] = Some((glance, types));
        Some(())
    }

    /// Types have changed, or a collection has moved them.
    pub fn forget(&mut self) {
        self.entries.clear();
    }
}
