//! The module `json`.

use hashbrown::HashSet;
use mettavm_runtime::{Kind, Number, Store, Value, term};
use mettavm_vm::{Call, Failure, Outcome};
use serde_json::Value as Json;

use super::arguments::{Text, first, mismatch, string, tick};
use super::{Operation, Package, Section};

const SYMBOL_PREFIX: &str = "sym!:";
const VARIABLE_PREFIX: &str = "var!:";

pub static PACKAGE: Package =
    Package { name: "json", sections: &[SECTION], source: include_str!("json.metta") };

const SECTION: Section = Section {
    title: "JSON",
    operations: &[
        Operation::function("json-encode", encode)
            .typed(&["(-> Atom String)"])
            .doc(
                "Writes JSON. A list becomes an array and a space of pairs an object. A symbol other than \
                 null becomes \"sym!:name\", and a variable \"var!:name\".",
                &["The atom, unevaluated"],
                "The text",
            )
            .example("!(json-encode (1 2.5 True null ()))", "[\"[1, 2.5, true, null, []]\"]"),
        Operation::function("json-decode", decode)
            .typed(&["(-> String Atom)"])
            .writes()
            .doc(
                "Reads JSON that is nested less than 128 deep, undoing json-encode.",
                &["The text"],
                "The atom, unevaluated",
            )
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

/// What remains to be written, the next piece last.
enum Piece<'a> {
    Atom(Value),
    Term(&'a [Value]),
    Text(&'static str),
    EndOfObject(Value),
}

struct Encoder<'a> {
    store: &'a Store,
    pieces: Vec<Piece<'a>>,
    open_objects: HashSet<Value>,
}

impl<'a> Encoder<'a> {
    fn run(&mut self, out: &mut Text) -> Result<(), Failure> {
        while let Some(piece) = self.pieces.pop() {
            match piece {
                Piece::Text(text) => out.push(text)?,
                Piece::Atom(list) if list.is_expression() => {
                    self.queue("[", self.store.heap.items(list).iter().map(|&item| [Piece::Atom(item)]), "]");
                }
                Piece::Term(list) if list[0].is_expression() => {
                    self.queue("[", term::items(list).map(|item| [Piece::Term(item)]), "]");
                }
                Piece::Term(leaf) => self.pieces.push(Piece::Atom(leaf[0])),
                Piece::Atom(space) if space.is_space() => self.queue_object(space)?,
                Piece::Atom(leaf) => out.push(&scalar(self.store, leaf)?)?,
                Piece::EndOfObject(space) => drop(self.open_objects.remove(&space)),
            }
        }
        Ok(())
    }

    fn queue<const N: usize>(
        &mut self,
        open: &'static str,
        members: impl IntoIterator<Item = [Piece<'a>; N]>,
        close: &'static str,
    ) {
        let start = self.pieces.len();
        self.pieces.push(Piece::Text(open));
        for (at, member) in members.into_iter().enumerate() {
            self.pieces.extend((at > 0).then_some(Piece::Text(", ")));
            self.pieces.extend(member);
        }
        self.pieces.push(Piece::Text(close));
        self.pieces[start..].reverse();
    }

    fn queue_object(&mut self, space: Value) -> Result<(), Failure> {
        if !self.open_objects.insert(space) {
            return Err("a space that holds itself has no JSON".into());
        }
        let members = self.store.atoms(space).map(|atom| match term::split(atom) {
            Some([key, value]) if key[0].is_string() => {
                Ok([Piece::Term(key), Piece::Text(":"), Piece::Term(value)])
            }
            _ => Err("an object may hold only pairs of a string and a value"),
        });
        let members = members.collect::<Result<Vec<_>, _>>()?;
        self.pieces.push(Piece::EndOfObject(space));
        self.queue("{", members, "}");
        Ok(())
    }
}

fn scalar(store: &Store, leaf: Value) -> Result<String, Failure> {
    let json = match (leaf.kind(), store.heap.number(leaf)) {
        (_, Some(Number::Float(x))) => Json::from(x),
        (_, Some(integer)) => return Ok(integer.to_string()),
        (Kind::Bool, _) => Json::from(leaf == Value::TRUE),
        (Kind::String, _) => Json::from(string(store, leaf)?),
        (Kind::Symbol, _) if store.symbols.name(leaf) == "null" => Json::Null,
        (Kind::Symbol, _) => Json::from([SYMBOL_PREFIX, store.symbols.name(leaf)].concat()),
        (Kind::Variable, _) => {
            Json::from([VARIABLE_PREFIX, store.symbols.variable_text(leaf.variable_name())].concat())
        }
        _ => return Err(mismatch(store, leaf, "something that JSON can hold")),
    };
    Ok(json.to_string())
}

fn encode(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [atom] = first(arguments)?;
    let text = Text::build(call.store, |store, out| {
        Encoder { store, pieces: vec![Piece::Atom(atom)], open_objects: HashSet::new() }.run(out)
    })?;
    Ok(call.store.heap.string(&text).into())
}

fn decode(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [text] = first(arguments)?;
    let text = string(call.store, text)?.trim_start_matches('\u{feff}');
    let json = serde_json::from_str(text).map_err(|error| format!("this is not JSON: {error}"))?;
    Ok(Decoder { store: call.store, variables: Default::default() }.atom(&json)?.into())
}

struct Decoder<'a> {
    store: &'a mut Store,
    variables: hashbrown::HashMap<&'a str, Value>,
}

impl<'a> Decoder<'a> {
    /// Recurses no deeper than the JSON reader lets a text be nested.
    fn atom(&mut self, json: &'a Json) -> Result<Value, Failure> {
        tick(self.store, 1)?;
        Ok(match json {
            Json::Null => self.store.symbols.intern("null"),
            Json::Bool(truth) => Value::bool(*truth),
            Json::Number(number) => self.store.heap.from_number(match number.as_i128() {
                Some(integer) => num_bigint::BigInt::from(integer).into(),
                None => Number::Float(number.as_f64().unwrap_or(f64::NAN)),
            }),
            Json::String(text) => self.word(text),
            Json::Array(items) => {
                let items = items.iter().map(|item| self.atom(item)).collect::<Result<Vec<_>, _>>()?;
                self.store.heap.expression(&items)
            }
            Json::Object(members) => {
                let object = self.store.new_space(None);
                for (key, value) in members {
                    let pair = [self.store.heap.string(key), self.atom(value)?];
                    let pair = self.store.heap.tuple(pair);
                    self.store.add_atom(object, pair);
                }
                object
            }
        })
    }

    fn word(&mut self, text: &'a str) -> Value {
        let Store { heap, symbols, .. } = &mut *self.store;
        if let Some(name) = text.strip_prefix(SYMBOL_PREFIX) {
            symbols.intern(name)
        } else if let Some(name) = text.strip_prefix(VARIABLE_PREFIX) {
            *self.variables.entry(name).or_insert_with(|| heap.variable(symbols.variable_name(name)))
        } else {
            heap.string(text)
        }
    }
}
