//! JSON text as atoms, at any depth and with integers exact.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use json_event_parser::{JsonEvent, JsonSyntaxError, LowLevelJsonParser};
use mettavm_compiler::syntax::parse_term;
use mettavm_runtime::{Store, Value};
use mettavm_vm::{Call, Failure, Outcome};

use super::{SYMBOL_PREFIX, VARIABLE_PREFIX};
use crate::library::arguments::{first, string, tick};

struct Decoder<'a> {
    store: &'a mut Store,
    variables: HashMap<String, Value>,
    /// The finished items of the open arrays, and the keys and values of the open objects, end to end.
    ready: Vec<Value>,
    /// Where each open array or object starts in `ready`.
    open: Vec<usize>,
}

pub fn decode(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [text] = first(arguments)?;
    let text = string(call.store, text)?.to_owned();
    let mut decoder =
        Decoder { store: call.store, variables: HashMap::new(), ready: Vec::new(), open: Vec::new() };
    let (mut parser, mut rest) = (LowLevelJsonParser::new().with_max_stack_size(usize::MAX), text.as_bytes());
    loop {
        let step = parser.parse_next(rest, true);
        let spelling = rest.split_off(..step.consumed_bytes).unwrap_or_default();
        match step.event.transpose().map_err(not_json)? {
            Some(JsonEvent::Eof) => return Ok(decoder.ready.pop().ok_or("the text is empty")?.into()),
            Some(event) => decoder.take(event, spelling)?,
            None => {}
        }
    }
}

fn not_json(error: JsonSyntaxError) -> String {
    let at = error.location().start;
    format!("this is not JSON: {} at line {} column {}", error.message(), at.line + 1, at.column + 1)
}

impl Decoder<'_> {
    /// `spelling` is the text that was read for the event, with any punctuation before it.
    fn take(&mut self, event: JsonEvent<'_>, spelling: &[u8]) -> Result<(), Failure> {
        tick(self.store, 1)?;
        let atom = match event {
            JsonEvent::StartArray | JsonEvent::StartObject => {
                self.open.push(self.ready.len());
                return Ok(());
            }
            JsonEvent::EndArray => self.array()?,
            JsonEvent::EndObject => self.object(),
            JsonEvent::ObjectKey(key) => self.store.heap.string(&key),
            JsonEvent::String(text) => self.word(&text, spelling),
            JsonEvent::Number(digits) => self.number(&digits)?,
            JsonEvent::Boolean(truth) => Value::bool(truth),
            JsonEvent::Null | JsonEvent::Eof => self.store.symbols.intern("null"),
        };
        self.ready.push(atom);
        Ok(())
    }

    fn close(&mut self) -> Vec<Value> {
        self.ready.split_off(self.open.pop().unwrap_or(0))
    }

    fn array(&mut self) -> Result<Value, Failure> {
        match self.close() {
            items if items.len() <= Value::MAX_LEN => Ok(self.store.heap.expression(&items)),
            _ => Err(format!("an expression holds at most {} items", Value::MAX_LEN).into()),
        }
    }

    /// As in hyperon, the pairs are in the order of their keys, and the last of a repeated key counts.
    fn object(&mut self) -> Value {
        let members = self.close();
        let pairs = members.as_chunks::<2>().0.iter().map(|&pair| (self.store.heap.as_str(pair[0]), pair));
        let pairs: Vec<[Value; 2]> = pairs.collect::<BTreeMap<_, _>>().into_values().collect();
        let object = self.store.new_space(None);
        for pair in pairs {
            let pair = self.store.heap.tuple(pair);
            self.store.add_atom(object, pair);
        }
        object
    }

    fn number(&mut self, digits: &str) -> Result<Value, Failure> {
        let is_float = digits.contains(['.', 'e', 'E']) || digits == "-0";
        let number = match digits.parse::<i64>() {
            _ if is_float => {
                digits.parse().ok().filter(|x: &f64| x.is_finite()).map(|x| self.store.heap.float(x))
            }
            Ok(integer) => Some(self.store.heap.integer(integer)),
            Err(_) => parse_term(self.store, digits).ok().flatten().map(|term| term[0]),
        };
        Ok(number.ok_or("a number is out of range")?)
    }

    fn word(&mut self, text: &str, spelling: &[u8]) -> Value {
        let Store { heap, symbols, .. } = &mut *self.store;
        let written = spelling.splitn(2, |&byte| byte == b'"').last().unwrap_or_default();
        let after =
            |prefix: &str| text.strip_prefix(prefix).filter(|_| written.starts_with(prefix.as_bytes()));
        if let Some(name) = after(SYMBOL_PREFIX) {
            symbols.intern(name)
        } else if let Some(name) = after(VARIABLE_PREFIX) {
            *self.variables.entry_ref(name).or_insert_with(|| heap.variable(symbols.variable_name(name)))
        } else {
            heap.string(text)
        }
    }
}
