//! MORK's view of an atom: a string of bytes, which decides what comes first.
//!
//! Its symbols are any bytes, while ours are text. A symbol that is not UTF-8 is interned as `(` followed
//! by one character for each byte. No word of a program starts that way.

use std::borrow::Cow;

use mettavm_runtime::{Symbols, Value, VariableName};

const BINARY_MARK: char = '(';
/// A tag's low six bits hold a size. MORK has no larger ones; ours follow the tag in full.
const LARGEST_SHORT_SIZE: usize = 63;
const EXPRESSION: u8 = 0x00;
const KNOWN_VARIABLE: u8 = 0x80;
const NEW_VARIABLE: u8 = 0xC0;
const SYMBOL: u8 = 0xC0;

/// Variables have no names, so that atoms which differ only in names are the same tokens.
pub fn variable(number: usize) -> Value {
    Value::variable(number as u32, VariableName::default())
}

pub fn symbol(symbols: &mut Symbols, bytes: &[u8]) -> Value {
    match std::str::from_utf8(bytes) {
        Ok(text) if !text.starts_with(BINARY_MARK) => symbols.intern(text),
        _ => {
            let spelling = std::iter::once(BINARY_MARK).chain(bytes.iter().map(|&byte| char::from(byte)));
            symbols.intern(&spelling.collect::<String>())
        }
    }
}

pub fn bytes(symbols: &Symbols, symbol: Value) -> Cow<'_, [u8]> {
    let name = symbols.name(symbol);
    match name.strip_prefix(BINARY_MARK) {
        Some(spelling) => spelling.chars().map(|c| c as u8).collect(),
        None => name.as_bytes().into(),
    }
}

/// The bytes that MORK would store for these tokens, wherever it can store them.
pub fn encode(symbols: &Symbols, tokens: &[Value]) -> Vec<u8> {
    let mut out = Vec::with_capacity(4 * tokens.len());
    write(symbols, tokens, LARGEST_SHORT_SIZE + 1, &mut out);
    out
}

/// Bytes that sort as atoms do in MORK: expressions by length, then variables that have appeared
/// before, a new variable, and symbols by length and content.
pub fn sort_key(symbols: &Symbols, tokens: &[Value]) -> Vec<u8> {
    let mut key = Vec::with_capacity(4 * tokens.len());
    write(symbols, tokens, LARGEST_SHORT_SIZE, &mut key);
    key
}

fn write(symbols: &Symbols, tokens: &[Value], long_from: usize, out: &mut Vec<u8>) {
    let write_tag = |out: &mut Vec<u8>, kind: u8, size: usize| {
        out.push(kind | size.min(LARGEST_SHORT_SIZE) as u8);
        if size >= long_from {
            out.extend((size as u32).to_be_bytes());
        }
    };
    let mut variables = 0;
    for &token in tokens {
        if token.is_expression() {
            write_tag(out, EXPRESSION, token.len());
        } else if !token.is_variable() {
            let bytes = bytes(symbols, token);
            write_tag(out, SYMBOL, bytes.len());
            out.extend_from_slice(&bytes);
        } else if token.id() < variables {
            write_tag(out, KNOWN_VARIABLE, token.id() as usize);
        } else {
            variables = token.id() + 1;
            out.push(NEW_VARIABLE);
        }
    }
}

/// The atoms in MORK's order.
pub fn sorted<'a>(symbols: &Symbols, atoms: impl Iterator<Item = &'a [Value]>) -> Vec<&'a [Value]> {
    let mut keys = Vec::new();
    let mut entries: Vec<_> = atoms
        .map(|atom| {
            let start = keys.len();
            write(symbols, atom, LARGEST_SHORT_SIZE, &mut keys);
            (start..keys.len(), atom)
        })
        .collect();
    entries.sort_unstable_by_key(|(key, _)| &keys[key.clone()]);
    entries.into_iter().map(|(_, atom)| atom).collect()
}
