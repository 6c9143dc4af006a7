//! A space as a set: updates that take no account of copies or of the names of variables.

use super::Spaces;
use super::copies::Names;
use crate::{Store, Value, sym, term};

impl Store {
    /// Whether the space itself has this atom, up to renaming.
    #[inline]
    pub fn contains_term(&mut self, space: Value, atom: &[Value]) -> bool {
        self.find_copy(space, atom, Names::Ignored).is_some()
    }

    /// Adds an atom unless the space has it, up to renaming. Returns whether it did.
    pub fn add_if_absent(&mut self, space: Value, atom: &[Value]) -> bool {
        let is_absent = !self.contains_term(space, atom);
        if is_absent {
            self.add_term(space, atom);
        }
        is_absent
    }

    /// [`Store::add_if_absent`] for each of the terms that lie end to end in `atoms`, and several times as
    /// fast when neighbours are flat facts of one relation. Returns how many it added.
    pub fn add_all_if_absent(&mut self, space: Value, mut atoms: &[Value]) -> usize {
        let count = self.atom_count(space);
        while !atoms.is_empty() {
            let rest = self.add_absent_run(space, atoms);
            if rest.len() < atoms.len() {
                atoms = rest;
            } else {
                self.add_if_absent(space, term::first(atoms));
                atoms = &atoms[atoms[0].span()..];
            }
        }
        self.atom_count(space) - count
    }

    /// Deals with as many atoms from the front as need nothing but storing, and returns the rest.
    fn add_absent_run<'t>(&mut self, space: Value, atoms: &'t [Value]) -> &'t [Value] {
        let owner = self.spaces.slot(space).owner;
        let Spaces { slots, atoms: total, bytes, .. } = &mut self.spaces;
        let table = &mut slots[owner.id() as usize].table;
        let is_fact = atoms[0].span() > 1
            && atoms[1].is_canonical()
            && !matches!(atoms[1], sym::EQUALS | sym::COLON | sym::SUBTYPE);
        let is_near_limit =
            self.meter.limits().atoms.is_some_and(|limit| (*total + atoms.len()) as u64 >= limit);
        if !is_fact || is_near_limit || !table.rows.has_room_for(2 * atoms.len()) {
            return atoms;
        }
        let (count, row_bytes) = (table.rows.live_count(), table.rows.bytes());
        let rest = table.add_absent_run(&self.heap, atoms);
        *total += table.rows.live_count() - count;
        table.unreported_bytes += table.rows.bytes() - row_bytes;
        super::report_growth(table, bytes, &mut self.heap);
        rest
    }

    /// Removes every copy of an atom, up to renaming, and counts them.
    pub fn remove_all(&mut self, space: Value, atom: &[Value]) -> usize {
        std::iter::from_fn(|| self.remove_copy(space, atom, Names::Ignored).then_some(())).count()
    }
}
