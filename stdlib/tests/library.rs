//! The library's declarations as a whole: the manual that is made from them, and bad calls of each.

use std::fmt::Write;
use std::io::{self, Cursor};
use std::path::Path;

use mettavm_compiler::syntax::parse_term;
use mettavm_runtime::{Limits, Store, Value, sym, term};
use mettavm_stdlib::library::{Body, CORE, Loaded, Operation, Package, packages};
use mettavm_vm::host::{File, Host, OpenMode};
use mettavm_vm::{Call, Reply};

/// Drops all output, and keeps files in memory.
struct QuietHost;

impl Host for QuietHost {
    fn print(&mut self, _: &str) {}

    fn trace(&mut self, _: &str) {}

    fn open(&mut self, _: &Path, _: OpenMode) -> io::Result<Box<dyn File>> {
        Ok(Box::new(Cursor::new("né".as_bytes().to_vec())))
    }
}

fn with_call<T>(work: impl FnOnce(&mut Call<'_>) -> T) -> T {
    let mut store = Store::new();
    let space = store.new_space(None);
    work(&mut Call { store: &mut store, host: &mut QuietHost, space })
}

fn read(call: &mut Call<'_>, text: &str) -> Value {
    let term = parse_term(call.store, text).unwrap().unwrap();
    call.store.heap.from_term(&term)
}

/// The one result of a native, or nothing if it fails.
fn apply(call: &mut Call<'_>, name: &str, arguments: &[Value]) -> Option<Value> {
    let operation = packages().flat_map(Package::operations).find(|known| known.name == name).unwrap();
    let Body::Function(function) = operation.body else { panic!("{name} is not a function") };
    match function(call, arguments) {
        Ok(Reply::One(result)) => Some(result),
        _ => None,
    }
}

fn types(store: &Store, loaded: &Loaded, operation: &Operation) -> Vec<String> {
    let declared =
        loaded.atoms.iter().filter_map(|atom| term::split(atom)).filter(|[tag, name, _]| {
            tag[0] == sym::COLON && store.symbols.find(operation.name) == Some(name[0])
        });
    let mut types: Vec<String> = declared.map(|[_, _, ty]| store.show_term(ty)).collect();
    types.extend(operation.types.iter().map(|ty| ty.to_string()));
    if types.is_empty() { vec!["%Undefined%".into()] } else { types }
}

/// Keeps Markdown from reading MeTTa's punctuation as its own.
fn prose(text: &str) -> String {
    text.replace('*', "\\*").replace('<', "\\<").replace('$', "\\$")
}

fn write_entry(page: &mut String, package: &Package, operation: &Operation, types: &[String]) {
    let addition = if operation.fits.is_some() { " (addition)" } else { "" };
    let (name, types) = (operation.name, types.join("`, `"));
    writeln!(page, "### `{name}`{addition}\n\n`{types}`\n\n{}\n", prose(operation.description)).unwrap();
    for (at, parameter) in operation.parameters.iter().enumerate() {
        writeln!(page, "{}. {}", at + 1, prose(parameter)).unwrap();
    }
    if !operation.result.is_empty() {
        let gap = if operation.parameters.is_empty() { "" } else { "\n" };
        writeln!(page, "{gap}Result: {}\n", prose(operation.result)).unwrap();
    }
    page.push_str(if operation.answer.is_empty() { "```metta ignore\n" } else { "```metta\n" });
    if package.name != CORE.name {
        writeln!(page, "!(import! &self {})  ; => [()]", package.name).unwrap();
    }
    writeln!(page, "{}", operation.example).unwrap();
    operation.answer.lines().for_each(|line| writeln!(page, "; => {line}").unwrap());
    page.push_str("```\n\n");
}

const PREFACE: &str = "# The standard library

<!-- Generated from the declarations in stdlib/src by `UPDATE_DOCS=1 cargo test -p mettavm-stdlib manual`. -->

Each entry gives a name, its type, its parameters and an example; `; =>` marks a line of output.
`!(help! NAME)` prints the same from a program. A parameter of type `Atom` or `Expression` is passed
unevaluated, and a result of type `Atom` is not evaluated further: see [the language](language.md).

An *addition* is not in hyperon 0.2.10. Your own rule or type for its name replaces it, and a call that
does not fit it is plain data.

";

fn manual() -> String {
    let (mut contents, mut page) = (String::from("| Section | Names |\n|---|---|\n"), String::new());
    for package in packages() {
        with_call(|call| {
            let loaded = package.load(call);
            for section in package.sections {
                let public = || section.operations.iter().filter(|operation| !operation.is_internal());
                let names: Vec<_> = public().map(|operation| operation.name.replace('|', "\\|")).collect();
                let anchor = section.title.to_lowercase().replace(',', "").replace(' ', "-");
                writeln!(contents, "| [{}](#{anchor}) | `{}` |", section.title, names.join("` `")).unwrap();
                writeln!(page, "## {}\n", section.title).unwrap();
                if package.name != CORE.name {
                    writeln!(page, "In the module `{}`.\n", package.name).unwrap();
                }
                for operation in public() {
                    write_entry(&mut page, package, operation, &types(call.store, &loaded, operation));
                }
            }
        });
    }
    format!("{PREFACE}{contents}\n{}\n", page.trim_end())
}

#[test]
fn the_manual_is_up_to_date() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/stdlib.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, manual()).unwrap();
    }
    let is_current = std::fs::read_to_string(path).unwrap() == manual();
    assert!(is_current, "docs/stdlib.md is stale: run `UPDATE_DOCS=1 cargo test -p mettavm-stdlib manual`");
}

