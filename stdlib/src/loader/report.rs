//! Explains why a program failed.

use std::sync::Arc;

use mettavm_compiler::diagnostic::Diagnostic;
use mettavm_compiler::mbc::FormatError;
use mettavm_compiler::syntax::{Position, Reader};
use mettavm_runtime::{Store, Value, sym};
use mettavm_vm::{Frame, Stop};

use super::{Loader, ModuleId, Reading, Source};

/// How much of an atom a message shows.
const SHOWN_BYTES: usize = 240;
/// How much source is searched for the call that failed.
const SEARCHED_CHARACTERS: usize = 1 << 14;
/// How many links of a long call chain are shown at each end.
const SHOWN_CALLS: usize = 8;

/// Why a file cannot be read, or a query cannot go on.
#[derive(Debug)]
pub enum LoadError {
    /// The text is not MeTTa, or a macro refused it.
    Syntax(Box<Diagnostic>),
    Format {
        file: Arc<str>,
        error: FormatError,
    },
    /// A module cannot be found or read.
    Import(String),
    Stopped(Stop, Box<Diagnostic>),
}

impl From<Diagnostic> for LoadError {
    fn from(diagnostic: Diagnostic) -> LoadError {
        LoadError::Syntax(Box::new(diagnostic))
    }
}

impl LoadError {
    pub fn into_diagnostic(self) -> Diagnostic {
        match self {
            LoadError::Syntax(diagnostic) | LoadError::Stopped(_, diagnostic) => *diagnostic,
            LoadError::Import(reason) => Diagnostic::error(reason),
            LoadError::Format { file, error } => {
                Diagnostic::error(error.to_string()).in_file(&file).with_hint(match error {
                    FormatError::Newer(_) => {
                        "upgrade mettavm, or compile the source with this version's mettac"
                    }
                    _ => "copy or compile it again",
                })
            }
        }
    }
}

/// A diagnostic about a file, as the reason of an `Error` atom.
pub(super) fn in_one_line(diagnostic: &Diagnostic) -> String {
    let file = diagnostic.file.as_deref().unwrap_or_default();
    match diagnostic.position {
        Some(position) => format!("{file}:{position}: {}", diagnostic.title),
        None => format!("{file}: {}", diagnostic.title),
    }
}

/// An unfinished call.
#[derive(Clone, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub struct CallSite {
    /// The function that was running.
    pub function: String,
    /// The file of its rule. The library's rules have none.
    pub file: Option<Arc<str>>,
    /// The place that it had reached.
    pub position: Option<Position>,
}

#[doc(hidden)]
impl From<&Frame> for CallSite {
    fn from(frame: &Frame) -> CallSite {
        CallSite { function: frame.function.clone(), file: frame.file.clone(), position: frame.position }
    }
}

impl std::fmt::Display for CallSite {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "`{}`", self.function)?;
        match (&self.file, self.position) {
            (Some(file), Some(position)) => write!(f, " at {file}:{position}"),
            _ => Ok(()),
        }
    }
}

/// An `Error` result, explained.
#[derive(Clone, Debug)]
pub struct Report {
    pub diagnostic: Diagnostic,
    /// The calls that led to it, innermost first.
    pub calls: Vec<CallSite>,
}

impl Loader {
    /// Adds the place and the chain of calls to a diagnostic about the query at `query`, which gave `error`.
    pub(super) fn report(
        &self,
        mut diagnostic: Diagnostic,
        error: Option<Value>,
        mut calls: Vec<CallSite>,
        query: Option<(&Reading, Position)>,
    ) -> Report {
        let narrow = |source: &Source, at| {
            error.and_then(|error| pinpoint(&self.vm.store, error, source, at)).unwrap_or(at)
        };
        let innermost = calls.iter_mut().find_map(|call| call.file.as_ref().zip(call.position.as_mut()));
        if let Some((file, position)) = innermost {
            let source =
                self.sources.get(file).cloned().unwrap_or_else(|| Source::new(file.clone(), Arc::default()));
            *position = narrow(&source, *position);
            diagnostic = source.locate(diagnostic, *position);
        }
        let mut chain = describe_chain(&calls);
        match query {
            Some((reading, position)) if diagnostic.position.is_none() => {
                diagnostic = reading.source.locate(diagnostic, narrow(&reading.source, position));
            }
            Some((reading, position)) => {
                chain.push(format!("from the query at {}:{position}", reading.source.name))
            }
            None => {}
        }
        if !chain.is_empty() {
            diagnostic = diagnostic.with_note(chain.join("\n"));
        }
        Report { diagnostic, calls }
    }

    /// An atom, cut short, with the program's own names for its spaces.
    fn show_briefly(&self, atom: Value) -> String {
        let store = &self.vm.store;
        let spaces = self.bindings(ModuleId::TOP).filter(|(_, meaning)| meaning[0].is_space());
        spaces.fold(store.show_at_most(atom, SHOWN_BYTES), |text, (word, meaning)| {
            text.replace(&store.space_name(meaning[0]), store.symbols.name(word))
        })
    }

