//! Breakpoints, and the commands that they take.

use std::io::{self, IsTerminal, Write};

use mettavm::{Atom, Control, Engine, Error, Moment, Pattern, Stage};
use rustyline::error::ReadlineError;
use rustyline::{Behavior, Config, DefaultEditor};

use crate::console::Console;
use crate::watch::say;

/// How many callers or alternatives are listed.
const MAX_LISTED: usize = 20;
/// How much of a binding is shown.
const SHOWN_BYTES: usize = 2000;

const PROMPT: &str = "(break) ";
const COMMANDS: &str = "\
  step      go on to the next rule or result
  next      go on to this call's next result
  continue  go on to the next breakpoint
  bindings  show the variables of the rule
  where     show the chain of calls
  plan      show the alternatives that wait their turn
  quit      stop the query
The first letter is enough, and an empty line steps.";

/// Stops at calls that unify with one of `patterns`, and takes commands from standard input.
pub fn debug(engine: &mut Engine, console: &Console, patterns: &[Atom]) -> Result<(), Error> {
    let breakpoints = patterns.iter().map(|pattern| engine.pattern(pattern)).collect::<Result<_, _>>()?;
    let mut debugger = Debugger { console: console.clone(), breakpoints, pace: Pace::Running };
    engine.observe(move |moment| debugger.observe(moment));
    Ok(())
}

#[derive(Clone, Copy)]
enum Pace {
    Running,
    Stepping,
    /// Until something happens at this depth or less.
    Leaving(usize),
}

struct Debugger {
    console: Console,
    breakpoints: Vec<Pattern>,
    pace: Pace,
}

impl Debugger {
    fn observe(&mut self, moment: &mut Moment<'_>) -> Control {
        let is_due = match self.pace {
            Pace::Running => false,
            Pace::Stepping => true,
            Pace::Leaving(depth) => moment.depth() <= depth,
        };
        match moment.stage() {
            Stage::Rule if is_due || self.breakpoints.iter().any(|pattern| moment.matches(pattern)) => {
                say(&mut self.console, &format!("at {}\n  {}", moment.chain(1).concat(), moment.describe()));
            }
            Stage::Result if is_due => say(&mut self.console, &moment.describe()),
            _ => return Control::Continue,
        }
        self.converse(moment)
    }

    fn converse(&mut self, moment: &mut Moment<'_>) -> Control {
        self.pace = loop {
            let Some(line) = read_command() else {
                say(&mut self.console, "no more input, so the program runs to its end");
                self.breakpoints.clear();
                break Pace::Running;
            };
            let answer = match line.trim() {
                "" | "s" | "step" => break Pace::Stepping,
                "n" | "next" => break Pace::Leaving(moment.depth()),
                "c" | "continue" => break Pace::Running,
                "q" | "quit" => {
                    self.pace = Pace::Running;
                    return Control::Stop;
                }
                "b" | "bindings" => {
                    list(moment.bindings().iter().map(|(name, value)| format!("${name} = {}", brief(value))))
                }
                "w" | "where" | "bt" => list(moment.chain(MAX_LISTED + 1)),
                "p" | "plan" => list(moment.plan()),
                _ => format!("  {COMMANDS}"),
            };
            say(&mut self.console, &answer);
        };
        Control::Continue
    }
}

/// The next line of input. At a terminal it can be edited, and Ctrl-C means `quit`.
fn read_command() -> Option<String> {
    if io::stdin().is_terminal() {
        let config = Config::builder().behavior(Behavior::PreferTerm).build();
        return match DefaultEditor::with_config(config).and_then(|mut editor| editor.readline(PROMPT)) {
            Err(ReadlineError::Interrupted) => Some("quit".into()),
            line => line.ok(),
        };
    }
    let _ = io::stderr().write_all(PROMPT.as_bytes());
    let mut line = String::new();
    (io::stdin().read_line(&mut line).ok()? > 0).then_some(line)
}

/// The start of an atom's text. The whole may be vast.
fn brief(atom: &Atom) -> String {
    let mut start = [0; SHOWN_BYTES];
    let mut room = &mut start[..];
    let ending = if write!(room, "{atom}").is_ok() { "" } else { "…" };
    let unused = room.len();
    format!("{}{ending}", String::from_utf8_lossy(&start[..start.len() - unused]))
}

fn list(items: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    let mut items = items.into_iter();
    let mut lines: Vec<String> = items.by_ref().take(MAX_LISTED).map(|item| format!("  {item}")).collect();
    lines.extend(items.next().map(|_| "  ...".into()));
    if lines.is_empty() { "  none".into() } else { lines.join("\n") }
}
