//! Which spaces a query reads, and the snapshots through which it reads them.

use hashbrown::HashSet;
use smallvec::SmallVec;

use super::Spaces;
use super::keys::is_wild;
use super::lookup::Query;
use super::rows::Row;
use super::run::Runs;
use super::table::{Lease, Table};
use crate::{Heap, Value};

/// A space whose own atoms a query reads.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub space: Value,
    /// Whether it is seen by way of a bare space among the atoms. A pattern that is a variable matches that
    /// space itself instead.
    pub is_held: bool,
}

/// The own atoms of one space as they were at some moment.
#[derive(Clone)]
pub(super) struct Snapshot {
    pub member: Member,
    pub generation: u64,
    pub end: Row,
    pub removals: u32,
    _lease: Lease,
}

pub(super) type Snapshots = SmallVec<[Snapshot; 1]>;

impl Spaces {
    /// Makes sure that the space's list of members is current.
    #[inline(always)]
    pub(super) fn update_members(&mut self, space: Value) {
        if self.slot(space).members_version != self.links_version {
            self.list_members(space);
        }
    }

    /// The space itself, then those that it holds, then its imports. A space that is reached again is left
    /// out, so cycles end.
    #[cold]
    fn list_members(&mut self, space: Value) {
        let mut members = Vec::new();
        let mut seen: HashSet<Value> = HashSet::from([self.slot(space).owner]);
        // Each with whether its imports count, which those of an import do not.
        let mut waiting = vec![(Member { space, is_held: false }, true)];
        while let Some((Member { space, is_held }, with_imports)) = waiting.pop() {
            let owner = self.slot(space).owner;
            members.push(Member { space: owner, is_held });
            let imports = self.slot(space).imports.iter().filter(|_| with_imports);
            let imported = imports.map(|&space| (Member { space, is_held }, false));
            let held = self.slot(owner).held.iter().map(|&space| (Member { space, is_held: true }, true));
            let is_new = |(member, _): &(Member, bool)| !seen.contains(&self.slot(member.space).owner);
            let reached: Vec<_> = held.chain(imported).filter(is_new).collect();
            seen.extend(reached.iter().map(|(member, _)| self.slot(member.space).owner));
            waiting.extend(reached.into_iter().rev());
        }
        let slot = &mut self.slots[space.id() as usize];
        (slot.members, slot.members_version) = (members, self.links_version);
    }

    /// Looks a query up in every member of a space. A run's source is the number of its member.
    #[inline(always)]
    pub(super) fn look_up(&mut self, heap: &mut Heap, space: Value, query: &Query, runs: &mut Runs) {
        self.update_members(space);
        for source in 0..self.slot(space).members.len() {
            let member = self.slot(space).members[source];
            if !(member.is_held && is_wild(query.pattern)) {
                let table = &mut self.slots[member.space.id() as usize].table;
                table.look_up(heap, query, source as u32, runs);
                super::report_growth(table, &mut self.bytes, heap);
            }
        }
    }

    /// A snapshot that is good for lists already found, and if `for_join`, for later lookups too.
    #[inline]
    pub(super) fn snapshot(&mut self, member: Member, for_join: bool) -> Snapshot {
        let table = &mut self.slot_mut(member.space).table;
        let _lease = if for_join { table.lease_for_join() } else { table.scans.clone() };
        let (end, removals) = (table.rows.end(), table.rows.removals());
        Snapshot { member, generation: table.generation, end, removals, _lease }
    }

    /// Snapshots of just the members that `runs` come from, which are renumbered to suit.
    #[inline]
    pub(super) fn snapshots_for(&mut self, space: Value, runs: &mut Runs) -> Snapshots {
        let (mut snapshots, mut previous) = (Snapshots::new(), None);
        for run in runs {
            if previous.replace(run.source) != Some(run.source) {
                snapshots.push(self.snapshot(self.slot(space).members[run.source as usize], false));
            }
            run.source = snapshots.len() as u32 - 1;
        }
        snapshots
    }

    /// The table that a snapshot was taken of, even if a compaction has replaced it since.
    #[inline(always)]
    pub(super) fn table_of(&mut self, snapshot: &Snapshot) -> (&mut Table, &mut usize) {
        let slot = &mut self.slots[snapshot.member.space.id() as usize];
        let is_wanted = |table: &Table| table.generation == snapshot.generation;
        let table = match is_wanted(&slot.table) {
            true => &mut slot.table,
            false => slot.retired.iter_mut().find(|table| is_wanted(table)).expect("a lease keeps its table"),
        };
        (table, &mut self.bytes)
    }
}
