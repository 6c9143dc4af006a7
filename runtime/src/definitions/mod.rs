//! Rules and type declarations: what is known of them without a lookup, and noticing when they change.

mod lookup;

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
pub use lookup::Rule;
use smallvec::SmallVec;

use crate::types::TypeMemo;
use crate::{Store, SymbolFlags, Term, Value, sym, term};

/// What compiled code depends on: a symbol's meaning as the head of an expression.
///
/// [`Value::UNIT`] stands for all heads that are themselves expressions.
pub type Head = Value;

/// A change that may alter what compiled code means.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Change {
    /// A rule for calls with this head and this many items came or went.
    Rules { space: Value, head: Head, len: usize },
    /// So did a type of this symbol, or of an expression that it heads.
    Types { space: Value, head: Head },
    /// Anything may have changed for those who see this space.
    Everything { space: Value },
}

type TypesBySpace = SmallVec<[(Value, Arc<[Term]>); 1]>;

#[derive(Clone, Default)]
pub struct Definitions {
    /// For the machine to take.
    pub changes: Vec<Change>,
    /// Whether any space has had a rule whose head is a variable or a grounded atom.
    odd_rules: bool,
    curried_rules: bool,
    variadic_rules: bool,
    pub(crate) memo: TypeMemo,
    pub(crate) deep_types: crate::types::DeepTypes,
    /// Whether any space has had a type for something other than a symbol or a symbol's application.
    pub(crate) odd_types: bool,
    pub(crate) subtypes: bool,
    pub(crate) operation_types: HashMap<Value, Arc<[Term]>>,
    pub(crate) symbol_types: HashMap<Value, TypesBySpace>,
    /// For each symbol not known to write, the functions whose rules mention it.
    mentioned_by: HashMap<u32, Vec<Value>>,
    mentions: HashSet<(u32, u32)>,
    writers: u64,
}

impl Definitions {
    /// Changes whenever a symbol gains [`SymbolFlags::WRITES`].
    pub fn writers_version(&self) -> u64 {
        self.writers
    }
}

/// The head of a call in a term, or `None` if it could be anything.
fn head_of(call: &[Value]) -> Option<Head> {
    let head = if call[0].span() > 1 { call[1] } else { call[0] };
    if head.is_expression() { Some(Value::UNIT) } else { head.is_canonical().then_some(head) }
}

/// Whether a call in a term has `...` among its items, so that it may match calls of any length.
fn is_variadic(call: &[Value]) -> bool {
    term::items(call).any(|item| item[0] == sym::ELLIPSIS)
}

impl Store {
    /// Whether an expression with this head is known, without a lookup, to be plain data.
    #[inline(always)]
    pub fn is_inert_head(&self, head: Value) -> bool {
        const MEANINGFUL: SymbolFlags =
            SymbolFlags::CALLABLE.union(SymbolFlags::TYPED).union(SymbolFlags::BUILT_IN);
        !self.definitions.odd_rules
            && (head.is_number()
                || head.is_string()
                || head.is_bool()
                || (head.is_symbol() && !self.definitions.odd_types && !self.symbols.has(head, MEANINGFUL)))
    }

    /// Whether it is known, without a lookup, that no application of a symbol has a declared type.
    #[inline]
    pub fn has_untyped_applications(&self, symbol: Value) -> bool {
        !self.definitions.odd_types && !self.symbols.has(symbol, SymbolFlags::HEADS_TYPED)
    }

    /// Whether some space has had a rule whose head is an expression.
    pub fn has_curried_rules(&self) -> bool {
        self.definitions.curried_rules
    }

    /// Whether `word` is a symbol that some module reads as the operation of that name.
    pub fn names_operation(&self, word: Value) -> bool {
        word.is_symbol()
            && self.symbols.has(word, SymbolFlags::TOKEN)
            && !self.symbols.has(word, SymbolFlags::BUILT_IN)
            && self.definitions.operation_types.contains_key(&word.to_operation())
    }

