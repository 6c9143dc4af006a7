//! The machine's command line.

mod arguments;
mod check;
#[path = "../common/mod.rs"]
mod common;
mod console;
mod debugger;
mod files;
mod outputs;
mod repl;
mod run;
mod test;
mod watch;

use std::io::IsTerminal;
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, Parser};

fn main() -> ExitCode {
    let arguments = Arguments::try_parse().unwrap_or_else(|error| reworded(error).exit());
    common::exit_status(match arguments.command {
        Some(Command::Run(options)) if options.has_work() => run::run(&options),
        None if arguments.run.has_work() => run::run(&arguments.run),
        None if std::io::stdin().is_terminal() && arguments.run.suits_repl() => {
            repl::converse(&arguments.run.engine, &[])
        }
        None | Some(Command::Run(_)) => {
            let message = "give a FILE to run, - for standard input, or -e TEXT";
            Arguments::command().error(ErrorKind::MissingRequiredArgument, message).exit()
        }
        Some(Command::Repl { files, engine }) => repl::converse(&engine, &files),
        Some(Command::Check { files, json, modules }) => check::check(&files, json, &modules),
        Some(Command::Test { paths, engine }) => test::test(&paths, &engine),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "mettavm", &mut script);
            common::print(&script).map(|()| true)
        }
    })
}

/// Clap takes any word after FILE for a misplaced command, which misleads.
fn reworded(error: clap::Error) -> clap::Error {
    match error.get(ContextKind::InvalidSubcommand) {
        Some(word) if error.kind() == ErrorKind::ArgumentConflict => {
            let advice = "a command comes first, only one FILE can be run, and --trace=NAME needs its `=`";
            let message = format!("unexpected argument '{word}'\n\n  tip: {advice}");
            Arguments::command().error(ErrorKind::UnknownArgument, message)
        }
        _ => error,
    }
}
