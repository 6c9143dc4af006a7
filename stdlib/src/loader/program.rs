//! A program that is ready to be read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mettavm_compiler::{mbc, syntax};

use super::LoadError;

/// MeTTa source or a compiled program.
#[derive(Clone)]
pub struct Program {
    pub(super) name: Option<Arc<str>>,
    pub(super) path: Option<PathBuf>,
    pub(super) content: Content,
}

#[derive(Clone)]
pub(super) enum Content {
    Text(Arc<String>),
    Compiled(Vec<u8>),
}

impl Program {
    /// Source text that lies in no file.
    pub fn from_text(text: String) -> Program {
        Program { name: None, path: None, content: Content::Text(Arc::new(text)) }
    }

    /// Bytecode, or source in any Unicode encoding. `name` is what messages call it.
    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Program, LoadError> {
        let content = if mbc::is_bytecode(&bytes) || name.ends_with(".mbc") {
            Content::Compiled(bytes)
        } else {
            Content::Text(Arc::new(syntax::decode(name, bytes)?))
        };
        Ok(Program { name: Some(name.into()), path: None, content })
    }

    /// Says which file this is, so that it imports from that file's folder.
    pub fn at_path(self, path: &Path) -> Program {
        Program { path: Some(path.to_owned()), ..self }
    }

    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or("<text>")
    }

    /// The source, unless this is bytecode.
    pub fn text(&self) -> Option<&str> {
        match &self.content {
            Content::Text(text) => Some(text),
            Content::Compiled(_) => None,
        }
    }
}
