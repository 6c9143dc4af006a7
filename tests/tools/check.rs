//! `mettavm check` and `--strict-types`.

use insta::assert_snapshot;

use crate::folder::Folder;

const MISTAKES: &str = r#"!(println! never)
(: area (-> Number Number Number))
(= (area $w $h) (* $w $h))
(= (wall $w) (if (> $w 0) (+ 1 (area $w "high")) (area $w)))
(note "bad \q escape")
!(import! &self absent)
(torn
!(area True 1)
"#;

const TRAPS: &str = "(= (fact 0) 1)
(= (fact $n) (* $n (fact (- $n 1))))
(= (square $x) (* $x $x))
!(square 2 3)
!(let $x 2 (sqare $x))
!(println hello)
(! (square 2))
";

const SOUND: &str = r#"(= (len Nil) 0)
(= (len (Cons $x $rest)) (+ 1 (len $rest)))
(= (nat) Z)
(= (nat) (S (nat)))
(= (down 0) done)
(= (down $n) (if (> $n 0) (down (- $n 1)) (empty)))
(= (cons $x $rest) (Cons $x $rest))
(= (step1 $x) (step2 $x))
(= (like $x) (likes $x))
(likes tea)
(= ((add $x) $y) (+ $x $y))
(= (add $x $y) ((add $x) $y))
(= (code) (quote (+ 1 "a")))
!(len (len nat))
!(case (+ 1 "a") (((Error $call $why) expected)))
!(match &self (len $a $b $c) found)
"#;

#[test]
fn every_error_is_reported_and_nothing_runs() {
    let folder = Folder::with(&[("a.metta", MISTAKES)]);
    assert_snapshot!(
        folder.transcript(&["mettavm check a.metta", "mettavm check --json a.metta absent.metta"])
    );
}

#[test]
fn traps_are_warnings() {
    assert_snapshot!(Folder::with(&[("a.metta", TRAPS)]).transcript(&["mettavm check a.metta"]));
}

#[test]
fn sound_programs_raise_no_alarm() {
    let first_match = "!(pragma! rules first-match) (= (fact 0) 1) (= (fact $n) (* $n (fact (- $n 1))))";
    let folder = Folder::with(&[("a.metta", SOUND), ("b.metta", first_match)]);
    assert_eq!(folder.run("mettavm check a.metta b.metta"), "checked 2 files: 0 errors, 0 warnings\n");
}

#[test]
fn strict_types_stops_the_program_before_it_starts() {
    let folder = Folder::with(&[
        ("a.metta", "!(println! started)\n(= (unused) (+ 1 \"a\"))"),
        ("b.metta", "!(+ 1 2)"),
    ]);
    assert_snapshot!(folder.transcript(&[
        "mettavm a.metta",
        "mettavm --strict-types a.metta",
        "mettavm --strict-types b.metta"
    ]));
}
