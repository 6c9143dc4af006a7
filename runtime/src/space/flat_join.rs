//! The commonest rule bodies, solved without the heap: one or two flat patterns over plain facts.
//!
//! With two patterns there is nothing to plan after the start, and with plain facts unifying is comparing
//! words. So this is a bare hash join, which gathers its solutions a batch at a time.

use std::ops::Range;

use super::keys::token_key;
use super::lists::Child;
use super::lookup::SCANNED_ROWS;
use super::position::{Extent, Probe};
use super::rows::Row;
use super::run::Run;
use super::solutions::Goal;
use super::table::Table;
use super::trie::signature;
use super::view::Snapshot;
use crate::{Heap, Store, Value};

/// How many rows one batch looks at.
const STEPS_PER_BATCH: u64 = 256;
const MAX_VARIABLES: usize = 32;

/// What a pattern does with one item of a fact.
#[derive(Clone, Copy)]
enum Item {
    Equals(Value),
    Repeats(usize),
    Binds(usize),
}

struct Side {
    header: Value,
    items: Vec<Item>,
}

impl Side {
    /// `bound` has a bit for each variable that has a value by now.
    fn new(pattern: &[Value], bound: &mut u64) -> Side {
        let item = |&token: &Value| match token.id() as usize {
            _ if !token.is_variable() => Item::Equals(token),
            variable if *bound >> variable & 1 == 1 => Item::Repeats(variable),
            variable => {
                *bound |= 1 << variable;
                Item::Binds(variable)
            }
        };
        Side { header: pattern[0], items: pattern[1..].iter().map(item).collect() }
    }

    /// Whether a row outlasted so many removals, and fits.
    #[inline(always)]
    fn matches(
        &self,
        table: &mut Table,
        row: Row,
        removals: u32,
        values: &mut [Value; MAX_VARIABLES],
    ) -> bool {
        let term = table.rows.term(row);
        if !table.rows.survived(row, removals) {
            table.waste += 1;
            return false;
        } else if term[0] != self.header {
            return false;
        }
        for (&item, &token) in self.items.iter().zip(&term[1..]) {
            match item {
                Item::Binds(variable) => values[variable % MAX_VARIABLES] = token,
                Item::Equals(leaf) if token == leaf => {}
                Item::Repeats(variable) if token == values[variable % MAX_VARIABLES] => {}
                _ => return false,
            }
        }
        true
    }
}

/// The pattern that is looked up for each match of the other.
struct Inner {
    side: Side,
    relation: Child,
    /// The positions that have a value by then, each with its leaf or its variable.
    keys: Vec<(Probe, Value)>,
    rows: Range<Row>,
}

impl Inner {
    fn new(heap: &Heap, table: &Table, pattern: &[Value], rows: Range<Row>, mut bound: u64) -> Inner {
        let has_value = |(_, token): &(u32, &Value)| !token.is_variable() || bound >> token.id() & 1 == 1;
        let known = (1..).zip(&pattern[1..]).skip(1).filter(has_value);
        let keys = known.map(|(taken, &token)| (Probe::inside(pattern[0], taken), token)).collect();
        let relation = table.trie.relation(signature(heap, pattern[0], || pattern[1]));
        Inner { side: Side::new(pattern, &mut bound), relation, keys, rows }
    }

    #[inline(always)]
    fn look_up(&self, heap: &Heap, table: &mut Table, values: &[Value; MAX_VARIABLES]) -> Option<Run> {
        let mut child = self.relation;
        for (probe, token) in &self.keys {
            if let Child::Node(node) = child
                && table.trie.lists.node(node).len() > SCANNED_ROWS
                && let Some(split) = table.split(heap, node, probe, Extent::Token)
            {
                let leaf = if token.is_variable() { values[token.id() as usize] } else { *token };
                child = table.trie.split(split).children.get(token_key(heap, leaf)).into();
            }
        }
        let mut run = match child {
            Child::Nothing => return None,
            Child::Row(row) => return self.rows.contains(&row).then_some(Run::lone(0, row)),
            Child::Node(node) => {
                table.prune(node);
                Run::over(0, &table.trie.lists.pool, table.trie.lists.node(node).range(), false)?
            }
        };
        run.narrow(&table.trie.lists.pool, &self.rows).then_some(run)
    }
}

