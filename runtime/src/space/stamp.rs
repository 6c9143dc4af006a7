//! Telling old atoms from new ones.

use std::ops::Range;

use super::rows::Row;
use crate::{Store, Value};

/// A moment in the life of one space. The default is the moment before its first atom.
///
/// After many removals a space forgets its stamps. Every atom then counts as both older and newer.
#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
pub struct Stamp {
    generation: u64,
    row: Row,
}

impl Stamp {
    /// The first row added after this moment, if the table of that generation knows.
    pub(super) fn row_in(self, generation: u64) -> Option<Row> {
        (self.generation == generation || self.row == 0).then_some(self.row)
    }
}

/// Which atoms a goal may match, by when they were added.
#[derive(Clone, Copy, Debug)]
pub enum Age {
    Any,
    Since(Stamp),
    Before(Stamp),
    Between(Stamp, Stamp),
}

impl Age {
    pub(super) fn rows(self, generation: u64) -> Range<Row> {
        match self {
            Age::Any => 0..Row::MAX,
            Age::Since(stamp) => stamp.row_in(generation).unwrap_or(0)..Row::MAX,
            Age::Before(stamp) => 0..stamp.row_in(generation).unwrap_or(Row::MAX),
            Age::Between(from, to) => {
                Age::Since(from).rows(generation).start..Age::Before(to).rows(generation).end
            }
        }
    }
}

impl Store {
    /// The present moment.
    pub fn stamp(&self, space: Value) -> Stamp {
        let table = self.spaces.table(space);
        Stamp { generation: table.generation, row: table.rows.end() }
    }

    /// The space's own atoms that were added after `stamp`, oldest first.
    pub fn atoms_since(&self, space: Value, stamp: Stamp) -> impl Iterator<Item = &[Value]> {
        let table = self.spaces.table(space);
        table.rows.live_from(stamp.row_in(table.generation).unwrap_or(0)).map(|row| table.rows.term(row))
    }
}
