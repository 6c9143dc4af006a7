//! Compiling without running.

use super::Engine;
use crate::{Diagnostic, Error, Program};

/// A compiled program.
pub struct Compiled {
    /// The content of its `.mbc` file, which holds its imports too.
    pub bytes: Vec<u8>,
    /// The imports that could not be put in.
    pub warnings: Vec<Diagnostic>,
}

impl Engine {
    /// Compiles a program and what it imports. None of its queries run.
    pub fn compile(mut self, program: impl Into<Program>) -> Result<Compiled, Error> {
        let (bytes, warnings) = self.loader.compile(program.into().0)?;
        Ok(Compiled { bytes, warnings })
    }

    /// The rules of a program, lowered to Minimal MeTTa.
    pub fn lower(mut self, program: impl Into<Program>) -> Result<String, Error> {
        self.loader.compile(program.into().0)?;
        Ok(self.loader.vm.lowered(self.space()))
    }

    /// The bytecode of a source or compiled program, as text.
    pub fn disassemble(mut self, program: impl Into<Program>) -> Result<String, Error> {
        Ok(self.loader.disassemble(program.into().0)?)
    }
}
