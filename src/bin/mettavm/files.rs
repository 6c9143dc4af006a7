//! Finding the programs in folders.

use std::path::PathBuf;

use mettavm::Error;

/// The files among `paths`, and the `.metta` files under the folders, in order of name.
pub fn programs_in(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Error> {
    let (mut files, mut pending) = (Vec::new(), paths.iter().rev().cloned().collect::<Vec<_>>());
    while let Some(path) = pending.pop() {
        if !path.is_dir() {
            files.push(path);
            continue;
        }
        let entries = path.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let entries = entries.map_err(|source| Error::Read { path, source })?;
        let is_shown = |entry: &&std::fs::DirEntry| !entry.file_name().as_encoded_bytes().starts_with(b".");
        let is_wanted = |path: &PathBuf| match path.is_dir() {
            true => !path.is_symlink(),
            false => crate::common::has_extension(path, &["metta"]),
        };
        let mut found: Vec<PathBuf> =
            entries.iter().filter(is_shown).map(|entry| entry.path()).filter(is_wanted).collect();
        found.sort_by(|a, b| b.cmp(a));
        pending.extend(found);
    }
    if files.is_empty() { Err(Error::Invalid("found no .metta files".into())) } else { Ok(files) }
}
