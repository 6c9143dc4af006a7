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
fn what_is_unclear_in_a_data_file_is_named_with_its_place() {
    let folder = tempfile::tempdir().unwrap();
    for (content, complaint) in [("(a)\n(say “hi”)".as_bytes(), "data:2:6"), (b"(a)\n(caf\xE9)", "data:2:5")]
    {
        std::fs::write(folder.path().join("data"), content).unwrap();
        for query in ["!(load-ascii &self data)", "!(import! &self data)"] {
            let outcome = product().mettavm(folder.path(), &["-e", query]);
            assert!(outcome.stderr.contains(complaint), "{query}: {outcome:?}");
        }
    }
}
