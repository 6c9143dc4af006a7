//! Line editing: history, completion and colours.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io;
use std::path::PathBuf;
use std::rc::Rc;

use mettavm::{Engine, Error};
use rustyline::completion::{Completer, FilenameCompleter};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Context};

use super::commands::COMMANDS;
use crate::common;

const HISTORY_LINES: usize = 5000;

// Styles, as the codes of ANSI escapes.
const FAINT: &str = "2";
const RED: &str = "31";
const GREEN: &str = "32";
const YELLOW: &str = "33";
const BLUE: &str = "34";
const MAGENTA: &str = "35";
const CYAN: &str = "36";
const BOLD_UNDERLINED: &str = "1;4";

pub struct Editor {
    lines: rustyline::Editor<Assistant, FileHistory>,
    history: Option<PathBuf>,
}

fn unreadable(error: ReadlineError) -> Error {
    Error::Read { path: "the terminal".into(), source: io::Error::other(error) }
}

impl Editor {
    pub fn new(engine: Rc<RefCell<Engine>>) -> Result<Editor, Error> {
        let colours =
            if common::wants_colour(&io::stdout()) { ColorMode::Enabled } else { ColorMode::Disabled };
        let config = Config::builder()
            .completion_type(CompletionType::List)
            .color_mode(colours)
            .auto_add_history(true);
        let config = config.max_history_size(HISTORY_LINES).map_err(unreadable)?.build();
        let mut lines = rustyline::Editor::with_config(config).map_err(unreadable)?;
        lines.set_helper(Some(Assistant { engine }));
        let chosen = std::env::var_os("METTA_HISTORY").map(PathBuf::from);
        let history = chosen.or_else(|| Some(std::env::home_dir()?.join(".mettavm_history")));
        // A history that cannot be read or written is no reason to refuse the user.
        let _ = history.as_ref().map(|path| lines.load_history(path));
        Ok(Editor { lines, history })
    }

    /// One whole input. Ctrl-C gives an empty one, and Ctrl-D none.
    pub fn read(&mut self, prompt: &str) -> Result<Option<String>, Error> {
        match self.lines.readline(prompt) {
            Ok(input) => {
                let _ = self.history.as_ref().map(|path| self.lines.append_history(path));
                Ok(Some(input))
            }
            Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
            Err(ReadlineError::Eof) => Ok(None),
            Err(error) => Err(unreadable(error)),
        }
    }
}

/// What the line editor asks about MeTTa.
struct Assistant {
    engine: Rc<RefCell<Engine>>,
}

fn ends_word(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '(' | ')' | '"' | ';')
}

impl rustyline::Helper for Assistant {}

impl rustyline::hint::Hinter for Assistant {
    type Hint = String;
}

impl Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        Ok(if super::is_unfinished(context.input()) {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}

impl Completer for Assistant {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        if line.starts_with(":load ") || line.starts_with(":save ") {
            let (start, files) = FilenameCompleter::new().complete_path(line, cursor)?;
            return Ok((start, files.into_iter().map(|file| file.replacement).collect()));
        }
        let word = line[..cursor].rsplit(ends_word).next().unwrap_or_default();
        let names = match word.len() == cursor && word.starts_with(':') {
            true => COMMANDS
                .iter()
                .map(|command| command.0.to_owned())
                .filter(|name| name.starts_with(word))
                .collect(),
            false => self.engine.borrow().names(word),
        };
        Ok((cursor - word.len(), names))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, cursor: usize) -> Cow<'l, str> {
        Cow::Owned(highlight(line, cursor))
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}

/// The text in pieces: strings, comments, words, and single other characters.
fn pieces(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let first = text.chars().next()?;
        let mut is_escaped = true;
        let closes = |letter| {
            let was_escaped = is_escaped;
            is_escaped = !was_escaped && letter == '\\';
            !was_escaped && letter == '"'
        };
        let length = match first {
            '"' => text.find(closes).map(|at| at + 1),
            ';' => text.find('\n'),
            _ if ends_word(first) => Some(first.len_utf8()),
            _ => text.find(ends_word),
        };
        let piece;
        (piece, text) = text.split_at(length.unwrap_or(text.len()));
        Some(piece)
    })
}

/// Colours a text, and marks the bracket that the one before the cursor closes.
fn highlight(text: &str, cursor: usize) -> String {
    let (mut styled, mut open, mut offset) = (Vec::<(&str, &str)>::new(), Vec::new(), 0);
    for piece in pieces(text) {
        offset += piece.len();
        let is_head = styled.last().is_some_and(|(_, before)| *before == "(");
        let style = match piece.as_bytes() {
            b"(" => {
                open.push(styled.len());
                ""
            }
            b")" => match open.pop() {
                Some(partner) if offset == cursor => {
                    styled[partner].0 = BOLD_UNDERLINED;
                    ""
                }
                Some(_) => "",
                None => RED,
            },
            [b'"', ..] => GREEN,
            [b';', ..] => FAINT,
            [b'$', ..] => YELLOW,
            [b'&', ..] | b"!" => MAGENTA,
            b"True" | b"False" | [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..] => CYAN,
            _ if is_head && !piece.starts_with(ends_word) => BLUE,
            _ => "",
        };
        styled.push((style, piece));
    }
    let paint = |(style, piece): (&str, &str)| match style {
        "" => piece.to_owned(),
        _ => format!("\x1b[{style}m{piece}\x1b[0m"),
    };
    styled.into_iter().map(paint).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn brackets_in_strings_and_comments_are_text() {
        let coloured = super::highlight(r#"(f "\")" $x) ; )"#, 12).replace('\x1b', "");
        assert_eq!(coloured, r#"[1;4m([0m[34mf[0m [32m"\")"[0m [33m$x[0m) [2m; )[0m"#);
    }
}
