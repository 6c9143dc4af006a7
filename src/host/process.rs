//! A child process that is spoken to in lines.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use mettavm_vm::host::Process;

/// Together these bound what a child that never stops talking can cost.
const MAX_LINE_BYTES: u64 = 1 << 16;
const MAX_WAITING_LINES: usize = 1 << 12;

/// Each pipe has a thread, so that a child that hangs cannot hang us.
pub(super) struct Conversation {
    child: Child,
    to_child: Sender<String>,
    from_child: Receiver<String>,
}

impl Conversation {
    pub fn start(program: &str, arguments: &[String]) -> io::Result<Conversation> {
        let mut command = Command::new(program);
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn()?;
        let (mut input, output) = child.stdin.take().zip(child.stdout.take()).ok_or_else(ended)?;
        let (to_child, outgoing) = mpsc::channel::<String>();
        let (incoming, from_child) = mpsc::sync_channel(MAX_WAITING_LINES);
        let conversation = Conversation { child, to_child, from_child };
        thread::Builder::new()
            .spawn(move || outgoing.iter().try_for_each(|line| input.write_all(line.as_bytes())))?;
        thread::Builder::new().spawn(move || lines(output).try_for_each(|line| incoming.send(line)))?;
        Ok(conversation)
    }
}

fn lines(output: impl Read) -> impl Iterator<Item = String> {
    let mut output = BufReader::new(output);
    std::iter::from_fn(move || {
        let mut line = Vec::new();
        let length = output.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line).ok()?;
        (length > 0).then(|| String::from_utf8_lossy(&line).trim_end_matches(['\r', '\n']).to_owned())
    })
}

fn ended() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "the process has ended")
}

impl Process for Conversation {
    fn send(&mut self, line: &str) -> io::Result<()> {
        self.to_child.send(format!("{line}\n")).map_err(|_| ended())
    }

    fn receive(&mut self, patience: Duration) -> io::Result<String> {
        self.from_child.recv_timeout(patience).map_err(|error| match error {
            RecvTimeoutError::Timeout => io::ErrorKind::TimedOut.into(),
            RecvTimeoutError::Disconnected => ended(),
        })
    }
}

impl Drop for Conversation {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_child_answers_stays_silent_and_ends() {
        let mut child = Conversation::start("head", &["-n1".into()]).unwrap();
        assert_eq!(child.receive(Duration::ZERO).unwrap_err().kind(), io::ErrorKind::TimedOut);
        child.send("hello").unwrap();
        assert_eq!(child.receive(Duration::MAX).unwrap(), "hello");
        assert_eq!(child.receive(Duration::MAX).unwrap_err().kind(), io::ErrorKind::UnexpectedEof);
    }
}
