//! A space as JSON.

use std::io::{self, Write};

use json_event_parser::{JsonEvent, WriterJsonSerializer};
use mettavm_runtime::{Value, sym};

use super::{ATOMS, JSON_VERSION, LISTS, Obstacle, RULES, TYPES};
use crate::atom::Exchange;
use crate::{Atom, Engine};

fn list_of(atom: &[Value]) -> usize {
    match atom[0].has_len(3).then(|| atom[1]) {
        Some(sym::EQUALS) => RULES,
        Some(sym::COLON) => TYPES,
        _ => ATOMS,
    }
}

fn write_string(out: &mut dyn Write, text: &str) -> io::Result<()> {
    WriterJsonSerializer::new(out).serialize_event(JsonEvent::String(text.into()))
}

impl Engine {
    pub(super) fn write_json(&self, out: &mut dyn Write) -> Result<(), Obstacle> {
        let (store, space) = (&self.loader.vm.store, self.space());
        write!(
            out,
            "{{\"version\": {JSON_VERSION},\n\"modules\": {:?}",
            self.loader.built_in_imports(self.module)
        )?;
        let mut exchange = Exchange::new(&self.identity);
        for (list, name) in LISTS.iter().enumerate() {
            write!(out, ",\n\"{name}\": [")?;
            for (index, term) in store.atoms(space).filter(|atom| list_of(atom) == list).enumerate() {
                self.check_portable(term)?;
                out.write_all(if index == 0 { b"\n" } else { b",\n" })?;
                self.write_entry(out, list, &exchange.export_term(store, term))?;
            }
            out.write_all(b"]")?;
        }
        let lists: Vec<u8> = store.atoms(space).map(|atom| list_of(atom) as u8).collect();
        let runs =
            lists.chunk_by(u8::eq).map(|run| format!("[\"{}\", {}]", LISTS[usize::from(run[0])], run.len()));
        Ok(writeln!(out, ",\n\"order\": [{}]}}", runs.collect::<Vec<_>>().join(", "))?)
    }

    fn write_entry(&self, out: &mut dyn Write, list: usize, atom: &Atom) -> io::Result<()> {
        let (left, right, [before, between, after]) = match (list, atom.items()) {
            (RULES, Some([_, call, result])) => (call, result, ["{\"pattern\": ", ", \"result\": ", "}"]),
            (TYPES, Some([_, subject, ty])) => (subject, ty, ["[", ", ", "]"]),
            _ => return self.write_atom(out, atom),
        };
        out.write_all(before.as_bytes())?;
        self.write_atom(out, left)?;
        out.write_all(between.as_bytes())?;
        self.write_atom(out, right)?;
        out.write_all(after.as_bytes())
    }

    fn write_atom(&self, out: &mut dyn Write, atom: &Atom) -> io::Result<()> {
        let mut open = vec![std::slice::from_ref(atom).iter().enumerate()];
        while let Some(items) = open.last_mut() {
            let Some((index, item)) = items.next() else {
                open.pop();
                out.write_all(if open.is_empty() { b"" } else { b"]}" })?;
                continue;
            };
            out.write_all(if index == 0 { b"" } else { b", " })?;
            match item.items() {
                Some(children) => {
                    out.write_all(b"{\"kind\": \"expr\", \"children\": [")?;
                    open.push(children.iter().enumerate());
                }
                None => self.write_leaf(out, item)?,
            }
        }
        Ok(())
    }

    /// What JSON has no literal for is a string, with a `type` that says how to read it.
    fn write_leaf(&self, out: &mut dyn Write, leaf: &Atom) -> io::Result<()> {
        let is_reserved =
            |name| self.loader.vm.store.symbols.find(name).is_some_and(|word| self.is_reserved(word));
        let (kind, ty, text) = match leaf {
            Atom::Symbol(name) => ("symbol", is_reserved(name).then_some("symbol"), name.to_string()),
            Atom::Variable(name) => ("variable", None, name.to_string()),
            Atom::String(text) => ("grounded", None, text.to_string()),
            Atom::Operation(name) => ("grounded", Some("operation"), name.to_string()),
            Atom::Char(c) => ("grounded", Some("char"), c.to_string()),
            Atom::Float(x) if !x.is_finite() => ("grounded", Some("float"), x.to_string()),
            Atom::Handle(_) => ("grounded", Some("space"), "&self".to_owned()),
            Atom::Bool(truth) => return write!(out, "{{\"kind\": \"grounded\", \"value\": {truth}}}"),
            number => return write!(out, "{{\"kind\": \"grounded\", \"value\": {number}}}"),
        };
        write!(out, "{{\"kind\": \"{kind}\", ")?;
        ty.map_or(Ok(()), |ty| write!(out, "\"type\": \"{ty}\", "))?;
        out.write_all(b"\"value\": ")?;
        write_string(out, &text)?;
        out.write_all(b"}")
    }
}
