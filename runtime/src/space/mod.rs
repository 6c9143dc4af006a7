//! Spaces: multisets of atoms, in order of insertion.
//!
//! A space keeps its atoms as flat rows (`rows`) under a trie that grows where queries go (`trie`,
//! `lookup`). A query reads snapshots of the spaces in view (`view`), one pattern at a time (`scan`) or
//! several together (`plan`, `estimate`, `join`). Rule engines work on flat terms (`solutions`, `sets`, `stamp`).
//!
//! ```
//! use mettavm_runtime::{Store, Value};
//!
//! let mut store = Store::new();
//! let (space, age) = (store.new_space(None), store.symbols.intern("age"));
//! store.add_term(space, &[Value::header(2, 2), age, Value::int(7)]);
//! let years = store.heap.variable(Default::default());
//! let pattern = store.heap.tuple([age, years]);
//! assert!(store.search(space, pattern).next(&mut store, pattern));
//! assert_eq!(store.heap.deref(years), Value::int(7));
//! ```

mod copies;
mod estimate;
mod explain;
mod flat_join;
mod join;
mod key_map;
mod keys;
mod lists;
mod lookup;
mod plan;
mod position;
mod row_match;
mod rows;
mod run;
mod scan;
mod search;
mod sets;
mod shared;
mod solutions;
mod solve;
mod stamp;
mod supplied;
mod table;
mod trie;
mod view;

use copies::Names;
pub use join::conjuncts;
pub use keys::is_wild;
use rows::{Row, Rows};
pub use search::Search;
pub use solutions::{Goal, OnSolution, Solution};
pub use stamp::{Age, Stamp};
pub use supplied::{Backend, SuppliedSpace};
use table::Table;
use view::Member;

use crate::term::Numbering;
use crate::{Exceeded, Heap, Store, Term, Value};

#[derive(Clone)]
struct Space {
    /// The space whose table holds its atoms. That is itself, unless [`Store::without_imports`] made it.
    owner: Value,
    table: Table,
    /// Tables that compaction has replaced, and that queries are still reading.
    retired: Vec<Table>,
    imports: Vec<Value>,
    /// The bare spaces among its atoms.
    held: Vec<Value>,
    /// What its queries read, as of `members_version`.
    members: Vec<Member>,
    members_version: u64,
    name: Option<String>,
}

impl Space {
    fn new(owner: Value, table: Table, name: Option<String>) -> Space {
        let (retired, imports, held, members) = Default::default();
        Space { owner, table, retired, imports, held, members, members_version: u64::MAX, name }
    }

    fn is_vacant(&self) -> bool {
        self.owner == Value::NONE
    }

    fn bytes(&self) -> usize {
        size_of::<Space>() + self.table.bytes() + self.retired.iter().map(Table::bytes).sum::<usize>()
    }
}

/// All the spaces of a store. A clone shares their atoms and indexes until it changes them.
#[derive(Clone, Default)]
pub struct Spaces {
    slots: Vec<Space>,
    vacant: Vec<u32>,
    /// Changes whenever a space comes to see, or stops seeing, another.
    links_version: u64,
    generations: u64,
    atoms: usize,
    atoms_when_swept: usize,
    bytes: usize,
    /// Where an atom is flattened on its way in or out.
    buffer: Term,
    plan_watcher: Option<explain::PlanWatcher>,
}

/// Passes on the growth of a table's trie.
#[inline(always)]
fn report_growth(table: &mut Table, total: &mut usize, heap: &mut Heap) {
    if table.unreported_bytes != 0 {
        *total += table.unreported_bytes;
        heap.note_outside_allocation(std::mem::take(&mut table.unreported_bytes));
    }
}

impl Spaces {
    #[inline(always)]
    fn slot(&self, space: Value) -> &Space {
        &self.slots[space.id() as usize]
    }

    #[inline(always)]
    fn slot_mut(&mut self, space: Value) -> &mut Space {
        &mut self.slots[space.id() as usize]
    }

    #[inline(always)]
    fn table(&self, space: Value) -> &Table {
        &self.slot(self.slot(space).owner).table
    }

    fn new_table(&mut self, rows: Rows) -> Table {
        self.generations += 1;
        Table::new(self.generations, rows)
    }

