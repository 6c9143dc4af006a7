//! `mettavm repl`.

mod commands;
mod editor;

use std::cell::RefCell;
use std::io::{self, BufRead, IsTerminal};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::atomic::Ordering;

use mettavm::{Atom, Engine, Error, Program};

use crate::arguments::EngineOptions;
use crate::common;
use crate::console::Console;

struct Repl {
    /// The editor also looks at it, for names to complete.
    engine: Rc<RefCell<Engine>>,
    console: Console,
    /// The name of the current space.
    space: String,
    /// How many inputs there have been. Each is a file of its own in error messages.
    inputs: usize,
    /// The functions whose calls are logged. An empty list means all.
    traced: Option<Vec<String>>,
    breakpoints: Vec<Atom>,
    is_clean: bool,
    has_quit: bool,
}

/// On a terminal this always succeeds. From a pipe, it says whether there were no errors.
pub fn converse(options: &EngineOptions, files: &[PathBuf]) -> Result<bool, Error> {
    let console = Console::standard();
    let engine =
        options.engine(console.clone(), Some(files.first().map_or(Path::new("repl"), PathBuf::as_path)))?;
    let is_interactive = io::stdin().is_terminal();
    if is_interactive {
        let interrupter = engine.interrupter();
        ctrlc::set_handler(move || interrupter.store(true, Ordering::Relaxed))
            .map_err(|error| Error::Invalid(format!("cannot listen for Ctrl-C: {error}")))?;
        console.line(&format!("mettavm {}. Queries start with `!`. Try :help.", env!("CARGO_PKG_VERSION")));
    }
    let engine = Rc::new(RefCell::new(engine));
    let (space, traced, breakpoints) = ("&self".into(), None, Vec::new());
    let mut repl =
        Repl { engine, console, space, traced, breakpoints, inputs: 0, is_clean: true, has_quit: false };
    files.iter().try_for_each(|file| repl.run(Program::read(file)?))?;
    if is_interactive {
        repl.read_terminal().map(|()| true)
    } else {
        repl.read_pipe().map(|()| repl.is_clean)
    }
}

/// Whether `input` needs another line. Of the commands, only those that take an atom can.
fn is_unfinished(input: &str) -> bool {
    match commands::split(input) {
        Some((name, argument)) => {
            matches!(name, ":type" | ":time" | ":break") && mettavm::is_incomplete(argument)
        }
        None => mettavm::is_incomplete(input),
    }
}

impl Repl {
    fn read_terminal(&mut self) -> Result<(), Error> {
        let mut editor = editor::Editor::new(self.engine.clone())?;
        while !self.has_quit {
            let prompt =
                if self.space == "&self" { "metta> ".to_owned() } else { format!("metta {}> ", self.space) };
            let Some(input) = editor.read(&prompt)? else { break };
            self.engine.borrow().interrupter().store(false, Ordering::Relaxed);
            self.take(input.into_bytes());
        }
        Ok(())
    }

    fn read_pipe(&mut self) -> Result<(), Error> {
        let mut input = Vec::new();
        while !self.has_quit {
            let length = io::stdin().lock().read_until(b'\n', &mut input);
            if length.map_err(|source| Error::Read { path: "<stdin>".into(), source })? == 0 {
                self.take(input);
                break;
            }
            if !is_unfinished(&String::from_utf8_lossy(&input)) {
                self.take(std::mem::take(&mut input));
            }
        }
        Ok(())
    }

    fn take(&mut self, input: Vec<u8>) {
        if input.trim_ascii().is_empty() {
            return;
        }
        self.inputs += 1;
        let outcome = match str::from_utf8(&input).ok().and_then(commands::split) {
            Some((name, argument)) => self.command(name, argument),
            None => self.run_input(input),
        };
        if let Err(error) = outcome {
            common::show(&error.diagnostic());
            self.is_clean = false;
        }
    }

    fn run_input(&mut self, input: Vec<u8>) -> Result<(), Error> {
        self.run(Program::from_bytes(&format!("<input {}>", self.inputs), input)?)
    }

    fn run(&mut self, program: Program) -> Result<(), Error> {
        self.is_clean &= self.console.follow(&mut self.engine.borrow_mut().start(program)?, false);
        Ok(())
    }
}
