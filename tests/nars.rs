//! The module `nars`, against the real OpenNARS for Applications.

use std::io::{self, Write};
use std::process::Command;

const REASONER: &str = "NAR shell";
const IMPORT: &str = "!(import! &self nars)\n";

fn has_reasoner() -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let is_installed = std::env::split_paths(&path).any(|folder| folder.join("NAR").is_file());
    if !is_installed {
        assert_ne!(std::env::var("CI").as_deref(), Ok("true"), "NAR is not on the PATH: pip install ona");
        // Unlike `eprintln!`, this is shown when the test passes.
        io::stderr().write_all(b"skipped: this test needs NAR on the PATH (pip install ona)\n").unwrap();
    }
    is_installed
}

/// The lines that a program prints, after that of its first query.
fn answers(reasoner: &str, program: &str) -> Vec<String> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mettavm"));
    let output = command.args(["run", "--nars", reasoner, "-e", program]).output().unwrap();
    String::from_utf8(output.stdout).unwrap().lines().skip(1).map(str::to_owned).collect()
}

#[test]
fn the_hybrid_query_finds_that_a_robin_is_an_animal() {
    if has_reasoner() {
        assert_eq!(
            answers(REASONER, include_str!("../examples/nars/robin.metta")),
            ["[2]", "[((--> robin bird) (tv 0.9 0.9))]", "[((--> robin animal) (tv 0.9 0.729))]"]
        );
    }
}

#[test]
fn answers_bind_variables_and_any_text_comes_back() {
    let text = r#""long, with <a --> b>. and a new line:\n*reset""#;
    let program = format!(
        "{IMPORT} (bird tweety) (==> (bird $x) (flies $x)) (says ann {text} (tv 0.7 0.6)) (too long a b c d e f)
        !(nars-push &nars &self)
        !(let $_ (nars-query &nars &self (flies $who)) $who)
        !(nars-query &nars (new-space) (says ann $what))
        !(nars-query &nars &self (swims tweety))"
    );
    if has_reasoner() {
        let said = format!("[((says ann {text}) (tv 0.7 0.6))]");
        assert_eq!(answers(REASONER, &program), ["[3]", "[tweety]", &said, "[]"]);
    }
}

#[test]
fn a_pull_gives_a_hundred_beliefs_at_most() {
    let facts: String = (0..150).map(|n| format!("(--> a{n} b{n})")).collect();
    let program = format!(
        "{IMPORT} {facts} !(nars-pull &nars) !(nars-push &nars &self) !(nars-think &nars 60)
        !(let $all (collapse (let ((--> $a $b) (tv 0.9 0.9)) (nars-pull &nars) $a)) (size-atom $all))"
    );
    if has_reasoner() {
        assert_eq!(answers(REASONER, &program), ["[]", "[150]", "[()]", "[100]"]);
    }
}

#[test]
fn stored_facts_answer_with_no_reasoner() {
    let program =
        format!("{IMPORT} (p a) ((p b) (tv 1 0.5)) (p c (tv 0 0.2)) !(nars-query &nars &self ($p $x))");
    assert_eq!(
        answers("absent", &program),
        ["[((p a) (tv 0.9 0.9)), ((p b) (tv 1 0.5)), ((p c) (tv 0 0.2))]"]
    );
}

#[test]
#[cfg(unix)]
fn a_reasoner_that_is_missing_or_ends_gives_an_error() {
    let program = format!("{IMPORT} !(nars-think &nars 1)");
    assert!(answers("./absent", &program)[0].contains("cannot start the reasoner `./absent`"));
    assert!(answers("true", &program)[0].contains("the reasoner ended without answering"));
}
