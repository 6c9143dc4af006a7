//! The register machine that runs MeTTa.
//!
//! A [`Vm`] runs queries against the spaces of its store. Functions are compiled when they are first
//! called, or taken from a compiled program, and are compiled again when the definitions that they relied
//! on change. `docs/architecture.md` follows a call through it.
//!
//! ```
//! use mettavm_compiler::syntax::parse_term;
//! use mettavm_vm::{Mode, Step, Vm, host::Host};
//!
//! struct Silent;
//! impl Host for Silent {
//!     fn print(&mut self, _line: &str) {}
//!     fn trace(&mut self, _line: &str) {}
//! }
//!
//! let mut vm = Vm::new(Box::new(Silent));
//! let space = vm.store.new_space(None);
//! let [rule, query] = ["(= (twice $x) ($x $x))", "(twice a)"].map(|text| parse_term(&mut vm.store, text));
//! vm.store.add_term(space, &rule.unwrap().unwrap());
//! let id = vm.start(space, &query.unwrap().unwrap(), Mode::Full);
//! let Step::Result(result) = vm.resume(id) else { panic!() };
//! assert_eq!(vm.store.show(result), "(a a)");
//! ```

mod code;
mod dispatch;
mod general;
pub mod host;
mod inspect;
mod machine;
mod memory;
mod native;
pub mod observer;
mod parallel;
mod plan;
mod query;
mod registry;
mod safepoint;
mod stop;

pub use inspect::{Frame, PendingAlternative};
pub use machine::{Kept, Options, Statistics, Vm};
pub use mettavm_compiler::Dialect;
pub use mettavm_runtime::{Exceeded, Limits};
pub use native::{Action, Call, Failure, Native, NativeFn, Outcome, Reach, Reply};
pub use query::{Mode, QueryId, Step};
pub use stop::Stop;
