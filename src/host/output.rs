//! Where printed lines and progress go.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

/// Receives what a program prints. Any `FnMut(&str)` is one.
pub trait Output: Send {
    /// One line from `println!` or the like, without its newline.
    fn print(&mut self, line: &str);

    /// One line from `trace!`, or a warning. By default it goes to standard error.
    fn trace(&mut self, line: &str) {
        self.flush();
        let _ = writeln!(io::stderr(), "{line}");
    }

    /// Hands over what is still buffered.
    fn flush(&mut self) {}
}

impl<F: FnMut(&str) + Send> Output for F {
    fn print(&mut self, line: &str) {
        self(line);
    }
}

/// Prints each line to standard output.
pub(super) struct StandardOutput;

impl Output for StandardOutput {
    fn print(&mut self, line: &str) {
        // A reader that has gone away is no reason to disturb the program that embeds us.
        let _ = writeln!(io::stdout(), "{line}");
    }
}

const QUIET_START: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(100);

/// A status line on a terminal's standard error, for jobs that last.
#[derive(Default)]
pub(super) struct Progress {
    next_drawing: Option<Instant>,
    visible: bool,
}

impl Progress {
    pub fn show(&mut self, status: std::fmt::Arguments<'_>) {
        let now = Instant::now();
        if now < *self.next_drawing.get_or_insert(now + QUIET_START) {
            return;
        }
        self.next_drawing = Some(now + REDRAW);
        if io::stderr().is_terminal() {
            self.visible = io::stderr().write_all(format!("\r{status}\x1b[K").as_bytes()).is_ok();
        }
    }

    pub fn erase(&mut self) {
        if std::mem::take(&mut self.visible) {
            let _ = io::stderr().write_all(b"\r\x1b[K");
        }
    }

    pub fn finish(&mut self) {
        self.erase();
        self.next_drawing = None;
    }
}
