//! Programs, as text, files or bytecode.

use std::fmt;
use std::path::{Path, PathBuf};

use mettavm_compiler::syntax;
use mettavm_stdlib::loader;

use crate::Error;
use crate::host::read_file;

/// MeTTa source or a compiled program. Source text converts into one with `into`.
#[derive(Clone)]
pub struct Program {
    pub(crate) content: loader::Program,
    pub(crate) path: Option<PathBuf>,
}

impl Program {
    /// Reads a `.metta`, `.mm2` or `.mbc` file. Its imports are looked for beside it.
    pub fn read(path: impl AsRef<Path>) -> Result<Program, Error> {
        let path = path.as_ref();
        let bytes = read_file(path).map_err(|error| Error::reading(path, error))?;
        let content = loader::Program::from_bytes(&path.display().to_string(), bytes)?.at_path(path);
        Ok(Program { content, path: Some(path.to_owned()) })
    }

    /// Takes bytecode, or source in any Unicode encoding. `name` is what error messages call it, and
    /// one that ends in `.mm2` or `.mbc` says what it is.
    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Program, Error> {
        Ok(Program { content: loader::Program::from_bytes(name, bytes)?, path: None })
    }

    /// Whether this is bytecode.
    pub fn is_compiled(&self) -> bool {
        self.source().is_none()
    }

    /// The text, decoded and with every line ending in `\n`. Bytecode has none.
    pub fn source(&self) -> Option<&str> {
        self.content.text()
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").field("name", &self.content.name()).finish_non_exhaustive()
    }
}

impl From<String> for Program {
    fn from(text: String) -> Program {
        Program { content: loader::Program::from_text(syntax::tidy(text)), path: None }
    }
}

impl From<&str> for Program {
    fn from(text: &str) -> Program {
        text.to_owned().into()
    }
}
