//! `mettavm repl`.

mod commands;
mod editor;

use std::cell::RefCell;
use std::io::{self, BufRead, IsTerminal, Read};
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
    /// The files that the user has run by name.
    loaded: Vec<PathBuf>,
    is_clean: bool,
    has_quit: bool,
}

/// On a terminal this always succeeds. From a pipe, it says whether there were no errors.
pub fn converse(options: &EngineOptions, files: &[PathBuf]) -> Result<bool, Error> {
    let console = Console::standard();
    // With no file, the sandbox takes the REPL for a program in the current folder.
    let program = files.first().map_or(Path::new("repl"), PathBuf::as_path);
    let engine = options.engine(console.clone(), Some(program))?;
    let is_interactive = io::stdin().is_terminal();
    if is_interactive {
        let interrupter = engine.interrupter();
        ctrlc::set_handler(move || interrupter.store(true, Ordering::Relaxed))
            .map_err(|error| Error::Invalid(format!("cannot listen for Ctrl-C: {error}")))?;
        console.line(&format!("mettavm {}. Queries start with `!`. Try :help.", env!("CARGO_PKG_VERSION")));
    }
    let mut repl = Repl::new(engine, console);
    files.iter().try_for_each(|file| repl.run_file(file))?;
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

/// The next line of standard input, or nothing at its end.
fn read_line() -> Result<Vec<u8>, Error> {
    let mut line = Vec::new();
    io::stdin().lock().read_until(b'\n', &mut line).map_err(common::unreadable_input)?;
    Ok(line)
}

/// The first line, decoded as a file is. UTF-16 and UTF-32 cannot be cut into lines first, so they come whole.
fn read_opening() -> Result<Program, Error> {
    let mut bytes = read_line()?;
    if bytes.iter().take(2).any(|byte| matches!(byte, 0 | 0xFF)) {
        io::stdin().read_to_end(&mut bytes).map_err(common::unreadable_input)?;
    }
    Program::from_bytes("<stdin>", bytes)
}

impl Repl {
    fn new(engine: Engine, console: Console) -> Repl {
        Repl {
            engine: Rc::new(RefCell::new(engine)),
            console,
            space: "&self".into(),
            inputs: 0,
            traced: None,
            breakpoints: Vec::new(),
            loaded: Vec::new(),
            is_clean: true,
            has_quit: false,
        }
    }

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
        let opening = read_opening()?;
        let text =
            opening.source().ok_or_else(|| Error::Invalid("the REPL reads text, not bytecode".into()))?;
        let (mut opening_lines, mut input) = (text.split_inclusive('\n'), Vec::new());
        while !self.has_quit {
            let line = opening_lines.next().map_or_else(read_line, |line| Ok(line.into()))?;
            input.extend_from_slice(&line);
            if line.is_empty() || !is_unfinished(&String::from_utf8_lossy(&input)) {
                self.take(std::mem::take(&mut input));
            }
            self.has_quit |= line.is_empty();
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

    fn run_file(&mut self, file: &Path) -> Result<(), Error> {
        let program = Program::read(file)?;
        self.loaded.push(file.to_owned());
        self.run(program)
    }

    fn run(&mut self, program: Program) -> Result<(), Error> {
        self.is_clean &= self.console.follow(&mut self.engine.borrow_mut().start(program)?, false);
        Ok(())
    }
}
