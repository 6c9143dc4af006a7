//! Reads MeTTa text into flat terms.
//!
//! Numbers, strings, characters, `True` and `False` become values, and every other word a symbol. Which
//! words stand for operations or bound tokens is for the loader to say.
//!
//! ```
//! use mettavm_compiler::syntax::Reader;
//! use mettavm_runtime::Store;
//!
//! let mut store = Store::new();
//! let mut reader = Reader::new("(age Ann 7) ; a fact\n!(age $who 7)");
//! assert!(!reader.next(&mut store).unwrap()?.is_query);
//! let query = reader.next(&mut store).unwrap()?;
//! assert!(query.is_query);
//! assert_eq!(store.show_term(query.term), "(age $who 7)");
//! assert_eq!(query.positions[0].line, 2);
//! # Ok::<(), mettavm_compiler::syntax::SyntaxError>(())
//! ```

mod decode;
mod error;
mod lexer;
mod literal;
mod reader;
#[cfg(test)]
mod tests;

pub use decode::{decode, lookalike_warnings, tidy};
pub use error::{Position, SyntaxError, SyntaxErrorKind};
pub use reader::{Item, Reader, is_incomplete, parse_term};
