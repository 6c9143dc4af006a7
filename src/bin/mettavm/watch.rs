//! The tracer and the profiler's table. Both write to standard error.

use std::io::{self, Write};

use mettavm::{Control, Engine, Output, Profile, Stage};

use crate::console::Console;

/// Deeper calls are numbered instead, so that a long loop's lines stay short.
const MAX_INDENT: usize = 30;

/// Writes a line after all that the program has printed so far.
pub fn say(console: &mut Console, line: &str) {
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

pub fn profile_table(profile: &Profile) -> String {
    let mut table = format!("{:>12} {:>12} {:>12}  function\n", "calls", "own ms", "total ms");
    for function in profile.functions() {
        let [own, total] = [function.own_time, function.total_time].map(|time| time.as_secs_f64() * 1e3);
        table += &format!("{:>12} {own:>12.3} {total:>12.3}  {}\n", function.calls, function.name);
    }
    table
}
