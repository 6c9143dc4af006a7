//! Turns files as people save them into clean text.

use super::Position;
use super::lexer::{Lexer, Rule, Token};
use crate::diagnostic::Diagnostic;

/// A pasted page would otherwise bury everything else in warnings.
const MAX_WARNINGS: usize = 10;

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
    Utf32(fn([u8; 4]) -> u32),
}

/// The text of the file called `file`, in UTF-8, UTF-16 or UTF-32, made [`tidy`].
pub fn decode(file: &str, mut bytes: Vec<u8>) -> Result<String, Diagnostic> {
    let (encoding, mark) = detect(&bytes);
    bytes.drain(..mark);
    let (name, decoded) = match encoding {
        Encoding::Utf8 => ("UTF-8", from_utf8(bytes)),
        Encoding::Utf16(unit) => {
            let (units, odd) = bytes.as_chunks();
            let characters = char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok);
            ("UTF-16", collect(characters.chain(odd.first().map(|_| None))))
        }
        Encoding::Utf32(unit) => {
            let (units, odd) = bytes.as_chunks();
            let characters = units.iter().copied().map(unit).map(char::from_u32);
            ("UTF-32", collect(characters.chain(odd.first().map(|_| None))))
        }
    };
    decoded.map(tidy).map_err(|readable| {
        let readable = unify_line_ends(readable);
        Diagnostic::error(format!("the file is not valid {name}"))
            .in_file(file)
            .at(Position::START.after(&readable))
            .with_source(&(readable + "\u{fffd}"))
            .with_hint(match encoding {
                Encoding::Utf8 => "it may be in a legacy code page such as Windows-1252; save it as UTF-8",
                _ => "it is damaged or cut short; save it again as UTF-8",
            })
    })
}

/// Makes every line end in `\n`, and drops a byte-order mark. A `#!` line is left empty, so that lines keep
/// their numbers. Clean text is not copied.
pub fn tidy(text: String) -> String {
    let mut text = unify_line_ends(text);
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.starts_with("#!") {
        text.drain(..text.find('\n').unwrap_or(text.len()));
    }
    text
}

/// The encoding, and the length of its byte-order mark. With no mark, zeros beside the first letter tell.
fn detect(bytes: &[u8]) -> (Encoding, usize) {
    match bytes {
        [0xEF, 0xBB, 0xBF, ..] => (Encoding::Utf8, 3),
        [0xFF, 0xFE, 0, 0, ..] => (Encoding::Utf32(u32::from_le_bytes), 4),
        [0, 0, 0xFE, 0xFF, ..] => (Encoding::Utf32(u32::from_be_bytes), 4),
        [0xFF, 0xFE, ..] => (Encoding::Utf16(u16::from_le_bytes), 2),
        [0xFE, 0xFF, ..] => (Encoding::Utf16(u16::from_be_bytes), 2),
        [1..=0x7F, 0, 0, 0, ..] => (Encoding::Utf32(u32::from_le_bytes), 0),
        [0, 0, 0, 1..=0x7F, ..] => (Encoding::Utf32(u32::from_be_bytes), 0),
        [1..=0x7F, 0, ..] => (Encoding::Utf16(u16::from_le_bytes), 0),
        [0, 1..=0x7F, ..] => (Encoding::Utf16(u16::from_be_bytes), 0),
        _ => (Encoding::Utf8, 0),
    }
}

/// The error is the text before the first fault.
fn from_utf8(bytes: Vec<u8>) -> Result<String, String> {
    String::from_utf8(bytes).map_err(|error| {
        String::from_utf8_lossy(&error.as_bytes()[..error.utf8_error().valid_up_to()]).into_owned()
    })
}

/// The error is the text before the first fault.
fn collect(characters: impl Iterator<Item = Option<char>>) -> Result<String, String> {
    let mut text = String::new();
    for character in characters {
        match character {
            Some(character) => text.push(character),
            None => return Err(text),
        }
    }
    Ok(text)
}

fn unify_line_ends(text: String) -> String {
    if !text.contains('\r') {
        return text;
    }
    let mut pieces = text.split('\r');
    let mut unified = String::with_capacity(text.len());
    unified.extend(pieces.next());
    unified.extend(pieces.flat_map(|piece| ["\n", piece.strip_prefix('\n').unwrap_or(piece)]));
    unified
}

