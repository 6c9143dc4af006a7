//! The commands that start with a colon.

use std::path::Path;
use std::time::Instant;

use mettavm::{Atom, Engine, Error, Format, Program};

use super::Repl;
use crate::common::protect;
use crate::{arguments, debugger, outputs, watch};

/// Each command, what it takes, and what it does. What stands in brackets may be left out.
pub const COMMANDS: &[(&str, &str, &str)] = &[
    (":help", "[NAME]", "list the commands, or explain an operation"),
    (":quit", "", "leave; so does Ctrl-D"),
    (":clear", "", "remove all atoms of the current space"),
    (":atoms", "", "list them"),
    (":rules", "", "list only the rules"),
    (":stats", "", "show counters of the work done"),
    (":load", "FILE", "run a program, or add the atoms of a .json file"),
    (":save", "FILE", "save the current space, as JSON if FILE ends in .json"),
    (":space", "[NAME]", "switch to a space, made if it is new; &self is the first"),
    (":type", "EXPR", "show the types of an atom"),
    (":time", "EXPR", "evaluate an atom and show how long that took"),
    (":bytecode", "NAME", "show the compiled code of a function"),
    (":trace", "[NAME]", "turn the log of calls on or off; with a name, log only that function"),
    (":break", "[PATTERN]", "stop at calls that unify with the pattern; alone, remove all breakpoints"),
];

/// The name of the command that `input` is, and its argument.
pub fn split(input: &str) -> Option<(&str, &str)> {
    let input = input.trim();
    let is_command =
        input.strip_prefix(':')?.starts_with(|letter: char| letter.is_alphabetic() || letter == '?');
    let (name, argument) = input.split_once(char::is_whitespace).unwrap_or((input, ""));
    is_command.then(|| (name, argument.trim_start()))
}

fn unknown(name: &str) -> Error {
    Error::Invalid(format!("there is no command `{name}`; :help lists them"))
}

/// The full name of a command, if it has been given an argument as it should be.
fn recognise(name: &str, argument: &str) -> Result<&'static str, Error> {
    let name = match name {
        ":q" => ":quit",
        ":h" | ":?" => ":help",
        name => name,
    };
    let &(name, takes, _) = COMMANDS.iter().find(|command| command.0 == name).ok_or_else(|| unknown(name))?;
    if argument.is_empty() != takes.is_empty() && !takes.starts_with('[') {
        return Err(Error::Invalid(format!("usage: {name} {takes}").trim_end().into()));
    }
    Ok(name)
}

/// Whether saving a file's atoms over it would lose no query and no comment.
fn holds_only_atoms(file: &Path) -> bool {
    let is_lost =
        |line: &str| line.starts_with("(! ") || (line.starts_with(';') && !line.starts_with("; modules:"));
    let is_plain = |program: Program| {
        program.source().is_some_and(|text| !text.lines().map(str::trim_start).any(is_lost))
    };
    Program::read(file).is_ok_and(is_plain) && Engine::new().load(file).is_ok()
}

impl Repl {
    pub(super) fn command(&mut self, name: &str, argument: &str) -> Result<(), Error> {
        let (file, expression) = (Path::new(argument.trim_matches('"')), argument.trim_start_matches('!'));
        match recognise(name, argument)? {
            ":help" if argument.is_empty() => self.list_commands(),
            ":help" if COMMANDS.iter().any(|command| command.0 == argument) => {
                self.describe_commands(argument)
            }
            ":help" => self.explain(argument)?,
            ":quit" => self.has_quit = true,
            ":clear" => self.engine.borrow_mut().clear(),
            ":atoms" => self.list_atoms(|_| true),
            ":rules" => {
                self.list_atoms(|atom| matches!(atom.items(), Some([head, _, _]) if head.name() == Some("=")))
            }
            ":stats" => self.console.line(watch::statistics(&self.engine.borrow()).trim_end()),
            ":load" if Format::of(file) == Format::Json => self.engine.borrow_mut().load(file)?,
            ":load" => self.run_file(file)?,
            ":save" => self.save(file)?,
            ":space" => self.switch_space(argument)?,
            ":type" => self.ask(&Atom::expression([Atom::symbol("get-type"), expression.parse()?]))?,
            ":time" => self.time(&expression.parse()?)?,
            ":bytecode" => self.console.line(self.engine.borrow_mut().bytecode(argument)?.trim_end()),
            ":trace" => self.toggle_trace(argument)?,
            ":break" => self.set_breakpoint(argument)?,
            _ => return Err(unknown(name)),
        }
        Ok(())
    }

