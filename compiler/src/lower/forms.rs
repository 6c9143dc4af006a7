//! The library's control forms, compiled inline for as long as the program leaves them alone.

use mettavm_runtime::{Value, sym};

use super::minimal::Then;
use super::simple::Shape;
use super::{Fact, Lowering, Steps};
use crate::bytecode::{Assumption, Fallback, Relation, Role};
use crate::ir::{Expect, Expr, Kind, Local, Operator, Step, Test};
use crate::node::Node;

impl<'a> Lowering<'a, '_, '_, '_> {
    pub(super) fn is_library_form(&mut self, head: Value, len: usize) -> bool {
        match head {
            _ if head.is_operation() => {
                matches!(head.to_symbol(), sym::MATCH | sym::SUPERPOSE | sym::IF_EQUAL | sym::APPLY)
            }
            _ if head.is_instruction() => self.oracle.has_library_type(head),
            sym::IF
            | sym::LET
            | sym::LET_STAR
            | sym::CASE
            | sym::SWITCH
            | sym::COLLAPSE
            | sym::QUOTE
            | sym::CAR_ATOM
            | sym::CDR_ATOM => {
                self.oracle.has_library_type(head)
                    && self.oracle.assume(Assumption::LibraryRules(head, len as u32))
            }
            _ => false,
        }
    }

    /// A form that has passed the type check, with the type that its result is evaluated to.
    pub(super) fn form(
        &mut self,
        node: Node,
        items: &[Node],
        then: Expect,
        steps: &mut Steps<'a>,
    ) -> Option<Expr<'a>> {
        let at_home = self.is_at_home();
        let head = items[0].value.to_symbol();
        // A branch that is `NotReducible` brings back the very call, which only the general way builds.
        if head != sym::QUOTE && items.iter().any(|item| item.value == sym::NOT_REDUCIBLE) {
            return None;
        }
        self.guard_template(head, &items[1..], steps);
        match (head, &items[1..]) {
            (sym::IF, &[condition, yes, no]) => self.conditional(node, condition, [yes, no], then, steps),
            (sym::IF_EQUAL, &[left, right, yes, no]) => {
                Some(self.if_equal(node, [left, right, yes, no], Then::Evaluate(then), steps))
            }
            (sym::LET, &[pattern, value, body]) => self.bindings(node, &[(pattern, value)], body, steps),
            (sym::LET_STAR, &[pairs, body]) => {
                let pairs = self.pairs(pairs)?;
                // Each pair becomes a `let`, whose own check would refuse an ill-typed value.
                pairs.iter().all(|&(_, value)| self.is_well_typed(value)).then_some(())?;
                self.bindings(node, &pairs, body, steps)
            }
            (sym::CASE, &[subject, clauses]) if at_home => self.clauses(node, subject, clauses, true, steps),
            (sym::SWITCH, &[subject, clauses]) if at_home => {
                self.clauses(node, subject, clauses, false, steps)
            }
            (sym::COLLAPSE, &[inner]) if at_home => {
                let inner = self.evaluate(inner, Expect::Any, Role::Item);
                Some(self.expr(Kind::Collapse { body: inner, counts: false }))
            }
            (sym::QUOTE, &[inner]) => {
                let items = [self.constant(head), self.quote(inner)];
                Some(self.expr(Kind::List { items: self.slice(&items), evaluated: true }))
            }
            (sym::CAR_ATOM | sym::CDR_ATOM, &[list]) => {
                let (first, rest) = self.decons(list, steps);
                let atom = self.expr(Kind::Local(if head == sym::CAR_ATOM { first } else { rest }));
                Some(self.expr(Kind::Eval { atom, expect: Expect::Any, role: Role::Branch }))
            }
            (sym::SUPERPOSE, &[list]) => self.superpose(list, steps),
            (sym::APPLY, &[lambda, arguments]) => self.apply_lambda(node, lambda, arguments, steps),
            (sym::MATCH, &[space, pattern, template]) => self.search(node, space, pattern, template, steps),
            // Under `metta`, a restart must begin with the type check, so these get no site of their own.
            (sym::CONS_ATOM | sym::DECONS_ATOM, _) => self.list_instruction(node, items, steps),
            _ if head.is_instruction() => self.instruction(node, Then::Evaluate(then), steps),
            _ => None,
        }
    }

    /// A value that stands for the whole template of a form is evaluated again if the form binds its
    /// variables, which only the general way does.
    fn guard_template(&mut self, head: Value, operands: &[Node], steps: &mut Steps<'a>) {
        let (pattern, template) = match (head, operands) {
            (sym::LET, &[pattern, _, template])
            | (sym::MATCH, &[_, pattern, template])
            | (sym::UNIFY, &[_, pattern, template, _]) => (pattern, template),
            _ => return,
        };
        if self.absent(pattern).is_none() {
            steps.extend(self.local(template).map(Step::RequireFinal));
        }
    }

    /// One of the names that we add to the language.
    pub(super) fn addition(&mut self, node: Node, items: &[Node]) -> Option<Expr<'a>> {
        let is_parameter = |item: Node| self.absent(item).is_some();
        match (items[0].value, &items[1..]) {
            (sym::LAMBDA, &[parameters, _])
                if parameters.value.is_expression()
                    && self.items(parameters).into_iter().all(is_parameter) =>
            {
                Some(self.quote_as(node, true))
            }
            (sym::ONCE, &[inner]) => {
                let inner = self.evaluate(inner, Expect::Any, Role::Item);
                Some(self.expr(Kind::Once(inner)))
            }
            _ => None,
        }
    }

    /// The library's `_apply`, which gives a lambda its arguments unevaluated.
    fn apply_lambda(
        &mut self,
        node: Node,
        lambda: Node,
        arguments: Node,
        steps: &mut Steps<'a>,
    ) -> Option<Expr<'a>> {
        (arguments.value.is_expression() && self.oracle.is_built_in(sym::LAMBDA)).then_some(())?;
        self.reflective = true;
        let items: Vec<Node> = std::iter::once(lambda).chain(self.items(arguments)).collect();
        items.iter().for_each(|&item| self.share(item, node, steps));
        let items: Vec<Expr<'a>> = items.into_iter().map(|item| self.quote(item)).collect();
        Some(self.expr(Kind::Dispatch { items: self.slice(&items), checked: false }))
    }

    /// A literal list of two-item expressions.
    fn pairs(&self, list: Node) -> Option<Vec<(Node, Node)>> {
        let pair = |pair| if let [left, right] = self.items(pair)[..] { Some((left, right)) } else { None };
        list.value.is_expression().then(|| self.items(list).into_iter().map(pair).collect())?
    }

    fn conditional(
        &mut self,
        node: Node,
        condition: Node,
        branches: [Node; 2],
        then: Expect,
        steps: &mut Steps<'a>,
    ) -> Option<Expr<'a>> {
        self.share(condition, node, steps);
        let test = if matches!(self.shape(condition), Some(Shape::Bool | Shape::Variable)) {
            self.simple_test(condition, steps)
        } else {
            self.guard(condition, sym::BOOL, true, steps);
            let value = self.evaluate(condition, Expect::Type(sym::BOOL), Role::Argument);
            self.arena.alloc(Test::Value(value, Fallback::Stay))
        };
        let [then, otherwise] =
            branches.map(|branch| self.scoped(|this| this.rule_result(branch, Then::Evaluate(then))));
        Some(self.expr(Kind::If { test, then, otherwise }))
    }

    pub(super) fn if_equal(
        &mut self,
        node: Node,
        [left, right, yes, no]: [Node; 4],
        then: Then,
        steps: &mut Steps<'a>,
    ) -> Expr<'a> {
        [left, right].into_iter().for_each(|side| self.share(side, node, steps));
        let (left, right) = (self.quote(left), self.quote(right));
        let alike = Kind::Binary {
            operator: Operator::Relation(Relation::Alike),
            left,
            right,
            fallback: Fallback::Raw,
        };
        let test = self.arena.alloc(Test::Value(self.expr(alike), Fallback::Raw));
        let [then, otherwise] = [yes, no].map(|branch| self.scoped(|this| this.rule_result(branch, then)));
        self.expr(Kind::If { test, then, otherwise })
    }

    fn bindings(
        &mut self,
        node: Node,
        pairs: &[(Node, Node)],
        body: Node,
        steps: &mut Steps<'a>,
    ) -> Option<Expr<'a>> {
        let mut count = None;
        for (index, &(pattern, value)) in pairs.iter().enumerate() {
            if count.is_none() {
                self.share(value, node, steps);
            }
            let next = pairs.get(index + 1).map_or(body, |pair| pair.1);
            if count.is_none()
                && let Some(counted) = self.size_in_let(node, pattern, value, next)
            {
                count = Some(counted);
                continue;
            }
            let split = self.decons_into(pattern, value);
            let frozen = self.head(value).is_some_and(|head| matches!(head, sym::EVAL | sym::NO_EVAL));
            let value = count.take().unwrap_or_else(|| self.evaluate(value, Expect::Any, Role::Argument));
            steps.push(match (split, self.absent(pattern)) {
                (Some((head, tail, list)), _) => {
                    Step::Decons { head, tail, list, otherwise: Some((pattern, value)) }
                }
                (_, Some(local)) => Step::Let(local, value),
                _ => Step::Unify(pattern, value),
            });
            self.bind(pattern, if frozen { Fact::Lazy } else { Fact::Atom });
        }
        Some(count.unwrap_or_else(|| self.evaluate(body, Expect::Any, Role::Branch)))
    }

    /// The locals of `($head $tail)` and `(decons-atom $list)`, which need no pair in between.
    fn decons_into(&mut self, pattern: Node, value: Node) -> Option<(Local, Local, Local)> {
        let (&[head, tail], &[name, list]) = (&self.items(pattern)[..], &self.items(value)[..]) else {
            return None;
        };
        let locals = (self.absent(head)?, self.absent(tail)?, self.local(list)?);
        (name.value == sym::DECONS_ATOM && locals.0 != locals.1 && self.oracle.has_library_type(name.value))
            .then_some(locals)
    }

    /// Locals for the head and tail of an unevaluated atom. The site restarts if it has none.
    pub(super) fn decons(&mut self, list: Node, steps: &mut Steps<'a>) -> (Local, Local) {
        let list = self.local(list).unwrap_or_else(|| {
            let local = self.temporary();
            steps.push(Step::Let(local, self.quote(list)));
            local
        });
        let (head, tail) = (self.temporary(), self.temporary());
        steps.push(Step::Decons { head, tail, list, otherwise: None });
        (head, tail)
    }

    /// `case` if it `catches` errors and emptiness, else `switch`.
    fn clauses(
        &mut self,
        node: Node,
        subject: Node,
        clauses: Node,
        catches: bool,
        steps: &mut Steps<'a>,
    ) -> Option<Expr<'a>> {
        let clauses = self.pairs(clauses).filter(|clauses| !clauses.is_empty())?;
        self.share(subject, node, steps);
        let subject = if self.shape(subject).is_some() {
            self.simple(subject)
        } else if catches {
            let body = self.evaluate(subject, Expect::Any, Role::Item);
            self.expr(Kind::Catch { body, or_empty: true })
        } else {
            self.evaluate(subject, Expect::Any, Role::Argument)
        };
        let arm = |(pattern, body)| {
            self.scoped(|this| {
                this.bind(pattern, Fact::Atom);
                match this.head(body) {
                    Some(sym::FUNCTION) => (pattern, this.rule_result(body, Then::Evaluate(Expect::Any))),
                    _ => (pattern, this.evaluate(body, Expect::Any, Role::Clause)),
                }
            })
        };
        let arms: Vec<_> = clauses.into_iter().map(arm).collect();
        Some(self.expr(Kind::Cases { subject, arms: self.slice(&arms), otherwise: self.expr(Kind::Fail) }))
    }

    fn superpose(&mut self, list: Node, steps: &mut Steps<'a>) -> Option<Expr<'a>> {
        self.has_chosen.set(true);
        if let Some(local) = self.local(list) {
            self.reflective = true;
            steps.push(Step::RequireKind(local, sym::EXPRESSION));
            let atom = self.expr(Kind::Each(self.expr(Kind::Local(local))));
            return Some(self.expr(Kind::Eval { atom, expect: Expect::Any, role: Role::Result }));
        }
        let items = self.items(list);
        (list.value.is_expression() && items.iter().all(|item| item.value != sym::NOT_REDUCIBLE))
            .then_some(())?;
        let branch = |item| self.scoped(|this| this.rule_result(item, Then::Evaluate(Expect::Any)));
        let branches: Vec<_> = items.into_iter().map(branch).collect();
        Some(self.expr(Kind::Superpose(self.slice(&branches))))
    }

    fn search(
        &mut self,
        node: Node,
        space: Node,
        pattern: Node,
        template: Node,
        steps: &mut Steps<'a>,
    ) -> Option<Expr<'a>> {
        self.share(space, node, steps);
        let space = self.typed_arguments(&[space], &[sym::SPACE_TYPE], steps)?[0];
        let (rule, first_new) = (self.rule, steps.len());
        self.create(pattern, steps, |variable| rule.count_in(variable, template) > 0);
        let found = self.slice(&steps[first_new..].iter().filter_map(Step::named).collect::<Vec<_>>());
        steps.push(Step::Search { space, pattern: self.quote(pattern), found });
        Some(self.rule_result(template, Then::Evaluate(Expect::Any)))
    }
}