/// Solutions, one after another.
#[derive(Default)]
pub(super) struct Batch {
    /// For each, the values of all the rule's variables.
    pub values: Vec<Value>,
    /// For each, the row that each goal matched.
    pub rows: Vec<[Row; 2]>,
}

pub(super) struct FlatJoin {
    outer: Side,
    inner: Option<Inner>,
    /// The number of the outer goal.
    first: usize,
    outer_run: Option<Run>,
    inner_run: Option<Run>,
    rows: [Row; 2],
    values: [Value; MAX_VARIABLES],
    variables: usize,
}

/// Takes the next row of a run.
#[inline(always)]
fn take(run: &mut Option<Run>, pool: &[Row]) -> Option<Row> {
    let row = run.as_ref()?.row;
    if !run.as_mut()?.advance(pool) {
        *run = None;
    }
    Some(row)
}

impl FlatJoin {
    /// Whether these goals can be solved here. The table's root must be up to date.
    pub fn suits(heap: &Heap, table: &Table, goals: &[Goal], variables: usize) -> bool {
        let is_flat = |pattern: &[Value]| {
            pattern.len() > 1
                && pattern[1..].iter().all(|token| token.is_canonical() || token.is_variable())
                && signature(heap, pattern[0], || pattern[1]).is_some_and(|key| table.trie.is_plain(key))
        };
        matches!(goals.len(), 1 | 2)
            && variables <= MAX_VARIABLES
            && goals.iter().all(|goal| is_flat(goal.pattern))
    }

    /// A join that starts from goal number `first`, whose candidates are `run`.
    pub fn new(
        store: &mut Store,
        snapshot: &Snapshot,
        goals: &[Goal],
        variables: usize,
        (first, run): (usize, Run),
    ) -> FlatJoin {
        let (table, mut bound) = (store.spaces.table_of(snapshot).0, 0);
        let outer = Side::new(goals[first].pattern, &mut bound);
        let inner = goals.get(1 - first).map(|goal| {
            let rows = goal.age.rows(snapshot.generation);
            Inner::new(&store.heap, table, goal.pattern, rows.start..rows.end.min(snapshot.end), bound)
        });
        let (rows, values) = ([0; 2], [Value::NONE; MAX_VARIABLES]);
        FlatJoin { outer, inner, first, outer_run: Some(run), inner_run: None, rows, values, variables }
    }

    pub fn is_done(&self) -> bool {
        self.outer_run.is_none() && self.inner_run.is_none()
    }

    /// Replaces `batch` by the next solutions, which may be none. Returns how many rows it looked at.
    pub fn gather(&mut self, store: &mut Store, snapshot: &Snapshot, batch: &mut Batch) -> u64 {
        let (table, bytes) = store.spaces.table_of(snapshot);
        batch.values.clear();
        batch.rows.clear();
        let mut steps = 0;
        while steps < STEPS_PER_BATCH && !self.is_done() {
            steps += 1;
            if self.step(&store.heap, table, snapshot.removals) {
                batch.values.extend(self.values[..self.variables].iter().copied());
                batch.rows.push(self.rows);
            }
        }
        super::report_growth(table, bytes, &mut store.heap);
        steps
    }

    /// Looks at one row. Returns whether that completes a solution.
    #[inline(always)]
    fn step(&mut self, heap: &Heap, table: &mut Table, removals: u32) -> bool {
        if let Some(inner) = &self.inner
            && let Some(row) = take(&mut self.inner_run, &table.trie.lists.pool)
        {
            self.rows[1 - self.first] = row;
            return inner.side.matches(table, row, removals, &mut self.values);
        }
        let Some(row) = take(&mut self.outer_run, &table.trie.lists.pool) else { return false };
        self.rows[self.first] = row;
        let is_match = self.outer.matches(table, row, removals, &mut self.values);
        if is_match && let Some(inner) = &self.inner {
            self.inner_run = inner.look_up(heap, table, &self.values);
        }
        is_match && self.inner.is_none()
    }
}
