//! Calls of functions whose types have variables.
//!
//! What those variables stand for depends on the arguments, so the call is checked at run time. The
//! outcome depends only on the types of a few locals, by which the machine caches it.

use mettavm_runtime::types::{is_metatype, takes_unevaluated};
use mettavm_runtime::{Value, sym};

use super::calls::expecting;
use super::typing::Signature;
use super::{Fact, Lowering, Steps};
use crate::bytecode::{Assumption, Role};
use crate::ir::{Expect, Expr, Local, Step};
use crate::node::{MAX_DEPTH, Node};

impl<'a> Lowering<'a, '_, '_, '_> {
    pub(super) fn generic_call(
        &mut self,
        node: Node,
        items: &[Node],
        function: Value,
        steps: &mut Steps<'a>,
    ) -> Option<Expr<'a>> {
        let mut leaves = Vec::new();
        self.find_leaves(node, function, &mut leaves, steps, 0)?;
        let types: Vec<Local> = items.iter().map(|_| self.temporary()).collect();
        steps.push(Step::Check { leaves: self.slice(&leaves), types: self.slice(&types) });
        let parts = self.heap().items(function)[1..].to_vec();
        let expects: Vec<Expect> = parts
            .iter()
            .zip(types)
            .map(|(&ty, local)| if ty.is_open() { Expect::In(local) } else { expecting(ty) })
            .collect();
        leaves.into_iter().for_each(|leaf| self.learn(leaf, Fact::Fits(sym::UNDEFINED)));

        let mut arguments = Vec::new();
        for ((&item, &ty), &expect) in items[1..].iter().zip(&parts).zip(&expects) {
            let is_checked_value = self.local(item).is_some() && ty != sym::UNDEFINED;
            arguments.push(match is_checked_value || takes_unevaluated(ty, item.value) {
                true => self.quote(item),
                false if is_metatype(ty) => return None,
                false => self.evaluate(item, expect, Role::Argument),
            });
        }
        let then = Some(*expects.last()?)
            .filter(|&then| then != Expect::Type(sym::EXPRESSION))
            .unwrap_or(Expect::Any);
        let lazy = parts[..parts.len() - 1].iter().any(|&ty| ty == sym::ATOM || ty == sym::EXPRESSION);
        self.apply(node, arguments, then, lazy)
    }

    /// Finds the locals whose types the checker reads in the arguments of a call.
    fn find_leaves(
        &mut self,
        call: Node,
        function: Value,
        leaves: &mut Vec<Local>,
        steps: &mut Steps<'a>,
        depth: usize,
    ) -> Option<()> {
        for (index, item) in self.items(call).into_iter().enumerate().skip(1) {
            match (self.heap().item(function, index), self.local(item)) {
                (sym::ATOM | sym::UNDEFINED, _) => {}
                (ty, Some(local)) if is_metatype(ty) => steps.push(Step::RequireKind(local, ty)),
                (ty, _) if takes_unevaluated(ty, item.value) => {}
                _ => self.find_leaves_in(item, leaves, steps, depth + 1)?,
            }
        }
        Some(())
    }

    fn find_leaves_in(
        &mut self,
        atom: Node,
        leaves: &mut Vec<Local>,
        steps: &mut Steps<'a>,
        depth: usize,
    ) -> Option<()> {
        if let Some(local) = self.local(atom) {
            if !leaves.contains(&local) {
                leaves.push(local);
            }
            return (self.facts[local as usize] != Fact::Lazy).then_some(());
        }
        let Some(head) = self.head(atom).filter(|_| atom.value.is_open()) else { return Some(()) };
        (depth < MAX_DEPTH).then_some(())?;
        if head.is_symbol() || head.is_operation() {
            self.oracle
                .assume(Assumption::NoTypedApplications(head, atom.value.len() as u32))
                .then_some(())?;
            match self.signature(head, atom.value.len()) {
                Signature::Function(function) => {
                    return self.find_leaves(atom, function, leaves, steps, depth);
                }
                Signature::Untyped if self.oracle.types(head).is_empty() => return Some(()),
                _ => return None,
            }
        }
        self.items(atom).into_iter().try_for_each(|item| self.find_leaves_in(item, leaves, steps, depth + 1))
    }
}
