//! The standard library: native operations, the prelude and modules.

mod firing;
mod forms;
mod inference;
pub mod library;
pub mod loader;
pub mod mm2;
mod nars;
