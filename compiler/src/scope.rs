//! What the compiler may ask about the program around a function. Every answer is recorded as an
//! assumption of the code.

use std::sync::Arc;

use hashbrown::HashMap;
use indexmap::IndexSet;
use mettavm_runtime::definitions::{Head, Rule};
use mettavm_runtime::{Store, SymbolFlags, Term, Value, sym};

use crate::bytecode::Assumption;
use crate::syntax::Position;

/// The pragmas that change what a module's rules mean.
#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
pub struct Dialect {
    pub first_match: bool,
    pub extended_patterns: bool,
}

/// Where a rule was written.
#[derive(Clone, Debug)]
pub struct Origin {
    pub file: Arc<str>,
    /// One for each token of the rule.
    pub positions: Box<[Position]>,
}

/// What an engine knows beyond its store.
pub trait Surroundings {
    /// The space that holds the prelude.
    fn library(&self) -> Value;
    fn dialect(&self, space: Value) -> Dialect;
    fn origin(&self, rule: &[Value]) -> Option<&Origin>;
    /// Whether the `native` instruction can call this operation.
    fn is_plain_native(&self, operation: Value) -> bool;
}

/// The place of a function in a program.
pub struct Scope<'a> {
    pub store: &'a mut Store,
    pub surroundings: &'a dyn Surroundings,
    /// The space whose rules and types apply.
    pub space: Value,
    /// The space of the running query.
    pub root: Value,
    pub optimize: bool,
}

impl Scope<'_> {
    fn only_library_rules(&mut self, head: Head, len: u32) -> bool {
        let library = self.surroundings.library();
        let rules = self.store.rules(self.space, head, len as usize);
        !rules.is_empty() && rules.iter().all(|rule| rule.owner == library)
    }

    fn only_rule(&mut self, head: Head, len: u32) -> Option<Term> {
        let only = self.store.count_rules(self.space, head, len as usize, 2) == 1;
        let mut rules = if only { self.store.rules(self.space, head, len as usize) } else { Vec::new() };
        rules
            .pop()
            .filter(|rule| rules.is_empty() && !self.surroundings.dialect(rule.owner).extended_patterns)
            .map(|rule| rule.term)
    }

    /// Whether a name that we add to the language has not been given a meaning by the program.
    pub fn is_built_in(&mut self, name: Value) -> bool {
        let (store, library) = (&mut *self.store, self.surroundings.library());
        if !store.symbols.has(name, SymbolFlags::BUILT_IN) {
            return false;
        }
        let mut defined =
            store.declared_types(self.space, name).len() > store.declared_types(library, name).len();
        if store.symbols.has(name, SymbolFlags::CALLABLE) {
            let [call, body] = [(); 2].map(|()| store.heap.variable(Default::default()));
            let any_rule = store.heap.tuple([sym::EQUALS, call, body]);
            store.candidates(self.space, any_rule, &mut |_, atom| {
                defined |=
                    atom[0].has_len(3) && atom[1] == sym::EQUALS && atom[2].span() > 1 && atom[3] == name;
            });
        }
        !defined
    }

    /// Whether an assumption is true now.
    pub fn holds(&mut self, assumption: &Assumption) -> bool {
        match *assumption {
            Assumption::Types(name, ref types) => *self.store.declared_types(self.space, name) == **types,
            Assumption::NoTypedApplications(head, len) => {
                !self.store.has_typed_applications(self.space, head, len as usize)
            }
            Assumption::NoRules(head, len) => !self.store.has_rules(self.space, head, len as usize),
            Assumption::LibraryRules(head, len) => self.only_library_rules(head, len),
            Assumption::OnlyRule(head, len, ref rule) => self.only_rule(head, len).as_ref() == Some(rule),
            Assumption::BuiltIn(name, expected) => self.is_built_in(name) == expected,
        }
    }

    /// The group and the patterns of each rule, as [`SourceRule`](crate::bytecode::SourceRule) has them.
    pub fn dialects(&self, rules: &[Rule]) -> Vec<(u32, bool)> {
        let mut owners = IndexSet::<Value>::new();
        let of = |rule: &Rule| {
            let dialect = self.surroundings.dialect(rule.owner);
            let group = if dialect.first_match { owners.insert_full(rule.owner).0 as u32 + 1 } else { 0 };
            (group, dialect.extended_patterns)
        };
        rules.iter().map(of).collect()
    }
}

/// A [`Scope`] that remembers what it was asked.
pub(crate) struct Oracle<'s, 'a> {
    pub scope: &'s mut Scope<'a>,
    pub assumptions: IndexSet<Assumption>,
    answers: HashMap<Assumption, bool>,
    types: HashMap<Value, Arc<[Term]>>,
    only_rules: HashMap<(Head, u32), Option<Arc<[Value]>>>,
}

impl<'s, 'a> Oracle<'s, 'a> {
    pub fn new(scope: &'s mut Scope<'a>) -> Self {
        Oracle {
            scope,
            assumptions: IndexSet::new(),
            answers: HashMap::new(),
            types: HashMap::new(),
            only_rules: HashMap::new(),
        }
    }

    /// Whether it holds. Code that is compiled on a "no" must be right either way.
    pub fn assume(&mut self, assumption: Assumption) -> bool {
        if let Some(&holds) = self.answers.get(&assumption) {
            return holds;
        }
        let holds = self.scope.holds(&assumption);
        if holds {
            self.assumptions.insert(assumption.clone());
        }
        self.answers.insert(assumption, holds);
        holds
    }

    pub fn types(&mut self, name: Value) -> Arc<[Term]> {
        let Oracle { scope, assumptions, types, .. } = self;
        let lookup = || {
            let types = scope.store.declared_types(scope.space, name);
            if name.is_symbol() {
                assumptions.insert(Assumption::Types(name, types.to_vec()));
            }
            types
        };
        types.entry(name).or_insert_with(lookup).clone()
    }

    pub fn is_built_in(&mut self, name: Value) -> bool {
        self.scope.store.symbols.has(name, SymbolFlags::BUILT_IN)
            && (self.assume(Assumption::BuiltIn(name, true))
                || !self.assume(Assumption::BuiltIn(name, false)))
    }

    /// The function's rule, if it has just one and that is small. This is not recorded as an assumption.
    pub fn only_rule(&mut self, head: Head, len: u32, max_tokens: usize) -> Option<Arc<[Value]>> {
        let find = || self.scope.only_rule(head, len).filter(|rule| rule.len() <= max_tokens).map(Arc::from);
        self.only_rules.entry((head, len)).or_insert_with(find).clone()
    }

    /// Whether a symbol has the types that the library gives it, and no others.
    pub fn has_library_type(&mut self, name: Value) -> bool {
        let library = self.scope.surroundings.library();
        self.types(name) == self.scope.store.declared_types(library, name)
    }
}
