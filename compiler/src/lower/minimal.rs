//! The instructions of Minimal MeTTa, where a program writes them itself.

use mettavm_runtime::types::is_metatype;
use mettavm_runtime::{Value, sym};

use super::simple::operator;
use super::{Fact, Lowering, Steps};
use crate::bytecode::{Fallback, Key, Mode, Resume, Role, RunAs};
use crate::ir::{Expect, Expr, Kind, Local, Step};
use crate::node::Node;

/// What becomes of the atom that an instruction gives.
#[derive(Clone, Copy)]
pub(super) enum Then {
    /// Nothing: it is the result.
    Deliver,
    /// A `function` runs it, until it is a `(return …)`.
    Loop,
    Evaluate(Expect),
}

impl<'a> Lowering<'a, '_, '_, '_> {
    /// Whether only the values of its variables can tell what kind of atom the node is.
    fn is_opaque(&self, node: Node) -> bool {
        self.local(self.items(node).first().copied().unwrap_or(node)).is_some()
    }

    /// The atom that a rule or a native operation gave.
    pub(super) fn rule_result(&mut self, node: Node, then: Then) -> Expr<'a> {
        match then {
            _ if self.head(node) == Some(sym::FUNCTION) => self.run(node, then),
            Then::Evaluate(expect) => self.evaluate(node, expect, Role::Result),
            Then::Deliver if self.is_opaque(node) => {
                let atom = self.quote(node);
                self.run_atom(atom, RunAs::RuleResult)
            }
            _ => self.deliver(node, then),
        }
    }

    /// An instruction has given this atom.
    fn deliver(&mut self, node: Node, then: Then) -> Expr<'a> {
        match (then, &self.items(node)[..]) {
            (Then::Evaluate(expect), _) => self.evaluate(node, expect, Role::Branch),
            (Then::Loop, &[head, result]) if head.value == sym::RETURN => self.quote(result),
            (Then::Loop, &[head, ..]) if head.value.is_instruction() => self.run(node, then),
            _ => {
                let atom = self.quote(node);
                self.deliver_computed(atom, then)
            }
        }
    }

    fn deliver_computed(&mut self, atom: Expr<'a>, then: Then) -> Expr<'a> {
        match then {
            Then::Deliver => atom,
            Then::Loop => self.run_atom(atom, RunAs::FunctionBody),
            Then::Evaluate(expect) => self.expr(Kind::Eval { atom, expect, role: Role::Branch }),
        }
    }

    fn run_atom(&mut self, atom: Expr<'a>, how: RunAs) -> Expr<'a> {
        self.reflective = true;
        self.expr(Kind::Run { atom, how })
    }

    /// Runs the node if it is an instruction.
    fn run(&mut self, node: Node, then: Then) -> Expr<'a> {
        if self.head(node).is_some_and(Value::is_instruction) {
            let mut steps = Steps::new();
            if let Some(result) = self.scoped(|this| this.instruction(node, then, &mut steps)) {
                return self.block(steps, result);
            }
        } else if !self.is_opaque(node) {
            return self.deliver(node, then);
        }
        let atom = self.quote(node);
        let atom = if matches!(then, Then::Loop) { atom } else { self.run_atom(atom, RunAs::Instruction) };
        self.deliver_computed(atom, then)
    }

    /// The code for a well-formed instruction, or `None` to leave it to the general way.
    pub(super) fn instruction(&mut self, node: Node, then: Then, steps: &mut Steps<'a>) -> Option<Expr<'a>> {
        let items = self.items(node);
        let root = self.oracle.scope.root;
        let atom = match (items[0].value, &items[1..]) {
            (sym::CHAIN, &[nested, variable, template]) => {
                let variable =
                    self.absent(variable).filter(|&variable| self.rule.count_in(variable, nested) == 0)?;
                if matches!(then, Then::Loop) && self.returns(template, variable) {
                    return Some(self.run(nested, Then::Deliver));
                }
                self.share(nested, node, steps);
                steps.push(Step::Let(variable, self.run(nested, Then::Deliver)));
                let is_root = nested.value.has_len(1) && self.head(nested) == Some(sym::CONTEXT_SPACE);
                self.learn(variable, if is_root { Fact::Root } else { Fact::Atom });
                return Some(self.run(template, then));
            }
            (sym::UNIFY, &[left, right, yes, no]) => {
                return Some(self.unify(node, [left, right, yes, no], then, steps));
            }
            (sym::EVAL, &[call]) => return self.step(call, then, steps),
            (sym::FUNCTION, &[body]) if body.value.is_expression() => self.run(body, Then::Loop),
            (sym::CONTEXT_SPACE, []) => self.constant(root),
            (sym::CONS_ATOM | sym::DECONS_ATOM, _) => self.site(node, Resume::Run, Expect::Any, |this| {
                let mut steps = Steps::new();
                this.list_instruction(node, &items, &mut steps).map(|result| this.block(steps, result))
            }),
            (sym::METTA, &[atom, ty, within])
                if self.is_own_space(within) && ty.value.is_symbol() && !is_metatype(ty.value) =>
            {
                let expect = if ty.value == sym::UNDEFINED { Expect::Any } else { Expect::Type(ty.value) };
                (atom.value.is_expression() && ty.value != sym::ATOM).then_some(())?;
                let body = self.evaluate(atom, expect, Role::Item);
                self.expr(Kind::Catch { body, or_empty: false })
            }
            _ => return None,
        };
        Some(self.deliver_computed(atom, then))
    }

    /// Whether the node is `(return $variable)`.
    fn returns(&self, node: Node, variable: Local) -> bool {
        matches!(self.items(node)[..], [head, result] if head.value == sym::RETURN && self.rule.variable(result) == Some(variable))
    }

    /// Whether the node is sure to be the space whose rules are being compiled.
    fn is_own_space(&self, node: Node) -> bool {
        let scope = &self.oracle.scope;
        let is_root = self.local(node).is_some_and(|local| self.facts[local as usize] == Fact::Root);
        scope.space == if is_root { scope.root } else { node.value }
    }

    /// `cons-atom` or `decons-atom`. Both restart rather than give an expression that starts with `Error`.
    pub(super) fn list_instruction(
        &mut self,
        node: Node,
        items: &[Node],
        steps: &mut Steps<'a>,
    ) -> Option<Expr<'a>> {
        let kind = match (items[0].value, &items[1..]) {
            (sym::CONS_ATOM, &[head, tail]) => {
                self.share(head, node, steps);
                Kind::Cons { head: self.quote(head), tail: self.quote(tail) }
            }
            (sym::DECONS_ATOM, &[list]) => {
                let (head, tail) = self.decons(list, steps);
                Kind::List {
                    items: self.slice(&[head, tail].map(|local| self.expr(Kind::Local(local)))),
                    evaluated: false,
                }
            }
            _ => return None,
        };
        Some(self.expr(kind))
    }

    fn unify(
        &mut self,
        node: Node,
        [left, right, yes, no]: [Node; 4],
        then: Then,
        steps: &mut Steps<'a>,
    ) -> Expr<'a> {
        // The side with something to take apart or to fill in is the pattern.
        let is_pattern = |side: Node| self.local(side).is_none() && !side.value.is_space();
        let (subject, pattern) =
            if is_pattern(left) && !is_pattern(right) { (right, left) } else { (left, right) };
        self.share(subject, node, steps);
        let subject = self.quote(subject);
        let matched = self.scoped(|this| {
            this.bind(pattern, Fact::Atom);
            this.deliver(yes, then)
        });
        let otherwise = self.scoped(|this| this.deliver(no, then));
        self.expr(Kind::Cases { subject, arms: self.slice(&[(pattern, matched)]), otherwise })
    }

    /// `(eval call)`.
    fn step(&mut self, call: Node, then: Then, steps: &mut Steps<'a>) -> Option<Expr<'a>> {
        let (head, items) = (self.head(call)?, self.items(call));
        let scope = &self.oracle.scope;
        let callable =
            if head.is_operation() { scope.surroundings.is_plain_native(head) } else { head.is_symbol() };
        if head.is_instruction() {
            return self.instruction(call, then, steps);
        } else if !callable || !self.is_at_home() {
            return None;
        } else if let (true, &[left, right, yes, no]) = (head == sym::IF_EQUAL.to_operation(), &items[1..]) {
            return Some(self.if_equal(call, [left, right, yes, no], then, steps));
        }
        items.iter().for_each(|&item| self.share(item, call, steps));
        let arguments: Vec<Expr<'a>> = items[1..].iter().map(|&item| self.quote(item)).collect();
        let kind = match (operator(head), self.slice(&arguments)) {
            (Some(operator), &[left, right]) => {
                Kind::Binary { operator, left, right, fallback: Fallback::Raw }
            }
            (_, arguments) if head.is_operation() => Kind::Native { operation: head, arguments, raw: true },
            (_, arguments) => {
                let mode = if matches!(then, Then::Loop) { Mode::Loop } else { Mode::Step };
                let call =
                    self.expr(Kind::Call { key: Key { head, len: items.len() as u32, mode }, arguments });
                return Some(if mode == Mode::Loop { call } else { self.deliver_computed(call, then) });
            }
        };
        let atom = self.expr(kind);
        Some(self.deliver_computed(atom, then))
    }
}
