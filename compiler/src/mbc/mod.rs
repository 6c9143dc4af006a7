//! The `.mbc` file: a compiled program with everything that it imports.
//!
//! ```text
//! header     magic (8 bytes), version (4), length of the rest (8), CRC-32 of the rest (4); little-endian
//! opcodes    a checksum of the table of instructions
//! tables     symbols, names of variables, constants
//! files      each: name, listing, links to the files that it imports, records
//! record     an atom, a query, or a unit of code
//! ```
//!
//! After the header every number is LEB128, and every table and text starts with its length. The first
//! file is the program. A listing holds the source lines of rules and queries, for error messages.
//! Code for another table of instructions is passed over, and its rules are compiled when called.

mod decoder;
mod image;
#[cfg(test)]
mod tests;
mod writer;

use std::fmt;

pub use decoder::Decoder;
pub use image::{Code, Cursor, File, Image, Record};
use mettavm_runtime::{Term, Value, sym};
pub use writer::{Encoder, Writer};

use crate::bytecode::Op;
use crate::syntax::{Item, Position};

/// The version of the format that is written, and the newest that is read. A change to how a
/// [`Unit`](crate::bytecode::Unit) is encoded needs a new one.
pub const VERSION: u32 = 1;

/// No text starts like this, and a transfer that rewrites line ends spoils it.
const MAGIC: [u8; 8] = *b"\x89MBC\r\n\x1a\n";
const HEADER_BYTES: usize = 24;

/// Whether `bytes` start as a compiled program does.
pub fn is_bytecode(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC[..4])
}

/// Changes whenever an instruction is added, moved or given other operands.
fn opcodes_checksum() -> u32 {
    let mut checksum = crc32fast::Hasher::new();
    for op in Op::ALL {
        checksum.update(op.name().as_bytes());
        op.operands().iter().for_each(|&(field, operand)| checksum.update(&[field as u8, operand as u8]));
    }
    checksum.finalize()
}

/// The low bits of a token's number. The high bits are an index, a length or a small integer.
mod token {
    pub const BITS: u32 = 3;
    pub const SYMBOL: u64 = 0;
    pub const EXPRESSION: u64 = 1;
    /// Followed by the index of its name.
    pub const VARIABLE: u64 = 2;
    pub const NATURAL: u64 = 3;
    pub const CONSTANT: u64 = 4;
    pub const OPERATION: u64 = 5;
}

/// The first number of a constant.
mod constant {
    pub const INTEGER: u64 = 0;
    pub const FLOAT: u64 = 1;
    pub const BOOL: u64 = 2;
    pub const CHAR: u64 = 3;
    pub const STRING: u64 = 4;
    pub const TOKEN: u64 = 5;
}

/// The first number of a record.
mod record {
    /// Followed by a term and its place.
    pub const FACT: u64 = 0;
    /// This and the next are followed by a term and the place of each token.
    pub const DEFINITION: u64 = 1;
    pub const QUERY: u64 = 2;
    pub const CODE: u64 = 3;
}

/// How a file refers to a space or an object, which exists only once the program runs.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct TokenName {
    pub module: String,
    pub token: String,
}

/// A top-level atom or query, in buffers that the next one reuses.
#[derive(Clone, Default, PartialEq, Debug)]
pub struct Statement {
    pub term: Term,
    pub is_query: bool,
    /// Whether this is a query spelt `(! expr)`. Compiled files do not keep this.
    pub is_bracketed_query: bool,
    /// Where each token starts. A plain fact may have only the first place.
    pub positions: Vec<Position>,
}

impl Statement {
    pub fn assign(&mut self, item: Item<'_>) {
        self.term.clear();
        self.term.extend_from_slice(item.term);
        self.positions.clear();
        self.positions.extend_from_slice(item.positions);
        self.is_query = item.is_query;
        self.is_bracketed_query = item.is_bracketed_query;
    }

    /// Whether this is `(= call result)`.
    #[inline]
    pub fn is_rule(&self) -> bool {
        !self.is_query && self.term[0].has_len(3) && self.term[1] == sym::EQUALS
    }

    pub fn position(&self) -> Position {
        self.positions.first().copied().unwrap_or_default()
    }
}

/// Where a part of a file is written.
pub trait Sink {
    fn uint(&mut self, n: u64);
    fn text(&mut self, text: &str);
    /// One whole atom. Its variables keep their numbers, which need not start at 0.
    fn term(&mut self, term: &[Value]);
}

/// Reads back what a [`Sink`] was given. The input is untrusted: never reserve room for a count that it gives.
pub trait Source {
    fn uint(&mut self) -> Result<u64, FormatError>;
    fn text(&mut self) -> Result<String, FormatError>;
    /// One well-formed atom, with its handles pinned. Its variable numbers are below 2^24.
    fn term(&mut self) -> Result<Term, FormatError>;

    /// An integer that must fit in `T`.
    fn narrow<T: TryFrom<u64>>(&mut self) -> Result<T, FormatError> {
        T::try_from(self.uint()?).map_err(|_| FormatError::Damaged("a number is out of range"))
    }
}

/// Why a file cannot be read.
#[derive(Clone, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum FormatError {
    /// It does not start with the magic number.
    NotBytecode,
    Truncated,
    /// What is wrong with it.
    Damaged(&'static str),
    /// Its format version.
    Newer(u32),
}

impl fmt::Display for FormatError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            FormatError::NotBytecode => {
                f.write_str("the file is damaged, or is not a compiled MeTTa program")
            }
            FormatError::Truncated => f.write_str("the file is truncated"),
            FormatError::Damaged(what) => write!(f, "the file is damaged: {what}"),
            FormatError::Newer(version) => {
                write!(f, "the file has format version {version}, which is newer than this mettavm can read")
            }
        }
    }
}

impl std::error::Error for FormatError {}
