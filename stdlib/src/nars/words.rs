//! Symbols, strings and numbers as Narsese words, which allow few characters.
//!
//! A plain name and a whole number are written as they are. Any other text follows a prefix that gives its
//! kind, with `_` and two hex digits for each byte that is no letter or digit. So no text can pass for
//! Narsese syntax or for a command.

use mettavm_compiler::syntax::parse_term;
use mettavm_runtime::{Kind, Store, Value};

const SYMBOL: &str = "0s";
const STRING: &str = "0t";
/// A number, Bool or character, as MeTTa writes it.
const LITERAL: &str = "0v";

fn is_plain(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-')
        && !name.contains("--")
        && !name.ends_with('-')
}

fn escape(prefix: &str, text: &str) -> String {
    let piece = |byte: u8| match byte.is_ascii_alphanumeric() {
        true => char::from(byte).to_string(),
        false => format!("_{byte:02x}"),
    };
    std::iter::once(prefix.to_owned()).chain(text.bytes().map(piece)).collect()
}

fn unescape(escaped: &str) -> Option<String> {
    let mut pieces = escaped.split('_');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        let (digits, plain) = piece.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend(plain.bytes());
    }
    String::from_utf8(bytes).ok()
}

/// The word for an atom. Spaces, states and the like have none.
pub fn encode(store: &Store, atom: Value) -> Option<String> {
    Some(match atom.kind() {
        Kind::Symbol | Kind::Operation => match store.symbols.name(atom) {
            name if is_plain(name) => name.to_owned(),
            name => escape(SYMBOL, name),
        },
        Kind::String => escape(STRING, store.heap.as_str(atom)?),
        Kind::Int if atom.as_int() >= Some(0) => store.show(atom),
        Kind::Int | Kind::Float | Kind::BoxedNumber | Kind::Bool => escape(LITERAL, &store.show(atom)),
        Kind::Char => escape(LITERAL, &format!("'{}'", atom.as_char()?)),
        Kind::Space | Kind::Object | Kind::Variable | Kind::Expression => return None,
    })
}

/// The atom for a word. One that [`encode`] cannot have written is a symbol.
pub fn decode(store: &mut Store, word: &str) -> Value {
    let text = |prefix| word.strip_prefix(prefix).and_then(unescape);
    let spelling =
        if word.bytes().all(|byte| byte.is_ascii_digit()) { Some(word.to_owned()) } else { text(LITERAL) };
    if let Some(value) = spelling.and_then(|spelling| literal(store, &spelling)) {
        value
    } else if let Some(content) = text(STRING) {
        store.heap.string(&content)
    } else {
        store.symbols.intern(text(SYMBOL).as_deref().unwrap_or(word))
    }
}

/// The value that is printed so. MeTTa's own reader knows neither `' '` nor `inf`.
fn literal(store: &mut Store, text: &str) -> Option<Value> {
    if let Some(quoted) = text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
        return quoted.parse().ok().map(Value::char);
    }
    match parse_term(store, text).ok()??[0] {
        word if word.is_symbol() => text.parse().ok().map(|x| store.heap.float(x)),
        value => (!value.is_expression() && !value.is_variable()).then_some(value),
    }
}
