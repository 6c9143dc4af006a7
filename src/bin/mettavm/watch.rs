//! The tracer, the debugger and the profiler's table. They all write to standard error.

use std::io::{self, Write};

use mettavm::{Control, Engine, Error, Moment, Output, Pattern, Profile, Stage};

use crate::console::Console;

/// Deeper calls are numbered instead, so that a long loop's lines stay short.
const MAX_INDENT: usize = 30;
/// How many callers or alternatives are listed.
const MAX_LISTED: usize = 20;

const COMMANDS: &str = "\
  step      go on to the next rule or result
  next      go on to this call's next result
  continue  go on to the next breakpoint
  bindings  show the variables of the rule
  where     show the chain of calls
  plan      show the alternatives that wait their turn
  quit      stop the query
The first letter is enough, and an empty line steps.";

/// Writes a line after all that the program has printed so far.
fn say(console: &mut Console, line: &str) {
    console.flush();
    if let Err(error) = io::stderr().write_all(format!("{line}\n").as_bytes())
        && error.kind() == io::ErrorKind::BrokenPipe
    {
        console.reader_has_left();
    }
}

/// Logs the calls of the functions in `names`, or of all if there are none.
pub fn trace(engine: &mut Engine, console: &Console, names: &[String]) {
    let (mut console, names) = (console.clone(), names.to_vec());
    engine.observe(move |moment| {
        if names.is_empty() || names.contains(&moment.function()) {
            let depth = moment.depth();
            let indent = "  ".repeat(depth.min(MAX_INDENT) + usize::from(moment.stage() == Stage::Rule));
            let number = if depth > MAX_INDENT { format!("[{depth}] ") } else { String::new() };
            say(&mut console, &format!("{indent}{number}{}", moment.describe()));
        }
        Control::Continue
    });
}

/// Stops at calls that unify with one of `patterns`, and takes commands from standard input.
pub fn debug(engine: &mut Engine, console: &Console, patterns: &[mettavm::Atom]) -> Result<(), Error> {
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
            let (_, mut line) = (io::stderr().write_all(b"(break) "), String::new());
            if io::stdin().read_line(&mut line).unwrap_or(0) == 0 {
                say(&mut self.console, "no more input, so the program runs to its end");
                self.breakpoints.clear();
                break Pace::Running;
            }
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

/// The start of an atom's text. The whole may be vast.
fn brief(atom: &mettavm::Atom) -> String {
    let mut start = [0; 2000];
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

pub fn profile_table(profile: &Profile) -> String {
    let mut table = format!("{:>12} {:>12} {:>12}  function\n", "calls", "own ms", "total ms");
    for function in profile.functions() {
        let [own, total] = [function.own_time, function.total_time].map(|time| time.as_secs_f64() * 1e3);
        table += &format!("{:>12} {own:>12.3} {total:>12.3}  {}\n", function.calls, function.name);
    }
    table
}
