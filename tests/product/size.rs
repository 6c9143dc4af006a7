//! Very large atoms and functions.

use mettavm_testkit::Route;

use crate::product;

#[test]
fn atoms_a_million_deep_or_wide_are_stored_matched_and_printed() {
    let deep = format!("{}Z{}", "(S ".repeat(1_000_000), ")".repeat(1_000_000));
    let wide = format!("({}Z)", "S ".repeat(1_000_000));
    let folder = tempfile::tempdir().unwrap();
    let main = folder.path().join("big.metta");
    for atom in [deep, wide] {
        std::fs::write(&main, format!("(big {atom})\n!(match &self (big $x) (quote $x))")).unwrap();
        for route in Route::ALL {
            let outcome = product().run(&main, route, &[]);
            assert!(outcome.stdout == format!("[(quote {atom})]\n"), "{route:?}: {:.300}", outcome.stderr);
        }
    }
}

#[test]
fn rules_and_queries_a_million_deep_or_wide_are_evaluated() {
    let nest = |open: &str, core: &str| format!("{}{core}{}", open.repeat(1_000_000), ")".repeat(1_000_000));
    let wide = format!("({}Z)", "S ".repeat(1_000_000));
    let (deep, leftward) = (nest("(S ", "Z"), nest("(", "a"));
    let folder = tempfile::tempdir().unwrap();
    let main = folder.path().join("big.metta");
    for (program, result) in [
        (format!("(= (f $x) {}) !(f 1)", nest("(+ 1 ", "$x")), "1000001"),
        (format!("(= (f {}) $x) !(f {deep})", nest("(S ", "$x")), "Z"),
        (format!("(= (f {wide}) {wide}) !(f {wide})"), &wide),
        (format!("!{leftward}"), &leftward),
    ] {
        std::fs::write(&main, &program).unwrap();
        let outcome = product().run(&main, Route::Compiled, &[]);
        assert!(outcome.stdout == format!("[{result}]\n"), "{program:.40}: {:.300}", outcome.stderr);
    }
}

#[test]
fn a_function_may_have_thousands_of_variables_or_a_hundred_thousand_rules() {
    let each = |count: usize, text: fn(usize) -> String| (0..count).map(text).collect::<String>();
    let (parameters, arguments) = (each(5000, |n| format!(" $v{n}")), each(5000, |n| format!(" {n}")));
    let steps = each(5000, |n| format!("($v{} (+ $v{n} 1))", n + 1));
    let rules = each(100_000, |n| format!("(= (f {n} $x) (+ $x {n}))\n"));
    let folder = tempfile::tempdir().unwrap();
    let main = folder.path().join("big.metta");
    for (program, result) in [
        (format!("(= (f{parameters}) (+ $v1 $v4999)) !(f{arguments})"), "5000"),
        (format!("(= (f $v0) (let* ({steps}) $v5000)) !(f 1)"), "5001"),
        (format!("{rules} !(f 99999 1)"), "100000"),
    ] {
        std::fs::write(&main, &program).unwrap();
        let outcome = product().run(&main, Route::Compiled, &[]);
        assert_eq!(outcome.stdout, format!("[{result}]\n"), "{program:.40}: {:.300}", outcome.stderr);
    }
}
