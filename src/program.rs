//! Programs, as text, files or bytecode.

use std::fmt;
use std::path::Path;

use mettavm_stdlib::loader;

use crate::Error;

/// MeTTa source or a compiled program. Source text converts into one with `into`.
#[derive(Clone)]
pub struct Program(pub(crate) loader::Program);

impl Program {
    /// Reads a `.metta`, `.mm2` or `.mbc` file. Its imports are looked for beside it.
    pub fn read(path: impl AsRef<Path>) -> Result<Program, Error> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(|error| Error::reading(path, error))?;
        Ok(Program(Program::from_bytes(&path.display().to_string(), bytes)?.0.at_path(path)))
    }

    /// Takes bytecode, or source in any Unicode encoding. `name` is what error messages call it.
    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Program, Error> {
        Ok(Program(loader::Program::from_bytes(name, bytes)?))
    }

    /// Whether this is bytecode.
    pub fn is_compiled(&self) -> bool {
        self.0.text().is_none()
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").field("name", &self.0.name()).finish_non_exhaustive()
    }
}

impl From<String> for Program {
    fn from(text: String) -> Program {
        Program(loader::Program::from_text(text))
    }
}

impl From<&str> for Program {
    fn from(text: &str) -> Program {
        text.to_owned().into()
    }
}
