//! Files as people save them give the same results as clean ones.

use mettavm_testkit::Route;

use crate::product;

const MAIN: &str = "; größe\n!(import! &self part)\n!(greet\t米)\n!(id \"two\nlines\")";
const PART: &str = "; a module\n(= (greet $name)\n   (hello $name))";

#[test]
fn encodings_and_line_ends_change_nothing() {
    let ways: [fn(&str) -> Vec<u8>; 7] = [
        |text| text.into(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("#!/usr/bin/env mettavm\n{text}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    let folder = tempfile::Builder::new().prefix("mes données ").tempdir().unwrap();
    let main = folder.path().join("déjà vu.metta");
    for (way, save) in ways.iter().enumerate() {
        std::fs::write(&main, save(MAIN)).unwrap();
        std::fs::write(folder.path().join("part.metta"), save(PART)).unwrap();
        for route in Route::ALL {
            let outcome = product().run(&main, route, &[]);
            assert_eq!(outcome.stdout, "[()]\n[(hello 米)]\n[\"two\\nlines\"]\n", "way {way}: {outcome:?}");
            assert_eq!((outcome.code, &*outcome.stderr), (Some(0), ""), "way {way}");
        }
    }
}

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
