//! From atoms on the heap to terms.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{MAX_TOKENS, Term};
use crate::{Heap, Value};

/// A term of up to so many tokens is built without being measured first.
const UNMEASURED_TOKENS: usize = 1 << 14;

/// The variables met while flattening, in order of first appearance.
#[derive(Default)]
pub struct Numbering {
    variables: SmallVec<[Value; 8]>,
    /// Filled only once a linear search would be slow.
    numbers: Option<HashMap<u32, u32>>,
}

impl Numbering {
    pub fn variables(&self) -> &[Value] {
        &self.variables
    }

    /// The token for a heap variable.
    pub fn token(&mut self, variable: Value) -> Value {
        let next = self.variables.len() as u32;
        let number = if next < 16 {
            self.variables.iter().position(|known| known.id() == variable.id()).map_or(next, |at| at as u32)
        } else {
            let known = || self.variables.iter().map(|known| known.id()).zip(0..).collect();
            *self.numbers.get_or_insert_with(known).entry(variable.id()).or_insert(next)
        };
        if number == next {
            self.variables.push(variable);
        }
        Value::variable(number, variable.variable_name())
    }
}

impl Heap {
    /// The term for an atom, with its bindings applied.
    pub fn to_term(&mut self, value: Value) -> Term {
        let mut term = Term::new();
        self.flatten(value, &mut term, &mut Numbering::default());
        term
    }

    /// [`Heap::to_term`], unless that has over `most` tokens. It takes no longer than they would.
    pub fn to_short_term(&mut self, value: Value, most: usize) -> Option<Term> {
        let (mut rest, mut room) = (SmallVec::<[Value; 16]>::from_slice(&[value]), most.checked_sub(1)?);
        while let Some(next) = rest.pop() {
            let items = self.as_items(self.deref(next)).unwrap_or_default();
            room = room.checked_sub(items.len())?;
            rest.extend_from_slice(items);
        }
        Some(self.to_term(value))
    }

    /// Appends the tokens of an atom. If they are too many, it appends `()` and flags the heap as oversized.
    pub fn flatten(&mut self, value: Value, out: &mut Term, numbering: &mut Numbering) {
        let (start, mut leaf) =
            (out.len(), |value: Value| if value.is_variable() { numbering.token(value) } else { value });
        let value = self.deref(value);
        out.push(leaf(value));
        if !value.is_expression() || value.len() == 0 {
            return;
        }
        // For each unfinished expression, the cells still to be read and where its header is.
        let mut open: SmallVec<[(usize, usize, usize); 8]> = SmallVec::new();
        let (mut at, mut end, mut header) = (value.offset(), value.offset() + value.len(), start);
        // Only sharing can make a term longer than the heap.
        let mut most = self.cells.len().clamp(UNMEASURED_TOKENS, MAX_TOKENS);
        loop {
            if out.len() - start > most {
                let Some(count) = self.token_count(value) else { break };
                most = count;
            }
            if at < end {
                let item = self.deref(self.cells[at]);
                at += 1;
                if item.is_expression() && item.len() > 0 {
                    open.push((at, end, header));
                    (at, end, header) = (item.offset(), item.offset() + item.len(), out.len());
                }
                out.push(leaf(item));
            } else {
                out[header] = Value::header(out[header].len(), out.len() - header - 1);
                let Some(outer) = open.pop() else { return };
                (at, end, header) = outer;
            }
        }
        out.truncate(start);
        out.push(Value::UNIT);
        self.oversized = true;
    }

    /// How long an expression's term would be, if that is within bounds. A shared part is read only once.
    #[cold]
    fn token_count(&self, expression: Value) -> Option<usize> {
        let most = self.max_shared_tokens.unwrap_or(MAX_TOKENS).min(MAX_TOKENS);
        let mut counts: HashMap<Value, usize> = HashMap::new();
        // For each unfinished expression: itself, its next item, and the count before it.
        let (mut open, mut count) = (vec![(expression, 0, 0)], 1);
        while let Some((current, index, before)) = open.pop() {
            if count > most {
                return None;
            } else if index == current.len() {
                counts.insert(current, count - before);
                continue;
            }
            open.push((current, index + 1, before));
            let item = self.item(current, index);
            let known = if item.is_expression() { counts.get(&item).copied() } else { Some(1) };
            if known.is_none() {
                open.push((item, 0, count));
            }
            count += known.unwrap_or(1);
        }
        Some(count)
    }

    /// The term for an atom, with the marks of evaluation kept on its headers. `None` if it has variables.
    pub fn to_marked_term(&mut self, value: Value) -> Option<Term> {
        let (mut term, mut rest) = (self.to_term(value), vec![value]);
        for token in &mut term {
            let atom = rest.pop().map(|atom| self.deref(atom)).filter(|atom| !atom.is_variable())?;
            if let Some(items) = self.as_items(atom) {
                *token = token.marked_like(atom);
                rest.extend(items.iter().rev());
            }
        }
        (!self.take_oversized()).then_some(term)
    }
}
