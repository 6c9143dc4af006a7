//! Turns MeTTa source into register bytecode.
//!
//! [`syntax`] reads text into terms. A [`Scope`] compiles the rules of one function at a time: it lowers
//! them to Minimal MeTTa, specialised by what it can learn of the program, and emits a
//! [`bytecode::Unit`] that records what it assumed. [`mbc`] is the file that holds a compiled program.
//!
//! ```
//! use mettavm_compiler::syntax::parse_term;
//! use mettavm_runtime::Store;
//!
//! let mut store = Store::new();
//! let rule = parse_term(&mut store, "(= (twice $x) ($x $x))").unwrap().unwrap();
//! assert_eq!(store.show_term(&rule), "(= (twice $x) ($x $x))");
//! ```

pub mod bytecode;
mod compile;
pub mod diagnostic;
mod emit;
mod ir;
mod lower;
pub mod mbc;
mod node;
mod scope;
pub mod syntax;

pub use scope::{Dialect, Origin, Scope, Surroundings};
