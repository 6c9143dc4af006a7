//! Reads a space from JSON, without recursion and whatever the order of the keys.

use std::borrow::Cow;

use json_event_parser::{JsonEvent, LowLevelJsonParser};
use mettavm_compiler::syntax;
use mettavm_runtime::{Store, Term, Value, sym, term};

use super::{ATOMS, JSON_VERSION, LISTS, RULES, TYPES};
use crate::{Diagnostic, Engine, Error, Position};

/// Why the document is refused. The place is wherever the reader has come to.
type Refusal = Cow<'static, str>;

/// An atom whose words have not been replaced yet.
#[derive(Default)]
struct Draft {
    term: Term,
    /// The tokens that are symbols even if the engine has another meaning for them.
    literal: Vec<usize>,
}

#[derive(Default)]
struct Document {
    modules: Vec<String>,
    lists: [Vec<Draft>; 3],
    /// Runs of atoms from one list, in the order in which they were added.
    order: Vec<(usize, usize)>,
}

/// The keys met so far in the object of one atom.
#[derive(Default)]
struct Fields<'a> {
    /// Where its token goes.
    at: usize,
    kind: Option<Cow<'a, str>>,
    ty: Option<Cow<'a, str>>,
    value: Option<JsonEvent<'a>>,
    children: Option<usize>,
}

struct JsonReader<'a> {
    parser: LowLevelJsonParser,
    text: &'a str,
    offset: usize,
    store: &'a mut Store,
}

impl Engine {
    /// Adds nothing unless the whole document is sound.
    pub(super) fn read_json(&mut self, name: &str, text: &str) -> Result<(), Error> {
        let parser = LowLevelJsonParser::new().with_max_stack_size(usize::MAX);
        let mut reader = JsonReader { parser, text, offset: 0, store: &mut self.loader.vm.store };
        let document = reader.document().map_err(|reason| {
            let end = (0..reader.offset.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
            Diagnostic::error(reason).in_file(name).at(Position::START.after(&text[..end])).with_source(text)
        })?;
        for module in &document.modules {
            self.import_saved_module(module).map_err(|reason| Diagnostic::error(reason).in_file(name))?;
        }
        let mut lists = document.lists.map(Vec::into_iter);
        for (list, count) in document.order.into_iter().chain((0..LISTS.len()).map(|list| (list, usize::MAX)))
        {
            lists[list].by_ref().take(count).try_for_each(|draft| self.add_draft(draft))?;
        }
        Ok(())
    }

    /// Adds an atom, reading the names of operations and `&self` as such unless they are marked as symbols.
    fn add_draft(&mut self, Draft { mut term, mut literal }: Draft) -> Result<(), Error> {
        literal.sort_unstable();
        for (at, token) in term.iter_mut().enumerate() {
            if let Some(&[meaning]) = self.loader.meaning(self.module, *token)
                && self.is_reserved(*token)
                && literal.binary_search(&at).is_err()
            {
                *token = meaning;
            }
        }
        term::normalize(&mut term);
        self.add_term(&term)
    }
}

impl<'a> JsonReader<'a> {
    fn next(&mut self) -> Result<JsonEvent<'a>, Refusal> {
        loop {
            let step = self.parser.parse_next(&self.text.as_bytes()[self.offset..], true);
            self.offset += step.consumed_bytes;
            if let Some(event) = step.event {
                return event.map_err(|error| {
                    self.offset = error.location().start.offset as usize + 1;
                    format!("invalid JSON: {}", error.message()).into()
                });
            }
        }
    }

    fn expect(&mut self, wanted: JsonEvent<'_>, complaint: &'static str) -> Result<(), Refusal> {
        if self.next()? == wanted { Ok(()) } else { Err(complaint.into()) }
    }

