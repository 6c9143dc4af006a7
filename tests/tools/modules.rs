//! Imports from files. Most run both from source and from a lone `.mbc`.

use insta::assert_snapshot;

use crate::folder::Folder;

#[test]
fn nested_names_load_their_parents_first() {
    let folder = Folder::with(&[
        ("main.metta", "!(import! &self geo:flat:square) !(corners) !(match (mod-space! geo) (is $x) $x)"),
        ("geo/module.metta", "!(println! geo) (is geometry)"),
        ("geo/flat/square.metta", "!(import! &self top:geo:count) (= (corners) (four))"),
        ("geo/count.metta", "(= (four) 4)"),
    ]);
    assert_eq!(folder.run_both_ways(), "geo\n[()]\n[4]\n[geometry]\n");
}

#[test]
fn a_file_loads_once_under_any_name() {
    let folder = Folder::with(&[
        ("main.metta", "!(import! &self a) !(import! \"./d/../a.metta\") !(import! &self d/b) !(one)"),
        ("a.metta", "!(println! loading) (= (one) 1)"),
        ("d/b.metta", "!(import! &self ../a.metta)"),
    ]);
    assert_eq!(folder.run_both_ways(), "loading\n[()]\n[()]\n[()]\n[1]\n");
}

#[test]
fn a_cycle_of_imports_ends() {
    let folder = Folder::with(&[
        ("main.metta", "!(import! &self even) !(even? 10)"),
        ("even.metta", "!(import! &self odd) (= (even? $n) (if (== $n 0) True (odd? (- $n 1))))"),
        (
            "odd.metta",
            "!(import! &self even) !(import! &self main) (= (odd? $n) (if (== $n 0) False (even? (- $n 1))))",
        ),
    ]);
    assert_eq!(folder.run_both_ways(), "[()]\n[True]\n");
}

#[test]
fn a_cycle_of_includes_is_an_error() {
    let folder = Folder::with(&[("main.metta", "!(include a)"), ("a.metta", "!(include! a.metta)")]);
    assert_snapshot!(folder.run_both_ways());
}

#[test]
fn a_long_chain_of_imports_needs_no_native_stack() {
    let folder = Folder::with(&[
        ("main.metta", "!(import! &m m0) !(match &m (end $x) $x)"),
        ("m400.metta", "(end here)"),
    ]);
    (0..400).for_each(|n| folder.write(&format!("m{n}.metta"), format!("!(import! &self m{})", n + 1)));
    assert_eq!(folder.run("ulimit -s 512; mettavm main.metta"), "[()]\n[here]\n");
}

#[test]
fn tokens_belong_to_the_module_that_binds_them() {
    let folder = Folder::with(&[
        ("main.metta", "!(bind! size (big $x)) !(import! &self a) !(size (inner) secret) !(let $x 1 size)"),
        ("a.metta", "!(bind! secret 5) (= (inner) (size secret))"),
    ]);
    assert_eq!(folder.run_both_ways(), "[()]\n[()]\n[((big $x) (size 5) secret)]\n[(big 1)]\n");
}

#[test]
fn an_import_inside_a_rule_is_compiled_in() {
    let folder = Folder::with(&[
        ("main.metta", "(= (set-up) (import! &self a)) !(one) !(set-up) !(one)"),
        ("a.metta", "(= (one) 1)"),
    ]);
    assert_eq!(folder.run_both_ways(), "[(one)]\n[()]\n[1]\n");
}

#[test]
fn a_registered_module_is_known_everywhere() {
    let folder = Folder::with(&[
        (
            "main.metta",
            "!(register-module! far/away/kit) !(import! &self user) !(tool) !(import! &self kit:part) !(part)",
        ),
        (
            "user.metta",
            "!(import! &self kit) !(import! &self json) (= (tool) (let $n (hammer) (json-encode $n)))",
        ),
        ("far/away/kit/module.metta", "(= (hammer) 7)"),
        ("far/away/kit/part.metta", "(= (part) nail)"),
    ]);
    assert_eq!(folder.run_both_ways(), "[()]\n[()]\n[\"7\"]\n[()]\n[nail]\n");
}

