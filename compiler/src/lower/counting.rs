//! Counting the results of a `collapse` without listing them.

use mettavm_runtime::{Value, sym, term};

use super::Lowering;
use crate::bytecode::{Assumption, Role};
use crate::ir::{Expect, Expr, Kind};
use crate::node::Node;

const SIZE_ATOM: Value = sym::SIZE_ATOM.to_operation();
/// Those of `(= (name $list) (size-atom $list))`.
const SIZE_RULE_TOKENS: usize = 8;

impl<'a> Lowering<'a, '_, '_, '_> {
    /// In the `let` called `whole`, the value of `next`, if that is the size of a list that nothing else wants.
    pub(super) fn size_in_let(
        &mut self,
        whole: Node,
        pattern: Node,
        value: Node,
        next: Node,
    ) -> Option<Expr<'a>> {
        let [size, list] = self.items(next)[..] else { return None };
        let is_size = size.value == SIZE_ATOM
            && list.value == pattern.value
            && self.rule.count_in(self.absent(pattern)?, whole) == 2;
        let inner = self.collapsed(value).filter(|_| is_size)?;
        self.count(inner)
    }

    /// The value of an untyped call, if its function only takes the size of its argument.
    pub(super) fn size_by_call(&mut self, items: &[Node]) -> Option<Expr<'a>> {
        let &[Node { value: name, .. }, argument] = items else { return None };
        let inner = self.collapsed(argument).filter(|_| name.is_symbol())?;
        let rule = self.oracle.only_rule(name, 2, SIZE_RULE_TOKENS)?;
        let [_, &[_, head, parameter], &[_, SIZE_ATOM, list]] = term::split(&rule)? else { return None };
        (head == name && parameter.is_variable() && list == parameter).then_some(())?;
        self.oracle.assumptions.insert(Assumption::OnlyRule(name, 2, rule.to_vec()));
        self.count(inner)
    }

    /// The `inner` of `(collapse inner)`.
    fn collapsed(&self, node: Node) -> Option<Node> {
        let [collapse, inner] = self.items(node)[..] else { return None };
        (collapse.value == sym::COLLAPSE).then_some(inner)
    }

    fn count(&mut self, inner: Node) -> Option<Expr<'a>> {
        (self.is_at_home() && self.is_library_form(sym::COLLAPSE, 2)).then_some(())?;
        let body = self.evaluate(inner, Expect::Any, Role::Item);
        Some(self.expr(Kind::Collapse { body, counts: true }))
    }
}
