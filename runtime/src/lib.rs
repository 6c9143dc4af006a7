//! Atoms and what can be done with them short of evaluation: storing, unifying, typing and printing.
//!
//! An atom is one word, a [`Value`]. Expressions and variables point into a [`Heap`]. Outside the heap
//! (in spaces, in code, in files) an atom is a flat [`Term`]. A [`Store`] owns all of it, so two stores
//! share nothing.
//!
//! ```
//! use mettavm_runtime::{Store, Value};
//!
//! let mut store = Store::new();
//! let age = store.symbols.intern("age");
//! let name = store.symbols.variable_name("n");
//! let n = store.heap.variable(name);
//! let pattern = store.heap.expression(&[age, n]);
//! let fact = store.heap.expression(&[age, Value::int(7)]);
//! assert!(store.heap.unify(pattern, fact));
//! assert_eq!(store.show(pattern), "(age 7)");
//! ```

mod collector;
mod compare;
pub mod definitions;
mod heap;
mod interner;
pub mod memory;
mod meter;
pub mod number;
mod objects;
pub mod print;
pub mod space;
mod store;
mod symbols;
pub mod term;
pub mod types;
mod unify;
mod value;

pub use collector::Roots;
pub use heap::{Heap, TrailMark};
pub use meter::{Exceeded, Limits, Meter};
pub use number::Number;
pub use objects::{Grounded, Object};
pub use store::Store;
pub use symbols::{SymbolFlags, Symbols, sym};
pub use term::Term;
pub use value::{Kind, Value, VariableName};
