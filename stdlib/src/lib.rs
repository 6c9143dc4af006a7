//! The standard library: native operations, the prelude and modules.

pub mod library;
