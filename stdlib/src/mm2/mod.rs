//! `.mm2` files: programs in the language of MORK.
//!
//! A program is a set of atoms. Running it removes and fires the first `(exec priority sources sinks)`
//! until none is left, and its result is the atoms that remain.
//!
//! ```
//! use mettavm_runtime::Store;
//! use mettavm_stdlib::mm2::{self, Program, Reader};
//! # struct Silent;
//! # impl mettavm_vm::host::Host for Silent {
//! #     fn print(&mut self, _: &str) {}
//! #     fn trace(&mut self, _: &str) {}
//! # }
//!
//! let mut store = Store::new();
//! let space = store.new_space(None);
//! let mut program = Program::new(&mut store, space);
//! let mut reader = Reader::new("(cat tom) (exec 0 (, (cat $x)) (, (pet $x)))");
//! while let Some(atom) = reader.next(&mut store.symbols)? {
//!     program.add(&mut store, atom);
//! }
//! program.run(&mut store, &mut Silent)?;
//! assert_eq!(mm2::lines(&store, space).collect::<Vec<_>>(), ["(cat tom)", "(pet tom)"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod encoding;
mod instances;
mod listing;
mod program;
mod pure;
mod reductions;
mod rule;
mod shapes;
mod sources;
mod syntax;
#[cfg(test)]
mod tests;
mod world;

pub use listing::{atoms, lines};
pub use program::{Program, RunError};
pub use syntax::Reader;
