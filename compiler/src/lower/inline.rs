//! Small functions, put in place of their calls.
//!
//! Only a simple body is inlined, into a simple expression. Whatever goes wrong there restarts the
//! caller's site, which makes the real call, so the body needs no sites of its own.

use mettavm_runtime::{Value, sym, term};

use super::Lowering;
use super::simple::operator;
use super::typing::Signature;
use crate::bytecode::{Assumption, Relation};
use crate::ir::Operator;
use crate::node::Node;

const MAX_INLINED_TOKENS: usize = 32;

/// Whether the body uses a variable where only a number gets through.
fn needs_number(body: &[Value], variable: Value) -> bool {
    (0..body.len()).filter_map(|at| term::split(term::first(&body[at..]))).any(|[head, left, right]| {
        let numeric = match operator(head[0]) {
            Some(Operator::Relation(Relation::Equal)) => left[0].is_number() || right[0].is_number(),
            Some(Operator::Relation(relation)) => relation.is_ordering(),
            other => other.is_some(),
        };
        numeric && (left[0] == variable || right[0] == variable)
    })
}

impl Lowering<'_, '_, '_, '_> {
    /// The body of the call's function with the arguments put in, if it is one operation on its parameters,
    /// and the type that the function declares for it.
    pub(super) fn inlined(&mut self, call: Node) -> Option<(Node, Value)> {
        let (head, len) =
            (self.head(call).filter(|head| head.is_symbol() && !head.is_pending())?, call.value.len());
        let rule = self.oracle.only_rule(head, len as u32, MAX_INLINED_TOKENS)?;
        let [_, pattern, body] = term::split(&rule)?;
        // A rule whose whole head is a variable matches this call too.
        pattern[0].has_len(len).then_some(())?;
        let (parameters, arguments) = (&pattern[2..], self.heap().items(call.value)[1..].to_vec());
        let is_plain = pattern[1] == head
            && (0..).zip(parameters).all(|(number, token)| token.is_variable() && token.id() == number);
        (is_plain && operator(*body.get(1)?).is_some() && term::variable_count(body) <= parameters.len())
            .then_some(())?;
        // It would see an argument that a call evaluates first.
        (!body.contains(&sym::SIZE_ATOM.to_operation())).then_some(())?;
        // Each argument is still computed, and computed once.
        let uses = |parameter: &Value| body.iter().filter(|&token| token == parameter).count();
        parameters
            .iter()
            .zip(&arguments)
            .all(|(parameter, argument)| {
                uses(parameter) == 1 || (uses(parameter) > 1 && !argument.is_expression())
            })
            .then_some(())?;
        let result = match self.signature(head, len) {
            Signature::Untyped => sym::UNDEFINED,
            Signature::Function(function) => {
                let types = &self.heap().items(function)[1..];
                let checks_itself = types
                    .iter()
                    .zip(parameters)
                    .all(|(&ty, &parameter)| ty == sym::NUMBER && needs_number(body, parameter));
                checks_itself.then_some(types[len - 1])?
            }
            Signature::Unknown => return None,
        };
        self.oracle.assumptions.insert(Assumption::OnlyRule(head, len as u32, rule.to_vec()));
        Some((Node::detached(self.store().heap.instantiate(body, &mut arguments.clone())), result))
    }
}
