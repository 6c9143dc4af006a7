//! Places in a text, and what can be wrong at them.

use std::fmt;

use mettavm_runtime::{Value, term};

use super::literal::MAX_DIGITS;

/// A place in a text. Lines and columns count from 1, and columns count characters.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug, Default)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl Position {
    pub const START: Position = Position { line: 1, column: 1 };

    #[inline]
    pub(super) fn right(self, columns: usize) -> Position {
        Position { column: self.column.saturating_add(columns as u32), ..self }
    }

    #[inline]
    pub(super) fn next_line(self) -> Position {
        Position { line: self.line.saturating_add(1), column: 1 }
    }

    /// Where `text` ends, if it starts here.
    #[doc(hidden)]
    pub fn after(self, text: &str) -> Position {
        text.chars().fold(self, |at, c| if c == '\n' { at.next_line() } else { at.right(1) })
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.line, self.column)
    }
}

/// Text that is not MeTTa.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct SyntaxError {
    pub kind: SyntaxErrorKind,
    /// For a bracket or a string that is never closed, where it was opened.
    pub position: Position,
}

/// What is wrong with the text.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum SyntaxErrorKind {
    /// `next_item` is the first line inside the bracket that looks like the start of a top-level atom.
    UnclosedBracket {
        next_item: Option<Position>,
    },
    UnexpectedBracket,
    UnclosedString,
    InvalidEscape,
    /// A variable's name holds `#`, other than in a final `#2`.
    ReservedVariable,
    IntegerTooLong,
    AtomTooLarge,
}

impl SyntaxError {
    /// Whether more text could mend the error.
    pub fn is_incomplete(&self) -> bool {
        matches!(self.kind, SyntaxErrorKind::UnclosedBracket { .. } | SyntaxErrorKind::UnclosedString)
    }
}

impl SyntaxErrorKind {
    /// What to do about it.
    pub fn hint(self) -> String {
        match self {
            Self::UnclosedBracket { next_item: Some(next) } => {
                format!("a `)` is probably missing before line {}", next.line)
            }
            Self::UnclosedBracket { next_item: None } => "the text ends before its `)`".into(),
            Self::UnexpectedBracket => "every `(` before it is already closed".into(),
            Self::UnclosedString => r#"end it with `"`; a quote inside a string is written `\"`"#.into(),
            Self::InvalidEscape => {
                r#"the escapes are \\ \" \' \n \r \t, \x00 to \x7f, and \u{...} with a code point"#.into()
            }
            Self::ReservedVariable => "`#` may only number a variable, as in `$x#2`".into(),
            Self::IntegerTooLong => format!("an integer has at most {MAX_DIGITS} digits"),
            Self::AtomTooLarge => format!(
                "an expression holds at most {} items, and {} atoms at all depths",
                Value::MAX_LEN,
                term::MAX_TOKENS
            ),
        }
    }
}

impl fmt::Display for SyntaxErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::UnclosedBracket { .. } => "unclosed bracket",
            Self::UnexpectedBracket => "unexpected closing bracket",
            Self::UnclosedString => "unclosed string",
            Self::InvalidEscape => "invalid escape in a string",
            Self::ReservedVariable => "`#` in the name of a variable",
            Self::IntegerTooLong => "integer too long",
            Self::AtomTooLarge => "expression too large",
        })
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at line {}, column {}", self.kind, self.position.line, self.position.column)
    }
}

impl std::error::Error for SyntaxError {}
