//! Runs the built binaries as a user would.

use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use wait_timeout::ChildExt;

use crate::Answer;

/// The two binaries.
pub struct Product {
    pub mettavm: PathBuf,
    pub mettac: PathBuf,
    /// When a run is taken to hang. It is no measure of speed.
    pub patience: Duration,
}

/// A way from source to answers. All must give the same.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Route {
    Optimised,
    Unoptimised,
    /// Through an `.mbc` file.
    Compiled,
}

impl Route {
    pub const ALL: [Route; 3] = [Route::Optimised, Route::Unoptimised, Route::Compiled];
}

/// How a process ended, and what it wrote.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Outcome {
    /// `None` if it hung or was killed by a signal.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Product {
    /// The `mettavm` at this path, and the `mettac` beside it.
    pub fn new(mettavm: impl Into<PathBuf>) -> Product {
        let mettavm = mettavm.into();
        let mettac = mettavm.with_file_name(format!("mettac{}", std::env::consts::EXE_SUFFIX));
        Product { mettavm, mettac, patience: Duration::from_secs(120) }
    }

    pub fn mettavm(&self, folder: &Path, arguments: &[&str]) -> Outcome {
        self.finish(Command::new(&self.mettavm).current_dir(folder).args(arguments))
    }

    pub fn mettac(&self, folder: &Path, arguments: &[&str]) -> Outcome {
        self.finish(Command::new(&self.mettac).current_dir(folder).args(arguments))
    }

    /// Runs a program from its own folder.
    pub fn run(&self, program: &Path, route: Route, flags: &[&str]) -> Outcome {
        let folder = program.parent().expect("a program lies in a folder");
        let name = program.file_name().and_then(|name| name.to_str()).expect("a program has a name");
        let run = |last: &[&str]| self.mettavm(folder, &[&["run"], flags, last].concat());
        match route {
            Route::Optimised => run(&[name]),
            Route::Unoptimised => run(&["-O0", name]),
            Route::Compiled => {
                let scratch = tempfile::tempdir().expect("a scratch folder can be made");
                let compiled = scratch.path().join("program.mbc").display().to_string();
                let built = self.mettac(folder, &[name, "-o", &compiled]);
                if built.code == Some(0) { run(&[&compiled]) } else { built }
            }
        }
    }

    /// What a program answers, or how it crashed.
    pub fn answer(&self, program: &Path, route: Route, flags: &[&str]) -> Result<Answer, String> {
        let outcome = self.run(program, route, &[&["--json"], flags].concat());
        match outcome.code {
            Some(0 | 1) => Answer::from_json_lines(&outcome.stdout),
            Some(code) => Err(format!("exited with {code}: {}", outcome.stderr.trim())),
            None => Err(format!("hung or was killed: {}", outcome.stderr.trim())),
        }
    }

    /// Output goes to files, because a full pipe would block the child.
    fn finish(&self, command: &mut Command) -> Outcome {
        let attempt = |command: &mut Command| -> std::io::Result<Outcome> {
            let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
            command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
            let mut child = command.env_remove("METTA_PATH").env("RUST_BACKTRACE", "0").spawn()?;
            if child.wait_timeout(self.patience)?.is_none() {
                child.kill()?;
            }
            Ok(Outcome { code: child.wait()?.code(), stdout: content(stdout)?, stderr: content(stderr)? })
        };
        attempt(command).unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"))
    }
}

fn content(mut file: std::fs::File) -> std::io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
