//! `mettavm test`.

use std::path::{Path, PathBuf};
use std::sync::mpsc;

use mettavm::{Diagnostic, Error, Event, Program};

use crate::arguments::EngineOptions;
use crate::common;
use crate::console::Console;
use crate::files::programs_in;

/// How one file did.
#[derive(Default)]
struct Verdict {
    passed: usize,
    failures: Vec<Diagnostic>,
}

pub fn test(paths: &[PathBuf], options: &EngineOptions) -> Result<bool, Error> {
    let (mut console, files) = (Console::standard(), programs_in(paths)?);
    // Or `mettavm test | head` would pass whatever fails.
    console.outlives_reader = true;
    let colour = common::wants_colour(&std::io::stdout());
    let (mut passed, mut failed, mut failed_files) = (0, 0, 0);
    for file in &files {
        let (lines, printed) = mpsc::channel();
        let verdict = judge(file, options, lines)
            .unwrap_or_else(|error| Verdict { passed: 0, failures: vec![error.diagnostic()] });
        let counts = format!("{} passed, {} failed", verdict.passed, verdict.failures.len());
        let mark = if verdict.failures.is_empty() { "ok    " } else { "FAILED" };
        console.line(&format!("{mark} {} ({counts})", file.display()));
        if !verdict.failures.is_empty() {
            printed.try_iter().for_each(|line| console.line(&line));
            verdict.failures.iter().for_each(|failure| console.line(&(failure.render(colour) + "\n")));
            failed_files += 1;
        }
        (passed, failed) = (passed + verdict.passed, failed + verdict.failures.len());
    }
    console.line(&format!("files: {} passed, {failed_files} failed", files.len() - failed_files));
    console.line(&format!("queries: {passed} passed, {failed} failed"));
    Ok(failed == 0)
}

/// Runs a file in an engine of its own. A query passes if no result of it is an error.
fn judge(file: &Path, options: &EngineOptions, printed: mpsc::Sender<String>) -> Result<Verdict, Error> {
    let mut engine = options.engine(move |line: &str| drop(printed.send(line.to_owned())), Some(file))?;
    let (mut execution, mut verdict) = (engine.start(Program::read(file)?)?, Verdict::default());
    while let Some(event) = execution.next_event().transpose() {
        match event {
            Ok(Event::QueryEnded(None) | Event::FinalSpace(_)) => verdict.passed += 1,
            Ok(Event::QueryEnded(Some(failure))) => verdict.failures.push(failure.diagnostic),
            Ok(_) => {}
            Err(error) => verdict.failures.push(error.diagnostic()),
        }
    }
    Ok(verdict)
}