    /// Says in words what an `Error` atom means. The diagnostic has no place yet.
    pub fn explain(&self, error: Value) -> Diagnostic {
        let store = &self.vm.store;
        let show = |atom| self.show_briefly(atom);
        if error.len() < 3 {
            return Diagnostic::error(format!("the query ended in `{}`", show(error)));
        }
        let (culprit, reason) = (store.heap.item(error, 1), store.heap.item(error, error.len() - 1));
        let is_assertion = store.heap.head(culprit).is_some_and(|head| show(head).starts_with("assert"));
        let prefix = if is_assertion && reason.is_string() { "assertion failed: " } else { "" };
        let cause = format!("{prefix}{}", describe_reason(store, culprit, reason));
        let mut lines = cause.lines().map(str::trim_end).filter(|line| !line.is_empty());
        let diagnostic = Diagnostic::error(lines.next().unwrap_or("the query ended in an error"));
        let diagnostic = lines.fold(diagnostic, Diagnostic::with_note);
        let diagnostic = diagnostic.with_note(format!("the culprit is `{}`", show(culprit)));
        match reason {
            sym::STACK_OVERFLOW => {
                diagnostic.with_hint("`(pragma! max-stack-depth N)` sets the limit; 0 lifts it")
            }
            _ => diagnostic,
        }
    }
}

/// The machine knows only which piece of source was running. This finds the one call in it that fits `error`.
fn pinpoint(store: &Store, error: Value, source: &Source, start: Position) -> Option<Position> {
    let rest = source.lines_from(start.line)?;
    let rest = &rest[rest.char_indices().nth(start.column.checked_sub(1)? as usize)?.0..];
    let rest = &rest[..rest.char_indices().nth(SEARCHED_CHARACTERS).map_or(rest.len(), |(at, _)| at)];
    let (mut scratch, mut reader) = (Store::new(), Reader::new(rest));
    let piece = reader.next_atom(&mut scratch)?.ok()?;
    let find = |call: Value| {
        let head = scratch.symbols.find(store.symbols.name_of(store.heap.head(call)?)?)?;
        let mut found = piece
            .term
            .windows(2)
            .zip(piece.positions)
            .filter(|(pair, _)| pair[0].has_len(call.len()) && pair[1] == head);
        found.next().filter(|_| found.next().is_none()).map(|(_, position)| *position)
    };
    let found = find(error).or_else(|| find(store.heap.item(error, 1.min(error.len() - 1))))?;
    let column = if found.line == 1 { start.column + found.column - 1 } else { found.column };
    Some(Position { line: start.line + found.line - 1, column })
}

fn describe_reason(store: &Store, culprit: Value, reason: Value) -> String {
    let heap = &store.heap;
    let show = |atom| store.show_at_most(atom, SHOWN_BYTES);
    let function = show(heap.head(culprit).unwrap_or(culprit));
    let part = |index| show(heap.item(reason, index));
    match (heap.head(reason), reason) {
        (Some(sym::BAD_ARG_TYPE), _) if reason.len() == 4 => {
            format!("argument {} of `{function}` has type `{}`, not `{}`", part(1), part(3), part(2))
        }
        (Some(sym::BAD_TYPE), _) if reason.len() == 3 => {
            format!("the type is `{}`, not `{}`", part(2), part(1))
        }
        (_, sym::INCORRECT_NUMBER_OF_ARGUMENTS) => format!("wrong number of arguments for `{function}`"),
        (_, sym::DIVISION_BY_ZERO) => "division by zero".into(),
        (_, sym::STACK_OVERFLOW) => "the calls nest too deeply".into(),
        (_, sym::NO_RETURN) => "a `function` ended without `return`".into(),
        _ => heap.as_str(reason).map_or_else(|| store.show_at_most(reason, 20 * SHOWN_BYTES), str::to_owned),
    }
}

/// One line for each run of equal calls, with the middle of a long chain left out.
fn describe_chain(calls: &[CallSite]) -> Vec<String> {
    let runs: Vec<&[CallSite]> = calls.chunk_by(|a, b| a == b).collect();
    let line = |(index, run): (usize, &&[CallSite])| {
        let times = if run.len() > 1 { format!(" ({} times)", run.len()) } else { String::new() };
        format!("{} {}{times}", if index == 0 { "in" } else { "from" }, run[0])
    };
    let shown_first = SHOWN_CALLS.min(runs.len());
    let hidden = shown_first..runs.len().saturating_sub(SHOWN_CALLS).max(shown_first);
    let mut lines: Vec<String> = runs.iter().enumerate().take(hidden.start).map(line).collect();
    if !hidden.is_empty() {
        lines.push(format!(
            "... {} more calls",
            runs[hidden.clone()].iter().map(|run| run.len()).sum::<usize>()
        ));
    }
    lines.extend(runs.iter().enumerate().skip(hidden.end).map(line));
    lines.extend((calls.len() >= Frame::MOST).then(|| "... and perhaps more".into()));
    lines
}
