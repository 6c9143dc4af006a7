//! Refusing outputs that would destroy something, before any work is done.

use std::path::Path;

use mettavm::Error;
use same_file::Handle;

pub fn refusal(what: &str, output: &Path) -> Error {
    Error::Invalid(format!("refusing to overwrite {what} {}; choose another output", output.display()))
}

/// Whether two names lead to one regular file. Comparing opens both, which a pipe would not bear.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    one.is_file() && other.is_file() && same_file::is_same_file(one, other).unwrap_or(false)
}

/// Refuses an output that is one of `inputs` under any name, or that the shell has put on a standard stream.
pub fn inputs<'a>(output: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<(), Error> {
    let file = output.is_file().then(|| Handle::from_path(output).ok()).flatten();
    let is_on = |stream: std::io::Result<Handle>| file.is_some() && stream.ok() == file;
    if inputs.into_iter().any(|input| is_same_file(input, output)) || is_on(Handle::stdin()) {
        Err(refusal("the input", output))
    } else if is_on(Handle::stdout()) && output.metadata().is_ok_and(|old| old.len() > 0) {
        Err(refusal("what has been printed to", output))
    } else {
        Ok(())
    }
}

/// Refuses a file that is named like a program of these kinds. A mistyped command would otherwise destroy it.
pub fn programs(output: &Path, extensions: &[&str]) -> Result<(), Error> {
    let is_program = std::fs::canonicalize(output).is_ok_and(|real| super::has_extension(&real, extensions));
    if is_program { Err(refusal("the program", output)) } else { Ok(()) }
}