    /// Gives a native operation its types.
    pub fn declare_operation(&mut self, operation: Value, types: &[Term]) {
        let types = types.iter().filter(|ty| ty[0] != sym::UNDEFINED).cloned().collect();
        self.definitions.operation_types.insert(operation, types);
    }

    /// Spaces call this for every atom that they gain or lose.
    #[inline]
    pub(crate) fn definition_changed(&mut self, space: Value, atom: &[Value]) {
        if atom[0].has_len(3) && matches!(atom[1], sym::EQUALS | sym::COLON | sym::SUBTYPE) {
            self.note_definition(space, atom);
        } else if atom[0].is_space() {
            self.view_changed(space);
        }
    }

    /// Spaces call this when they come to see, or stop seeing, another space.
    pub(crate) fn view_changed(&mut self, space: Value) {
        self.definitions.symbol_types.clear();
        self.definitions.memo.forget();
        self.note(Change::Everything { space });
    }

    fn note(&mut self, change: Change) {
        if self.definitions.changes.last() != Some(&change) {
            self.definitions.changes.push(change);
        }
    }

    fn note_definition(&mut self, space: Value, atom: &[Value]) {
        let subject = term::first(&atom[2..]);
        let head = head_of(subject);
        match (atom[1], head) {
            (sym::EQUALS, Some(head)) => {
                if head.is_symbol() {
                    self.symbols.set(head, SymbolFlags::CALLABLE);
                }
                self.definitions.odd_rules |= subject.len() > 1 && !head.is_symbol() && head != Value::UNIT;
                self.definitions.curried_rules |= subject.len() > 1 && head == Value::UNIT;
                self.note_mentions(subject, &atom[2 + subject.len()..]);
                if is_variadic(subject) {
                    self.definitions.variadic_rules = true;
                    return self.view_changed(space);
                }
                let len = if subject[0].is_expression() { subject[0].len() } else { 0 };
                return self.note(Change::Rules { space, head, len });
            }
            (sym::COLON, Some(head)) if head.is_symbol() => {
                let flag = if subject.len() == 1 { SymbolFlags::TYPED } else { SymbolFlags::HEADS_TYPED };
                self.symbols.set(head, flag);
                self.definitions.symbol_types.remove(&head);
                self.definitions.memo.forget();
                return self.note(Change::Types { space, head });
            }
            // The type of a number or an operation is its own, whatever is declared.
            (sym::COLON, Some(head)) if subject.len() == 1 && head != Value::UNIT => return,
            (sym::EQUALS, _) => self.definitions.odd_rules = true,
            (sym::COLON, _) => self.definitions.odd_types = true,
            _ => self.definitions.subtypes = true,
        }
        self.view_changed(space);
    }

    /// Spreads [`SymbolFlags::WRITES`] from what a rule mentions to its function. It never clears the
    /// flag, which keeps the cost of a change in proportion to the rule.
    fn note_mentions(&mut self, call: &[Value], body: &[Value]) {
        let Some(&function) = call.iter().find(|token| !token.is_expression()) else { return };
        if !function.is_symbol() || self.symbols.has(function, SymbolFlags::WRITES) {
            return;
        }
        if self.symbols.mention_a_writer(body) {
            return self.mark_writer(function);
        }
        for name in body.iter().filter(|name| name.is_symbol()) {
            if self.definitions.mentions.insert((name.id(), function.id())) {
                self.definitions.mentioned_by.entry(name.id()).or_default().push(function);
            }
        }
    }

    /// Records that calling `symbol`, and so all that mentions it, may have side effects.
    pub fn mark_writer(&mut self, symbol: Value) {
        let mut found = vec![symbol];
        while let Some(writer) = found.pop() {
            self.symbols.set(writer, SymbolFlags::WRITES);
            found.extend(self.definitions.mentioned_by.remove(&writer.id()).unwrap_or_default());
        }
        self.definitions.writers += 1;
    }
}
