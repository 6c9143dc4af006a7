//! From a function's rules to its unit.

use bumpalo::Bump;
use mettavm_runtime::definitions::Rule;
use mettavm_runtime::{Value, sym, term};

use crate::bytecode::{Key, SourceRule, Unit};
use crate::emit::{LoweredRule, emit};
use crate::ir::print_rule;
use crate::lower::{Body, lower};
use crate::node::RuleTree;
use crate::scope::{Oracle, Scope};

/// Which items of a call, head included, some type of its head leaves unevaluated.
fn lazy_items(oracle: &mut Oracle<'_, '_>, key: Key) -> Vec<bool> {
    let mut lazy = vec![false; key.len as usize];
    if key.head.is_symbol() {
        for ty in oracle
            .types(key.head)
            .iter()
            .filter(|ty| ty[0].has_len(key.len as usize + 1) && ty[1] == sym::ARROW)
        {
            lazy.iter_mut().zip(term::items(ty)).for_each(|(lazy, parameter)| {
                *lazy |= matches!(parameter[0], sym::ATOM | sym::EXPRESSION);
            });
        }
    }
    lazy
}

impl Scope<'_> {
    /// Compiles a function from its rules, of which there must be some.
    ///
    /// Returns `None` for one that is better looked up in its space at each call: a rule's head could be
    /// anything, or it would need more registers than a frame has.
    pub fn compile(&mut self, key: Key, rules: &[Rule]) -> Option<Unit> {
        let has_known_head = |rule: &Rule| {
            let call = &rule.term[2..];
            call[0].has_len(key.len as usize)
                && (call[1] == key.head || (key.head == Value::UNIT && call[1].is_expression()))
        };
        if !rules.iter().all(has_known_head) {
            return None;
        }
        let optimized = if self.optimize { self.compile_as(key, rules, true) } else { None };
        optimized.or_else(|| self.compile_as(key, rules, false))
    }

    fn compile_as(&mut self, key: Key, rules: &[Rule], optimize: bool) -> Option<Unit> {
        let (arena, dialects, surroundings) = (Bump::new(), self.dialects(rules), self.surroundings);
        let trees: Vec<RuleTree<'_>> =
            rules.iter().map(|rule| RuleTree::new(&rule.term, &mut self.store.heap)).collect();
        let mut oracle = Oracle::new(self);
        let lazy = lazy_items(&mut oracle, key);
        let (mut lowered, mut sources) = (Vec::new(), Vec::new());
        for (tree, (group, extended)) in trees.iter().zip(dialects) {
            let general = !optimize
                || (extended && tree.tokens(tree.body).iter().any(|token| token.is_pattern_extension()));
            let body = lower(&arena, &mut oracle, tree, key.mode, &lazy, general);
            let origin = surroundings.origin(tree.term);
            lowered.push(LoweredRule {
                tree,
                body,
                positions: origin.map_or(&[], |origin| &origin.positions),
            });
            let file = origin.map(|origin| origin.file.clone());
            sources.push(SourceRule { term: tree.term.to_vec(), group, extended, entry: 0, places: 0, file });
        }
        let assumptions = oracle.assumptions.into_iter().collect();
        let unit = Unit {
            lazy: lazy.contains(&true),
            reflective: lowered.iter().any(|rule| rule.body.reflective),
            rules: sources,
            assumptions,
            ..Unit::empty(key, self.space, self.root)
        };
        emit(unit, &mut self.store.heap, &lowered, optimize)
    }

    /// A rule, lowered to Minimal MeTTa as it would be for `key`.
    pub fn show_lowered(&mut self, key: Key, rule: &[Value]) -> String {
        let (arena, general) = (Bump::new(), !self.optimize);
        let tree = RuleTree::new(rule, &mut self.store.heap);
        let mut oracle = Oracle::new(self);
        let lazy = lazy_items(&mut oracle, key);
        let Body { expr, .. } = lower(&arena, &mut oracle, &tree, key.mode, &lazy, general);
        print_rule(self.store, rule, expr)
    }
}
