//! Atoms as JSON text.

use hashbrown::HashSet;
use mettavm_runtime::{Kind, Number, Store, Value, term};
use mettavm_vm::{Call, Failure, Outcome};
use serde_json::Value as Json;

use super::{SYMBOL_PREFIX, VARIABLE_PREFIX};
use crate::library::arguments::{Text, first, mismatch, string};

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
        (Kind::String, _) => return Ok(quoted(string(store, leaf)?)),
        (Kind::Symbol, _) if store.symbols.name(leaf) == "null" => Json::Null,
        (Kind::Symbol, _) => Json::from([SYMBOL_PREFIX, store.symbols.name(leaf)].concat()),
        (Kind::Variable, _) => {
            Json::from([VARIABLE_PREFIX, store.symbols.variable_text(leaf.variable_name())].concat())
        }
        _ => return Err(mismatch(store, leaf, "something that JSON can hold")),
    };
    Ok(json.to_string())
}

/// A string that looks like a symbol or a variable gets an escape, which other readers of JSON do not notice.
fn quoted(text: &str) -> String {
    let json = Json::from(text).to_string();
    let is_lookalike = [SYMBOL_PREFIX, VARIABLE_PREFIX].iter().any(|prefix| text.starts_with(prefix));
    if is_lookalike { json.replacen('!', "\\u0021", 1) } else { json }
}

pub fn encode(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [atom] = first(arguments)?;
    let text = Text::build(call.store, |store, out| {
        Encoder { store, pieces: vec![Piece::Atom(atom)], open_objects: HashSet::new() }.run(out)
    })?;
    Ok(call.store.heap.string(&text).into())
}
