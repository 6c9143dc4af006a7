//! Where results and printed lines go, in order.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use mettavm::{Error, Event, Execution, Output};

use crate::common;

/// A buffered stream that the engine and the command share.
#[derive(Clone)]
pub struct Console {
    out: Arc<Mutex<BufWriter<Box<dyn Write + Send>>>>,
    name: PathBuf,
    is_terminal: bool,
    pub is_json: bool,
    /// Whether there is work to finish even if nobody reads the output.
    pub outlives_reader: bool,
}

/// `text` as a JSON string.
pub fn quoted(text: &str) -> String {
    serde_json::to_string(text).unwrap_or_default()
}

impl Console {
    pub fn standard() -> Console {
        Console {
            is_terminal: io::stdout().is_terminal(),
            ..Console::of(Box::new(io::stdout()), "standard output".into())
        }
    }

    pub fn file(path: &Path) -> Result<Console, Error> {
        let file = File::create(path).map_err(|source| Error::Write { path: path.to_owned(), source })?;
        Ok(Console::of(Box::new(file), path.to_owned()))
    }

    fn of(out: Box<dyn Write + Send>, name: PathBuf) -> Console {
        let out = Arc::new(Mutex::new(BufWriter::with_capacity(1 << 16, out)));
        Console { out, name, is_terminal: false, is_json: false, outlives_reader: false }
    }

    /// Ends the process if the output cannot be written: an endless query might never return to be told.
    fn write(&self, pieces: &[&str], flushes: bool) {
        let mut out = self.out.lock().unwrap_or_else(PoisonError::into_inner);
        let written = pieces.iter().try_for_each(|piece| out.write_all(piece.as_bytes()));
        match written.and_then(|()| if flushes { out.flush() } else { Ok(()) }) {
            Ok(()) => {}
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => self.reader_has_left(),
            Err(source) => {
                common::show(&Error::Write { path: self.name.clone(), source }.diagnostic());
                std::process::exit(1)
            }
        }
    }

    /// Ends the process quietly, unless it has files to write.
    pub fn reader_has_left(&self) {
        if !self.outlives_reader {
            std::process::exit(0);
        }
    }

    /// Prints a line of the command's own.
    pub fn line(&self, line: &str) {
        self.write(&[line, "\n"], true);
    }

    /// Prints atoms one a line, or as the results of one query in JSON.
    fn list(&self, atoms: impl Iterator<Item = String>) {
        if self.is_json {
            self.write(&["{\"results\": ["], false);
            for (index, atom) in atoms.enumerate() {
                self.write(&[if index > 0 { ", " } else { "" }, &quoted(&atom)], false);
            }
            self.write(&["]}\n"], true);
        } else {
            atoms.for_each(|atom| self.write(&[&atom, "\n"], false));
            self.write(&[], true);
        }
    }

    /// Prints the results of each query as it ends, and explains errors. Says whether there were none.
    pub fn follow(&self, execution: &mut Execution<'_>, keeps_going: bool) -> bool {
        let (mut results, mut count, mut is_clean) = (String::new(), 0u64, true);
        while is_clean || keeps_going {
            let error = match execution.next_event() {
                Ok(None) => break,
                Ok(Some(Event::Result(mut answer))) => {
                    results.push_str(if count > 0 { ", " } else { "" });
                    count += 1;
                    let start = results.len();
                    let Err(error) = answer.append_to(&mut results) else {
                        if self.is_json {
                            let text = quoted(&results[start..]);
                            results.replace_range(start.., &text);
                        }
                        continue;
                    };
                    Some(error)
                }
                Ok(Some(Event::QueryEnded(failure))) => {
                    let [open, close] = if self.is_json { ["{\"results\": [", "]}\n"] } else { ["[", "]\n"] };
                    self.write(&[open, &results, close], true);
                    failure.map(Error::Failed)
                }
                Ok(Some(Event::FinalSpace(space))) => {
                    self.list(space.lines());
                    None
                }
                Ok(Some(_)) => continue,
                Err(error) => Some(error),
            };
            (results, count) = (String::new(), 0);
            if let Some(error) = error {
                self.write(&[], true);
                common::show(&error.diagnostic());
                is_clean = false;
            }
        }
        is_clean
    }
}

impl Output for Console {
    fn print(&mut self, line: &str) {
        match self.is_json {
            true => self.write(&["{\"print\": ", &quoted(line), "}\n"], self.is_terminal),
            false => self.write(&[line, "\n"], self.is_terminal),
        }
    }

    fn flush(&mut self) {
        self.write(&[], true);
    }
}
