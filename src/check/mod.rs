//! Finds mistakes without running anything.

mod calls;
mod names;
mod recursion;

use std::sync::Arc;

use mettavm_compiler::mbc::Statement;
use mettavm_runtime::{Value, sym, term};
use mettavm_stdlib::loader::{Audience, LoadError, Loader, ModuleId, Reading, Source};

use crate::{Diagnostic, Engine, Position, Program};

/// A rule or a query.
struct Code {
    module: ModuleId,
    source: Arc<Source>,
    statement: Statement,
}

#[derive(Default)]
struct Checker {
    code: Vec<Code>,
    names: names::Names,
    found: Vec<Diagnostic>,
}

impl Engine {
    /// Every syntax and type error of a program and its imports, and warnings of common traps, by place.
    ///
    /// None of the program's queries run, but its atoms are added to this engine.
    pub fn check(&mut self, program: impl Into<Program>) -> Vec<Diagnostic> {
        let program = self.admit(program);
        let (loader, mut checker) = (&mut self.loader, Checker::default());
        loader.warnings = Some(Vec::new());
        if let Err(error) = loader.rehearse(program, &mut checker) {
            return vec![error.into_diagnostic()];
        }
        let Checker { code, mut names, mut found } = checker;
        for rule in code.iter().filter(|code| !code.statement.is_query) {
            found.extend(calls::type_errors(loader, rule));
        }
        found.extend(names.warnings(loader, &code));
        found.extend(recursion::warnings(loader, &code));
        found.extend(bracketed_queries(&code));
        found.extend(loader.warnings.take().unwrap_or_default());
        found.sort_by(|a, b| (&a.file, a.position, &a.title).cmp(&(&b.file, b.position, &b.title)));
        found.dedup();
        found
    }
}

impl Audience for Checker {
    fn statement(&mut self, loader: &mut Loader, file: &Reading, written: &Statement, meant: &Statement) {
        if !meant.is_query && !meant.is_rule() {
            return self.names.note_data(&meant.term);
        }
        let statement = Statement { is_bracketed_query: written.is_bracketed_query, ..meant.clone() };
        let code = Code { module: file.module, source: file.source.clone(), statement };
        // A query sees only the types declared before it, but a rule runs later.
        if meant.is_query {
            self.found.extend(calls::type_errors(loader, &code));
        }
        self.code.push(code);
    }

    fn file_ended(&mut self, _: &mut Loader, _: &Reading) {}

    fn problem(&mut self, error: LoadError, site: Option<(&Reading, Position)>) {
        let diagnostic = error.into_diagnostic();
        self.found.push(match site {
            Some((file, position)) if diagnostic.file.is_none() => file.source.locate(diagnostic, position),
            _ => diagnostic,
        });
    }
}

impl Code {
    /// The atom that starts at token `at`.
    fn atom(&self, at: usize) -> &[Value] {
        term::first(&self.statement.term[at..])
    }

    /// Where each item of the expression at `at` starts.
    fn items(&self, at: usize) -> Vec<usize> {
        let starts = term::items(self.atom(at))
            .scan(at + 1, |next, item| Some(std::mem::replace(next, *next + item.len())));
        starts.collect()
    }

    /// Where evaluation starts: at a query itself, or at a rule's result.
    fn body(&self) -> usize {
        if self.statement.is_query { 0 } else { 2 + self.statement.term[2].span() }
    }

    /// The function and the number of arguments of a rule like `(= (f …) …)`.
    fn defines(&self) -> Option<(Value, usize)> {
        let call = self.statement.is_rule().then(|| self.atom(2))?;
        call.get(1).filter(|head| head.is_symbol()).map(|&head| (head, call[0].len() - 1))
    }

    /// Whether it speaks of errors, and so may well cause one on purpose.
    fn expects_errors(&self) -> bool {
        self.statement.is_query && self.statement.term.contains(&sym::ERROR)
    }

    fn locate(&self, diagnostic: Diagnostic, at: usize) -> Diagnostic {
        self.source.locate(
            diagnostic,
            self.statement.positions.get(at).copied().unwrap_or(self.statement.position()),
        )
    }
}

/// A file that spells its queries `!expr` probably means `(! expr)` as data, as other implementations do.
fn bracketed_queries(code: &[Code]) -> Vec<Diagnostic> {
    let is_plain = |code: &&Code| code.statement.is_query && !code.statement.is_bracketed_query;
    let plain: hashbrown::HashSet<&str> =
        code.iter().filter(is_plain).map(|code| &*code.source.name).collect();
    let warning = Diagnostic::warning("`(! …)` at the top level is a query, not data")
        .with_hint("write `!…` if a query is meant, or add the atom with `add-atom`");
    let suspects =
        code.iter().filter(|code| code.statement.is_bracketed_query && plain.contains(&*code.source.name));
    suspects.map(|code| code.locate(warning.clone(), 0)).collect()
}
