//! A space as MeTTa text.

use std::io::Write;

use hashbrown::HashSet;
use mettavm_compiler::syntax::{self, Reader};
use mettavm_runtime::print::Printer;
use mettavm_runtime::{Kind, Store, Value, sym};

use super::Obstacle;
use crate::{Diagnostic, Engine, Error, Position};

/// Starts the first line, if the atoms may use the operations of built-in modules.
const MODULES: &str = "; modules:";

impl Engine {
    pub(super) fn write_text(&self, out: &mut dyn Write) -> Result<(), Obstacle> {
        let (store, space) = (&self.loader.vm.store, self.space());
        let modules = self.loader.built_in_imports(self.module);
        if !modules.is_empty() {
            writeln!(out, "{MODULES} {}", modules.join(" "))?;
        }
        let (mut proofreader, mut line, mut spelt) = (Proofreader::default(), String::new(), Vec::new());
        for atom in store.atoms(space) {
            self.check_portable(atom)?;
            self.check_spelling(atom, &mut proofreader)?;
            spelt.clear();
            spelt.extend(atom.iter().map(|&token| if token == space { sym::SELF } else { token }));
            line.clear();
            let _ = Printer::new(store, &mut line).escaping_characters().term(&spelt);
            writeln!(out, "{line}")?;
        }
        Ok(())
    }

    /// Refuses an atom whose text would be loaded as something else.
    fn check_spelling(&self, atom: &[Value], proofreader: &mut Proofreader) -> Result<(), Obstacle> {
        let store = &self.loader.vm.store;
        let is_misread =
            |token: &&Value| self.is_reserved(**token) || !proofreader.reads_back(store, **token);
        let culprit = atom.iter().find(is_misread).or(atom.first().filter(|_| is_directive(store, atom)));
        culprit.map_or(Ok(()), |&token| {
            let shown = store.show_at_most(token, super::SHOWN_BYTES);
            Err(self.unsaveable(atom, format!("as text, `{shown}` would be misread; JSON keeps it")))
        })
    }

    pub(super) fn read_text(&mut self, name: &str, text: &str) -> Result<(), Error> {
        let refuse =
            |reason: String, position| Diagnostic::error(reason).in_file(name).at(position).with_source(text);
        let modules = text.lines().next().and_then(|first| first.strip_prefix(MODULES)).unwrap_or_default();
        for module in modules.split_whitespace() {
            self.import_saved_module(module).map_err(|reason| refuse(reason, Position::START))?;
        }
        for warning in syntax::lookalike_warnings(name, text) {
            self.loader.vm.host.trace(&warning.to_string());
        }
        let mut reader = Reader::new(text);
        while let Some(item) = reader.next_atom(&mut self.loader.vm.store) {
            let item = item.map_err(|error| error.to_diagnostic(name, text))?;
            if item.term == [sym::BANG] {
                let query = refuse("a saved space holds no queries".into(), item.positions[0]);
                return Err(query.with_hint("run or import this file instead").into());
            }
            let term = self.loader.resolve_term(self.module, item.term.to_vec());
            self.add_term(&term.map_err(|reason| refuse(reason.into(), item.positions[0]))?)?;
        }
        Ok(())
    }
}

/// Whether an atom, alone on a line, would be taken for the mark of a query or of a script.
fn is_directive(store: &Store, atom: &[Value]) -> bool {
    atom == [sym::BANG] || (atom[0].is_symbol() && store.symbols.name(atom[0]).starts_with(['#', '\u{feff}']))
}

/// Finds out whether atoms survive printing and parsing, by trying it once for each.
#[derive(Default)]
struct Proofreader {
    scratch: Store,
    passed: HashSet<Value>,
}

impl Proofreader {
    fn reads_back(&mut self, store: &Store, token: Value) -> bool {
        match token.kind() {
            Kind::Float | Kind::BoxedNumber => store.heap.number(token).is_some_and(|number| match number {
                mettavm_runtime::Number::Float(x) => x.is_finite(),
                _ => true,
            }),
            Kind::Symbol | Kind::Variable if !self.passed.contains(&token) => {
                let text = store.show_term(&[token]);
                let read = syntax::parse_term(&mut self.scratch, &text).ok().flatten();
                let is_same = |read: Vec<Value>| {
                    read[0].kind() == token.kind() && self.scratch.show_term(&read) == text
                };
                // A NUL near the start would make the file look like UTF-16.
                !text.contains('\0') && read.is_some_and(is_same) && self.passed.insert(token)
            }
            _ => true,
        }
    }
}