    fn string(&mut self) -> Result<Cow<'a, str>, Refusal> {
        if let JsonEvent::String(text) = self.next()? { Ok(text) } else { Err("expected a string".into()) }
    }

    fn count(&mut self) -> Result<usize, Refusal> {
        let digits = if let JsonEvent::Number(digits) = self.next()? { digits } else { "".into() };
        digits.parse().map_err(|_| "expected a whole number".into())
    }

    /// Reads an array. `item` is given the first event of each item.
    fn array<T>(
        &mut self,
        mut item: impl FnMut(&mut Self, JsonEvent<'a>) -> Result<T, Refusal>,
    ) -> Result<Vec<T>, Refusal> {
        self.expect(JsonEvent::StartArray, "expected an array")?;
        let mut items = Vec::new();
        loop {
            match self.next()? {
                JsonEvent::EndArray => return Ok(items),
                first => items.push(item(self, first)?),
            }
        }
    }

    fn document(&mut self) -> Result<Document, Refusal> {
        self.expect(JsonEvent::StartObject, "a saved space is an object with `atoms`, `rules` and `types`")?;
        let mut document = Document::default();
        while let JsonEvent::ObjectKey(key) = self.next()? {
            match &*key {
                "version" if self.count()? as u64 > JSON_VERSION => {
                    return Err("the file's format is newer than this mettavm can read".into());
                }
                "version" => {}
                "modules" => document.modules = self.array(Self::module)?,
                "atoms" => document.lists[ATOMS].extend(self.array(Self::atom)?),
                "rules" => document.lists[RULES].extend(self.array(Self::rule)?),
                "types" => document.lists[TYPES].extend(self.array(Self::declaration)?),
                "order" => document.order = self.array(Self::run)?,
                _ => return Err(format!("unknown key `{key}`").into()),
            }
        }
        self.expect(JsonEvent::Eof, "expected the end of the file")?;
        Ok(document)
    }

    fn module(&mut self, first: JsonEvent<'a>) -> Result<String, Refusal> {
        if let JsonEvent::String(name) = first {
            Ok(name.into())
        } else {
            Err("expected a module's name".into())
        }
    }

    fn run(&mut self, first: JsonEvent<'a>) -> Result<(usize, usize), Refusal> {
        const SHAPE: &str = "expected the name of a list and a count";
        let name = if first == JsonEvent::StartArray { self.string()? } else { return Err(SHAPE.into()) };
        let run = (LISTS.iter().position(|list| *list == name).ok_or(SHAPE)?, self.count()?);
        self.expect(JsonEvent::EndArray, SHAPE).map(|()| run)
    }

    fn rule(&mut self, first: JsonEvent<'a>) -> Result<Draft, Refusal> {
        const SHAPE: &str = "a rule is an object with a `pattern` and a `result`";
        let mut parts = [None, None];
        while first == JsonEvent::StartObject
            && let JsonEvent::ObjectKey(key) = self.next()?
        {
            let side = ["pattern", "result"].iter().position(|side| *side == key).ok_or(SHAPE)?;
            let first = self.next()?;
            if parts[side].replace(self.atom(first)?).is_some() {
                return Err(SHAPE.into());
            }
        }
        let [Some(pattern), Some(result)] = parts else { return Err(SHAPE.into()) };
        Ok(Draft::relation(sym::EQUALS, [pattern, result]))
    }

    fn declaration(&mut self, first: JsonEvent<'a>) -> Result<Draft, Refusal> {
        const SHAPE: &str = "a type is an array of an atom and its type";
        if first != JsonEvent::StartArray {
            return Err(SHAPE.into());
        }
        let mut part = || self.next().and_then(|first| self.atom(first));
        let parts = [part()?, part()?];
        self.expect(JsonEvent::EndArray, SHAPE).map(|()| Draft::relation(sym::COLON, parts))
    }

    fn atom(&mut self, first: JsonEvent<'a>) -> Result<Draft, Refusal> {
        let (mut draft, mut open, mut event) = (Draft::default(), Vec::<Fields<'a>>::new(), first);
        loop {
            match (event, open.last_mut()) {
                (JsonEvent::StartObject, parent) if draft.term.len() < term::MAX_TOKENS / 2 => {
                    parent.into_iter().flat_map(|parent| &mut parent.children).for_each(|count| *count += 1);
                    open.push(Fields { at: draft.term.len(), ..Fields::default() });
                    draft.term.push(Value::UNIT);
                }
                (JsonEvent::ObjectKey(key), Some(fields)) => self.field(&key, fields)?,
                (JsonEvent::EndArray, Some(_)) => {}
                (JsonEvent::EndObject, Some(fields)) => {
                    draft.term[fields.at] = self.token(fields)?;
                    draft.literal.extend((fields.ty.as_deref() == Some("symbol")).then_some(fields.at));
                    open.pop();
                }
                _ => return Err("an atom is an object with a `kind`".into()),
            }
            if open.is_empty() {
                return Ok(draft);
            }
            event = self.next()?;
        }
    }

    fn field(&mut self, key: &str, fields: &mut Fields<'a>) -> Result<(), Refusal> {
        match key {
            "kind" if fields.kind.is_none() => fields.kind = Some(self.string()?),
            "type" if fields.ty.is_none() => fields.ty = Some(self.string()?),
            "value" if fields.value.is_none() => match self.next()? {
                value @ (JsonEvent::String(_) | JsonEvent::Number(_) | JsonEvent::Boolean(_)) => {
                    fields.value = Some(value);
                }
                _ => return Err("a value is a string, a number or a boolean".into()),
            },
            "children" if fields.children.replace(0).is_none() => {
                self.expect(JsonEvent::StartArray, "`children` is an array")?;
            }
            _ => return Err(format!("unknown or repeated key `{key}` in an atom").into()),
        }
        Ok(())
    }

    fn token(&mut self, fields: &Fields<'a>) -> Result<Value, Refusal> {
        use JsonEvent::{Boolean, Number, String as Text};
        let (store, malformed) =
            (&mut *self.store, || Refusal::from("this atom's keys do not fit its `kind`"));
        let kind = fields.kind.as_deref().ok_or("an atom needs a `kind`")?;
        Ok(match (kind, fields.ty.as_deref(), &fields.value, fields.children) {
            ("expr", None, None, Some(count)) if count <= Value::MAX_LEN => Value::header(count, 0),
            ("symbol", None | Some("symbol"), Some(Text(name)), None) => store.symbols.intern(name),
            ("variable", None, Some(Text(name)), None) => {
                Value::variable(0, store.symbols.variable_name(name))
            }
            ("grounded", ty, Some(value), None) => match (ty, value) {
                (None, Text(text)) => store.heap.string(text),
                (None, Boolean(truth)) => Value::bool(*truth),
                (None, Number(digits)) if digits.contains(['.', 'e', 'E']) => {
                    store.heap.float(digits.parse().map_err(|_| malformed())?)
                }
                (None, Number(digits)) => syntax::parse_term(store, digits)
                    .map_err(|error| error.kind.to_string())?
                    .ok_or_else(malformed)?[0],
                (Some("float"), Text(text)) => store.heap.float(text.parse().map_err(|_| malformed())?),
                (Some("char"), Text(text)) => Value::char(text.parse().map_err(|_| malformed())?),
                (Some("operation"), Text(name)) => store.symbols.intern(name),
                (Some("space"), Text(name)) if name == "&self" => sym::SELF,
                _ => return Err(malformed()),
            },
            ("expr" | "symbol" | "variable" | "grounded", ..) => return Err(malformed()),
            _ => return Err(format!("unknown kind of atom `{kind}`").into()),
        })
    }
}

impl Draft {
    fn relation(head: Value, parts: [Draft; 2]) -> Draft {
        let mut whole = Draft { term: vec![Value::header(3, 0), head], literal: Vec::new() };
        for part in parts {
            whole.literal.extend(part.literal.iter().map(|at| at + whole.term.len()));
            whole.term.extend(part.term);
        }
        whole
    }
}
