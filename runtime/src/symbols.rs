//! Interned names.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::{Value, VariableName};

macro_rules! known_symbols {
    ($($constant:ident $text:literal,)*) => {
        #[expect(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Known { $($constant,)* }

        /// The symbols that the compiler and the machine know by heart. They are the same in every store.
        pub mod sym {
            $(pub const $constant: crate::Value = crate::Value::symbol(super::Known::$constant as u32);)*
        }

        const KNOWN: &[&str] = &[$($text,)*];
    };
}

// `Empty` and `NotReducible` must come first (see `Value::symbol`), and the instructions together.
known_symbols! {
    EMPTY "Empty", NOT_REDUCIBLE "NotReducible", ERROR "Error",
    EVAL "eval", EVALC "evalc", CHAIN "chain", UNIFY "unify", CONS_ATOM "cons-atom",
    DECONS_ATOM "decons-atom", FUNCTION "function", COLLAPSE_BIND "collapse-bind",
    SUPERPOSE_BIND "superpose-bind", METTA "metta", CONTEXT_SPACE "context-space", CALL_NATIVE "call-native",
    RETURN "return", EQUALS "=", COLON ":", SUBTYPE ":<", ARROW "->", COMMA ",", BANG "!",
    UNDEFINED "%Undefined%", ATOM "Atom", SYMBOL "Symbol", VARIABLE "Variable", EXPRESSION "Expression",
    GROUNDED "Grounded", NUMBER "Number", BOOL "Bool", STRING "String", CHAR "Char", SPACE_TYPE "SpaceType",
    STATE_MONAD "StateMonad", BAD_TYPE "BadType", BAD_ARG_TYPE "BadArgType", NO_RETURN "NoReturn",
    INCORRECT_NUMBER_OF_ARGUMENTS "IncorrectNumberOfArguments", STACK_OVERFLOW "StackOverflow",
    DIVISION_BY_ZERO "DivisionByZero",
    IF "if", LET "let", LET_STAR "let*", CASE "case", SWITCH "switch", COLLAPSE "collapse", QUOTE "quote",
    NO_RESULTS "empty", CAR_ATOM "car-atom", CDR_ATOM "cdr-atom", SIZE_ATOM "size-atom",
    SUPERPOSE "superpose", HYPERPOSE "hyperpose", MATCH "match", ONCE "once", LIMIT "limit", LAMBDA "|->",
    PLUS "+", MINUS "-", TIMES "*", DIVIDE "/", REMAINDER "%", LESS "<", GREATER ">", AT_MOST "<=",
    AT_LEAST ">=", EQUAL "==", NOT_EQUAL "!=", AND "and", OR "or", NOT "not", XOR "xor",
    EXACTLY ":=", ELLIPSIS "...", SELF "&self",
}

impl Value {
    /// Whether this symbol heads an instruction of Minimal MeTTa.
    #[inline]
    pub fn is_instruction(self) -> bool {
        self.is_symbol() && (sym::EVAL.id()..=sym::CALL_NATIVE.id()).contains(&self.id())
    }
}

/// What has ever been true of a symbol, in any space. A clear flag spares a lookup.
#[derive(Clone, Copy, PartialEq, Eq, Default, Debug)]
pub struct SymbolFlags(u8);

impl SymbolFlags {
    /// It has a declared type.
    pub const TYPED: SymbolFlags = SymbolFlags(1);
    /// It heads an expression that has a declared type.
    pub const HEADS_TYPED: SymbolFlags = SymbolFlags(2);
    /// It has rules, or is built in.
    pub const CALLABLE: SymbolFlags = SymbolFlags(4);
    /// A module reads it as another atom.
    pub const TOKEN: SymbolFlags = SymbolFlags(8);
    /// Calling it may change a space, a state or the outside world.
    pub const WRITES: SymbolFlags = SymbolFlags(16);

    pub const fn union(self, other: SymbolFlags) -> SymbolFlags {
        SymbolFlags(self.0 | other.0)
    }
}

/// Distinct texts, numbered in order of arrival and packed in one buffer.
#[derive(Clone, Default)]
struct Interner {
    text: String,
    ends: Vec<usize>,
    /// Each id with half of its hash, so that growing and most misses never read the text.
    table: HashTable<(u32, u32)>,
    hasher: DefaultHashBuilder,
}

impl Interner {
    fn get(&self, id: u32) -> &str {
        let id = id as usize;
        &self.text[if id == 0 { 0 } else { self.ends[id - 1] }..self.ends[id]]
    }

    fn spread(hash: u32) -> u64 {
        u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }

    fn find_hashed(&self, name: &str, hash: u32) -> Option<u32> {
        self.table.find(Self::spread(hash), |&(id, h)| h == hash && self.get(id) == name).map(|entry| entry.0)
    }

    fn find(&self, name: &str) -> Option<u32> {
        self.find_hashed(name, self.hasher.hash_one(name) as u32)
    }

    fn intern(&mut self, name: &str) -> u32 {
        let hash = self.hasher.hash_one(name) as u32;
        self.find_hashed(name, hash).unwrap_or_else(|| {
            let id = self.ends.len() as u32;
            self.text.push_str(name);
            self.ends.push(self.text.len());
            self.table.insert_unique(Self::spread(hash), (id, hash), |entry| Self::spread(entry.1));
            id
        })
    }

    fn bytes(&self) -> usize {
        self.text.len() + self.ends.len() * 8 + self.table.capacity() * 9
    }
}

/// The names of a store's symbols and variables. Names are never forgotten.
#[derive(Clone)]
pub struct Symbols {
    symbols: Interner,
    variables: Interner,
    flags: Vec<SymbolFlags>,
}

impl Symbols {
    pub(crate) fn new() -> Symbols {
        let mut table =
            Symbols { symbols: Interner::default(), variables: Interner::default(), flags: Vec::new() };
        for name in KNOWN {
            let symbol = table.intern(name);
            if symbol.is_instruction() || symbol.id() <= sym::ERROR.id() {
                table.set(symbol, SymbolFlags::CALLABLE);
            }
        }
        table.variable_name("_");
        table
    }

    pub fn intern(&mut self, name: &str) -> Value {
        Value::symbol(self.symbols.intern(name))
    }

    pub fn find(&self, name: &str) -> Option<Value> {
        self.symbols.find(name).map(Value::symbol)
    }

    /// The text of a symbol or an operation.
    pub fn name(&self, symbol: Value) -> &str {
        self.symbols.get(symbol.id())
    }

    /// Interns the name of a variable, given without its `$`.
    pub fn variable_name(&mut self, name: &str) -> VariableName {
        VariableName(self.variables.intern(name))
    }

    pub fn variable_text(&self, name: VariableName) -> &str {
        self.variables.get(name.0)
    }

    pub fn count(&self) -> usize {
        self.symbols.ends.len()
    }

    pub fn bytes(&self) -> usize {
        self.symbols.bytes() + self.variables.bytes() + self.flags.len()
    }

    /// Whether a symbol or operation has any of `flags`.
    #[inline(always)]
    pub fn has(&self, symbol: Value, flags: SymbolFlags) -> bool {
        self.flags.get(symbol.id() as usize).is_some_and(|set| set.0 & flags.0 != 0)
    }

    pub fn set(&mut self, symbol: Value, flags: SymbolFlags) {
        let id = symbol.id() as usize;
        if id >= self.flags.len() {
            self.flags.resize(id + 1, SymbolFlags::default());
        }
        self.flags[id].0 |= flags.0;
    }
}