#[test]
fn every_public_name_is_documented_once() {
    let mut names = std::collections::HashSet::new();
    for operation in packages().flat_map(Package::operations) {
        let name = operation.name;
        assert!(names.insert(name), "{name} is declared twice");
        assert!(operation.is_internal() || !operation.description.is_empty(), "{name} has no description");
        assert!(operation.is_internal() || !operation.example.is_empty(), "{name} has no example");
    }
    for package in packages() {
        with_call(|call| {
            for atom in package.load(call).atoms {
                let subject = if atom[1] == sym::EQUALS { atom[3] } else { atom[2] };
                let name = call.store.show_term(&[if subject.is_symbol() { subject } else { sym::COLON }]);
                let is_declared = names.contains(&*name) || name.starts_with('_') || name == ":";
                assert!(is_declared, "{name} is defined in MeTTa, but not declared");
            }
        });
    }
}

fn atoms_of_every_kind(call: &mut Call<'_>) -> Vec<Value> {
    let texts = [
        "-1",
        "2.5",
        "-9223372036854775808",
        "100000000000000000000000",
        "word",
        "Empty",
        "$x",
        "True",
        "'c'",
        "\"{é\"",
        "()",
        "(1 $y \"s\")",
        "(Error a b)",
    ];
    let mut atoms = texts.map(|text| read(call, text)).to_vec();
    let (number, text) = (atoms[0], atoms[9]);
    atoms.extend([call.store.heap.float(f64::NAN), sym::PLUS.to_operation(), call.space]);
    atoms.push(apply(call, "_new-state", &[number]).unwrap());
    atoms.push(apply(call, "new-random-generator", &[number]).unwrap());
    atoms.push(apply(call, "file-open!", &[text, text]).unwrap());
    atoms
}

#[test]
fn no_native_panics_on_arguments_of_any_kind_or_number() {
    for operation in packages().flat_map(Package::operations) {
        let Body::Function(function) = operation.body else { continue };
        with_call(|call| {
            let atoms = atoms_of_every_kind(call);
            // Every choice of the first three arguments. Later ones repeat them.
            for count in 0..=6 {
                for choice in 0..atoms.len().pow(count.min(3)) {
                    let argument = |at| atoms[choice / atoms.len().pow(at % 3) % atoms.len()];
                    let arguments: Vec<Value> = (0..count).map(argument).collect();
                    call.store.meter.start(Limits { steps: Some(1000), ..Limits::default() });
                    if let Ok(Reply::One(result)) = function(call, &arguments) {
                        assert_ne!(result, Value::NONE, "{} gave no atom", operation.name);
                    }
                }
            }
        });
    }
}

#[test]
fn multisets_of_similar_atoms_take_linear_work() {
    with_call(|call| {
        let prefix = "same ".repeat(300);
        let items: String = (0..2000).map(|n| format!("({prefix} {n}) (p $v{n}) ")).collect();
        let list = read(call, &format!("({items})"));
        call.store.meter.start(Limits { steps: Some(2000 * 320 * 3), ..Limits::default() });
        assert_eq!(apply(call, "intersection-atom", &[list, list]).unwrap().len(), 4000);
        assert_eq!(apply(call, "unique-atom", &[list]).unwrap().len(), 2001);
    });
}

#[test]
fn writing_an_exponentially_shared_atom_stops_at_the_limit() {
    for name in ["repr", "println!", "json-encode"] {
        with_call(|call| {
            let shared = (0..80).fold(Value::int(1), |half, _| call.store.heap.tuple([half, half]));
            call.store.meter.start(Limits { steps: Some(10_000), ..Limits::default() });
            assert_eq!(apply(call, name, &[shared]), None);
            assert!(call.store.meter.exceeded().is_some());
        });
    }
}

#[test]
fn json_takes_deep_atoms_and_refuses_cycles() {
    with_call(|call| {
        let deep = (0..200_000).fold(Value::UNIT, |inner, _| call.store.heap.tuple([inner]));
        let text = apply(call, "json-encode", &[deep]).unwrap();
        assert_eq!(call.store.heap.as_str(text).unwrap().len(), 400_002);
        let decoded = apply(call, "json-decode", &[text]).unwrap();
        assert!(call.store.heap.equal(decoded, deep));

        let pair = [call.store.heap.string("me"), call.space];
        let pair = call.store.heap.tuple(pair);
        call.store.add_atom(call.space, pair);
        assert_eq!(apply(call, "json-encode", &[call.space]), None);
    });
}

#[test]
fn json_round_trips_odd_text_and_linked_variables() {
    with_call(|call| {
        let atom = read(
            call,
            r#"("a\"b\\c\né" wo\rd $x $x $y 1 1.0 0.1 -123456789012345678901234567890 "sym!:a" "var!:x")"#,
        );
        let text = apply(call, "json-encode", &[atom]).unwrap();
        let decoded = apply(call, "json-decode", &[text]).unwrap();
        assert_eq!(call.store.show(decoded), call.store.show(atom));
    });
}

#[test]
fn json_is_read_strictly_and_objects_are_sorted() {
    with_call(|call| {
        let mut again = |json: &str| {
            let text = call.store.heap.string(json);
            let decoded = apply(call, "json-decode", &[text])?;
            apply(call, "json-encode", &[decoded]).map(|text| call.store.show_unquoted(text))
        };
        let object = "\u{feff}{\"z\": 1, \"a\": {\"sym!:k\": [-0, 1E2, null]},\r\n\"z\": \"sym!:last\"}";
        assert_eq!(again(object).unwrap(), r#"{"a":{"sym\u0021:k":[-0.0, 100.0, null]}, "z":"sym!:last"}"#);
        for malformed in ["", "[1,]", "[1] 2", "{\"a\"}", "[1}", "1e999", "“a”"] {
            assert_eq!(again(malformed), None, "{malformed}");
        }
    });
}
