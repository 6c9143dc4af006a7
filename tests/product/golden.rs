//! Snapshots of what users read, each beside the source that it came from.
//!
//! `INSTA_UPDATE=always cargo test --test product golden` writes them again.

use std::path::Path;

use mettavm_testkit::{Outcome, Route};

use crate::{name, product, programs};

fn assert_snapshot(kind: &str, program: &Path, shown: &str) {
    let source = std::fs::read(program).unwrap();
    let text = format!("{}\n{shown}", String::from_utf8_lossy(&source).trim_end());
    insta::with_settings!({
        snapshot_path => "../golden/snapshots", prepend_module_to_snapshot => false, omit_expression => true
    }, { insta::assert_snapshot!(format!("{kind}-{}", name(program)), text) });
}

fn transcript(outcome: &Outcome) -> String {
    let streams = [("output", &outcome.stdout), ("errors", &outcome.stderr)];
    let written = streams.iter().filter(|(_, text)| !text.is_empty());
    let written: String = written.map(|(stream, text)| format!("==== {stream}\n{text}")).collect();
    format!("{written}==== exit {}", outcome.code.expect("the process ends by itself"))
}

fn check_programs(kind: &str, folder: &str) {
    for program in programs(folder) {
        let [optimised, others @ ..] = Route::ALL.map(|route| product().run(&program, route, &[]));
        assert_eq!(optimised.code, Some(0), "{}: {optimised:?}", name(&program));
        assert_eq!(others, [optimised.clone(), optimised.clone()], "{}", name(&program));
        let collecting = product().run(&program, Route::Optimised, &["--collect-eagerly"]);
        assert_eq!(collecting, optimised, "{}", name(&program));
        assert_snapshot(kind, &program, &transcript(&optimised));
    }
}

#[test]
fn examples() {
    check_programs("example", "examples");
}

#[test]
fn program_output() {
    check_programs("program", "tests/golden/programs");
}

#[test]
fn error_messages() {
    for program in programs("tests/golden/errors") {
        let outcome = product().run(&program, Route::Optimised, &[]);
        let collecting = product().run(&program, Route::Optimised, &["--collect-eagerly"]);
        assert_eq!(collecting, outcome, "{}", name(&program));
        assert_snapshot("error", &program, &transcript(&outcome));
    }
}

#[test]
fn disassembly() {
    for program in programs("tests/golden/bytecode") {
        let file = format!("{}.metta", name(&program));
        let listings = ["minimal", "bytecode"].map(|form| {
            let outcome = product().mettac(program.parent().unwrap(), &["--emit", form, &file]);
            assert_eq!(outcome.code, Some(0), "{outcome:?}");
            format!("==== --emit {form}\n{}", outcome.stdout)
        });
        assert_snapshot("bytecode", &program, &listings.concat());
    }
}
