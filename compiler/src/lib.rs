//! Turns MeTTa source into register bytecode.

pub mod mbc;

pub mod syntax;
