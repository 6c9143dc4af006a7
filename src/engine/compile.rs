//! Compiling without running.

use std::path::Path;

use super::Engine;
use crate::inputs::Inputs;
use crate::{Diagnostic, Error, Program};

/// A compiled program.
#[derive(Clone, Debug)]
pub struct Compiled {
    /// The content of its `.mbc` file, which holds its imports too.
    pub bytes: Vec<u8>,
    /// The imports that could not be put in.
    pub warnings: Vec<Diagnostic>,
    inputs: Inputs,
}

/// What the compiler makes of a program, for people to read.
#[derive(Clone, Debug)]
pub struct Listing {
    /// Its layout may change from one version to the next.
    pub text: String,
    inputs: Inputs,
}

impl Compiled {
    /// Writes the `.mbc` file. An older one is replaced entirely or not at all, and never if it was an input.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.inputs.write_output(path.as_ref(), &self.bytes)
    }
}

impl Listing {
    /// Writes the text, with the care of [`Compiled::save`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.inputs.write_output(path.as_ref(), self.text.as_bytes())
    }
}

impl Engine {
    /// Compiles a program and what it imports. None of its queries run.
    pub fn compile(mut self, program: impl Into<Program>) -> Result<Compiled, Error> {
        let (bytes, warnings) = self.loader.compile(self.admit(program))?;
        self.check_panics()?;
        Ok(Compiled { bytes, warnings, inputs: self.inputs })
    }

    /// The rules of a program, lowered to Minimal MeTTa.
    pub fn lower(mut self, program: impl Into<Program>) -> Result<Listing, Error> {
        self.loader.compile(self.admit(program))?;
        self.check_panics()?;
        Ok(Listing { text: self.loader.vm.lowered(self.space()), inputs: self.inputs })
    }

    /// The bytecode of a source or compiled program.
    pub fn disassemble(mut self, program: impl Into<Program>) -> Result<Listing, Error> {
        let text = self.loader.disassemble(self.admit(program))?;
        self.check_panics()?;
        Ok(Listing { text, inputs: self.inputs })
    }
}
