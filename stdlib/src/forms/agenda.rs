//! The stored `exec`s that wait to be fired, by priority.

use std::cmp::Ordering;
use std::collections::{BTreeMap, VecDeque};

use mettavm_runtime::{Number, Store, Term, Value, term};

/// Priorities compare as lists of these, in this order of kinds.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    /// It comes first, so that a tuple comes before those that extend it.
    End,
    Number(ByValue),
    Symbol(String),
    Tuple,
    Other,
}

/// A number other than NaN.
struct ByValue(Number);

impl Ord for ByValue {
    fn cmp(&self, other: &ByValue) -> Ordering {
        self.0.compare(&other.0).unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for ByValue {
    fn partial_cmp(&self, other: &ByValue) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for ByValue {
    fn eq(&self, other: &ByValue) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for ByValue {}

fn priority(store: &Store, exec: &[Value]) -> Vec<Part> {
    let (mut parts, mut ends) = (Vec::new(), Vec::new());
    for (at, &token) in term::first(&exec[2..]).iter().enumerate() {
        parts.push(match (store.heap.number(token), store.symbols.name_of(token)) {
            (Some(number), _) if !number.to_f64().is_nan() => Part::Number(ByValue(number)),
            (_, Some(name)) => Part::Symbol(name.to_owned()),
            _ if token.is_expression() => Part::Tuple,
            _ => Part::Other,
        });
        if token.is_expression() {
            ends.push(at + token.span());
        }
        while ends.pop_if(|end| *end == at + 1).is_some() {
            parts.push(Part::End);
        }
    }
    parts
}

#[derive(Default)]
pub struct Agenda {
    /// The rules of each priority, oldest first. No queue is empty.
    queues: BTreeMap<Vec<Part>, VecDeque<Term>>,
}

impl Agenda {
    pub fn push(&mut self, store: &Store, exec: &[Value]) {
        self.queues.entry(priority(store, exec)).or_default().push_back(exec.to_vec());
    }

    pub fn pop(&mut self) -> Option<Term> {
        let mut first = self.queues.first_entry()?;
        if first.get().len() == 1 { first.remove().pop_front() } else { first.get_mut().pop_front() }
    }

    /// Forgets every copy of a rule, whatever its variables are called.
    pub fn withdraw(&mut self, store: &Store, exec: &[Value]) {
        let priority = priority(store, exec);
        let Some(queue) = self.queues.get_mut(&priority) else { return };
        queue.retain(|other| !super::keys(store, other).eq(super::keys(store, exec)));
        if queue.is_empty() {
            self.queues.remove(&priority);
        }
    }
}
