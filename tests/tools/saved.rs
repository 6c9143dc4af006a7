//! `--save` and `--load`.

use insta::assert_snapshot;

use crate::folder::Folder;

const SPACE: &str = r#"(n 1) (= (twice $x) (* 2 $x)) (n 1.0) (: twice (-> Number Number)) (n "1") (n 1)
(big 123456789012345678901234567890 -0.0 1e300) (odd "a\"b\\ \n\u{1} 米" 'c' True ()) ((! not-a-query) $a $b $a)
(= (all) (match &self (n $x) $x)) lone"#;

const PROBE: &str = "-e '!(twice 4) !(all) !(collapse (match &self ($name $x) $name))'";

#[test]
fn a_round_trip_keeps_everything() {
    let folder = Folder::with(&[("space.metta", SPACE)]);
    assert_eq!(folder.run("mettavm space.metta --save a.json && mettavm space.metta --save a.metta"), "");
    assert_eq!(
        folder.run("mettavm --load a.json --save b.metta && mettavm --load a.metta --save b.json"),
        ""
    );
    assert_eq!(folder.read("a.metta"), folder.read("b.metta"));
    assert_eq!(folder.read("a.json"), folder.read("b.json"));
    let expected = folder.run(&format!("mettavm space.metta {PROBE}"));
    assert!(expected.starts_with("[8]\n[1, 1.0, \"1\", 1]\n"), "{expected}");
    for saved in ["a.json", "a.metta"] {
        assert_eq!(folder.run(&format!("mettavm --load {saved} {PROBE}")), expected);
    }
    serde_json::from_str::<serde_json::Value>(&folder.read("a.json")).unwrap();
    assert_snapshot!(folder.transcript(&["cat a.metta a.json"]));
}

#[test]
fn operations_of_built_in_modules_survive() {
    let folder = Folder::with(&[("a.metta", "!(import! &self json) (= (f) (json-encode 5))")]);
    for saved in ["s.json", "s.metta"] {
        let line = format!("mettavm a.metta --save {saved} && mettavm --load {saved} -e '!(f)'");
        assert_eq!(folder.run(&line), "[()]\n[\"5\"]\n");
    }
}

#[test]
fn every_version_of_the_format_loads() {
    let folder = Folder::with(&[
        ("1.json", include_str!("../formats/space-1.json")),
        ("0.json", include_str!("../formats/space-unversioned.json")),
        ("text.metta", include_str!("../formats/space.metta")),
    ]);
    for saved in ["0.json", "1.json", "text.metta"] {
        assert_eq!(
            folder.run(&format!("mettavm --load {saved} -e '!(twice 4) !(match &self (n $x) $x)'")),
            "[8]\n[1, 1.0, \"1\", 1]\n"
        );
    }
}

#[test]
fn json_loads_as_windows_saves_it() {
    let text = format!("\u{feff}{}", include_str!("../formats/space-1.json").replace('\n', "\r\n"));
    let folder = Folder::with(&[("mon été/bom.json", &text)]);
    folder.write("wide.JSON", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    assert_eq!(folder.run("mettavm --load 'mon été/bom.json' --load wide.JSON -e '!(twice 4)'"), "[8, 8]\n");
}

#[test]
fn symbols_that_text_would_misread_are_kept_by_json_alone() {
    for symbol in [
        r#""two words""#,
        r#""12""#,
        r#""$x""#,
        r#""!""#,
        r#""""#,
        r#""a\u0000""#,
        r#""+", "type": "symbol""#,
    ] {
        let folder = Folder::with(&[(
            "a.json",
            &format!(r#"{{"atoms": [{{"kind": "symbol", "value": {symbol}}}]}}"#),
        )]);
        assert!(folder.run("mettavm --load a.json --save b.metta").contains("would be misread"), "{symbol}");
        assert_eq!(
            folder.run("mettavm --load a.json --save b.json && mettavm --load b.json --save c.json"),
            ""
        );
        assert_eq!(folder.read("b.json"), folder.read("c.json"));
        assert!(folder.read("c.json").contains(symbol.split(',').next().unwrap()));
    }
}

#[test]
fn an_atom_a_million_deep_or_wide_saves_and_loads() {
    let deep = format!("{}a{}\n", "(".repeat(1_000_000), ")".repeat(1_000_000));
    for atom in [deep, format!("({}z)\n", "a ".repeat(1_000_000))] {
        let folder = Folder::with(&[("big.metta", &atom)]);
        assert_eq!(folder.run("mettavm big.metta --save a.json && mettavm --load a.json --save b.metta"), "");
        assert!(folder.read("b.metta") == atom);
    }
}

#[test]
fn every_character_survives_as_text() {
    let text = r#""a ('\n);\u{a0}\\\"""#;
    let program = format!("!(let $chars (stringToChars {text}) (add-atom &self (spelt $chars)))");
    let folder = Folder::with(&[("a.metta", &program)]);
    let probe = "-e '!(match &self (spelt $chars) (charsToString $chars))'";
    for saved in ["s.metta", "s.json"] {
        let line = format!("mettavm a.metta --save {saved} && mettavm --load {saved} {probe}");
        assert_eq!(folder.run(&line), format!("[()]\n[{}]\n", text.replace(r"\u{a0}", "\u{a0}")));
    }
}

#[test]
fn refusals_name_the_atom_or_the_place() {
    let folder = Folder::with(&[
        ("main.metta", "!(import! &self part)"),
        ("part.metta", "(a)"),
        ("torn.json", "{\"atoms\": [\n{\"kind\": \"symbol\", \"value\": \"a\"},\n"),
        ("odd.json", "{\"atoms\": [\n  {\"kind\": \"tree\"}]}"),
        ("new.json", "{\"version\": 99}"),
    ]);
    assert_snapshot!(folder.transcript(&[
        "mettavm -e '!(let $s (new-state 1) (add-atom &self (counter $s)))' --save s.json",
        "mettavm -e '(a) !(Error a b)' --save s.json",
        "mettavm main.metta --save ./main.metta",
        "mettavm main.metta --save part.metta",
        "mettavm --load main.metta",
        "mettavm --load torn.json",
        "mettavm --load odd.json",
        "mettavm --load new.json",
        "ls -A",
    ]));
}
