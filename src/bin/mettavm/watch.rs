//! The flags that watch a run: its trace, its profile and its counters. All write to standard error.

use std::io::{self, Write};

use mettavm::{Control, Engine, Error, Output, Profile, Stage};

use crate::arguments::WatchOptions;
use crate::console::Console;
use crate::debugger;

/// Deeper calls are numbered instead, so that a long loop's lines stay short.
const MAX_INDENT: usize = 30;

/// Turns on what the flags ask for. The profile is for [`finish`].
pub fn start(
    engine: &mut Engine,
    console: &Console,
    options: &WatchOptions,
) -> Result<Option<Profile>, Error> {
    if options.explain {
        engine.explain_joins(|plan| drop(io::stderr().write_all(plan.as_bytes())));
    }
    if let Some(names) = &options.trace {
        trace(engine, console, names);
    }
    if !options.breakpoints.is_empty() {
        debugger::debug(engine, console, &options.breakpoints)?;
    }
    Ok((options.profile || options.flamegraph.is_some()).then(|| engine.profile()))
}

/// Reports on a run that has ended.
pub fn finish(engine: &Engine, profile: Option<Profile>, options: &WatchOptions) -> Result<(), Error> {
    let table = profile.as_ref().filter(|_| options.profile).map(profile_table);
    for report in table.into_iter().chain(options.stats.then(|| statistics(engine))) {
        let _ = io::stderr().write_all(report.as_bytes());
    }
    options.flamegraph.as_ref().zip(profile).map_or(Ok(()), |(path, profile)| profile.save_flame_graph(path))
}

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

fn profile_table(profile: &Profile) -> String {
    let mut table = format!("{:>12} {:>12} {:>12}  function\n", "calls", "own ms", "total ms");
    for function in profile.functions() {
        let [own, total] = [function.own_time, function.total_time].map(|time| time.as_secs_f64() * 1e3);
        table += &format!("{:>12} {own:>12.3} {total:>12.3}  {}\n", function.calls, function.name);
    }
    table
}

/// `name: value` lines.
pub fn statistics(engine: &Engine) -> String {
    let counters = engine.statistics().into_iter().map(|(name, value)| format!("{name}: {value}\n"));
    counters.chain(peak_memory().map(|bytes| format!("peak memory: {bytes}\n"))).collect()
}

/// In bytes, where the system tells.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kilobytes.parse::<u64>().ok()? * 1024)
}
