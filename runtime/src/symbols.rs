//! Interned names.

use crate::interner::Interner;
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
    COLLAPSE_NOW "_collapse", APPLY "_apply",
    IF_EQUAL "if-equal", ALIKE "=alpha", NO_EVAL "noeval", EXACTLY ":=", ELLIPSIS "...", SELF "&self",
}

impl Value {
    /// Whether this is `:=` or `...`, which mean something in extended patterns.
    pub fn is_pattern_extension(self) -> bool {
        matches!(self, sym::EXACTLY | sym::ELLIPSIS)
    }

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
    /// It has rules, or is an instruction.
    pub const CALLABLE: SymbolFlags = SymbolFlags(4);
    /// A module reads it as another atom.
    pub const TOKEN: SymbolFlags = SymbolFlags(8);
    /// Calling it may change a space, a state or the outside world.
    pub const WRITES: SymbolFlags = SymbolFlags(16);

    /// It names an operation that we add to the language, unless the program defines it.
    pub const BUILT_IN: SymbolFlags = SymbolFlags(32);

    pub const fn union(self, other: SymbolFlags) -> SymbolFlags {
        SymbolFlags(self.0 | other.0)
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

    /// Interns names that differ from each other. The new ones enter the hash table only when some name is
    /// not found there, which spares most of the cost of a large file that is merely queried.
    pub fn intern_distinct<'a>(
        &mut self,
        names: impl Iterator<Item = &'a str>,
    ) -> impl Iterator<Item = Value> {
        self.symbols.intern_distinct(names).map(Value::symbol)
    }

    /// Once the symbols outgrow the processor's cache, brings into it what interning the first words of
    /// `text` will read. Returns after how many bytes a reader should call again.
    pub fn preload(&self, text: &str) -> usize {
        const BYTES: usize = 2 << 10;
        let coming = &text.as_bytes()[..BYTES.min(text.len())];
        let words = coming.split(|&byte| byte <= b')').filter(|word| !word.is_empty());
        let has_paid = self.symbols.outgrows_cache() && self.symbols.preload(words);
        if has_paid { BYTES } else { 32 * BYTES }
    }

    pub fn find(&self, name: &str) -> Option<Value> {
        self.symbols.find(name).map(Value::symbol)
    }

    /// The text of a symbol or an operation.
    pub fn name(&self, symbol: Value) -> &str {
        self.symbols.get(symbol.id())
    }

    /// The name of a symbol or an operation. Other atoms have none.
    pub fn name_of(&self, atom: Value) -> Option<&str> {
        (atom.is_symbol() || atom.is_operation()).then(|| self.name(atom))
    }

    /// Interns the name of a variable, given without its `$`.
    pub fn variable_name(&mut self, name: &str) -> VariableName {
        VariableName(self.variables.intern(name))
    }

    pub fn variable_text(&self, name: VariableName) -> &str {
        self.variables.get(name.0)
    }

    pub fn count(&self) -> usize {
        self.symbols.len()
    }

    pub fn bytes(&self) -> usize {
        self.symbols.bytes() + self.variables.bytes() + self.flags.len()
    }

    /// Whether a symbol or operation has any of `flags`.
    #[inline(always)]
    pub fn has(&self, symbol: Value, flags: SymbolFlags) -> bool {
        self.flags.get(symbol.id() as usize).is_some_and(|set| set.0 & flags.0 != 0)
    }

    /// Whether the tokens name something that may have side effects.
    pub fn mention_a_writer(&self, tokens: &[Value]) -> bool {
        tokens
            .iter()
            .any(|&token| (token.is_symbol() || token.is_operation()) && self.has(token, SymbolFlags::WRITES))
    }

    pub fn set(&mut self, symbol: Value, flags: SymbolFlags) {
        let id = symbol.id() as usize;
        if id >= self.flags.len() {
            self.flags.resize(id + 1, SymbolFlags::default());
        }
        self.flags[id].0 |= flags.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_interned_in_bulk_are_found_like_any_other() {
        let mut symbols = Symbols::new();
        let first: Vec<_> = symbols.intern_distinct(["a", "Error", ""].into_iter()).collect();
        assert_eq!((first[1], symbols.find(""), symbols.find("b")), (sym::ERROR, Some(first[2]), None));
        let second: Vec<_> = symbols.intern_distinct(["b", "a"].into_iter()).collect();
        assert_eq!((second[1], symbols.intern("b")), (first[0], second[0]));
        assert_eq!(symbols.intern("c").id(), second[0].id() + 1);
    }
}
