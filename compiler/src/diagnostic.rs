//! Errors and warnings as the user reads them.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use crate::syntax::{Position, SyntaxError};

/// How many characters of a long line are shown on each side of the place.
const CONTEXT: usize = 60;

/// How bad a [`Diagnostic`] is.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Severity {
    /// The program is wrong.
    Error,
    /// It may not mean what was intended.
    Warning,
}

/// An error or a warning, with its place and advice. It displays as [`Diagnostic::render`] without colour.
///
/// ```
/// # use mettavm_compiler::diagnostic::Diagnostic;
/// # use mettavm_compiler::syntax::Position;
/// let warning = Diagnostic::warning("`fob` has no rules")
///     .in_file("main.metta")
///     .at(Position { line: 1, column: 3 })
///     .with_source("!(fob 10)")
///     .with_hint("did you mean `fib`?");
/// assert!(warning.to_string().contains("main.metta:1:3"));
/// ```
#[derive(Clone, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    pub severity: Severity,
    /// What is wrong, in one line.
    pub title: String,
    pub file: Option<Box<str>>,
    pub position: Option<Position>,
    source_line: Option<Box<SourceLine>>,
    /// What to do about it.
    pub hint: Option<String>,
    /// Details, such as the chain of calls.
    pub notes: Vec<String>,
}

/// The line that a diagnostic points into, cut short if it is long.
#[derive(Clone, PartialEq, Eq, Debug)]
struct SourceLine {
    text: String,
    /// The bytes of `text` to underline.
    marked: std::ops::Range<usize>,
}

impl SourceLine {
    fn new(line: &str, column: u32) -> SourceLine {
        let nth = |text: &str, n: usize| text.char_indices().nth(n).map_or(text.len(), |(at, _)| at);
        let (before, after) = line.split_at(nth(line, column.saturating_sub(1) as usize));
        let start = before.char_indices().nth_back(CONTEXT).map_or(0, |(at, _)| at);
        let shown = &after[..nth(after, CONTEXT)];
        let mut text = format!("{}{}", if start > 0 { "..." } else { "" }, &before[start..]);
        let word = shown.find(|c: char| c.is_whitespace() || "()\"".contains(c)).unwrap_or(shown.len());
        let marked = text.len()..text.len() + word.max(nth(shown, 1));
        text.push_str(shown);
        text.push_str(if shown.len() < after.len() { "..." } else { "" });
        SourceLine { text, marked }
    }
}

impl Diagnostic {
    pub fn error(title: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity: Severity::Error,
            title: title.into(),
            file: None,
            position: None,
            source_line: None,
            hint: None,
            notes: Vec::new(),
        }
    }

    pub fn warning(title: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(title) }
    }

    pub fn in_file(self, file: &str) -> Diagnostic {
        Diagnostic { file: Some(file.into()), ..self }
    }

    pub fn at(self, position: Position) -> Diagnostic {
        Diagnostic { position: Some(position), ..self }
    }

    /// Keeps the line of `text`, the whole file, that the position lies in.
    pub fn with_source(self, text: &str) -> Diagnostic {
        let line = self.position.and_then(|at| text.split('\n').nth(at.line.checked_sub(1)? as usize));
        match line {
            Some(line) => self.with_source_line(line),
            None => self,
        }
    }

    /// As [`Diagnostic::with_source`], for a caller that has found the line already.
    #[doc(hidden)]
    pub fn with_source_line(self, line: &str) -> Diagnostic {
        let line = line.trim_end_matches('\r');
        Diagnostic { source_line: self.position.map(|at| Box::new(SourceLine::new(line, at.column))), ..self }
    }

    pub fn with_hint(self, hint: impl Into<String>) -> Diagnostic {
        Diagnostic { hint: Some(hint.into()), ..self }
    }

    pub fn with_note(mut self, note: impl Into<String>) -> Diagnostic {
        self.notes.push(note.into());
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The text for a terminal, without a final newline.
    pub fn render(&self, colour: bool) -> String {
        let level = if self.is_error() { Level::ERROR } else { Level::WARNING };
        let group = Group::with_title(level.primary_title(&self.title));
        let file = self.file.as_deref().unwrap_or("<text>");
        let group = match (self.position, &self.source_line) {
            (Some(at), Some(line)) => {
                let mark = AnnotationKind::Primary.span(line.marked.clone());
                group.element(
                    Snippet::source(&line.text).path(file).line_start(at.line as usize).annotation(mark),
                )
            }
            (Some(at), None) => {
                group.element(Origin::path(file).line(at.line as usize).char_column(at.column as usize))
            }
            (None, _) => group.elements(self.file.as_deref().map(Origin::path)),
        };
        let group = group
            .elements(self.notes.iter().map(|note| Level::NOTE.message(note)))
            .elements(self.hint.iter().map(|hint| Level::HELP.message(hint)));
        let text = if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group]);
        let (Some(at), Some(line)) = (self.position, &self.source_line) else { return text };
        // The renderer counts columns in what it is shown, which may lack the start of the line.
        let shown = Position { column: line.text[..line.marked.start].chars().count() as u32 + 1, ..at };
        text.replacen(&format!(":{shown}\n"), &format!(":{at}\n"), 1)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl std::error::Error for Diagnostic {}

#[doc(hidden)]
impl From<SyntaxError> for Diagnostic {
    fn from(error: SyntaxError) -> Diagnostic {
        Diagnostic::error(error.kind.to_string()).at(error.position).with_hint(error.kind.hint())
    }
}

impl SyntaxError {
    /// This error as found in `text`, the content of `file`.
    pub fn to_diagnostic(self, file: &str, text: &str) -> Diagnostic {
        Diagnostic::from(self).in_file(file).with_source(text)
    }
}

#[cfg(test)]
mod tests {
    use mettavm_runtime::Store;

    use super::*;
    use crate::syntax::parse_term;

    fn first_error(text: &str) -> String {
        parse_term(&mut Store::new(), text).unwrap_err().to_diagnostic("a.metta", text).to_string()
    }

    #[test]
    fn an_unclosed_bracket_is_shown_where_it_was_opened() {
        let expected = "\
error: unclosed bracket
 --> a.metta:2:1
  |
2 | (= (f $x)
  | ^
  |
  = help: a `)` is probably missing before line 4";
        assert_eq!(first_error("; f\n(= (f $x)\n   (g $x)\n!(f 1)"), expected);
    }

    #[test]
    fn a_huge_line_is_cut_and_keeps_its_column() {
        let message = first_error(&format!("({}$x#y{})", "é ".repeat(500_000), " b".repeat(500_000)));
        assert!(message.contains("a.metta:1:1000002") && message.len() < 500, "{message}");
        let column = |mark| message.lines().find_map(|line| Some(line[..line.find(mark)?].chars().count()));
        assert_eq!(column("$x#y"), column("^^^^"));
    }

    #[test]
    fn any_place_in_any_text_can_be_shown() {
        let mut random = fastrand::Rng::with_seed(4);
        let letters: Vec<char> = "a( \t\n\r\0米é\u{301}\u{1b}\u{202e}🙂".chars().collect();
        for _ in 0..3_000 {
            let letters = &letters[random.usize(..letters.len())..];
            let text: String =
                (0..random.usize(..200)).map(|_| letters[random.usize(..letters.len())]).collect();
            let position = Position { line: random.u32(..3), column: random.u32(..150) };
            let message = Diagnostic::warning("w").at(position).with_source(&text).to_string();
            assert!(message.starts_with("warning: w") && !message.contains('\u{1b}'));
        }
    }
}
