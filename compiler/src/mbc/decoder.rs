//! Reads numbers, texts and terms from untrusted bytes.

use std::ops::Range;

use mettavm_runtime::{Term, Value, VariableName, term};
use smallvec::SmallVec;

use super::FormatError::{self, Damaged};
use super::{Source, TokenName, token};

const MAX_VARIABLES: u64 = 1 << 24;
const PLAIN_LENGTH: u64 = 1 << 10;
const OVERRUN: FormatError = Damaged("a part runs past its end");

/// What is left to read of one part of a file.
#[derive(Clone)]
pub(super) struct Bytes<'a> {
    /// The file, up to the end of the part.
    bytes: &'a [u8],
    pub at: usize,
}

impl<'a> Bytes<'a> {
    #[inline]
    pub fn new(file: &'a [u8], part: Range<usize>) -> Bytes<'a> {
        Bytes { bytes: file.get(..part.end).unwrap_or_default(), at: part.start }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.at >= self.bytes.len()
    }

    #[inline(always)]
    pub fn uint(&mut self) -> Result<u64, FormatError> {
        let (mut n, mut shift) = (0, 0);
        while let Some(&byte) = self.bytes.get(self.at) {
            self.at += 1;
            n |= u64::from(byte & 0x7F).wrapping_shl(shift);
            if byte < 0x80 {
                return Ok(n);
            }
            shift = shift.wrapping_add(7);
        }
        Err(OVERRUN)
    }

    #[inline(always)]
    pub fn narrow<T: TryFrom<u64>>(&mut self) -> Result<T, FormatError> {
        T::try_from(self.uint()?).map_err(|_| Damaged("a number is out of range"))
    }

    /// Skips a run of bytes that starts with its length, and says where it lies.
    pub fn part(&mut self) -> Result<Range<usize>, FormatError> {
        let length: usize = self.narrow()?;
        let end = self.at.checked_add(length).filter(|&end| end <= self.bytes.len()).ok_or(OVERRUN)?;
        Ok(std::mem::replace(&mut self.at, end)..end)
    }

    pub fn bytes(&mut self) -> Result<&'a [u8], FormatError> {
        Ok(&self.bytes[self.part()?])
    }

    pub fn text(&mut self) -> Result<&'a str, FormatError> {
        str::from_utf8(self.bytes()?).map_err(|_| Damaged("a text is not UTF-8"))
    }

    /// A table that starts with its length. Every entry takes a byte, which bounds the work.
    pub fn table<T>(
        &mut self,
        mut entry: impl FnMut(&mut Self) -> Result<T, FormatError>,
    ) -> Result<Vec<T>, FormatError> {
        (0..self.uint()?).map(|_| entry(self)).collect()
    }
}

pub(super) enum Constant {
    Literal(Value),
    Token(Box<TokenName>),
}

/// The id in the store of each symbol of a file.
pub(super) struct SymbolIds {
    ids: Vec<u32>,
    /// The longest stretch whose ids count up, as those of new names do. Reading it needs no memory.
    stretch: std::ops::Range<u64>,
    first_id: u32,
}

impl SymbolIds {
    pub fn new(ids: Vec<u32>) -> SymbolIds {
        let (mut at, mut stretch, mut first_id) = (0, 0..0, 0);
        for run in ids.chunk_by(|id, next| id + 1 == *next) {
            let end = at + run.len() as u64;
            if end - at > stretch.end - stretch.start {
                (stretch, first_id) = (at..end, run[0]);
            }
            at = end;
        }
        SymbolIds { ids, stretch, first_id }
    }

    #[inline(always)]
    fn get(&self, index: u64) -> Result<Value, FormatError> {
        if self.stretch.contains(&index) {
            return Ok(Value::symbol(self.first_id + (index - self.stretch.start) as u32));
        }
        entry(&self.ids, index).map(|&id| Value::symbol(id))
    }
}

/// What the terms of a file refer to.
pub(super) struct Tables {
    pub symbols: SymbolIds,
    pub variables: Vec<VariableName>,
    pub constants: Vec<Constant>,
}

#[inline(always)]
fn entry<T>(table: &[T], index: u64) -> Result<&T, FormatError> {
    usize::try_from(index).ok().and_then(|at| table.get(at)).ok_or(Damaged("an index lies outside its table"))
}

