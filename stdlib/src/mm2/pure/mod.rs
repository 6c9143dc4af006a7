//! The formulas of the `pure` sink: calls of built-in functions on symbols taken as bytes.

mod floats;
mod integers;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use mettavm_runtime::{Symbols, Term, Value, term};
use smallvec::SmallVec;

use super::encoding;

type Bytes = SmallVec<[u8; 16]>;

/// The most bytes that a function puts in a symbol.
const LONGEST_SYMBOL: usize = 63;

/// Why a formula has no value.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Undefined {
    /// A function refuses its arguments. Programs use this as a filter.
    Refused,
    /// No function has this name.
    Unknown(Value),
}

/// Why one function has no result.
enum Miss {
    Arguments,
    Name,
}

/// Intermediate symbols stay bytes, so that they are never interned.
enum Operand {
    Symbol(Bytes),
    /// An expression or a variable.
    Other(Term),
}

impl Operand {
    fn new(symbols: &Symbols, atom: &[Value]) -> Operand {
        match atom[0].is_symbol() {
            true => Operand::Symbol(Bytes::from_slice(&encoding::bytes(symbols, atom[0]))),
            false => Operand::Other(atom.to_vec()),
        }
    }

    fn bytes(&self) -> Result<&[u8], Miss> {
        match self {
            Operand::Symbol(bytes) => Ok(bytes),
            Operand::Other(_) => Err(Miss::Arguments),
        }
    }

    fn is(&self, word: &str) -> bool {
        self.bytes().is_ok_and(|bytes| bytes == word.as_bytes())
    }

    fn into_term(self, symbols: &mut Symbols) -> Term {
        match self {
            Operand::Symbol(bytes) => vec![encoding::symbol(symbols, &bytes)],
            Operand::Other(tokens) => tokens,
        }
    }
}

/// Evaluates arguments before their call. `(' atom)` gives the atom as it is.
pub fn evaluate(symbols: &mut Symbols, formula: &[Value]) -> Result<Term, Undefined> {
    let mut operands: Vec<Operand> = Vec::new();
    // Each unfinished call: its function, where its operands start, and where its tokens end.
    let mut calls: SmallVec<[(Value, usize, usize); 8]> = SmallVec::new();
    let mut at = 0;
    while at < formula.len() {
        let token = formula[at];
        if token.is_symbol() {
            operands.push(Operand::new(symbols, &[token]));
            at += 1;
        } else if token.span() == 1 || !formula[at + 1].is_symbol() {
            return Err(Undefined::Refused);
        } else if token.len() == 2 && symbols.name(formula[at + 1]) == "'" {
            operands.push(Operand::new(symbols, term::first(&formula[at + 2..])));
            at += token.span();
        } else {
            calls.push((formula[at + 1], operands.len(), at + token.span()));
            at += 2;
        }
        while let Some(&(function, start, _)) = calls.last().filter(|call| call.2 == at) {
            calls.pop();
            let result = call(symbols, function, &mut operands[start..]).map_err(|miss| match miss {
                Miss::Arguments => Undefined::Refused,
                Miss::Name => Undefined::Unknown(function),
            })?;
            operands.truncate(start);
            operands.push(result);
        }
    }
    operands.pop().map(|result| result.into_term(symbols)).ok_or(Undefined::Refused)
}

fn call(symbols: &mut Symbols, function: Value, operands: &mut [Operand]) -> Result<Operand, Miss> {
    let take = |operand: &mut Operand| std::mem::replace(operand, Operand::Other(Term::new()));
    let bytes = match (symbols.name(function), operands) {
        ("tuple", items) => return Ok(tuple(symbols, items.iter_mut().map(take))),
        ("ifnz", [test, then, yes, rest @ ..]) if then.is("then") => {
            return match (test.bytes()?.iter().any(|&byte| byte != 0), rest) {
                (true, [] | [_, _]) => Ok(take(yes)),
                (false, [otherwise, no]) if otherwise.is("else") => Ok(take(no)),
                _ => Err(Miss::Arguments),
            };
        }
        ("explode_symbol", [word]) => {
            let pieces = word.bytes()?.chunks(1).map(|piece| Operand::Symbol(Bytes::from_slice(piece)));
            return Ok(tuple(symbols, pieces));
        }
        ("collapse_symbol", [Operand::Other(list)]) if list[1..].iter().all(|token| token.is_symbol()) => {
            list[1..].iter().flat_map(|&piece| encoding::bytes(symbols, piece).into_owned()).collect()
        }
        ("hash_expr", [atom]) => {
            let atom = take(atom).into_term(symbols);
            Bytes::from_buf(xxhash_rust::xxh3::xxh3_128(&encoding::encode(symbols, &atom)).to_le_bytes())
        }
        ("ifnz" | "explode_symbol" | "collapse_symbol" | "hash_expr", _) => return Err(Miss::Arguments),
        (name, operands) => {
            let arguments: SmallVec<[&[u8]; 4]> =
                operands.iter().map(Operand::bytes).collect::<Result<_, _>>()?;
            on_symbols(name, &arguments)?
        }
    };
    if (1..=LONGEST_SYMBOL).contains(&bytes.len()) {
        Ok(Operand::Symbol(bytes))
    } else {
        Err(Miss::Arguments)
    }
}

