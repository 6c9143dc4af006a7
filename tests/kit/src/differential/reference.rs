//! Asks the reference implementation, and remembers what it said.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::Answer;

pub struct Reference {
    process: Child,
    replies: BufReader<ChildStdout>,
    /// Each program's answer as JSON Lines, or `None` where the reference gave none.
    known: HashMap<String, Option<String>>,
    cache: File,
}

impl Reference {
    /// `python` must be able to import `hyperon`. Answers are appended to the file `cache`.
    pub fn start(python: &Path, cache: &Path) -> io::Result<Reference> {
        let file = File::options().create(true).append(true).open(cache)?;
        // A run that was interrupted may have left half a line.
        let known =
            fs::read_to_string(cache)?.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
        let mut process = Command::new(python)
            .args(["-c", include_str!("reference.py")])
            .env("RUST_BACKTRACE", "0")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let replies = BufReader::new(process.stdout.take().expect("standard output is piped"));
        Ok(Reference { process, replies, known, cache: file })
    }

    /// `None` if the reference crashes or takes too long.
    pub fn answer(&mut self, program: &str) -> io::Result<Option<Answer>> {
        if !self.known.contains_key(program) {
            let reply = self.ask(program)?;
            self.cache.write_all((serde_json::to_string(&(program, &reply))? + "\n").as_bytes())?;
            self.known.insert(program.into(), reply);
        }
        self.known[program].as_deref().map(Answer::from_json_lines).transpose().map_err(io::Error::other)
    }

    fn ask(&mut self, program: &str) -> io::Result<Option<String>> {
        let requests = self.process.stdin.as_mut().expect("standard input is piped");
        requests.write_all((serde_json::to_string(program)? + "\n").as_bytes())?;
        let mut reply = String::new();
        if self.replies.read_line(&mut reply)? == 0 {
            return Err(io::Error::other(
                "the reference ended; is hyperon 0.2.10 installed for this Python?",
            ));
        }
        Ok(serde_json::from_str(&reply)?)
    }
}

impl Drop for Reference {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        let _ = self.process.wait();
    }
}
