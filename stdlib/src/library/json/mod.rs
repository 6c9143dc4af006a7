//! The module `json`.

mod decode;
mod encode;

use super::{Operation, Package, Section};

// A JSON string that starts with one of these, spelt without escapes, is a symbol or a variable.
const SYMBOL_PREFIX: &str = "sym!:";
const VARIABLE_PREFIX: &str = "var!:";

pub static PACKAGE: Package =
    Package { name: "json", sections: &[SECTION], source: include_str!("objects.metta") };

const SECTION: Section = Section {
    title: "JSON",
    operations: &[
        Operation::function("json-encode", encode::encode)
            .typed(&["(-> Atom String)"])
            .doc(
                "Writes JSON. A list becomes an array and a space of pairs an object. A symbol other than \
                 null becomes \"sym!:name\", and a variable \"var!:name\".",
                &["The atom, unevaluated"],
                "The text",
            )
            .example("!(json-encode (1 2.5 True null ()))", "[\"[1, 2.5, true, null, []]\"]"),
        Operation::function("json-decode", decode::decode)
            .typed(&["(-> String Atom)"])
            .writes()
            .doc("Reads JSON, undoing json-encode.", &["The text"], "The atom, unevaluated")
            .example("!(json-decode \"[1, \\\"two\\\", \\\"sym!:three\\\"]\")", "[(1 \"two\" three)]"),
        Operation::source("dict-space")
            .doc(
                "Makes an object.",
                &["A list of (key value) pairs"],
                "A space that holds the pairs, evaluated",
            )
            .example(
                "!(let $object (dict-space ((\"n\" (+ 1 1)))) (json-encode $object))",
                "[\"{\\\"n\\\":2}\"]",
            ),
        Operation::source("get-keys")
            .doc("Lists the keys of an object.", &["The object"], "Each key")
            .example("!(let $object (dict-space ((a 1) (b 2))) (get-keys $object))", "[a, b]"),
        Operation::source("get-value")
            .doc("Looks a key up in an object.", &["The object", "The key"], "Each value that it has")
            .example("!(let $object (json-decode \"{\\\"n\\\": 7}\") (get-value $object \"n\"))", "[7]"),
    ],
};
