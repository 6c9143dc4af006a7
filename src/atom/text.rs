//! Atoms to and from MeTTa text.

use std::fmt::{self, Write};
use std::str::FromStr;

use mettavm_compiler::syntax::Reader;
use mettavm_runtime::{Store, print};

use super::{Atom, Exchange, Identity};
use crate::{Diagnostic, Error};

impl FromStr for Atom {
    type Err = Error;

    /// Reads a text that holds exactly one atom.
    fn from_str(text: &str) -> Result<Atom, Error> {
        let (mut store, mut reader) = (Store::new(), Reader::new(text));
        let mut next = |store: &mut Store| {
            let item =
                reader.next_atom(store).transpose().map_err(|error| error.to_diagnostic("<text>", text));
            item.map(|item| item.map(|item| (item.term.to_vec(), item.positions[0])))
        };
        let (term, _) =
            next(&mut store)?.ok_or_else(|| Diagnostic::error("expected an atom, found nothing"))?;
        match next(&mut store)? {
            Some((_, second)) => {
                Err(Diagnostic::error("expected only one atom").at(second).with_source(text).into())
            }
            None => Ok(Exchange::new(&Identity::default()).export_term(&store, &term)),
        }
    }
}

impl fmt::Display for Atom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut open: Vec<std::slice::Iter<'_, Atom>> = Vec::new();
        let mut next = self;
        loop {
            if let Some([first, rest @ ..]) = next.items() {
                f.write_char('(')?;
                open.push(rest.iter());
                next = first;
                continue;
            }
            write_leaf(f, next)?;
            while open.pop_if(|rest| rest.len() == 0).is_some() {
                f.write_char(')')?;
            }
            let Some(item) = open.last_mut().and_then(Iterator::next) else { return Ok(()) };
            f.write_char(' ')?;
            next = item;
        }
    }
}

fn write_leaf(f: &mut fmt::Formatter<'_>, leaf: &Atom) -> fmt::Result {
    match leaf {
        Atom::Symbol(name) | Atom::Operation(name) => f.write_str(name),
        Atom::Variable(name) => write!(f, "${name}"),
        Atom::Expression(_) => f.write_str("()"),
        Atom::Integer(n) => write!(f, "{n}"),
        Atom::BigInteger(n) => write!(f, "{n}"),
        Atom::Float(x) => write!(f, "{x:?}"),
        Atom::Bool(truth) => f.write_str(if *truth { "True" } else { "False" }),
        Atom::Char(c) => print::write_character(f, *c),
        Atom::String(text) => print::write_quoted(f, text),
        Atom::Custom(value) => write!(f, "{value}"),
        Atom::Handle(handle) => f.write_str(&handle.text),
    }
}

impl fmt::Debug for Atom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
