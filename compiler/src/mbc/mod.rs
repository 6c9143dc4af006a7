//! The `.mbc` file: a compiled program with everything that it imports.

use std::fmt;

use mettavm_runtime::{Term, Value};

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
