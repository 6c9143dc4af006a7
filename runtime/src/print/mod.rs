//! Atoms as MeTTa text.

mod literals;
mod writers;

use std::fmt::{self, Write};

use hashbrown::{HashMap, HashSet};
pub use literals::{write_character, write_quoted};
use writers::Bounded;
pub use writers::MeteredText;

use crate::{Kind, Number, Object, Store, Value, VariableName};

/// States are shown with their content, and may hold themselves.
const MAX_STATE_NESTING: usize = 16;
/// The longest text of one atom, when no memory limit is set. Only exponential sharing comes near it.
pub const MAX_TEXT_BYTES: usize = 1 << 28;

/// Writes atoms. Distinct variables of one name are told apart as `$x`, `$x#2`, `$x#3`.
pub struct Printer<'a, W> {
    store: &'a Store,
    out: W,
    copies: HashMap<u32, u32>,
    uses: HashMap<VariableName, u32>,
    spellings: HashSet<(&'a str, u32)>,
    escapes_characters: bool,
    /// Even the first digit of a huge integer is slow to find, so one with surely more digits ends the text.
    most_digits: usize,
}

impl<'a, W: Write> Printer<'a, W> {
    pub fn new(store: &'a Store, out: W) -> Self {
        Printer {
            store,
            out,
            copies: HashMap::new(),
            uses: HashMap::new(),
            spellings: HashSet::new(),
            escapes_characters: false,
            most_digits: usize::MAX,
        }
    }

    /// Writes characters as [`write_character`] does, rather than bare as hyperon does.
    pub fn escaping_characters(self) -> Self {
        Printer { escapes_characters: true, ..self }
    }

    /// Writes an atom of the heap, with its bindings applied.
    pub fn atom(&mut self, value: Value) -> fmt::Result {
        self.nested(value, 0)
    }

    fn nested(&mut self, value: Value, nesting: usize) -> fmt::Result {
        let heap = &self.store.heap;
        let mut open: Vec<Value> = Vec::new();
        let mut next = heap.deref(value);
        loop {
            if next.is_expression() && next.len() > 0 {
                self.out.write_char('(')?;
                open.push(next.tail());
                next = heap.item(next, 0);
                continue;
            }
            self.leaf(next, nesting)?;
            while open.pop_if(|rest| *rest == Value::UNIT).is_some() {
                self.out.write_char(')')?;
            }
            let Some(rest) = open.last_mut() else { return Ok(()) };
            self.out.write_char(' ')?;
            (next, *rest) = (heap.item(*rest, 0), rest.tail());
        }
    }

    /// Writes the first atom of a run of tokens.
    pub fn term(&mut self, tokens: &[Value]) -> fmt::Result {
        let mut ends: smallvec::SmallVec<[usize; 16]> = smallvec::SmallVec::new();
        for (at, &token) in crate::term::first(tokens).iter().enumerate() {
            if token.span() > 1 {
                self.out.write_char('(')?;
                ends.push(at + token.span());
                continue;
            }
            self.leaf(token, 0)?;
            while ends.last() == Some(&(at + 1)) {
                ends.pop();
                self.out.write_char(')')?;
            }
            if !ends.is_empty() {
                self.out.write_char(' ')?;
            }
        }
        Ok(())
    }

    fn leaf(&mut self, value: Value, nesting: usize) -> fmt::Result {
        let store = self.store;
        match value.kind() {
            Kind::Symbol | Kind::Operation => self.out.write_str(store.symbols.name(value)),
            Kind::Variable => self.variable(value),
            Kind::Expression => self.out.write_str("()"),
            Kind::Bool => self.out.write_str(if value == Value::TRUE { "True" } else { "False" }),
            Kind::Char => match value.as_char().unwrap_or(char::REPLACEMENT_CHARACTER) {
                c if self.escapes_characters => write_character(&mut self.out, c),
                c => write!(self.out, "'{c}'"),
            },
            Kind::Space => self.out.write_str(&store.space_name(value)),
            Kind::String => write_quoted(&mut self.out, store.heap.as_str(value).unwrap_or_default()),
            Kind::Int | Kind::Float | Kind::BoxedNumber => match store.heap.number(value) {
                Some(Number::Big(n)) if n.bits() / 4 > self.most_digits as u64 => Err(fmt::Error),
                Some(Number::Big(n)) => literals::write_integer(&mut self.out, &n),
                number => number.map_or(Ok(()), |number| write!(self.out, "{number}")),
            },
            Kind::Object => match store.heap.object(value) {
                Some(Object::State { content, .. }) if nesting < MAX_STATE_NESTING => {
                    self.out.write_str("(State ")?;
                    self.nested(*content, nesting + 1)?;
                    self.out.write_char(')')
                }
                Some(Object::State { .. }) => self.out.write_str("(State ...)"),
                Some(Object::Host(object)) => write!(self.out, "{object}"),
                _ => self.out.write_str("{ }"),
            },
        }
    }

    fn variable(&mut self, variable: Value) -> fmt::Result {
        let name = variable.variable_name();
        let text = self.store.symbols.variable_text(name);
        // A name that was read back from printed text already ends in `#n`.
        let stem = text.split('#').next().unwrap_or(text);
        let copy = *self.copies.entry(variable.id()).or_insert_with(|| {
            let copy = self.uses.entry(name).or_insert(0);
            *copy += 1;
            while !self.spellings.insert((stem, *copy)) {
                *copy += 1;
            }
            *copy
        });
        if copy == 1 { write!(self.out, "${stem}") } else { write!(self.out, "${stem}#{copy}") }
    }
}

impl Store {
    /// An atom as text, no longer than the memory limit.
    pub fn show(&self, value: Value) -> String {
        let limit = self.meter.limits().memory.unwrap_or(u64::MAX).min(MAX_TEXT_BYTES as u64);
        self.show_at_most(value, limit as usize)
    }

    /// An atom as text, cut short with `…` after `limit` bytes.
    pub fn show_at_most(&self, value: Value, limit: usize) -> String {
        let mut out = Bounded { text: String::new(), limit };
        let most_digits = limit.max(literals::PIECE_DIGITS);
        if (Printer { most_digits, ..Printer::new(self, &mut out) }).atom(value).is_err() {
            out.text.push('…');
        }
        out.text
    }

    /// The first atom of a run of tokens as text.
    pub fn show_term(&self, tokens: &[Value]) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = Printer::new(self, &mut text).term(tokens);
        text
    }

    /// An atom as `println!` shows it: a string loses its quotes.
    pub fn show_unquoted(&self, value: Value) -> String {
        self.heap.as_str(self.heap.deref(value)).map_or_else(|| self.show(value), str::to_owned)
    }
}
