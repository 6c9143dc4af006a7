//! Reads files that may hold hundreds of megabytes.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use mettavm_runtime::memory::prefer_huge_pages;

/// [`std::fs::read`] with far fewer page faults.
pub(crate) fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    let length = file.metadata().map_or(0, |metadata| metadata.len());
    bytes.try_reserve_exact(usize::try_from(length).unwrap_or(usize::MAX))?;
    prefer_huge_pages(&bytes);
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}
