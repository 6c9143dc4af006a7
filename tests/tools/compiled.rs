//! `mettac`, and `.mbc` files as input.

use insta::assert_snapshot;

use crate::folder::Folder;

const VERSION_1: &[u8] = include_bytes!("../formats/program-1.mbc");

#[test]
fn every_version_of_the_format_runs() {
    let folder = Folder::with(&[("program.metta", include_str!("../formats/program.metta"))]);
    folder.write("1.mbc", VERSION_1);
    let expected = "[2432902008176640000]\n[(-1 2.5 \"text\" 'c' True 123456789012345678901234567890)]\n";
    assert_eq!(folder.run("mettavm program.metta"), expected);
    assert_eq!(folder.run("mettavm 1.mbc"), expected);
}

#[test]
fn a_spoilt_file_says_how() {
    let folder = Folder::with(&[("text.mbc", "!(+ 1 2)")]);
    let changed = |at: usize| {
        VERSION_1.iter().enumerate().map(|(n, byte)| byte ^ (u8::from(n == at) << 6)).collect::<Vec<_>>()
    };
    folder.write("short.mbc", &VERSION_1[..VERSION_1.len() / 2]);
    folder.write("flipped.mbc", changed(100));
    folder.write("future.mbc", changed(8));
    assert_snapshot!(folder.transcript(&[
        "mettavm short.mbc",
        "mettavm flipped.mbc",
        "mettavm future.mbc",
        "mettavm text.mbc",
        "mettac --emit bytecode short.mbc",
    ]));
}

#[test]
fn compiling_has_no_effects_and_is_repeatable() {
    let effects =
        r#"!(import! &self fileio) !(println! hello) !(file-open! "made" "wc") !(bind! &x (println! too))"#;
    let folder = Folder::with(&[
        (
            "main.metta",
            &format!("(= (include! $x) (println! own)) !(include! part) !(import! &self part) {effects}"),
        ),
        ("part.metta", effects),
    ]);
    assert_eq!(
        folder.run("mettac main.metta && mettac main.metta -o again.mbc && cmp main.mbc again.mbc"),
        ""
    );
    assert!(!folder.path("made").exists());
}

#[test]
fn the_code_in_the_file_is_what_runs() {
    let folder = Folder::with(&[
        (
            "main.metta",
            "!(import! &self a) !(bind! &kb (new-space)) (= (f $n) (g (note $n))) (= (note $n) (let $_ (add-atom &kb $n) $n)) !(f 1)",
        ),
        ("a.metta", "(= (g $n) (+ $n 1))"),
    ]);
    let output = folder.run("mettac main.metta && rm *.metta && mettavm --stats main.mbc");
    assert!(output.contains("[2]\nfunctions compiled at run time: 0\n"), "{output}");
}

#[test]
fn a_function_that_grows_between_queries_keeps_the_file_linear() {
    let size = |rules: usize| {
        let program: String = (0..rules).map(|n| format!("(= (f {n}) {n})\n!(f {n})\n")).collect();
        let folder = Folder::with(&[("main.metta", &program)]);
        assert!(folder.run("mettac main.metta && mettavm main.mbc").ends_with(&format!("[{}]\n", rules - 1)));
        folder.path("main.mbc").metadata().unwrap().len()
    };
    assert!(size(4000) < 5 * size(1000));
}

#[test]
fn long_runs_of_facts_load_as_they_do_from_source() {
    let fact = |n: usize| match n % 5000 {
        1 => format!("(+ {n} &kb)\n"),
        2 => format!("(= name{n} {n})\n"),
        3 => format!("(: name{n} Number) (p \"{n}\" (-1 $x)) bare\n"),
        _ => format!("(p name{n} {n})\n"),
    };
    let facts: String = (0..40_000).map(fact).collect();
    let program = format!("!(bind! &kb kb) {facts} !(match &self $x (quote $x)) !(get-type name3) !(/ 1 0)");
    let folder = Folder::with(&[("a.metta", &program)]);
    assert_eq!(folder.run("mettac a.metta"), "");
    for (limit, place) in [("", "a.metta:40001"), ("--max-atoms 30000", "a.metta:29989")] {
        let [source, compiled] =
            ["metta", "mbc"].map(|kind| folder.run(&format!("mettavm {limit} a.{kind}")));
        assert!(source.contains(place) && compiled.contains(place), "{limit}");
        assert!(source.split("error").next() == compiled.split("error").next(), "{limit}");
    }
}
