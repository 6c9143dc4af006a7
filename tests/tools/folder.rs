//! A scratch folder in which shell commands run.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

pub struct Folder(TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, content)| folder.write(name, content));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// A shell command that finds the built binaries, and nothing of the user's own set-up.
    pub fn command(&self, line: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_mettavm")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("sh");
        command.args(["-c", line]).current_dir(&self.0).env_clear();
        command.env("PATH", path).env("HOME", self.0.path()).env("TERM", "xterm").env("LANG", "C.UTF-8");
        command.envs(std::env::var_os("LLVM_PROFILE_FILE").map(|file| ("LLVM_PROFILE_FILE", file)));
        command
    }

    /// All that a command line prints, and then its exit status unless that is 0.
    pub fn run(&self, line: &str) -> String {
        let output = self.command(&format!("exec 2>&1; {line}")).stdin(Stdio::null()).output().unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        match output.status.code() {
            Some(0) => text.into(),
            code => format!("{text}[exit {}]\n", code.unwrap_or(-1)),
        }
    }

    /// Each command line, followed by what it prints.
    pub fn transcript(&self, lines: &[&str]) -> String {
        lines.iter().map(|line| format!("$ {line}\n{}", self.run(line))).collect()
    }

    /// What `main.metta` prints. It must print the same once it is compiled and its sources are out of reach.
    pub fn run_both_ways(&self) -> String {
        let from_source = self.run("mettavm main.metta");
        assert_eq!(self.run("mettac main.metta"), "");
        let elsewhere = Folder::with(&[]);
        fs::rename(self.path("main.mbc"), elsewhere.path("main.mbc")).unwrap();
        assert_eq!(elsewhere.run("mettavm main.mbc"), from_source);
        from_source
    }
}
