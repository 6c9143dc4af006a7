//! A compiler and virtual machine for the MeTTa language.
//!
//! An [`Engine`] holds spaces of [`Atom`]s and runs [`Program`]s in them.
//!
//! ```
//! use mettavm::{Atom, Engine};
//!
//! let mut engine = Engine::new();
//! engine.run("(= (double $x) (* 2 $x))")?;
//! let call = Atom::expression([Atom::symbol("double"), Atom::from(21)]);
//! assert_eq!(engine.evaluate(&call)?.next().transpose()?, Some(Atom::from(42)));
//! # Ok::<(), mettavm::Error>(())
//! ```
//!
//! The [`guide`] shows the rest by example.

#![warn(missing_docs)]

mod atom;
mod check;
mod engine;
mod error;
mod host;
mod inputs;
mod limits;
mod profile;
mod program;
mod saved;

pub use atom::{Atom, Expression, Handle};
pub use engine::{
    Alternative, Answer, Bindings, Compiled, Control, Engine, Event, Execution, FinalSpace, Listing, Matches,
    Moment, Operation, Pattern, Recovery, Results, Space, Stage,
};
pub use error::{Error, Failure};
pub use host::{Network, Output, Permission, Sandbox, SystemHost};
pub use limits::Limits;
pub use mettavm_compiler::diagnostic::{Diagnostic, Severity};
pub use mettavm_compiler::mbc::FormatError;
pub use mettavm_compiler::syntax::{Position, is_incomplete};
pub use mettavm_runtime::Grounded;
pub use mettavm_stdlib::loader::CallSite;
pub use mettavm_vm::host::{File, Host, OpenMode, Process};
pub use num_bigint::BigInt;
pub use profile::{FunctionProfile, Profile};
pub use program::Program;
pub use saved::Format;

#[doc = include_str!("../docs/embedding.md")]
pub mod guide {}
