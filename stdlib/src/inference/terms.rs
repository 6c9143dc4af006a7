//! What the three kinds of inference have in common: reading rules, telling atoms apart, and limits.

use hashbrown::HashMap;
use mettavm_runtime::{Heap, Store, Term, Value, sym, term};

#[inline]
pub(super) fn is_rule(atom: &[Value]) -> bool {
    atom[0].has_len(3) && atom[1] == sym::EQUALS
}

/// The parts of a conjunction, with nested ones opened. Any other atom is its only part.
pub(super) fn conjuncts(atom: &[Value]) -> Vec<&[Value]> {
    let (mut rest, mut parts) = (term::first(atom), Vec::new());
    while let Some(first) = rest.first() {
        if first.is_expression() && first.len() > 0 && rest[1] == sym::COMMA {
            rest = &rest[2..];
        } else {
            parts.push(term::first(rest));
            rest = &rest[first.span()..];
        }
    }
    parts
}

/// Picks one token to stand for all that are equal, such as `1` and `1.0`, or `$x` and `$y` in one place.
#[derive(Default)]
pub(super) struct Representatives(HashMap<u64, Vec<Value>>);

impl Representatives {
    pub fn token(&mut self, heap: &Heap, token: Value) -> Value {
        if token.is_variable() {
            return Value::variable(token.id(), Default::default());
        } else if token.is_expression() || token.is_canonical() {
            return token;
        }
        let key = heap.key(token);
        if Value::from_bits(key).is_int() {
            return Value::from_bits(key);
        }
        let known = self.0.entry(key).or_default();
        known.iter().copied().find(|&other| other == token || heap.leaves_equal(other, token)).unwrap_or_else(
            || {
                known.push(token);
                token
            },
        )
    }

    pub fn term(&mut self, heap: &Heap, term: &[Value]) -> Term {
        term.iter().map(|&token| self.token(heap, token)).collect()
    }
}

/// Memory that an operation holds outside the store, which the limit on memory covers too.
#[derive(Default)]
pub(super) struct Workspace {
    bytes: usize,
}

impl Workspace {
    /// Counts the work and the memory for a list of so many words. False means that the work must end.
    pub fn take(&mut self, store: &mut Store, words: usize) -> bool {
        self.bytes += Self::bytes_for(words);
        crate::firing::charge(store, self.bytes);
        store.meter.tick(1 + words as u64 / 16)
    }

    pub fn give_back(&mut self, words: usize) {
        self.bytes -= Self::bytes_for(words);
    }

    fn bytes_for(words: usize) -> usize {
        const OVERHEAD: usize = 64;
        OVERHEAD + words * size_of::<Value>()
    }
}
