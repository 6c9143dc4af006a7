//! What stands between the machine and the code of the program that embeds it.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::inputs::Inputs;
use crate::{File, Host, OpenMode, Process};

/// Runs the host's code, and turns a panic in it into an error.
pub(super) fn shielded<T>(name: &str, work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text =
            panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
        Err(format!("{name} panicked: {}", text.unwrap_or("no message")))
    })
}

/// Catches panics in callbacks that cannot give an `(Error …)` result. Each interrupts the query instead.
#[derive(Clone, Default)]
pub(super) struct Panics {
    pub interrupter: Arc<AtomicBool>,
    first: Arc<Mutex<Option<String>>>,
}

impl Panics {
    fn first(&self) -> MutexGuard<'_, Option<String>> {
        self.first.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn catch<T>(&self, name: &str, work: impl FnOnce() -> T) -> Option<T> {
        let keep = |message| {
            self.first().get_or_insert(message);
            self.interrupter.store(true, Ordering::Relaxed);
        };
        shielded(name, || Ok(work())).map_err(keep).ok()
    }

    /// The message of the first panic since the last call.
    pub fn take(&self) -> Option<String> {
        self.first().take().inspect(|_| self.interrupter.store(false, Ordering::Relaxed))
    }
}

/// A host whose panics are caught, and whose reads of files are noted.
pub(super) struct Guarded<H> {
    pub host: H,
    pub panics: Panics,
    pub inputs: Inputs,
}

const HOST: &str = "the host";

impl<H> Guarded<H> {
    fn tell<T: Default>(&mut self, work: impl FnOnce(&mut H) -> T) -> T {
        self.panics.catch(HOST, || work(&mut self.host)).unwrap_or_default()
    }

    fn ask<T>(&mut self, work: impl FnOnce(&mut H) -> io::Result<T>) -> io::Result<T> {
        self.tell(|host| Some(work(host))).unwrap_or_else(|| Err(io::ErrorKind::Other.into()))
    }
}

impl<H: Host> Host for Guarded<H> {
    fn print(&mut self, line: &str) {
        self.tell(|host| host.print(line));
    }

    fn trace(&mut self, line: &str) {
        self.tell(|host| host.trace(line));
    }

    fn flush(&mut self) {
        self.tell(H::flush);
    }

    fn progress(&mut self, status: std::fmt::Arguments<'_>) {
        self.tell(|host| host.progress(status));
    }

    fn progress_done(&mut self) {
        self.tell(H::progress_done);
    }

    fn clock(&self) -> Duration {
        self.panics.catch(HOST, || self.host.clock()).unwrap_or_default()
    }

    fn entropy(&mut self) -> u64 {
        self.tell(H::entropy)
    }

    fn variable(&self, name: &str) -> Option<String> {
        self.panics.catch(HOST, || self.host.variable(name)).flatten()
    }

    fn open(&mut self, path: &Path, mode: OpenMode) -> io::Result<Box<dyn File>> {
        let file = self.ask(|host| host.open(path, mode))?;
        if mode.read {
            self.inputs.note(path);
        }
        Ok(file)
    }

    fn locate_module(&mut self, path: &Path) -> io::Result<PathBuf> {
        self.ask(|host| host.locate_module(path))
    }

    fn is_folder(&mut self, path: &Path) -> bool {
        self.tell(|host| host.is_folder(path))
    }

    fn read_module(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        self.inputs.note(path);
        self.ask(|host| host.read_module(path))
    }

    fn fetch(&mut self, url: &str) -> io::Result<Vec<u8>> {
        self.ask(|host| host.fetch(url))
    }

    fn check_out(&mut self, url: &str) -> io::Result<PathBuf> {
        self.ask(|host| host.check_out(url))
    }

    fn spawn(&mut self, program: &str, arguments: &[String]) -> io::Result<Box<dyn Process>> {
        self.ask(|host| host.spawn(program, arguments))
    }
}
