//! An opened file.

use std::ops::Range;
use std::sync::Arc;

use mettavm_runtime::number::MAX_INTEGER_BITS;
use mettavm_runtime::{Number, Store, Term, Value, sym};
use num_bigint::BigInt;

use super::FormatError::{self, Damaged};
use super::decoder::{Bytes, Constant, Decoder, SymbolIds, Tables};
use super::{HEADER_BYTES, MAGIC, Statement, TokenName, VERSION, constant, record};
use crate::syntax::Position;

/// A compiled program whose tables have been read into a store. Its records are read on demand.
pub struct Image {
    bytes: Vec<u8>,
    tables: Tables,
    files: Vec<File>,
    has_current_code: bool,
}

/// The program, or one file that it imports.
pub struct File {
    pub name: Arc<str>,
    /// The source lines of its rules and queries. Other lines are empty.
    pub listing: Arc<String>,
    /// Each name that it imports, with the number of the file that is meant.
    pub links: Vec<(String, usize)>,
    records: Range<usize>,
}

/// A place among the records of one file.
#[derive(Clone)]
pub struct Cursor {
    rest: Range<usize>,
    line: u32,
}

impl Cursor {
    /// The end of every file.
    pub const END: Cursor = Cursor { rest: 0..0, line: 0 };
}

/// What [`Image::next`] has found.
pub enum Record {
    Statement,
    Code(Code),
}

/// A unit of code that has not been read yet.
pub struct Code(Range<usize>);

impl File {
    pub fn start(&self) -> Cursor {
        Cursor { rest: self.records.clone(), line: 0 }
    }

    /// How much of this file lies before `cursor`, from 0 to 1.
    pub fn share_read(&self, cursor: &Cursor) -> f64 {
        1.0 - cursor.rest.len() as f64 / self.records.len().max(1) as f64
    }

    fn read(input: &mut Bytes<'_>) -> Result<File, FormatError> {
        Ok(File {
            name: input.text()?.into(),
            listing: Arc::new(input.text()?.to_owned()),
            links: input.table(|input| Ok((input.text()?.to_owned(), input.narrow()?)))?,
            records: input.part()?,
        })
    }
}

impl Image {
    pub fn open(bytes: Vec<u8>, store: &mut Store) -> Result<Image, FormatError> {
        check_header(&bytes)?;
        let mut input = Bytes::new(&bytes, HEADER_BYTES..bytes.len());
        let has_current_code = input.uint()? == u64::from(super::opcodes_checksum());
        let tables = Tables {
            symbols: SymbolIds::new(read_symbols(&mut input, store)?),
            variables: input.table(|input| Ok(store.symbols.variable_name(input.text()?)))?,
            constants: input.table(|input| read_constant(input, store))?,
        };
        let files = input.table(File::read)?;
        if files.is_empty() || !input.is_empty() {
            return Err(Damaged("its list of files is malformed"));
        } else if files.iter().flat_map(|file| &file.links).any(|&(_, to)| to >= files.len()) {
            return Err(Damaged("an import leads to no file"));
        }
        Ok(Image { bytes, tables, files, has_current_code })
    }

    /// Whether its code was made for this machine's instructions.
    pub fn has_current_code(&self) -> bool {
        self.has_current_code
    }

    pub fn checksum(&self) -> u32 {
        u32::from_le_bytes(std::array::from_fn(|at| self.bytes[HEADER_BYTES - 4 + at]))
    }

    /// The program, and then what it imports.
    pub fn files(&self) -> &[File] {
        &self.files
    }

    /// Reads the next record. If that is an atom or a query, it is left in `statement`.
    #[inline]
    pub fn next(
        &self,
        cursor: &mut Cursor,
        statement: &mut Statement,
    ) -> Result<Option<Record>, FormatError> {
        let mut input = Bytes::new(&self.bytes, cursor.rest.clone());
        if input.is_empty() {
            return Ok(None);
        }
        let record = match input.uint()? {
            record::CODE => Record::Code(Code(input.part()?)),
            kind @ (record::FACT | record::DEFINITION | record::QUERY) => {
                self.tables.term(&mut input, &mut statement.term, |_| Err(NOT_SOURCE))?;
                check_as_read(&statement.term)?;
                statement.is_query = kind == record::QUERY;
                statement.is_bracketed_query = false;
                statement.positions.clear();
                let is_fact = kind == record::FACT && !statement.is_rule();
                for _ in 0..if is_fact { 1 } else { statement.term.len() } {
                    cursor.line = cursor.line.wrapping_add(input.narrow()?);
                    statement.positions.push(Position { line: cursor.line, column: input.narrow()? });
                }
                Record::Statement
            }
            _ => return Err(Damaged("a record is of an unknown kind")),
        };
        cursor.rest.start = input.at;
        Ok(Some(record))
    }

