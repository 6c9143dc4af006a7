//! What both commands need.

pub mod protect;

use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::Args;
use mettavm::{Diagnostic, Engine, Error, Network, Program, SystemHost};

/// Where imports come from.
#[derive(Args)]
#[command(next_help_heading = "Modules")]
pub struct ModuleOptions {
    /// Look for packages in DIR, before the folders of METTA_PATH
    #[arg(short = 'I', value_name = "DIR")]
    pub folders: Vec<PathBuf>,
    /// Let programs import from URLs and git repositories
    #[arg(long)]
    allow_net: bool,
    /// Give up a download after this long [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "allow_net")]
    net_timeout: Option<Duration>,
    /// Give up a download that grows past SIZE [default: 64M]
    #[arg(long, value_name = "SIZE", value_parser = size, requires = "allow_net")]
    net_max_size: Option<u64>,
}

impl ModuleOptions {
    pub fn engine(&self, mut host: SystemHost) -> Engine {
        if self.allow_net {
            let mut network = Network::default();
            network.time_limit = self.net_timeout.unwrap_or(network.time_limit);
            network.size_limit = self.net_max_size.unwrap_or(network.size_limit);
            host = host.network(network);
        }
        let mut engine = Engine::with_host(host);
        self.folders.iter().for_each(|folder| engine.add_search_folder(folder));
        engine
    }
}

/// Parses a time, such as `2.5`.
pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or("expected a positive number of seconds, such as 2.5")
}

/// Parses a number of bytes, such as `256M`. Units are powers of 1024.
pub fn size(text: &str) -> Result<u64, &'static str> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit = text[digits.len()..].to_ascii_uppercase();
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|letter| unit.strip_prefix(letter).is_some_and(|rest| matches!(rest, "" | "B" | "IB")));
    let bytes =
        digits.parse::<f64>().ok().zip(power).map(|(count, power)| count * 1024f64.powi(power as i32));
    bytes.filter(|bytes| *bytes >= 1.0).map(|bytes| bytes as u64).ok_or("expected a size, such as 256M or 2G")
}

/// Parses `KEY=VALUE`.
pub fn setting(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.to_owned(), value.to_owned())).ok_or("expected KEY=VALUE")
}

/// Whether a name ends in one of `extensions`, in capitals or not.
pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|end| extensions.iter().any(|known| end.eq_ignore_ascii_case(known)))
}

/// Reads a file, or standard input for `-`.
pub fn read_program(path: &Path) -> Result<Program, Error> {
    if path != Path::new("-") {
        return Program::read(path);
    }
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes).map_err(unreadable_input)?;
    Program::from_bytes("<stdin>", bytes)
}

pub fn unreadable_input(source: io::Error) -> Error {
    Error::Read { path: "<stdin>".into(), source }
}

pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|terminal| terminal != "dumb")
}

pub fn show(diagnostic: &Diagnostic) {
    let _ = writeln!(io::stderr(), "{}", diagnostic.render(wants_colour(&io::stderr())));
}

/// The exit status of a command that has said whether it succeeded. A reader that has gone away is no error.
pub fn exit_status(outcome: Result<bool, Error>) -> ExitCode {
    match outcome {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(Error::Write { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            show(&error.diagnostic());
            ExitCode::FAILURE
        }
    }
}

pub fn print(text: &[u8]) -> Result<(), Error> {
    let written = io::stdout().write_all(text).and_then(|()| io::stdout().flush());
    written.map_err(|source| Error::Write { path: "standard output".into(), source })
}
