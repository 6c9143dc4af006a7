//! The host that reaches the real files, clock and network.

mod atomic;
mod network;
mod output;
mod process;
mod reading;
mod sandbox;

use std::collections::HashMap;
use std::fs::{self, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub(crate) use atomic::write_atomically;
use mettavm_vm::host::{File, Host, OpenMode, Process};
pub use network::Network;
pub use output::Output;
use output::{Progress, StandardOutput};
pub(crate) use reading::read_file;
pub use sandbox::{Permission, Sandbox};

/// Gives an engine the operating system, or as much of it as a [`Sandbox`] leaves.
///
/// The network is off until [`SystemHost::network`] turns it on.
pub struct SystemHost {
    output: Box<dyn Output>,
    progress: Progress,
    sandbox: Option<Sandbox>,
    network: Option<Network>,
    variables: HashMap<String, String>,
    started: Instant,
}

impl Default for SystemHost {
    fn default() -> SystemHost {
        SystemHost::new()
    }
}

impl SystemHost {
    /// A host that prints to standard output.
    pub fn new() -> SystemHost {
        SystemHost {
            output: Box::new(StandardOutput),
            progress: Progress::default(),
            sandbox: None,
            network: None,
            variables: HashMap::new(),
            started: Instant::now(),
        }
    }

    /// Sends what programs print to `output`.
    pub fn output(mut self, output: impl Output + 'static) -> SystemHost {
        self.output = Box::new(output);
        self
    }

    /// Confines programs.
    pub fn sandbox(mut self, sandbox: Sandbox) -> SystemHost {
        self.sandbox = Some(sandbox);
        self
    }

    /// Lets programs import modules by URL and from git repositories.
    pub fn network(mut self, network: Network) -> SystemHost {
        self.network = Some(network);
        self
    }

    /// Overrides an environment variable for this engine alone.
    pub fn with_variable(mut self, name: &str, value: &str) -> SystemHost {
        self.variables.insert(name.to_owned(), value.to_owned());
        self
    }

    fn require(&self, permission: Permission) -> io::Result<()> {
        self.sandbox.as_ref().map_or(Ok(()), |sandbox| sandbox.require(permission))
    }

    fn online(&self, permission: Permission) -> io::Result<&Network> {
        self.require(permission)?;
        self.network.as_ref().ok_or_else(|| denied("the network is off; turn it on with --allow-net".into()))
    }
}

fn denied(reason: String) -> io::Error {
    io::Error::new(io::ErrorKind::PermissionDenied, reason)
}

impl Host for SystemHost {
    fn print(&mut self, line: &str) {
        self.progress.erase();
        self.output.print(line);
    }

    fn trace(&mut self, line: &str) {
        self.progress.erase();
        self.output.trace(line);
    }

    fn flush(&mut self) {
        self.output.flush();
    }

    fn progress(&mut self, status: std::fmt::Arguments<'_>) {
        self.progress.show(status);
    }

    fn progress_done(&mut self) {
        self.progress.finish();
    }

    fn clock(&self) -> Duration {
        self.started.elapsed()
    }

    fn entropy(&mut self) -> u64 {
        RandomState::new().hash_one(self.started.elapsed())
    }

    fn variable(&self, name: &str) -> Option<String> {
        self.variables.get(name).cloned().or_else(|| std::env::var(name).ok())
    }

    fn open(&mut self, path: &Path, mode: OpenMode) -> io::Result<Box<dyn File>> {
        self.require(Permission::Files)?;
        let OpenMode { read, write, create, append, truncate, .. } = mode;
        let mut options = OpenOptions::new();
        options.read(read).write(write).create(create).append(append).truncate(truncate);
        Ok(Box::new(options.open(path)?))
    }

    fn locate_module(&mut self, path: &Path) -> io::Result<PathBuf> {
        match &self.sandbox {
            Some(sandbox) => sandbox.locate(path),
            None => fs::canonicalize(path),
        }
    }

    fn read_module(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        let path = self.locate_module(path)?;
        // A device or a pipe might never end.
        if !fs::metadata(&path)?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        read_file(&path)
    }

    fn is_folder(&mut self, path: &Path) -> bool {
        path.is_dir()
    }

    fn fetch(&mut self, url: &str) -> io::Result<Vec<u8>> {
        self.online(Permission::Imports)?.fetch(url)
    }

    fn check_out(&mut self, url: &str) -> io::Result<PathBuf> {
        let folder = self.online(Permission::Git)?.check_out(url)?;
        if let Some(sandbox) = &mut self.sandbox {
            sandbox.add_folder(&folder);
        }
        Ok(folder)
    }

    fn spawn(&mut self, program: &str, arguments: &[String]) -> io::Result<Box<dyn Process>> {
        self.require(Permission::Reasoner)?;
        Ok(Box::new(process::Conversation::start(program, arguments)?))
    }
}
