//! The flags that bound a query.

use crate::folder::Folder;

const PROGRAM: &str = "
(= (spin $n) (spin (+ $n 1)))
(= (grow $list) (grow (S $list)))
(= (fill $n) (let $_ (add-atom &self (n $n)) (fill (+ $n 1))))
(= (double $n $x) (if (== $n 0) $x (double (- $n 1) (P $x $x))))
(= (again $n) (let $_ (capture (+ 1 1)) (again (+ $n 1))))";

#[test]
fn each_limit_names_its_flag_and_leaves_the_engine_usable() {
    let folder = Folder::with(&[("a.metta", PROGRAM)]);
    for (limit, query) in [
        ("--max-steps 10000", "(spin 0)"),
        ("--max-steps 10000", "(case (spin 0) (($any caught)))"),
        ("--max-steps 10000", "(again 0)"),
        ("--max-steps 10000", "(capture (spin 0))"),
        ("--timeout 0.5", "(spin 0)"),
        ("--timeout 0.5", "(again 0)"),
        ("--max-memory 16M", "(grow Z)"),
        ("--max-memory 16M", "(double 60 a)"),
        ("--max-atoms 50", "(fill 0)"),
    ] {
        let output = folder.run(&format!("mettavm {limit} --keep-going a.metta -e '!{query} !(+ 1 2)'"));
        let flag = limit.split(' ').next().unwrap();
        assert!(output.contains(flag) && output.ends_with("[3]\n[exit 1]\n"), "{limit} {query}: {output}");
    }
}

#[test]
fn loading_is_held_to_the_limit_on_atoms() {
    let folder = Folder::with(&[("a.metta", "(a) (b) (c)\n(d) !(+ 1 2)")]);
    assert_eq!(folder.run("mettavm --max-atoms 4 a.metta"), "[3]\n");
    insta::assert_snapshot!(
        folder
            .transcript(&["mettavm --max-atoms 3 a.metta", "mettavm --max-atoms 3 -e '!(import! &self a)'"])
    );
}
