//! What `--sandbox` keeps from a program, tried on files of the test's own.

use insta::assert_snapshot;

use crate::folder::Folder;

fn run(flags: &str, program: &str) -> String {
    let folder = Folder::with(&[
        ("outside.metta", "(= (where) outside)"),
        ("app/parts/inside.metta", "(= (where) inside)"),
        ("app/main.metta", &format!("{program} !(where)")),
    ]);
    folder.run("ln -s ../outside.metta app/link.metta; ln -s .. app/up; ln -s parts app/near; mkdir app/kit; ln -s ../../outside.metta app/kit/module.metta");
    folder.run(&format!("mettavm --sandbox {flags} app/main.metta"))
}

#[test]
fn files_under_the_program_and_built_in_modules_can_be_imported() {
    for name in ["parts:inside", "near/inside.metta", "parts/../parts/inside"] {
        assert_eq!(
            run("", &format!("!(import! &self {name}) !(import! &self json)")),
            "[()]\n[()]\n[inside]\n"
        );
    }
}

#[test]
fn the_program_may_be_named_by_a_detour() {
    let folder =
        Folder::with(&[("app/main.metta", "!(import! &self a)"), ("app/a.metta", ""), ("far/away/note", "")]);
    assert_eq!(folder.run("cd far/away && mettavm --sandbox ../../far/../app/main.metta"), "[()]\n");
    assert_eq!(
        folder.run("cd app && mettavm --sandbox main.metta && mettavm --sandbox $PWD/main.metta"),
        "[()]\n[()]\n"
    );
}

#[test]
fn no_name_leads_out_of_the_folder() {
    for name in
        ["../outside.metta", "link", "up/outside", "up:outside", "kit", "..:outside", "../absent.metta", "/"]
    {
        for operation in ["import! &self", "include"] {
            let output = run("-I .", &format!("!({operation} {name})"));
            assert!(
                output.contains("the sandbox forbids") && output.ends_with("[exit 1]\n"),
                "{name}: {output}"
            );
        }
    }
    assert!(run("", "!(register-module! ../outside.metta)").contains("the sandbox forbids"));
}

#[test]
fn one_operation_can_be_let_back_in() {
    let write = r#"!(import! &self fileio) !(let $f (file-open! "note" "wc") done)"#;
    assert_eq!(run("--allow import!", "!(import! &self link)"), "[()]\n[outside]\n");
    assert_eq!(run("--allow file-open! --allow file-write!", write), "[()]\n[done]\n[(where)]\n");
    assert_snapshot!(
        [
            run("--allow import! --allow file-write!", write),
            run("", "!(load-ascii &self outside.metta)"),
            run("--allow-net", "!(git-module! app)"),
            run("--allow file-opne!", ""),
        ]
        .concat()
    );
}

#[test]
fn no_child_process_starts_unless_it_is_allowed() {
    let folder = Folder::with(&[("a.metta", "!(import! &self nars) !(nars-think &nars 1)")]);
    assert!(folder.run("mettavm --sandbox --nars 'touch started' a.metta").contains("--allow 'nars'"));
    assert!(!folder.path("started").exists());
    folder.run("mettavm --sandbox --allow nars --nars 'touch started' a.metta");
    assert!(folder.path("started").exists());
}
