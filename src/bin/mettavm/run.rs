//! `mettavm run`.

use std::io::{self, Write};

use mettavm::{Engine, Error, Profile, Program};

use crate::arguments::{RunOptions, WatchOptions};
use crate::console::Console;
use crate::outputs::{self, Backup};
use crate::{common, debugger, watch};

pub fn run(options: &RunOptions) -> Result<bool, Error> {
    let programs = read_programs(options)?;
    if options.strict_types && !is_well_typed(options, &programs)? {
        return Ok(false);
    }
    outputs::check(options)?;
    let backup = options.printed().and_then(Backup::of);
    let console = open_console(options)?;
    let mut engine = options.engine.engine(console.clone(), options.file.as_deref())?;
    options.load.iter().try_for_each(|saved| engine.load(saved))?;
    let profile = start_watching(&mut engine, &console, &options.watch)?;
    let mut is_clean = true;
    for program in programs {
        if is_clean || options.keep_going {
            is_clean &= console.follow(&mut engine.start(program)?, options.keep_going);
        }
    }
    backup.map_or(Ok(()), |backup| backup.restore_if_read(&engine))?;
    finish_watching(&engine, profile, &options.watch)?;
    // A program that stopped halfway must not replace a good file with its half-made space.
    if let Some(path) = options.save.as_deref().filter(|_| is_clean || options.keep_going) {
        outputs::save(&mut engine, path)?;
    }
    Ok(is_clean)
}

fn read_programs(options: &RunOptions) -> Result<Vec<Program>, Error> {
    let texts = options.texts.iter().zip(1..).map(|(text, number)| {
        let name = if number == 1 { "<-e>".into() } else { format!("<-e {number}>") };
        Program::from_bytes(&name, text.clone().into_bytes())
    });
    options.file.as_deref().map(common::read_program).into_iter().chain(texts).collect()
}

fn start_watching(
    engine: &mut Engine,
    console: &Console,
    options: &WatchOptions,
) -> Result<Option<Profile>, Error> {
    if options.explain {
        engine.explain_joins(|plan| drop(io::stderr().write_all(plan.as_bytes())));
    }
    if let Some(names) = &options.trace {
        watch::trace(engine, console, names);
    }
    if !options.breakpoints.is_empty() {
        debugger::debug(engine, console, &options.breakpoints)?;
    }
    Ok((options.profile || options.flamegraph.is_some()).then(|| engine.profile()))
}

fn finish_watching(engine: &Engine, profile: Option<Profile>, options: &WatchOptions) -> Result<(), Error> {
    let table = profile.as_ref().filter(|_| options.profile).map(watch::profile_table);
    for report in table.into_iter().chain(options.stats.then(|| statistics(engine))) {
        let _ = io::stderr().write_all(report.as_bytes());
    }
    options.flamegraph.as_ref().zip(profile).map_or(Ok(()), |(path, profile)| profile.save_flame_graph(path))
}

fn open_console(options: &RunOptions) -> Result<Console, Error> {
    let mut console = options.printed().map_or_else(|| Ok(Console::standard()), Console::file)?;
    console.is_json = options.json;
    console.outlives_reader = options.save.is_some() || options.watch.flamegraph.is_some();
    Ok(console)
}

fn is_well_typed(options: &RunOptions, programs: &[Program]) -> Result<bool, Error> {
    let mut engine = options.engine.engine(|_: &str| {}, options.file.as_deref())?;
    options.load.iter().try_for_each(|saved| engine.load(saved))?;
    let findings = programs.iter().flat_map(|program| engine.check(program.clone()));
    Ok(findings.filter(|finding| finding.is_error()).inspect(common::show).count() == 0)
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
