//! Spaces in files.

mod json_reader;
mod json_writer;
mod text;

use std::io;
use std::path::Path;

use mettavm_compiler::syntax;
use mettavm_runtime::{Kind, Value, sym};

use crate::host::write_atomically;
use crate::{Engine, Error};

/// How much of an atom an error names.
const SHOWN_BYTES: usize = 200;

/// The version of the JSON form that is written, and the newest that is read.
const JSON_VERSION: u64 = 1;

/// The lists of the JSON form, which between them hold each atom once, and their indexes.
const LISTS: [&str; 3] = ["atoms", "rules", "types"];
const ATOMS: usize = 0;
const RULES: usize = 1;
const TYPES: usize = 2;

/// How a space is written.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Format {
    /// MeTTa text, one atom a line.
    Text,
    /// A JSON object of atoms, rules and types.
    Json,
}

impl Format {
    /// JSON for a name that ends in `.json`, and text for any other.
    pub fn of(path: &Path) -> Format {
        if path.extension().is_some_and(|end| end.eq_ignore_ascii_case("json")) {
            Format::Json
        } else {
            Format::Text
        }
    }
}

/// Why writing stopped.
enum Obstacle {
    Io(io::Error),
    Unsaveable(Error),
}

impl From<io::Error> for Obstacle {
    fn from(error: io::Error) -> Obstacle {
        Obstacle::Io(error)
    }
}

impl Engine {
    /// Writes the current space's own atoms, in the [`Format::of`] the path. If that fails, the old file stays.
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let written = write_atomically(path, |out| match Format::of(path) {
            Format::Text => self.write_text(out),
            Format::Json => self.write_json(out),
        });
        written.map_err(|obstacle| match obstacle {
            Obstacle::Io(source) => Error::Write { path: path.to_owned(), source },
            Obstacle::Unsaveable(error) => error,
        })
    }

    /// Adds the atoms of a file like those that [`Engine::save`] writes to the current space.
    pub fn load(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(|error| Error::reading(path, error))?;
        self.load_bytes(&path.display().to_string(), bytes, Format::of(path))
    }

    /// [`Engine::load`] for the content of a file called `name`.
    pub fn load_bytes(&mut self, name: &str, bytes: Vec<u8>, format: Format) -> Result<(), Error> {
        let text = syntax::decode(name, bytes)?;
        match format {
            Format::Text => self.read_text(name, &text),
            Format::Json => self.read_json(name, &text),
        }
    }

    fn unsaveable(&self, atom: &[Value], reason: String) -> Obstacle {
        let mut atom = self.loader.vm.store.show_term(atom);
        if let Some((cut, _)) = atom.char_indices().nth(SHOWN_BYTES) {
            atom.replace_range(cut.., "…");
        }
        Obstacle::Unsaveable(Error::Unsaveable { atom, reason })
    }

    /// Refuses an atom that holds something which exists only in this engine.
    fn check_portable(&self, atom: &[Value]) -> Result<(), Obstacle> {
        let store = &self.loader.vm.store;
        let is_local = |token: &&Value| match token.kind() {
            Kind::Space => **token != self.space(),
            kind => kind == Kind::Object,
        };
        atom.iter().find(is_local).map_or(Ok(()), |&token| {
            let shown = store.show_at_most(token, SHOWN_BYTES);
            Err(self.unsaveable(atom, format!("`{shown}` exists only while the program runs")))
        })
    }

    /// Whether a word would be loaded as something other than itself by an engine that has bound nothing.
    fn is_reserved(&self, word: Value) -> bool {
        word == sym::SELF || self.loader.is_library_token(self.module, word)
    }

    fn import_saved_module(&mut self, name: &str) -> Result<(), String> {
        match self.loader.import_built_in(self.module, name) {
            true => Ok(()),
            false => Err(format!("there is no built-in module `{name}`")),
        }
    }
}
