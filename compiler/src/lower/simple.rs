//! Simple expressions: variables, constants, arithmetic, comparisons and constructors.
//!
//! They have no effects and one result, provided that their variables hold ordinary values. So their code
//! just bets on that, and any instruction that loses the bet restarts the enclosing site.

use mettavm_runtime::{Kind as AtomKind, Value, sym};

use super::typing::StaticType;
use super::{Fact, Lowering, Steps};
use crate::bytecode::{ARITHMETIC, Fallback, Relation};
use crate::ir::{Expr, Kind, Local, Operator, Step, Test};
use crate::node::{MAX_DEPTH, Node};

/// The operator that an operation is.
pub(super) fn operator(head: Value) -> Option<Operator> {
    let name = head.is_operation().then(|| head.to_symbol())?;
    let arithmetic =
        ARITHMETIC.iter().find(|entry| entry.0.symbol() == name).map(|entry| Operator::Arithmetic(entry.0));
    arithmetic.or_else(|| {
        Relation::ALL.iter().copied().find(|relation| relation.symbol() == name).map(Operator::Relation)
    })
}

/// What is known of a simple expression's value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Number,
    Bool,
    Variable,
    /// Another constant, or a constructor.
    Data,
}

impl Shape {
    fn may_be(self, wanted: Shape) -> bool {
        self == wanted || self == Shape::Variable
    }
}

