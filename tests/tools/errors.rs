//! What standard error says beside an `(Error …)` result, the same from source and from an `.mbc`.

use insta::assert_snapshot;

use crate::folder::Folder;

fn explain(program: &str) -> String {
    Folder::with(&[("main.metta", program)]).run_both_ways()
}

#[test]
fn the_chain_of_calls_crosses_files() {
    let folder = Folder::with(&[
        ("main.metta", "!(import! &self shares)\n(= (report $n)\n   (Each (share 10 $n)))\n!(report 0)"),
        ("shares.metta", "(unit cake)\n(= (share $total $n)\n   (+ 1 (/ $total $n)))"),
    ]);
    assert_snapshot!(folder.run_both_ways());
}

#[test]
fn a_recursion_is_one_link() {
    assert_snapshot!(explain(
        "(= (down $n)\n   (if (== $n 0) (Error $n \"hit the floor\") (+ 1 (down (- $n 1)))))\n!(down 20)"
    ));
}

#[test]
fn type_errors_are_put_in_words() {
    assert_snapshot!(
        [
            explain("(: inc (-> Number Number))\n!(inc \"one\")"),
            explain("(: inc (-> Number Number))\n!(inc 1 2)"),
            explain("!(pragma! type-check auto)\n(: inc (-> Number Number))\n!(inc True)"),
        ]
        .concat()
    );
}

#[test]
fn a_failed_assertion_shows_what_is_missing_and_extra() {
    assert_snapshot!(explain(
        "(= (colour) red)\n(= (colour) blue)\n!(assertEqualToResult (colour) (red green))"
    ));
}
