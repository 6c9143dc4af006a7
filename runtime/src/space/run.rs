//! The candidates that a lookup finds: stretches of the trie's lists.

use std::ops::Range;

use smallvec::SmallVec;

use super::rows::Row;

/// Candidates from one list: `row`, and then the entries of the pool from `at` to `end`.
#[derive(Clone, Copy)]
pub(super) struct Run {
    /// Which of the query's sources they are in.
    pub source: u32,
    pub row: Row,
    at: u32,
    end: u32,
    /// Whether the lookup used all of the pattern, so that nearly every one of them will match.
    pub is_exact: bool,
}

pub(super) type Runs = SmallVec<[Run; 2]>;

/// How many candidates the runs hold.
#[inline(always)]
pub(super) fn count(runs: &[Run]) -> usize {
    runs.iter().map(Run::len).sum()
}

impl Run {
    #[inline(always)]
    pub fn lone(source: u32, row: Row) -> Run {
        Run { source, row, at: 0, end: 0, is_exact: false }
    }

    #[inline(always)]
    pub fn over(source: u32, pool: &[Row], entries: Range<u32>, is_exact: bool) -> Option<Run> {
        let Range { start, end } = entries;
        (start < end).then(|| Run { source, row: pool[start as usize], at: start + 1, end, is_exact })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        (self.end - self.at) as usize + 1
    }

    /// Up to `most` of its rows, evenly spread.
    pub fn samples(self, pool: &[Row], most: usize) -> impl Iterator<Item = Run> {
        let count = most.min(self.len());
        (0..count).map(move |sample| {
            let index = (2 * sample + 1) * self.len() / (2 * count);
            Run::lone(self.source, if index == 0 { self.row } else { pool[self.at as usize + index - 1] })
        })
    }

    /// Moves to the next row, if there is one.
    #[inline(always)]
    pub fn advance(&mut self, pool: &[Row]) -> bool {
        let has_more = self.at < self.end;
        if has_more {
            self.row = pool[self.at as usize];
            self.at += 1;
        }
        has_more
    }

    /// Keeps only the rows in a range. Returns false if none is left.
    #[inline(always)]
    pub fn narrow(&mut self, pool: &[Row], rows: &Range<Row>) -> bool {
        let last = if self.at < self.end { pool[self.end as usize - 1] } else { self.row };
        (self.row >= rows.start && last < rows.end) || self.clip(pool, rows)
    }

    fn clip(&mut self, pool: &[Row], rows: &Range<Row>) -> bool {
        let rest = &pool[self.at as usize..self.end as usize];
        self.end = self.at + rest.partition_point(|&row| row < rows.end) as u32;
        if self.row < rows.start {
            self.at += rest.partition_point(|&row| row < rows.start) as u32 + 1;
            if self.at > self.end {
                return false;
            }
            self.row = pool[self.at as usize - 1];
        }
        self.row < rows.end
    }
}