impl<'a> Lowering<'a, '_, '_, '_> {
    /// `None` if the node is not simple.
    pub(super) fn shape(&mut self, node: Node) -> Option<Shape> {
        self.shape_at(node, 0)
    }

    fn shape_at(&mut self, node: Node, depth: usize) -> Option<Shape> {
        let value = node.value;
        if value.is_variable() {
            return self
                .local(node)
                .filter(|&local| self.facts[local as usize] != Fact::Lazy)
                .map(|_| Shape::Variable);
        }
        let Some(head) = self.head(node) else {
            return match value.kind() {
                _ if value.is_number() => Some(Shape::Number),
                AtomKind::Bool => Some(Shape::Bool),
                _ => (!value.is_pending()).then_some(Shape::Data),
            };
        };
        let items = self.items(node);
        if !head.is_symbol() && !head.is_operation() {
            let has_rules = head.is_canonical() && !self.is_plain_constructor(head, items.len());
            return (!has_rules && self.is_simple_tuple(&items, depth)).then_some(Shape::Data);
        }
        let operator = self.operator_of(head).filter(|_| items.len() == 3);
        if head == sym::SIZE_ATOM.to_operation() && items.len() == 2 {
            return self.local(items[1]).map(|_| Shape::Number);
        }
        let negation = head == sym::NOT.to_operation() && items.len() == 2;
        if depth > MAX_DEPTH / 4 {
            return None;
        } else if !(operator.is_some() || negation || self.is_plain_constructor(head, items.len())) {
            let (body, declared) = self.inlined(node)?;
            let shape = self.shape_at(body, depth + 4)?;
            return matches!(
                (declared, shape),
                (sym::UNDEFINED, _) | (sym::NUMBER, Shape::Number) | (sym::BOOL, Shape::Bool)
            )
            .then_some(shape);
        }
        let shapes: Vec<Shape> =
            items[1..].iter().map(|&item| self.shape_at(item, depth + 1)).collect::<Option<_>>()?;
        let all = |wanted| shapes.iter().all(|shape| shape.may_be(wanted));
        match operator {
            Some(Operator::Arithmetic(_)) => all(Shape::Number).then_some(Shape::Number),
            Some(Operator::Relation(relation)) if relation.is_ordering() => {
                all(Shape::Number).then_some(Shape::Bool)
            }
            Some(Operator::Relation(relation)) if relation.is_logical() => {
                all(Shape::Bool).then_some(Shape::Bool)
            }
            Some(Operator::Relation(Relation::Alike)) => None,
            Some(_) => Some(Shape::Bool),
            None if negation => all(Shape::Bool).then_some(Shape::Bool),
            None => Some(Shape::Data),
        }
    }

    /// Whether items are simple and their head is data. A variable there is more often a function.
    fn is_simple_tuple(&mut self, items: &[Node], depth: usize) -> bool {
        let Some(&head) = items.first().filter(|_| depth <= MAX_DEPTH / 4) else { return false };
        let is_data = match self.shape_at(head, depth + 1) {
            Some(Shape::Variable) => {
                self.local(head).is_some_and(|local| self.facts[local as usize] == Fact::Fits(sym::NUMBER))
            }
            Some(Shape::Data) => head.value.is_string(),
            shape => shape.is_some(),
        };
        is_data && items[1..].iter().all(|&item| self.shape_at(item, depth + 1).is_some())
    }

    fn simple_tuple(&mut self, items: &[Node]) -> Expr<'a> {
        let parts: Vec<Expr<'a>> = items.iter().map(|&item| self.simple(item)).collect();
        self.expr(Kind::Tuple(self.slice(&parts)))
    }

    fn operator_of(&mut self, head: Value) -> Option<Operator> {
        let unequal = head == sym::NOT_EQUAL && self.oracle.is_built_in(head);
        if unequal { Some(Operator::Relation(Relation::NotEqual)) } else { operator(head) }
    }

    /// The code for a node that has a [`Shape`].
    pub(super) fn simple(&mut self, node: Node) -> Expr<'a> {
        match self.local(node) {
            Some(local) if !matches!(self.facts[local as usize], Fact::Fits(_)) => {
                self.expr(Kind::Checked(local))
            }
            _ => self.simple_operand(node),
        }
    }

    /// Likewise, for an instruction that looks closely at its operands anyway.
    fn simple_operand(&mut self, node: Node) -> Expr<'a> {
        let Some(head) = self.head(node) else { return self.quote(node) };
        let items = self.items(node);
        let fallback = Fallback::Restart;
        if !head.is_symbol() && !head.is_operation() {
            if node.value.is_open() || !self.is_plain_constructor(head, items.len()) {
                return self.simple_tuple(&items);
            }
            let parts: Vec<Expr<'a>> = items[1..].iter().map(|&item| self.simple(item)).collect();
            self.make(node, head, &parts, false)
        } else if let Some(operator) = self.operator_of(head) {
            let (left, right) = (self.simple_operand(items[1]), self.simple_operand(items[2]));
            self.learn_numbers(operator, items[1], items[2]);
            self.expr(Kind::Binary { operator, left, right, fallback })
        } else if head.is_operation() {
            let operand = self.simple_operand(items[1]);
            self.expr(if head.to_symbol() == sym::NOT {
                Kind::Not { operand, fallback }
            } else {
                Kind::Size(operand)
            })
        } else if let Some((body, _)) = self.inlined(node) {
            self.simple_operand(body)
        } else {
            let parts: Vec<Expr<'a>> = items[1..].iter().map(|&item| self.simple(item)).collect();
            self.make(node, head, &parts, false)
        }
    }

    /// The variables among the operands that the operator succeeds on only if they fit `Number`.
    fn numeric_operands(&mut self, operator: Operator, left: Node, right: Node) -> [Option<Local>; 2] {
        let numeric = match operator {
            Operator::Arithmetic(_) => true,
            Operator::Relation(Relation::Equal) => {
                [left, right].iter().any(|&side| self.shape(side) == Some(Shape::Number))
            }
            Operator::Relation(relation) => relation.is_ordering(),
        };
        [left, right].map(|side| self.local(side).filter(|_| numeric))
    }

    fn learn_numbers(&mut self, operator: Operator, left: Node, right: Node) {
        for local in self.numeric_operands(operator, left, right).into_iter().flatten() {
            self.learn(local, Fact::Fits(sym::NUMBER));
        }
    }

    /// The test for a simple condition.
    pub(super) fn simple_test(&mut self, node: Node, steps: &mut Steps<'a>) -> &'a Test<'a> {
        // `and` and `or` evaluate both operands. Skipping one is harmless if it is sure to be a Bool.
        let mut numbers = Vec::new();
        let logical = matches!(self.head(node).and_then(operator), Some(Operator::Relation(relation)) if relation.is_logical());
        let skip = !node.is_detached()
            && (logical || self.head(node) == Some(sym::NOT.to_operation()))
            && self.is_total_on_numbers(node, &mut numbers)
            && self.rule.variables(node).all(|variable| numbers.contains(&variable.id()));
        if skip {
            numbers.sort_unstable();
            numbers.dedup();
            steps.push(Step::RequireNumbers(self.slice(&numbers)));
            numbers.into_iter().for_each(|local| self.learn(local, Fact::Fits(sym::NUMBER)));
        }
        self.test_of(node, skip)
    }

    /// Whether the node cannot go wrong when its variables are numbers. Adds those that must be.
    fn is_total_on_numbers(&mut self, node: Node, numbers: &mut Vec<Local>) -> bool {
        let (Some(head), items) = (self.head(node), self.items(node)) else {
            return node.value.is_variable() || node.value.is_number();
        };
        let is_test =
            |this: &mut Self, item: Node| item.value.is_expression() && this.shape(item) == Some(Shape::Bool);
        let sound = match operator(head) {
            Some(operator @ Operator::Arithmetic(arithmetic)) => {
                numbers.extend(self.numeric_operands(operator, items[1], items[2]).into_iter().flatten());
                let divides = [sym::DIVIDE, sym::REMAINDER].contains(&arithmetic.symbol());
                !divides || items[2].value.as_int().is_some_and(|divisor| divisor != 0)
            }
            Some(Operator::Relation(relation)) if !relation.is_logical() => {
                numbers.extend(
                    self.numeric_operands(Operator::Relation(relation), items[1], items[2])
                        .into_iter()
                        .flatten(),
                );
                !items[1..].iter().any(|&item| is_test(self, item))
            }
            None if head != sym::NOT.to_operation() => false,
            _ => items[1..].iter().all(|&item| is_test(self, item)),
        };
        sound && items[1..].iter().all(|&item| self.is_total_on_numbers(item, numbers))
    }

    fn test_of(&mut self, node: Node, skip: bool) -> &'a Test<'a> {
        let node = self.inlined(node).map_or(node, |(body, _)| body);
        let (head, items) = (self.head(node), self.items(node));
        let test = match head.and_then(operator) {
            Some(Operator::Relation(relation @ (Relation::And | Relation::Or))) if skip => Test::Both(
                relation == Relation::And,
                self.test_of(items[1], skip),
                self.test_of(items[2], skip),
            ),
            Some(Operator::Relation(Relation::Equal)) if self.is_untyped_atom(items[2]) => {
                Test::Is(self.simple_operand(items[1]), items[2].value)
            }
            Some(Operator::Relation(Relation::Equal)) if self.is_untyped_atom(items[1]) => {
                Test::Is(self.simple_operand(items[2]), items[1].value)
            }
            Some(operator @ Operator::Relation(relation))
                if relation.is_ordering() || relation == Relation::Equal =>
            {
                let test =
                    Test::Compare(relation, self.simple_operand(items[1]), self.simple_operand(items[2]));
                self.learn_numbers(operator, items[1], items[2]);
                test
            }
            None if head == Some(sym::NOT.to_operation()) => Test::Not(self.test_of(items[1], skip)),
            _ => Test::Value(self.simple_operand(node), Fallback::Restart),
        };
        self.arena.alloc(test)
    }

    fn is_untyped_atom(&mut self, node: Node) -> bool {
        node.value == Value::UNIT || (node.value.is_symbol() && self.static_type(node) == StaticType::Any)
    }
}
