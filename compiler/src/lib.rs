//! Turns MeTTa source into register bytecode.

pub mod mbc;

pub mod diagnostic;
pub mod syntax;