    /// Moves a space's atoms to a new table that has no removed rows, and no trie yet.
    #[cold]
    fn compact(&mut self, owner: Value) {
        let table = self.new_table(self.slot(owner).table.rows.compacted());
        let slot = &mut self.slots[owner.id() as usize];
        self.bytes -= slot.bytes();
        slot.retired.push(std::mem::replace(&mut slot.table, table));
        slot.retired.retain(Table::is_read);
        self.bytes += slot.bytes();
    }

    pub(crate) fn slot_count(&self) -> usize {
        self.slots.len()
    }

    pub(crate) fn for_each_handle(&self, space: Value, visit: &mut dyn FnMut(Value)) {
        let space = self.slot(space);
        space.imports.iter().chain([&space.owner]).for_each(|&other| visit(other));
        space.retired.iter().chain([&space.table]).for_each(|table| table.for_each_handle(visit));
    }

    pub(crate) fn sweep(&mut self, live: &[bool]) {
        for (id, slot) in self.slots.iter_mut().enumerate().filter(|(_, slot)| !slot.is_vacant()) {
            self.bytes -= slot.bytes();
            if live[id] {
                slot.retired.retain(Table::is_read);
                self.bytes += slot.bytes();
            } else {
                self.atoms = self.atoms.saturating_sub(slot.table.rows.live_count());
                *slot = Space::new(Value::NONE, Table::default(), None);
                self.vacant.push(id as u32);
            }
        }
        self.atoms_when_swept = self.atoms;
    }

    /// The memory in use, in bytes.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// How many atoms all the spaces hold together.
    pub fn atom_count(&self) -> usize {
        self.atoms
    }

    /// Leaves the atoms that are there now, such as the library's, out of [`Spaces::atom_count`].
    pub fn restart_count(&mut self) {
        self.atoms = 0;
    }
}

impl Store {
    /// A new empty space. A module's space has the module's name.
    pub fn new_space(&mut self, name: Option<&str>) -> Value {
        let spaces = &mut self.spaces;
        let space = Value::space(spaces.vacant.pop().unwrap_or(spaces.slots.len() as u32));
        let slot = Space::new(space, spaces.new_table(Rows::default()), name.map(str::to_owned));
        spaces.bytes += slot.bytes();
        self.heap.note_outside_allocation(slot.bytes());
        match spaces.slots.get_mut(space.id() as usize) {
            Some(vacant) => *vacant = slot,
            None => spaces.slots.push(slot),
        }
        space
    }

    /// Another handle on the own atoms of `space`, now and later, that does not see its imports.
    pub fn without_imports(&mut self, space: Value) -> Value {
        let alias = self.new_space(None);
        self.spaces.slot_mut(alias).owner = self.spaces.slot(space).owner;
        alias
    }

    pub fn space_name(&self, space: Value) -> String {
        match &self.spaces.slot(space).name {
            Some(name) => format!("ModuleSpace(GroundingSpace-{name})"),
            None => format!("GroundingSpace-{:#010x}", space.id()),
        }
    }

    /// Lets queries of `space` also see the own atoms of `other`.
    pub fn import_space(&mut self, space: Value, other: Value) {
        let imports = &mut self.spaces.slot_mut(space).imports;
        if space != other && !imports.contains(&other) {
            imports.push(other);
            self.spaces.links_version += 1;
            self.view_changed(space);
        }
    }

    /// Undoes [`Store::import_space`].
    pub fn drop_import(&mut self, space: Value, other: Value) {
        self.spaces.slot_mut(space).imports.retain(|&import| import != other);
        self.spaces.links_version += 1;
        self.view_changed(space);
    }

    pub fn imports(&self, space: Value) -> &[Value] {
        &self.spaces.slot(space).imports
    }

    /// Whether queries of `viewer` read the atoms of `space`.
    pub fn sees(&mut self, viewer: Value, space: Value) -> bool {
        self.spaces.update_members(viewer);
        let owner = self.spaces.slot(space).owner;
        self.spaces.slot(viewer).members.iter().any(|member| member.space == owner)
    }

