//! The files that a program has read, which no output may replace.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Error;
use crate::host::write_atomically;

/// Clones share one list.
#[derive(Clone, Default, Debug)]
pub(crate) struct Inputs(Arc<Mutex<HashSet<PathBuf>>>);

impl Inputs {
    fn paths(&self) -> MutexGuard<'_, HashSet<PathBuf>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self, path: &Path) {
        self.paths().extend(std::path::absolute(path));
    }

    /// Whether `path` is one of them, under any name. Comparing opens both, which a pipe would not bear.
    pub fn include(&self, path: &Path) -> bool {
        let is_same =
            |input: &PathBuf| input.is_file() && same_file::is_same_file(input, path).unwrap_or(false);
        path.is_file() && self.paths().iter().any(is_same)
    }

    /// Writes a file atomically, unless it is one of them.
    pub fn write_output(&self, path: &Path, content: &[u8]) -> Result<(), Error> {
        if self.include(path) {
            let path = path.display();
            return Err(Error::Invalid(format!(
                "refusing to overwrite the input {path}; choose another output"
            )));
        }
        let written = write_atomically(path, |out| out.write_all(content));
        written.map_err(|source| Error::Write { path: path.to_owned(), source })
    }
}
