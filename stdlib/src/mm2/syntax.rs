//! The text of `.mm2` files.
//!
//! Every word is a symbol or a variable: `1`, `1.0` and `"1"` are three symbols, and `!` is a fourth. A
//! quoted word keeps its quotes and backslashes.

use std::fmt::Write;

use hashbrown::HashMap;
use mettavm_compiler::syntax::{Position, SyntaxError, SyntaxErrorKind};
use mettavm_runtime::{Symbols, Term, Value, term};
use smallvec::SmallVec;

use super::encoding;

/// Variables are printed `$a` to `$j`, and then by number.
const LETTERED_VARIABLES: u32 = 10;

/// Reads the atoms of an `.mm2` text, one at a time.
pub struct Reader<'a> {
    text: &'a str,
    at: usize,
    /// The offset up to which the symbol table has been told what is coming.
    preloaded: usize,
    atom: Term,
    variables: HashMap<&'a str, usize>,
    /// Each unclosed expression: where its header is, and how many items it has so far.
    open: Vec<(usize, usize)>,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str) -> Reader<'a> {
        Reader { text, at: 0, preloaded: 0, atom: Term::new(), variables: HashMap::new(), open: Vec::new() }
    }

    pub fn next(&mut self, symbols: &mut Symbols) -> Result<Option<&[Value]>, SyntaxError> {
        self.atom.clear();
        self.variables.clear();
        self.skip_blanks();
        let start = self.at;
        if start >= self.preloaded {
            self.preloaded = start + symbols.preload(self.text.get(start..).unwrap_or_default());
        }
        while let Some(&byte) = self.text.as_bytes().get(self.at) {
            if byte == b'(' {
                self.open.push((self.atom.len(), 0));
                self.atom.push(Value::UNIT);
                self.at += 1;
            } else {
                if byte == b')' { self.close() } else { self.word(symbols) }?;
                let Some((_, items)) = self.open.last_mut() else { return Ok(Some(&self.atom)) };
                *items += 1;
                if *items > Value::MAX_LEN || self.atom.len() > term::MAX_TOKENS {
                    return Err(self.error(SyntaxErrorKind::AtomTooLarge, start));
                }
            }
            self.skip_blanks();
        }
        if self.open.is_empty() { Ok(None) } else { Err(self.unclosed(start)) }
    }

    /// How much of the text has been read, from 0 to 1.
    pub fn share_read(&self) -> f64 {
        self.at as f64 / self.text.len().max(1) as f64
    }

    fn skip_blanks(&mut self) {
        loop {
            match self.text.as_bytes().get(self.at) {
                Some(b';') => {
                    self.at = self.text[self.at..].find('\n').map_or(self.text.len(), |end| self.at + end)
                }
                Some(byte) if byte.is_ascii_whitespace() => self.at += 1,
                _ => return,
            }
        }
    }

    fn close(&mut self) -> Result<(), SyntaxError> {
        let (header, items) =
            self.open.pop().ok_or_else(|| self.error(SyntaxErrorKind::UnexpectedBracket, self.at))?;
        self.atom[header] = Value::header(items, self.atom.len() - header - 1);
        self.at += 1;
        Ok(())
    }

    fn word(&mut self, symbols: &mut Symbols) -> Result<(), SyntaxError> {
        let rest = &self.text[self.at..];
        let len =
            word_len(rest.as_bytes()).ok_or_else(|| self.error(SyntaxErrorKind::UnclosedString, self.at))?;
        let word = &rest[..len];
        self.at += len;
        self.atom.push(if word.starts_with('$') {
            let next = self.variables.len();
            encoding::variable(*self.variables.entry(word).or_insert(next))
        } else {
            symbols.intern(word)
        });
        Ok(())
    }

    fn position(&self, offset: usize) -> Position {
        Position::START.after(&self.text[..offset])
    }

    fn error(&self, kind: SyntaxErrorKind, offset: usize) -> SyntaxError {
        SyntaxError { kind, position: self.position(offset) }
    }

    fn unclosed(&self, start: usize) -> SyntaxError {
        let next_item = self.text[start..].find("\n(").map(|newline| self.position(start + newline + 1));
        self.error(SyntaxErrorKind::UnclosedBracket { next_item }, start)
    }
}

fn ends_word(byte: u8) -> bool {
    byte == b'(' || byte == b')' || byte.is_ascii_whitespace()
}

/// The length of the word that the text starts with, unless it is a string that never ends.
fn word_len(text: &[u8]) -> Option<usize> {
    if text.first() != Some(&b'"') {
        return Some(text.iter().position(|&byte| ends_word(byte)).unwrap_or(text.len()));
    }
    let mut at = 1;
    while *text.get(at)? != b'"' {
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    Some(at + 1)
}

pub fn show(symbols: &Symbols, atom: &[Value]) -> String {
    let mut out = String::with_capacity(12 * atom.len());
    let mut ends: SmallVec<[usize; 16]> = SmallVec::new();
    for (at, &token) in atom.iter().enumerate() {
        if token.span() > 1 {
            out.push('(');
            ends.push(at + token.span());
            continue;
        }
        write_leaf(symbols, token, &mut out);
        while ends.last() == Some(&(at + 1)) {
            ends.pop();
            out.push(')');
        }
        if !ends.is_empty() {
            out.push(' ');
        }
    }
    out
}

fn write_leaf(symbols: &Symbols, token: Value, out: &mut String) {
    // Writing to a string cannot fail.
    let _ = if token.is_expression() {
        out.write_str("()")
    } else if !token.is_variable() {
        write_symbol(symbols, token, out)
    } else if token.id() < LETTERED_VARIABLES {
        write!(out, "${}", char::from(b'a' + token.id() as u8))
    } else {
        write!(out, "$x{}", token.id())
    };
}

/// A computed symbol may hold any bytes. Those that are no text, or would break the atom up, are escaped.
fn write_symbol(symbols: &Symbols, symbol: Value, out: &mut String) -> std::fmt::Result {
    let name = symbols.name(symbol);
    let is_plain = |byte: u8| !byte.is_ascii_control() && !ends_word(byte);
    if name.bytes().all(is_plain) || (name.starts_with('"') && word_len(name.as_bytes()) == Some(name.len()))
    {
        return out.write_str(name);
    }
    encoding::bytes(symbols, symbol).iter().try_for_each(|&byte| match byte.is_ascii() && is_plain(byte) {
        true => out.write_char(char::from(byte)),
        false => write!(out, "\\x{byte:02x}"),
    })
}