    /// Adds an atom, unless that would pass the meter's limit on atoms or the capacity of a space.
    pub fn add_term(&mut self, space: Value, atom: &[Value]) {
        if self.is_dropped(atom) {
            return;
        }
        let spaces = &mut self.spaces;
        let owner = spaces.slot(space).owner;
        let slot = &mut spaces.slots[owner.id() as usize];
        if let Some(limit) = self.meter.limits().atoms {
            // Spaces that nothing holds any more count until they are swept, so that is done in good time.
            if 2 * (spaces.atoms as u64 + 1) >= limit.saturating_add(spaces.atoms_when_swept as u64) {
                self.heap.ask_for_full_collection();
            }
            if spaces.atoms as u64 >= limit {
                return self.meter.exceed(Exceeded::Atoms(limit));
            }
        }
        if !slot.table.rows.has_room_for(atom.len()) {
            return self.meter.exceed(Exceeded::Memory(slot.table.rows.bytes() as u64));
        }
        slot.table.rows.edit().push(atom);
        if atom[0].is_space() {
            slot.held.push(atom[0]);
            spaces.links_version += 1;
        }
        let bytes = (atom.len() + 1) * size_of::<Value>();
        spaces.atoms += 1;
        spaces.bytes += bytes;
        self.heap.note_outside_allocation(bytes);
        self.definition_changed(owner, atom);
    }

    pub fn add_atom(&mut self, space: Value, atom: Value) {
        self.with_term(atom, |store, term| store.add_term(space, term));
    }

    /// Removes the oldest of the space's own atoms that equals `atom`, names of variables included.
    pub fn remove_atom(&mut self, space: Value, atom: Value) -> bool {
        self.with_term(atom, |store, term| store.remove_term(space, term))
    }

    /// [`Store::remove_atom`] for a term.
    pub fn remove_term(&mut self, space: Value, atom: &[Value]) -> bool {
        !self.is_dropped(atom) && self.remove_copy(space, atom, Names::Matter)
    }

    /// Whether this is the `()` that stands in for an oversized term.
    #[inline]
    fn is_dropped(&self, atom: &[Value]) -> bool {
        self.heap.oversized && atom == [Value::UNIT]
    }

    #[inline(always)]
    fn with_term<T>(&mut self, atom: Value, action: impl FnOnce(&mut Store, &[Value]) -> T) -> T {
        const KEPT_TOKENS: usize = 1 << 12;
        let mut term = std::mem::take(&mut self.spaces.buffer);
        term.clear();
        self.heap.flatten(atom, &mut term, &mut Numbering::default());
        let result = action(self, &term);
        self.charge_tokens(term.len());
        if term.capacity() <= KEPT_TOKENS {
            self.spaces.buffer = term;
        }
        result
    }

    #[inline]
    fn find_copy(&mut self, space: Value, atom: &[Value], names: Names) -> Option<Row> {
        let owner = self.spaces.slot(space).owner;
        let table = &mut self.spaces.slots[owner.id() as usize].table;
        let row = table.find_copy(&self.heap, atom, names);
        report_growth(table, &mut self.spaces.bytes, &mut self.heap);
        row
    }

    fn remove_copy(&mut self, space: Value, atom: &[Value], names: Names) -> bool {
        let Some(row) = self.find_copy(space, atom, names) else { return false };
        let spaces = &mut self.spaces;
        let owner = spaces.slot(space).owner;
        let slot = &mut spaces.slots[owner.id() as usize];
        slot.table.rows.edit().remove(row);
        spaces.atoms = spaces.atoms.saturating_sub(1);
        if atom[0].is_space()
            && let Some(at) = slot.held.iter().position(|&held| held == atom[0])
        {
            slot.held.remove(at);
            spaces.links_version += 1;
        }
        if slot.table.wants_compaction() {
            spaces.compact(owner);
        }
        self.definition_changed(owner, atom);
        true
    }

    /// The space's own atoms, oldest first.
    pub fn atoms(&self, space: Value) -> impl Iterator<Item = &[Value]> {
        self.atoms_since(space, Stamp::default())
    }

    /// How many atoms of its own the space has.
    pub fn atom_count(&self, space: Value) -> usize {
        self.spaces.table(space).rows.live_count()
    }
}
