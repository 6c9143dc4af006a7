//! The atoms that single tokens stand for.

use mettavm_runtime::number::MAX_INTEGER_BITS;
use mettavm_runtime::{Heap, Number, Store, Value};
use num_bigint::BigInt;
use pest::Parser;

use super::lexer::{Grammar, Rule, Token};
use super::{SyntaxError, SyntaxErrorKind};

/// As many digits as the largest integer that arithmetic makes.
pub(super) const MAX_DIGITS: usize = (MAX_INTEGER_BITS as f64 * std::f64::consts::LOG10_2) as usize + 1;

/// The atom for a token that is neither a bracket nor a well-formed variable. Handles are pinned.
#[inline]
pub(super) fn value(store: &mut Store, token: Token<'_>) -> Result<Value, SyntaxError> {
    let Token { rule, text, position } = token;
    let error = |kind| SyntaxError { kind, position };
    let heap = &mut store.heap;
    let value = match rule {
        Rule::integer => integer(heap, text).ok_or(error(SyntaxErrorKind::IntegerTooLong))?,
        Rule::float => heap.float(text.parse().unwrap_or(f64::NAN)),
        Rule::boolean => Value::bool(text == "True"),
        Rule::character => {
            Value::char(character(&text[1..text.len() - 1]).ok_or(error(SyntaxErrorKind::InvalidEscape))?)
        }
        Rule::string if text.contains('\\') => heap.string(&unescape(token)?),
        Rule::string => heap.string(&text[1..text.len() - 1]),
        Rule::unclosed_string => return Err(error(SyntaxErrorKind::UnclosedString)),
        Rule::reserved_variable => return Err(error(SyntaxErrorKind::ReservedVariable)),
        _ => return Ok(store.symbols.intern(text)),
    };
    if value.is_handle() {
        heap.pin(value);
    }
    Ok(value)
}

/// What stands between single quotes: one character, or its escape.
fn character(text: &str) -> Option<char> {
    text.parse().ok().or_else(|| Some(escape(text)?.0))
}

fn integer(heap: &mut Heap, text: &str) -> Option<Value> {
    if let Ok(n) = text.parse() {
        return Some(heap.integer(n));
    }
    let digits = text.trim_start_matches(['-', '+']).as_bytes();
    let magnitude = (digits.len() <= MAX_DIGITS).then(|| natural(digits))?;
    Some(heap.from_number(Number::from(if text.starts_with('-') { -magnitude } else { magnitude })))
}

/// Reads by halves, because reading digit by digit takes quadratic time.
fn natural(digits: &[u8]) -> BigInt {
    if digits.len() <= 2000 {
        return BigInt::parse_bytes(digits, 10).unwrap_or_default();
    }
    let (high, low) = digits.split_at(digits.len() / 2);
    natural(high) * BigInt::from(10).pow(low.len() as u32) + natural(low)
}

fn unescape(token: Token<'_>) -> Result<String, SyntaxError> {
    let quoted = &token.text[..token.text.len() - 1];
    let (mut text, mut at) = (String::with_capacity(quoted.len()), 1);
    while let Some(plain) = quoted[at..].find('\\') {
        text.push_str(&quoted[at..at + plain]);
        at += plain;
        let (character, length) = escape(&quoted[at..]).ok_or_else(|| SyntaxError {
            kind: SyntaxErrorKind::InvalidEscape,
            position: token.position.after(&quoted[..at]),
        })?;
        text.push(character);
        at += length;
    }
    text.push_str(&quoted[at..]);
    Ok(text)
}

/// The character that the escape at the start of `text` stands for, and the escape's length.
fn escape(text: &str) -> Option<(char, usize)> {
    // The longest escape has 12 bytes. Cutting there keeps the cost of a failure small.
    let end = text.char_indices().nth(12).map_or(text.len(), |(at, _)| at);
    let pair = Grammar::parse(Rule::escape, &text[..end]).ok()?.next()?;
    let character = match (pair.as_rule(), pair.as_str()) {
        (Rule::named_escape, "n") => '\n',
        (Rule::named_escape, "r") => '\r',
        (Rule::named_escape, "t") => '\t',
        (Rule::named_escape, itself) => itself.chars().next()?,
        (_, "") => '\0',
        (_, code) => char::from_u32(u32::from_str_radix(code, 16).ok()?)?,
    };
    Some((character, pair.as_span().end() + usize::from(pair.as_rule() == Rule::unicode_code)))
}
