//! The standard library: native operations, the prelude and modules.

mod inference;
pub mod library;