fn tuple(symbols: &mut Symbols, items: impl ExactSizeIterator<Item = Operand>) -> Operand {
    let len = items.len();
    let mut tokens = vec![Value::UNIT];
    items.for_each(|item| tokens.extend(item.into_term(symbols)));
    tokens[0] = Value::header(len, tokens.len() - 1);
    Operand::Other(tokens)
}

fn on_symbols(name: &str, arguments: &[&[u8]]) -> Result<Bytes, Miss> {
    let transform: fn(&[u8]) -> Option<Vec<u8>> = match name {
        "reverse_symbol" => |word| Some(word.iter().rev().copied().collect()),
        "encode_hex" => |word| Some(hex::encode(word).into_bytes()),
        "decode_hex" => |word| hex::decode(word).ok(),
        "encode_base64url" => |word| Some(URL_SAFE_NO_PAD.encode(word).into_bytes()),
        "decode_base64url" => |word| URL_SAFE_NO_PAD.decode(word).ok(),
        _ => return on_numbers(name, arguments),
    };
    let [word] = arguments else { return Err(Miss::Arguments) };
    transform(word).map(Bytes::from_vec).ok_or(Miss::Arguments)
}

/// A number is a symbol of its big-endian bytes, and a function's name says how to read it.
#[derive(Clone, Copy)]
enum Type {
    Signed(integers::Width),
    Unsigned(integers::Width),
    F32,
    F64,
}

impl Type {
    fn named(name: &str) -> Option<Type> {
        match name.split_at_checked(1)? {
            ("i", bits) => integers::Width::named(bits).map(Type::Signed),
            ("u", bits) => integers::Width::named(bits).map(Type::Unsigned),
            ("f", "32") => Some(Type::F32),
            ("f", "64") => Some(Type::F64),
            _ => None,
        }
    }
}

/// Arithmetic is named `operation_type`; conversions and logic on bits are named `type_operation`.
fn on_numbers(name: &str, arguments: &[&[u8]]) -> Result<Bytes, Miss> {
    if let Some((ty, operation)) = name.split_once('_').and_then(|(ty, rest)| Some((Type::named(ty)?, rest)))
    {
        return match ty {
            Type::Unsigned(width) => width.logic(operation, arguments),
            Type::Signed(width) => width.convert(operation, arguments),
            Type::F32 => floats::convert::<f32>(operation, arguments),
            Type::F64 => floats::convert::<f64>(operation, arguments),
        };
    }
    let (operation, ty) = name.rsplit_once('_').ok_or(Miss::Name)?;
    match Type::named(ty) {
        Some(Type::Signed(width)) => width.arithmetic(operation, arguments),
        Some(Type::F32) => floats::arithmetic::<f32>(operation, arguments),
        Some(Type::F64) => floats::arithmetic::<f64>(operation, arguments),
        _ => Err(Miss::Name),
    }
}

/// Reads exactly `N` arguments.
fn read<T: Copy + Default, const N: usize>(
    arguments: &[&[u8]],
    decode: impl Fn(&[u8]) -> Result<T, Miss>,
) -> Result<[T; N], Miss> {
    let arguments: &[&[u8]; N] = arguments.try_into().map_err(|_| Miss::Arguments)?;
    let mut values = [T::default(); N];
    for (value, argument) in values.iter_mut().zip(arguments) {
        *value = decode(argument)?;
    }
    Ok(values)
}

fn parse<T: std::str::FromStr>(text: &[u8]) -> Result<T, Miss> {
    std::str::from_utf8(text).ok().and_then(|text| text.parse().ok()).ok_or(Miss::Arguments)
}

fn comparison<T: PartialOrd>(operation: &str) -> Option<fn(&T, &T) -> bool> {
    Some(match operation {
        "lt" => T::lt,
        "gt" => T::gt,
        "lte" => T::le,
        "gte" => T::ge,
        "eq" => T::eq,
        "ne" => T::ne,
        _ => return None,
    })
}

fn truth(holds: bool) -> Bytes {
    Bytes::from_slice(&[holds.into()])
}