/// The tag and the payload of a token.
#[inline(always)]
fn split(word: u64) -> (u64, u64) {
    (word & ((1 << token::BITS) - 1), word >> token::BITS)
}

impl Tables {
    /// Reads one atom into `term`. Spans are worked out here, so the term is well formed whatever the bytes.
    pub fn term(
        &self,
        input: &mut Bytes<'_>,
        term: &mut Term,
        mut resolve: impl FnMut(&TokenName) -> Result<Value, FormatError>,
    ) -> Result<(), FormatError> {
        term.clear();
        // Where each unfinished expression starts, and how many items its parent lacks after it.
        let mut open: SmallVec<[(usize, usize); 8]> = SmallVec::new();
        let mut lacking = 1;
        loop {
            let token = self.token(input, &mut resolve)?;
            lacking -= 1;
            if token.is_expression() && token.len() > 0 {
                open.push((term.len(), std::mem::replace(&mut lacking, token.len())));
            }
            term.push(token);
            if term.len() > term::MAX_TOKENS {
                return Err(Damaged("an atom is too large"));
            }
            while lacking == 0 {
                let Some((header, outer)) = open.pop() else { return Ok(()) };
                term[header] = Value::header(term[header].len(), term.len() - header - 1);
                lacking = outer;
            }
        }
    }

    /// Appends an expression of natural numbers and plain symbols, as most facts are. For any other term it
    /// gives `None`, and leaves `input` and `tokens` somewhere inside it.
    #[inline(always)]
    pub fn plain_term(
        &self,
        input: &mut Bytes<'_>,
        tokens: &mut Term,
        is_plain: impl Fn(Value) -> bool,
    ) -> Option<()> {
        let (token::EXPRESSION, length @ ..=PLAIN_LENGTH) = split(input.uint().ok()?) else { return None };
        tokens.push(Value::header(length as usize, length as usize));
        for _ in 0..length {
            tokens.push(match split(input.uint().ok()?) {
                (token::SYMBOL, index) => self.symbols.get(index).ok().filter(|&symbol| is_plain(symbol))?,
                (token::NATURAL, n) => Value::int(n as i64),
                _ => return None,
            });
        }
        Some(())
    }

    #[inline(always)]
    fn token(
        &self,
        input: &mut Bytes<'_>,
        resolve: &mut impl FnMut(&TokenName) -> Result<Value, FormatError>,
    ) -> Result<Value, FormatError> {
        let (tag, payload) = split(input.uint()?);
        Ok(match tag {
            token::SYMBOL => self.symbols.get(payload)?,
            token::OPERATION => self.symbols.get(payload)?.to_operation(),
            token::EXPRESSION if payload <= Value::MAX_LEN as u64 => Value::header(payload as usize, 0),
            token::VARIABLE if payload < MAX_VARIABLES => {
                Value::variable(payload as u32, *entry(&self.variables, input.uint()?)?)
            }
            token::NATURAL => Value::int(payload as i64),
            token::CONSTANT => match entry(&self.constants, payload)? {
                Constant::Literal(value) => *value,
                Constant::Token(name) => resolve(name)?,
            },
            _ => return Err(Damaged("an atom is malformed")),
        })
    }
}

/// The [`Source`] of one unit of code.
pub struct Decoder<'a> {
    pub(super) input: Bytes<'a>,
    pub(super) tables: &'a Tables,
    pub(super) resolve: &'a mut dyn FnMut(&TokenName) -> Option<Value>,
    pub(super) is_unresolved: bool,
}

impl Source for Decoder<'_> {
    fn uint(&mut self) -> Result<u64, FormatError> {
        self.input.uint()
    }

    fn text(&mut self) -> Result<String, FormatError> {
        self.input.text().map(str::to_owned)
    }

    fn term(&mut self) -> Result<Term, FormatError> {
        let mut term = Term::new();
        self.tables.term(&mut self.input, &mut term, |name| {
            let value = (self.resolve)(name);
            self.is_unresolved |= value.is_none();
            value.ok_or(Damaged("a token is not bound"))
        })?;
        Ok(term)
    }
}