#[test]
fn packages_come_from_the_flag_before_the_variable() {
    let folder = Folder::with(&[
        ("app/main.metta", "!(import! &self a) !(import! &self b) !((a) (b))"),
        ("first/a.metta", "(= (a) first)"),
        ("second/a.metta", "(= (a) second)"),
        ("second/b.metta", "(= (b) second)"),
    ]);
    let expected = "[()]\n[()]\n[(first second)]\n";
    assert_eq!(folder.run("METTA_PATH=nowhere:second mettavm -I first app/main.metta"), expected);
    assert_eq!(
        folder.run("METTA_PATH=second mettac -I first app/main.metta && mettavm app/main.mbc"),
        expected
    );
}

#[test]
fn a_compiled_file_can_be_imported() {
    let folder = Folder::with(&[
        ("lib.metta", "!(import! &self a) (= (two) (+ 1 (one)))"),
        ("a.metta", "(= (one) 1)"),
    ]);
    let line = "mettac lib.metta && rm *.metta && mettavm -e '!(import! &self lib) !(two)'";
    assert_eq!(folder.run(line), "[()]\n[2]\n");
}

#[test]
fn a_module_that_failed_loads_afresh() {
    let attempt = "!(case (import! &self a) (((Error $call $why) $why)))";
    let folder = Folder::with(&[
        ("main.metta", &attempt.repeat(2)),
        ("a.metta", "!(println! trying) !(Error a broken)"),
    ]);
    assert_eq!(folder.run_both_ways(), "trying\n[broken]\ntrying\n[broken]\n");
}

#[test]
fn capture_keeps_the_variables_of_its_caller() {
    let folder = Folder::with(&[("main.metta", "!(let $box (capture (Box $x (+ 1 2))) (let $x 5 $box))")]);
    assert_eq!(folder.run_both_ways(), "[(Box 5 3)]\n");
}

#[test]
fn what_cannot_be_imported_says_why() {
    let folder =
        Folder::with(&[("helper.py", ""), ("torn.metta", "(a)\n(b"), ("wrong.metta", "(a)\n!(/ 1 0)")]);
    assert_snapshot!(folder.transcript(&[
        "METTA_PATH=packages mettavm -I lib -e '!(import! &self nothing)'",
        "mettavm -e '!(import! &self helper)'",
        "mettavm -e '!(import! &self torn)'",
        "mettavm -e '!(import! &self wrong)'",
        "mettavm -e '!(import! 5 json)'",
        "echo '!(import! &self nothing)' | mettac - -o out.mbc",
        "echo '!(import! &self torn)' | mettac - -o out.mbc",
    ]));
}

#[test]
fn a_project_keeps_its_own_module_that_is_named_like_an_added_one() {
    let folder = Folder::with(&[
        ("main.metta", "!(import! &self inference) !(import! &self nars:rules) !(mine)"),
        ("inference.metta", "(= (mine) 1)"),
        ("nars/rules.metta", "(= (mine) 2)"),
    ]);
    assert_eq!(folder.run_both_ways(), "[()]\n[()]\n[1, 2]\n");

    let program = "!(import! &self nars) !(get-type &nars)";
    for (name, beside) in [("nars.metta", "other.metta"), ("main.metta", "nars/notes.txt")] {
        let folder = Folder::with(&[(name, program), (beside, "")]);
        let both_ways = format!("mettavm {name} && mettac {name} -o a.mbc && mettavm a.mbc");
        assert_eq!(folder.run(&both_ways), "[()]\n[Reasoner]\n".repeat(2));
    }
}

#[test]
fn the_catalog_lists_the_built_in_modules() {
    let output =
        Folder::with(&[("main.metta", "!(import! &self catalog) !(catalog-list! all)")]).run_both_ways();
    assert!(output.starts_with("[()]\nbuiltin-mods:\n") && output.contains("\n   json\n"), "{output}");
}