/// Warnings for characters outside strings and comments that do not mean what they look like.
pub fn lookalike_warnings(file: &str, text: &str) -> Vec<Diagnostic> {
    if text.is_ascii() || !text.contains(|c| lookalike(c).is_some()) {
        return Vec::new();
    }
    let mut lexer = Lexer::new(text);
    let mut last_line = 0;
    std::iter::from_fn(|| lexer.next_any())
        .filter_map(first_lookalike)
        .filter(|(position, _)| std::mem::replace(&mut last_line, position.line) != position.line)
        .take(MAX_WARNINGS)
        .map(|(position, character)| {
            let (name, hint) = lookalike(character).unwrap_or_default();
            Diagnostic::warning(format!("{name} (U+{:04X}) outside a string", u32::from(character)))
                .in_file(file)
                .at(position)
                .with_source(text)
                .with_hint(hint)
        })
        .collect()
}

fn first_lookalike(token: Token<'_>) -> Option<(Position, char)> {
    if !matches!(token.rule, Rule::blank | Rule::symbol | Rule::variable) {
        return None;
    }
    let (at, character) = token.text.char_indices().find(|&(_, c)| lookalike(c).is_some())?;
    Some((token.position.after(&token.text[..at]), character))
}

/// What a misleading character is called, and how it is read. `’` alone is left out: it is an apostrophe.
fn lookalike(character: char) -> Option<(&'static str, &'static str)> {
    Some(match character {
        '“' | '”' | '„' | '‘' => {
            ("curly quote", "it is read as part of a symbol; a string needs straight quotes")
        }
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ("no-break space", "write a plain space in its place"),
        '\u{ad}' | '\u{200b}' | '\u{2060}' | '\u{feff}' => {
            ("invisible character", "it is read as part of a symbol; delete it")
        }
        '（' | '）' => {
            ("full-width bracket", "it is read as part of a symbol; an expression needs `(` and `)`")
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "; é\n(a \"米\n🙂\")\n\n!b";

    fn encodings(text: &str) -> [Vec<u8>; 5] {
        [
            text.into(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
            text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
        ]
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        for line_end in ["\n", "\r\n", "\r"] {
            for mark in ["", "\u{feff}"] {
                for bytes in encodings(&format!("{mark}{}", CLEAN.replace('\n', line_end))) {
                    assert_eq!(decode("a", bytes).unwrap(), CLEAN);
                }
            }
        }
    }

    #[test]
    fn an_interpreter_line_is_left_empty() {
        assert_eq!(decode("a", "\u{feff}#!/usr/bin/env mettavm\r\n(a)".into()).unwrap(), "\n(a)");
        assert_eq!(decode("a", "#!".into()).unwrap(), "");
    }

    #[test]
    fn undecodable_bytes_are_located() {
        let legacy = decode("a", b"(a)\r(caf\xE9)".into()).unwrap_err();
        assert_eq!(legacy.position, Some(Position { line: 2, column: 5 }));
        assert!(legacy.to_string().contains("code page"));
        for damaged in [&b"\xFF\xFEa\0b"[..], b"\xFF\xFEa\0\0\xD8b\0"] {
            let error = decode("a", damaged.into()).unwrap_err();
            assert_eq!(error.title, "the file is not valid UTF-16");
            assert_eq!(error.position, Some(Position { line: 1, column: 2 }));
        }
    }

    #[test]
    fn lookalikes_matter_only_outside_strings_and_comments() {
        assert_eq!(lookalike_warnings("a", "(don’t \"“a”\u{a0}\") ; “b”"), []);
        let warnings: Vec<_> = lookalike_warnings("a", "(say “hi there”)\n(a \u{a0}b)\n$x\u{200b}")
            .iter()
            .map(|warning| format!("{} {}", warning.position.unwrap(), warning.title))
            .collect();
        assert_eq!(
            warnings,
            [
                "1:6 curly quote (U+201C) outside a string",
                "2:4 no-break space (U+00A0) outside a string",
                "3:3 invisible character (U+200B) outside a string"
            ]
        );
    }
}
