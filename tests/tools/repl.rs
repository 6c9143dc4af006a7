//! The REPL, from a pipe and through a pseudo-terminal.

use insta::assert_snapshot;
use rexpect::session::{PtySession, spawn_command};

use crate::folder::Folder;

/// A user at a terminal.
pub struct Terminal(PtySession);

impl Terminal {
    pub fn start(folder: &Folder, line: &str) -> Terminal {
        Terminal(spawn_command(folder.command(&format!("exec {line}")), Some(60_000)).unwrap())
    }

    pub fn press(&mut self, keys: &str) {
        self.0.send(keys).and_then(|_| self.0.flush()).unwrap();
    }

    /// Waits for `text`, and returns what came before it.
    #[track_caller]
    pub fn sees(&mut self, text: &str) -> String {
        self.0.exp_string(text).unwrap()
    }

    /// Types a line at the next prompt. The editor starts each by turning on bracketed paste.
    #[track_caller]
    pub fn enter(&mut self, keys: &str) {
        self.sees("\x1b[?2004h");
        self.press(&format!("{keys}\r"));
    }

    #[track_caller]
    pub fn ends(mut self) -> String {
        self.0.exp_eof().unwrap()
    }
}

#[test]
fn piped_input_runs_every_command() {
    let script = r#"
(: twice (-> Number Number))
(= (twice $x)
   (* 2 $x))
(= (notes) (match &self (note $x) $x))
(note "two
lines")
!(twice "x")
!(twice
  4)
:type (twice 1)
:rules
:save kept.metta
:clear
:atoms
:load kept.metta
:atoms
:space notes
(only here)
:atoms
!(match &self (only $x) (+ 1 2))
:space &self
!(match &notes (only $x) $x)
:help car-atom
:help :load
:help
:lod x
:load
:quit
!(never)"#;
    assert_snapshot!(Folder::with(&[("script", script)]).run("mettavm repl < script"));
}

#[test]
fn time_and_stats_follow_the_results() {
    let output = Folder::with(&[]).run(r"printf '(a)\n:time (+ 1 2)\n:stats\n' | mettavm repl");
    assert!(output.starts_with("[3]\ntime: ") && output.contains("\natoms: 1\n"), "{output}");
}

#[test]
fn a_terminal_gets_continuation_colour_completion_and_history() {
    let folder = Folder::with(&[]);
    let mut user = Terminal::start(&folder, "mettavm");
    user.enter("(= (triple-it $x)\r(* 3 $x))");
    user.sees("\x1b[33m$x\x1b[0m");
    user.enter("!(trip\t (car-a\t (14 0)))");
    user.sees("[42]");
    user.enter(":qu\t");
    user.ends();

    let mut user = Terminal::start(&folder, "env NO_COLOR=1 mettavm repl");
    user.enter("\x1b[A\x1b[A");
    assert!(!user.sees("[(triple-it 14)]").contains("\x1b[34m"));
    user.enter("\x04");
    user.ends();
}

#[test]
fn ctrl_c_stops_a_query_and_keeps_the_space() {
    let folder = Folder::with(&[("a.metta", "(kept atom) (= (spin) (spin))")]);
    let mut user = Terminal::start(&folder, "mettavm repl a.metta");
    user.enter("!(let $_ (println! (+ 500 55)) (spin))");
    user.sees("555");
    user.press("\x03");
    user.sees("interrupted");
    user.enter("!(match &self (kept $x) ($x $x))");
    user.sees("[(atom atom)]");
    user.enter(":quit");
    user.ends();
}

#[test]
fn a_script_may_be_piped_in_as_it_was_saved() {
    let (script, folder) = (":space notes\n(note\n 米)\n:atoms\n", Folder::with(&[]));
    let marked = format!("\u{feff}{}", script.replace('\n', "\r\n"));
    let wide = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [wide, marked.into_bytes(), script.replace('\n', "\r").into_bytes()] {
        folder.write("script", bytes);
        assert_eq!(folder.run("mettavm repl < script"), "(note 米)\n");
    }
}

#[test]
fn a_flag_that_the_repl_would_ignore_does_not_start_it() {
    let folder = Folder::with(&[]);
    assert!(Terminal::start(&folder, "mettavm --save work.metta").ends().contains("give a FILE to run"));
}
