//! The files that `run` and the REPL write, and what keeps them off the program's inputs.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek};
use std::path::{Path, PathBuf};

use mettavm::{Engine, Error};

use crate::arguments::RunOptions;
use crate::common::protect;

/// Refuses what can be seen to go wrong before the program runs.
pub fn check(options: &RunOptions) -> Result<(), Error> {
    let (program, saved) = (options.file.as_deref(), options.save.as_deref());
    let others: Vec<&Path> =
        options.printed().into_iter().chain(options.watch.flamegraph.as_deref()).collect();
    for &path in &others {
        protect::inputs(path, options.load.iter().map(PathBuf::as_path).chain(program))?;
        protect::programs(path, &["metta", "mm2", "mbc"])?;
    }
    if let Some(path) = saved {
        protect::inputs(path, program)?;
        protect_queries(path)?;
    }
    let mut taken: Vec<PathBuf> = Vec::new();
    for path in others.into_iter().chain(saved).filter(|path| path.is_file() || !path.exists()) {
        let name = true_name(path).map_err(|source| Error::Write { path: path.to_owned(), source })?;
        if taken.contains(&name) {
            return Err(Error::Invalid(format!("{} is named for two outputs", path.display())));
        }
        taken.push(name);
    }
    Ok(())
}

/// The file need not exist yet, but its folder must.
fn true_name(path: &Path) -> io::Result<PathBuf> {
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    Ok(path.parent().unwrap_or(&path).canonicalize()?.join(path.file_name().unwrap_or_default()))
}

/// No saved space has a line that starts like a query, so a file that has one is somebody's program.
fn protect_queries(path: &Path) -> Result<(), Error> {
    let file = path.is_file().then(|| File::open(path).ok()).flatten();
    let mut lines = file.into_iter().flat_map(|file| BufReader::new(file).split(b'\n').map_while(Result::ok));
    match lines.any(|line| line.trim_ascii_start().starts_with(b"!(")) {
        true => Err(protect::refusal("the program", path)),
        false => Ok(()),
    }
}

/// Saves the space, unless that would replace a program or something that one has read.
pub fn save(engine: &mut Engine, path: &Path) -> Result<(), Error> {
    if engine.has_read(path) {
        return Err(protect::refusal("the input", path));
    }
    protect_queries(path)?;
    engine.save(path)
}

/// What the file of `-o` held. It is emptied before the run, and only the run shows whether it is an input.
pub struct Backup {
    path: PathBuf,
    copy: File,
}

impl Backup {
    /// Nothing, if there is nothing to lose or no room for a copy.
    pub fn of(path: &Path) -> Option<Backup> {
        path.metadata().ok().filter(|old| old.is_file() && old.len() > 0)?;
        let mut copy = tempfile::tempfile().ok()?;
        io::copy(&mut File::open(path).ok()?, &mut copy).ok()?;
        Some(Backup { path: path.to_owned(), copy })
    }

    /// If the program has read the file, puts the old content back and fails.
    pub fn restore_if_read(mut self, engine: &Engine) -> Result<(), Error> {
        if !engine.has_read(&self.path) {
            return Ok(());
        }
        let restored =
            self.copy.rewind().and_then(|()| io::copy(&mut self.copy, &mut File::create(&self.path)?));
        restored.map_err(|source| Error::Write { path: self.path.clone(), source })?;
        Err(protect::refusal("the input", &self.path))
    }
}