    fn time(&mut self, query: &Atom) -> Result<(), Error> {
        let started = Instant::now();
        self.ask(query)?;
        self.console.line(&format!("time: {:.3?}", started.elapsed()));
        Ok(())
    }

    fn list_commands(&self) {
        self.console.line("An atom is added to the space, and `!atom` is evaluated. Ctrl-C stops a query.");
        self.describe_commands(":");
    }

    fn describe_commands(&self, prefix: &str) {
        for (name, takes, purpose) in COMMANDS.iter().filter(|command| command.0.starts_with(prefix)) {
            self.console.line(&format!("  {:18}{purpose}", format!("{name} {takes}")));
        }
    }

    fn explain(&mut self, name: &str) -> Result<(), Error> {
        let call = Atom::expression([Atom::symbol("help!"), name.parse()?]);
        self.engine.borrow_mut().evaluate(&call)?.try_for_each(|result| result.map(drop))
    }

    fn list_atoms(&self, is_wanted: impl Fn(&Atom) -> bool) {
        let atoms = self.engine.borrow_mut().atoms();
        atoms.iter().filter(|atom| is_wanted(atom)).for_each(|atom| self.console.line(&atom.to_string()));
    }

    /// A file of plain atoms that was loaded may be saved over, though it is an input.
    fn save(&self, file: &Path) -> Result<(), Error> {
        let is_loaded = self.loaded.iter().any(|loaded| protect::is_same_file(loaded, file));
        let mut engine = self.engine.borrow_mut();
        if is_loaded && holds_only_atoms(file) { engine.save(file) } else { outputs::save(&mut engine, file) }
    }

    fn switch_space(&mut self, name: &str) -> Result<(), Error> {
        if name.is_empty() {
            self.console.line(&self.space);
            return Ok(());
        }
        let (mut engine, token) = (self.engine.borrow_mut(), format!("&{}", name.trim_start_matches('&')));
        if !matches!(token.parse()?, Atom::Symbol(_)) || engine.switch_space(&token).is_err() {
            engine.create_space(&token, [])?;
            engine.switch_space(&token)?;
        }
        self.space = token;
        Ok(())
    }

    fn toggle_trace(&mut self, name: &str) -> Result<(), Error> {
        self.traced = match name {
            "" if self.traced.is_some() => None,
            "off" => None,
            "" | "on" => Some(Vec::new()),
            name => Some(vec![name.to_owned()]),
        };
        self.console.line(if self.traced.is_some() { "tracing is on" } else { "tracing is off" });
        self.renew_observers()
    }

    fn set_breakpoint(&mut self, pattern: &str) -> Result<(), Error> {
        match pattern {
            "" => self.breakpoints.clear(),
            _ => self.breakpoints.push(arguments::pattern(pattern).map_err(Error::Invalid)?),
        }
        self.console.line(&format!("breakpoints: {:?}", self.breakpoints));
        self.renew_observers()
    }

    fn renew_observers(&mut self) -> Result<(), Error> {
        let mut engine = self.engine.borrow_mut();
        engine.stop_observing();
        if let Some(names) = &self.traced {
            watch::trace(&mut engine, &self.console, names);
        }
        if self.breakpoints.is_empty() {
            Ok(())
        } else {
            debugger::debug(&mut engine, &self.console, &self.breakpoints)
        }
    }

    fn ask(&mut self, query: &Atom) -> Result<(), Error> {
        self.is_clean &= self.console.follow(&mut self.engine.borrow_mut().start_query(query)?, false);
        Ok(())
    }
}
