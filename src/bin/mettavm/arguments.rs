//! The commands and their flags.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use mettavm::{Atom, Engine, Error, Limits, Output, Permission, Sandbox, SystemHost};

use crate::common::{self, ModuleOptions};

/// Run MeTTa programs. With no arguments, on a terminal, start the REPL.
#[derive(Parser)]
#[command(name = "mettavm", version, args_conflicts_with_subcommands = true)]
#[command(after_help = "Exit status: 0 on success, 1 on an error result or bad input, 2 on wrong usage.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: RunOptions,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a program; `mettavm FILE` does the same
    Run(Box<RunOptions>),
    /// Read, evaluate and print, interactively or from a pipe
    Repl {
        /// Programs to run first
        files: Vec<PathBuf>,
        #[command(flatten)]
        engine: EngineOptions,
    },
    /// Report syntax errors, type errors and common traps, and run nothing
    Check {
        /// Programs, or folders to search for .metta files
        #[arg(required = true)]
        files: Vec<PathBuf>,
        /// Print one JSON object for each finding
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        modules: ModuleOptions,
    },
    /// Run each file, go on after failed assertions, and sum up
    Test {
        /// Programs, or folders to search for .metta files
        #[arg(required = true)]
        paths: Vec<PathBuf>,
        #[command(flatten)]
        engine: EngineOptions,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct RunOptions {
    /// A .metta, .mbc or .mm2 file, or - for standard input
    pub file: Option<PathBuf>,
    /// Run TEXT, after FILE if there is one
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    pub texts: Vec<String>,
    /// Print JSON Lines
    #[arg(long)]
    pub json: bool,
    /// Print to FILE
    #[arg(short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Go on after a query that ends in an error
    #[arg(long)]
    pub keep_going: bool,
    /// Run nothing if `check` finds an error
    #[arg(long)]
    pub strict_types: bool,
    /// Add the atoms of a saved space first
    #[arg(long, value_name = "FILE", value_parser = file())]
    pub load: Vec<PathBuf>,
    /// Save the space after a run without errors: as JSON if FILE ends in .json, else as MeTTa
    #[arg(long, value_name = "FILE", value_parser = file())]
    pub save: Option<PathBuf>,
    #[command(flatten)]
    pub engine: EngineOptions,
    #[command(flatten)]
    pub watch: WatchOptions,
}

impl RunOptions {
    pub fn has_work(&self) -> bool {
        self.file.is_some() || !self.texts.is_empty() || !self.load.is_empty()
    }

    /// Whether no flag asks for an output that the REPL would never make.
    pub fn suits_repl(&self) -> bool {
        let WatchOptions { trace, breakpoints, profile, flamegraph, explain, stats } = &self.watch;
        let watches = trace.is_some() || !breakpoints.is_empty() || *profile || *explain || *stats;
        !(watches || self.json || self.output.is_some() || self.save.is_some() || flamegraph.is_some())
    }

    /// The file that results are printed to, if not standard output.
    pub fn printed(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Watching (on standard error)")]
pub struct WatchOptions {
    /// Log each call, its rules and its results; with =NAME, only those of that function
    #[arg(short, long, value_name = "NAME", num_args = 0..=1, require_equals = true)]
    pub trace: Option<Vec<String>>,
    /// Stop at calls that unify with PATTERN, and take commands
    #[arg(long = "break", value_name = "PATTERN", value_parser = pattern)]
    pub breakpoints: Vec<Atom>,
    /// Print the calls and the time of each function at the end
    #[arg(long)]
    pub profile: bool,
    /// Draw them as SVG
    #[arg(long, value_name = "FILE", value_parser = file())]
    pub flamegraph: Option<PathBuf>,
    /// Print the plan of each join
    #[arg(long)]
    pub explain: bool,
    /// Print counters at the end
    #[arg(long)]
    pub stats: bool,
}

/// Elsewhere `-` is a standard stream, so nobody who writes it here means a file of that name.
fn file() -> impl TypedValueParser<Value = PathBuf> {
    let refuse_dash = |path: PathBuf| if path == Path::new("-") { Err("expected a file") } else { Ok(path) };
    PathBufValueParser::new().try_map(refuse_dash)
}

/// A breakpoint is a call, since a bare name unifies with no call and would never stop anything.
pub fn pattern(text: &str) -> Result<Atom, String> {
    match text.parse().map_err(|error: Error| error.diagnostic().title)? {
        Atom::Symbol(name) => Err(format!("expected a call, such as ({name} $x)")),
        atom => Ok(atom),
    }
}

#[derive(Args)]
pub struct EngineOptions {
    /// -O0 turns the optimisations off
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 1)]
    level: u8,
    /// Set a pragma, such as rules=first-match
    #[arg(long = "pragma", value_name = "KEY=VALUE", value_parser = common::setting)]
    pragmas: Vec<(String, String)>,
    /// Share alternatives without side effects among N threads
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The reasoner that the module nars starts
    #[arg(long, value_name = "COMMAND")]
    nars: Option<String>,
    /// Run the collector at every opportunity, to test it
    #[arg(long, hide = true)]
    collect_eagerly: bool,
    #[command(flatten)]
    pub modules: ModuleOptions,
    #[command(flatten)]
    limits: LimitOptions,
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
struct LimitOptions {
    /// End a query after N steps
    #[arg(long, value_name = "N")]
    max_steps: Option<u64>,
    /// End a query when the engine holds more than SIZE, such as 256M
    #[arg(long, value_name = "SIZE", value_parser = common::size)]
    max_memory: Option<u64>,
    /// End a query when all spaces together would hold more than N atoms
    #[arg(long, value_name = "N")]
    max_atoms: Option<u64>,
    /// End a query after this long
    #[arg(long, value_name = "SECONDS", value_parser = common::seconds)]
    timeout: Option<Duration>,
    /// Forbid files, the network, child processes, and imports from outside the program's folder
    #[arg(long)]
    sandbox: bool,
    /// Let one of file-open!, import!, git-module! and nars into the sandbox
    #[arg(long, value_name = "OPERATION", requires = "sandbox", value_parser = allowance)]
    allow: Vec<Allowance>,
}

/// The operations of `fileio` that need a file which is open already. Naming one is harmless.
const ON_OPEN_FILES: [&str; 5] =
    ["file-write!", "file-read-to-string!", "file-read-exact!", "file-seek!", "file-get-size!"];

/// What `--allow` grants, which may be nothing.
type Allowance = Option<Permission>;

fn allowance(name: &str) -> Result<Allowance, String> {
    if ON_OPEN_FILES.contains(&name) { Ok(None) } else { name.parse().map(Some) }
}

impl EngineOptions {
    /// An engine for the program at `program`. One that lies in no file may import no file in a sandbox.
    pub fn engine(&self, output: impl Output + 'static, program: Option<&Path>) -> Result<Engine, Error> {
        let LimitOptions { max_steps, max_memory, max_atoms, timeout, sandbox, ref allow } = self.limits;
        let mut host = SystemHost::new().output(output);
        if sandbox {
            let folder = program.filter(|path| *path != Path::new("-")).and_then(Path::parent);
            let sandbox = folder.into_iter().fold(Sandbox::new(), Sandbox::folder);
            host = host.sandbox(allow.iter().flatten().copied().fold(sandbox, Sandbox::allow));
        }
        if let Some(command) = &self.nars {
            host = host.with_variable("METTA_NARS", command);
        }
        let mut engine = self.modules.engine(host);
        engine.set_optimization(self.level > 0);
        engine.set_limits(Limits::new().steps(max_steps).memory(max_memory).atoms(max_atoms).time(timeout));
        if self.collect_eagerly {
            engine.collect_eagerly();
        }
        if let Some(threads) = self.threads {
            engine.set_threads(threads.into());
        }
        self.pragmas.iter().try_for_each(|(key, value)| engine.set_pragma(key, value))?;
        Ok(engine)
    }
}
