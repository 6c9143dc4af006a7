//! Flags, streams and exit statuses.

use insta::assert_snapshot;

use crate::folder::Folder;

#[test]
fn help() {
    assert_snapshot!(Folder::with(&[]).transcript(&[
        "mettavm --help",
        "mettavm check --help",
        "mettac --help"
    ]));
}

#[test]
fn inputs_and_outputs() {
    let folder =
        Folder::with(&[("a.metta", "(= (f) 1) (= (f) \"t\\\"wo\") !(println! (say \"hi\")) !(f) !(empty)")]);
    assert_snapshot!(folder.transcript(&[
        "mettavm a.metta",
        "mettavm run --json - < a.metta",
        "mettavm run a.metta -e '!(collapse (f))' -o out.txt && cat out.txt",
        "mettac - < a.metta | mettavm -",
        "mettavm --pragma rules=first-match a.metta",
        "mettavm --keep-going -e '!(/ 1 0) ) !(+ 1 1)'",
    ]));
}

#[test]
fn wrong_usage_and_bad_input() {
    assert_snapshot!(Folder::with(&[]).transcript(&[
        "mettavm",
        "mettavm run --max-memory lots a.metta",
        "mettavm run --timeout 0 a.metta",
        "mettavm absent.metta",
        "mettavm .",
        "mettavm --pragma max-stack-depth=deep -e a",
        "mettavm --pragma rules=frist-match -e a",
        "mettavm chek a.metta",
    ]));
}

#[test]
fn a_closed_pipe_ends_an_endless_program_quietly() {
    let folder =
        Folder::with(&[("a.metta", "(= (count $n) (let $_ (println! $n) (count (+ $n 1)))) !(count 0)")]);
    assert_eq!(folder.run("mettavm a.metta | head -n 2"), "0\n1\n");
}

#[test]
fn each_query_is_printed_as_soon_as_it_ends() {
    let folder = Folder::with(&[("a.metta", "(= (spin) (spin)) !(+ 1 1) !(spin)")]);
    assert_eq!(folder.run("mkfifo out; mettavm a.metta > out & head -n 1 out; kill $!"), "[2]\n");
}

#[test]
fn completions_know_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Folder::with(&[]).run(&format!("mettavm completions {shell}"));
        assert!(script.contains("repl") && script.contains("keep-going"), "{shell}");
    }
}

#[test]
fn test_goes_on_and_sums_up() {
    let folder = Folder::with(&[
        ("suite/good.metta", "!(println! quiet) !(assertEqual (+ 1 1) 2)"),
        (
            "suite/more/bad.metta",
            "!(println! loud)\n!(assertEqual (superpose (1 2)) (superpose (2 3)))\n!(assertEqual 1 1)\n(torn",
        ),
        ("suite/notes.txt", "("),
    ]);
    assert_snapshot!(folder.transcript(&[
        "mettavm test suite",
        "mettavm test suite/good.metta",
        "mkdir none; mettavm test none"
    ]));
}

#[test]
fn a_closed_pipe_does_not_hide_a_failed_test() {
    let folder = Folder::with(&[("a.metta", &"!(assertEqual 1 2)\n".repeat(2000))]);
    assert_eq!(folder.run("(mettavm test a.metta; echo $? > status) | head -c 6; cat status"), "FAILED1\n");
}

#[test]
fn check_searches_folders() {
    let folder = Folder::with(&[("src/a.metta", "(a)"), ("src/deep/b.metta", "(b"), ("src/c.txt", "(")]);
    assert!(folder.run("mettavm check src").ends_with("checked 2 files: 1 error, 0 warnings\n[exit 1]\n"));
}
