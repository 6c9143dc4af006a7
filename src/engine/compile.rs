//! Compiling without running.

use std::path::Path;

use super::Engine;
use crate::host::replace_file;
use crate::{Diagnostic, Error, Program};

/// A compiled program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compiled {
    /// The content of its `.mbc` file, which holds its imports too.
    pub bytes: Vec<u8>,
    /// The imports that could not be put in.
    pub warnings: Vec<Diagnostic>,
}

impl Compiled {
    /// Writes the `.mbc` file. An older one is replaced entirely or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        replace_file(path.as_ref(), &self.bytes)
    }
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
