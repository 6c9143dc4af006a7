//! `mettavm run`.

use mettavm::{Error, Program};

use crate::arguments::RunOptions;
use crate::console::Console;
use crate::outputs::{self, Backup};
use crate::{common, watch};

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
    let profile = watch::start(&mut engine, &console, &options.watch)?;
    let mut is_clean = true;
    for program in programs {
        if is_clean || options.keep_going {
            is_clean &= console.follow(&mut engine.start(program)?, options.keep_going);
        }
    }
    backup.map_or(Ok(()), |backup| backup.restore_if_read(&engine))?;
    watch::finish(&engine, profile, &options.watch)?;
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
