//! Where results and printed lines go, in order.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use mettavm::{Answer, Error, Event, Execution, Output};

use crate::common;

/// What stands before and after the results of a query.
const JSON_RESULTS: [&str; 2] = ["{\"results\": [", "]}\n"];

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
            self.write(&JSON_RESULTS[..1], false);
            for (index, atom) in atoms.enumerate() {
                self.write(&[if index > 0 { ", " } else { "" }, &quoted(&atom)], false);
            }
            self.write(&JSON_RESULTS[1..], true);
        } else {
            atoms.for_each(|atom| self.write(&[&atom, "\n"], false));
            self.write(&[], true);
        }
    }

    /// Prints the results of each query as it ends, and explains errors. Says whether there were none.
    pub fn follow(&self, execution: &mut Execution<'_>, keeps_going: bool) -> bool {
        let mut is_clean = true;
        while is_clean || keeps_going {
            match self.print_query(execution) {
                Ok(ControlFlow::Continue(())) => {}
                Ok(ControlFlow::Break(())) => break,
                Err(error) => {
                    self.write(&[], true);
                    common::show(&error.diagnostic());
                    is_clean = false;
                }
            }
        }
        is_clean
    }

    /// Runs up to the end of the next query and prints its results. Breaks at the end of the program.
    fn print_query(&self, execution: &mut Execution<'_>) -> Result<ControlFlow<()>, Error> {
        let (mut results, mut separator) = (String::new(), "");
        while let Some(event) = execution.next_event()? {
            match event {
                Event::Result(mut answer) => {
                    results.push_str(std::mem::replace(&mut separator, ", "));
                    self.append(&mut answer, &mut results)?;
                }
                Event::QueryEnded(failure) => {
                    let [open, close] = if self.is_json { JSON_RESULTS } else { ["[", "]\n"] };
                    self.write(&[open, &results, close], true);
                    return failure
                        .map_or(Ok(ControlFlow::Continue(())), |failure| Err(Error::Failed(failure)));
                }
                Event::FinalSpace(space) => self.list(space.lines()),
                _ => {}
            }
        }
        Ok(ControlFlow::Break(()))
    }

    fn append(&self, answer: &mut Answer<'_>, results: &mut String) -> Result<(), Error> {
        let start = results.len();
        answer.append_to(results)?;
        if self.is_json {
            let text = quoted(&results[start..]);
            results.replace_range(start.., &text);
        }
        Ok(())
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
