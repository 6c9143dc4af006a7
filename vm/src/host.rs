//! The one way out of the engine, to output, files, clocks and the network.

use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// What an engine may do to the outside world. Whatever a host does not implement is refused.
pub trait Host: Send {
    /// One line of a program's output, without its newline.
    fn print(&mut self, line: &str);

    /// One line for standard error, without its newline.
    fn trace(&mut self, line: &str);

    /// Hands over the output that is still buffered.
    fn flush(&mut self) {}

    /// Says how far a long job has come. The host decides whether and how often to show it.
    fn progress(&mut self, _status: std::fmt::Arguments<'_>) {}

    /// Says that the job whose progress was reported has ended.
    fn progress_done(&mut self) {}

    /// The time since some fixed moment. It never runs backwards.
    fn clock(&self) -> Duration {
        Duration::ZERO
    }

    /// A seed for a random generator.
    fn entropy(&mut self) -> u64 {
        0
    }

    /// The value of an environment variable.
    fn variable(&self, _name: &str) -> Option<String> {
        None
    }

    /// Opens a file on behalf of the program.
    fn open(&mut self, _path: &Path, _mode: OpenMode) -> io::Result<Box<dyn File>> {
        Err(refusal("files"))
    }

    /// The one true name of a file or folder that may be imported, or [`io::ErrorKind::NotFound`].
    fn locate_module(&mut self, _path: &Path) -> io::Result<PathBuf> {
        Err(io::ErrorKind::NotFound.into())
    }

    /// Whether what [`Host::locate_module`] has named is a folder.
    fn is_folder(&mut self, _path: &Path) -> bool {
        false
    }

    /// The content of a file that [`Host::locate_module`] has named.
    fn read_module(&mut self, _path: &Path) -> io::Result<Vec<u8>> {
        Err(refusal("files"))
    }

    /// The content of an http(s) URL.
    fn fetch(&mut self, _url: &str) -> io::Result<Vec<u8>> {
        Err(refusal("the network"))
    }

    /// A local folder with the files of a git repository.
    fn check_out(&mut self, _url: &str) -> io::Result<PathBuf> {
        Err(refusal("git repositories"))
    }

    /// Starts a program, with no shell in between.
    fn spawn(&mut self, _program: &str, _arguments: &[String]) -> io::Result<Box<dyn Process>> {
        Err(refusal("child processes"))
    }
}

fn refusal(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::PermissionDenied, format!("this host gives no access to {what}"))
}

/// How to open a file. The fields mean what they do in [`std::fs::OpenOptions`].
#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub struct OpenMode {
    pub read: bool,
    pub write: bool,
    pub create: bool,
    pub append: bool,
    pub truncate: bool,
}

impl OpenMode {
    /// For reading only.
    pub const READ: OpenMode =
        OpenMode { read: true, write: false, create: false, append: false, truncate: false };
}

/// An open file.
pub trait File: Read + Write + Seek + Send {}

impl<T: Read + Write + Seek + Send> File for T {}

/// A child process that is spoken to in lines. Dropping it ends the process.
pub trait Process: Send {
    /// Queues a line, given without its newline, for the child's input. It never blocks.
    fn send(&mut self, line: &str) -> io::Result<()>;

    /// The next line of the child's output. Fails with [`io::ErrorKind::TimedOut`] if none comes in time,
    /// and with [`io::ErrorKind::UnexpectedEof`] once the child has ended.
    fn receive(&mut self, patience: Duration) -> io::Result<String>;
}