    /// Reads up to `most` facts that are flat and hold only natural numbers and plain symbols, several times as
    /// fast as [`Image::next`]. It leaves them end to end in `facts`, and says how many they are.
    #[inline]
    pub fn plain_facts(
        &self,
        cursor: &mut Cursor,
        most: u64,
        facts: &mut Term,
        is_plain: impl Fn(Value) -> bool,
    ) -> u64 {
        const BATCH_TOKENS: usize = 1 << 11;
        let mut input = Bytes::new(&self.bytes, cursor.rest.clone());
        let mut read_fact = |facts: &mut Term| {
            (input.uint().ok()? == record::FACT).then_some(())?;
            self.tables.plain_term(&mut input, facts, |symbol| symbol != sym::EQUALS && is_plain(symbol))?;
            let (lines, _column): (u32, u32) = (input.narrow().ok()?, input.narrow().ok()?);
            Some((lines, input.at))
        };
        facts.clear();
        let (mut count, mut whole) = (0, 0);
        while count < most
            && whole < BATCH_TOKENS
            && let Some((lines, end)) = read_fact(facts)
        {
            (cursor.line, cursor.rest.start) = (cursor.line.wrapping_add(lines), end);
            (count, whole) = (count + 1, facts.len());
        }
        facts.truncate(whole);
        count
    }

    /// Reads a unit of code with `read`. Gives `None` if it is not current, or needs a
    /// token that `resolve` does not know.
    pub fn decode<T>(
        &self,
        code: Code,
        resolve: &mut dyn FnMut(&TokenName) -> Option<Value>,
        read: impl FnOnce(&mut Decoder<'_>) -> Result<T, FormatError>,
    ) -> Result<Option<T>, FormatError> {
        if !self.has_current_code {
            return Ok(None);
        }
        let input = Bytes::new(&self.bytes, code.0);
        let mut decoder = Decoder { input, tables: &self.tables, resolve, is_unresolved: false };
        match read(&mut decoder) {
            _ if decoder.is_unresolved => Ok(None),
            Ok(_) if !decoder.input.is_empty() => Err(Damaged("a unit of code has bytes left over")),
            unit => unit.map(Some),
        }
    }
}

const NOT_SOURCE: FormatError = Damaged("an atom holds what no source text can");

/// A statement is as the parser leaves it: no operations, and variables numbered by first appearance.
#[inline]
fn check_as_read(term: &[Value]) -> Result<(), FormatError> {
    let mut variables = 0;
    for token in term {
        if token.is_operation() || (token.is_variable() && token.id() > variables) {
            return Err(NOT_SOURCE);
        }
        variables += u32::from(token.is_variable() && token.id() == variables);
    }
    Ok(())
}

fn check_header(bytes: &[u8]) -> Result<(), FormatError> {
    if !bytes.iter().zip(&MAGIC).all(|(found, expected)| found == expected) {
        return Err(FormatError::NotBytecode);
    }
    let (header, rest) = bytes.split_at_checked(HEADER_BYTES).ok_or(FormatError::Truncated)?;
    let field = |place: Range<usize>| header[place].iter().rev().fold(0, |n, &byte| n << 8 | u64::from(byte));
    let (version, length, checksum) = (field(8..12) as u32, field(12..20), field(20..24));
    if version > VERSION {
        return Err(FormatError::Newer(version));
    }
    match (u64::from(crc32fast::hash(rest)) == checksum, length.cmp(&(rest.len() as u64))) {
        (true, std::cmp::Ordering::Equal) if version > 0 => Ok(()),
        (true, _) => Err(Damaged("its header is wrong")),
        (false, std::cmp::Ordering::Greater) => Err(FormatError::Truncated),
        (false, _) => Err(Damaged("its checksum does not match")),
    }
}

/// All names come as one text, followed by the length of each.
fn read_symbols(input: &mut Bytes<'_>, store: &mut Store) -> Result<Vec<u32>, FormatError> {
    let (mut text, count) = (input.text()?, input.uint()?);
    let names = (0..count).map_while(|_| {
        let name;
        (name, text) = text.split_at_checked(input.narrow().ok()?)?;
        Some(name)
    });
    let symbols: Vec<u32> = store.symbols.intern_distinct(names).map(Value::id).collect();
    let is_whole = symbols.len() as u64 == count && text.is_empty();
    if is_whole { Ok(symbols) } else { Err(Damaged("its table of symbols is malformed")) }
}

fn read_constant(input: &mut Bytes<'_>, store: &mut Store) -> Result<Constant, FormatError> {
    const MALFORMED: FormatError = Damaged("a constant is malformed");
    let value = match input.uint()? {
        constant::INTEGER => {
            let integer = BigInt::from_signed_bytes_le(input.bytes()?);
            if integer.bits() > MAX_INTEGER_BITS {
                return Err(MALFORMED);
            }
            store.heap.from_number(Number::from(integer))
        }
        constant::FLOAT => store.heap.float(f64::from_bits(input.uint()?)),
        constant::BOOL => Value::bool(input.uint()? != 0),
        constant::CHAR => Value::char(char::from_u32(input.narrow()?).ok_or(MALFORMED)?),
        constant::STRING => store.heap.string(input.text()?),
        constant::TOKEN => {
            let name = TokenName { module: input.text()?.to_owned(), token: input.text()?.to_owned() };
            return Ok(Constant::Token(Box::new(name)));
        }
        _ => return Err(MALFORMED),
    };
    store.heap.pin(value);
    Ok(Constant::Literal(value))
}
