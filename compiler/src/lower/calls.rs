//! Calls: of rules, of native operations, of constructors and of computed heads.

use mettavm_runtime::types::{is_metatype, takes_unevaluated};
use mettavm_runtime::{Value, sym};

use super::simple::{Shape, operator};
use super::typing::{Signature, StaticType};
use super::{Fact, Lowering, Steps};
use crate::bytecode::{Assumption, Fallback, Key, Mode, Relation, Role};
use crate::ir::{Expect, Expr, Kind, Local, Operator, Step};
use crate::node::Node;

pub(super) fn expecting(ty: Value) -> Expect {
    if ty == sym::UNDEFINED { Expect::Any } else { Expect::Type(ty) }
}

impl<'a> Lowering<'a, '_, '_, '_> {
    /// The code for evaluating a non-empty expression, or `None` to leave it to the general way.
    pub(super) fn expression(&mut self, node: Node, expect: Expect) -> Option<Expr<'a>> {
        self.budget = self.budget.checked_sub(1)?;
        let items = self.items(node);
        let head = items[0].value;
        let mut steps = Steps::new();
        let result = if let Some(shape) = self.shape(node) {
            self.simple_expression(node, shape, expect, &mut steps)
        } else if head.is_variable() || head.is_expression() {
            self.computed_call(node, &items, &mut steps)
        } else if head.is_pending() {
            None
        } else if head.is_symbol() && self.oracle.is_built_in(head) {
            self.addition(node, &items)
        } else {
            match self.signature(head, items.len()) {
                Signature::Untyped => self.untyped_call(node, &items, expect, &mut steps),
                Signature::Function(function) => self.typed_call(node, &items, function, expect, &mut steps),
                Signature::Unknown => None,
            }
        };
        result.map(|result| self.block(steps, result))
    }

    fn simple_expression(
        &mut self,
        node: Node,
        shape: Shape,
        expect: Expect,
        steps: &mut Steps<'a>,
    ) -> Option<Expr<'a>> {
        let ty = if shape == Shape::Number { sym::NUMBER } else { sym::BOOL };
        match expect {
            _ if shape == Shape::Data => {}
            Expect::Type(expected) if expected != ty => return None,
            Expect::In(local) => steps.push(Step::Expect(local, ty)),
            _ => {}
        }
        Some(self.simple(node))
    }

    fn has_no_rules(&mut self, head: Value, len: usize) -> bool {
        let special = head.is_operation() || head.is_instruction() || head.is_pending() || head == sym::ERROR;
        !special && self.oracle.assume(Assumption::NoRules(head, len as u32))
    }

    /// Whether an expression with this head evaluates to itself with its items evaluated.
    pub(super) fn is_plain_constructor(&mut self, head: Value, len: usize) -> bool {
        head.is_canonical()
            && !(head.is_symbol() && self.oracle.is_built_in(head))
            && matches!(self.signature(head, len), Signature::Untyped)
            && self.has_no_rules(head, len)
    }

    /// A constructor with its items, as a constant if they all are.
    pub(super) fn make(&mut self, node: Node, head: Value, items: &[Expr<'a>], lazy: bool) -> Expr<'a> {
        fn is_value(item: &Expr<'_>) -> bool {
            match *item.kind {
                Kind::Site { body, .. } => is_value(&body),
                Kind::Constant { value, evaluated } => evaluated || !value.is_pending(),
                _ => false,
            }
        }
        // An item may have lowered to a constant that differs from its source.
        let literal = !node.value.is_open() && items.iter().all(is_value) && self.is_literal(node, items);
        self.expr(match literal && !lazy {
            true => Kind::Constant { value: node.value, evaluated: true },
            false => Kind::Make { head, items: self.slice(items), lazy },
        })
    }

    fn is_literal(&self, node: Node, items: &[Expr<'a>]) -> bool {
        self.heap().items(node.value)[1..].iter().zip(items).all(|(&source, item)| {
            let kind = if let Kind::Site { body, .. } = item.kind { body.kind } else { item.kind };
            matches!(*kind, Kind::Constant { value, .. } if value == source)
        })
    }

    fn share_all(&mut self, node: Node, items: &[Node], steps: &mut Steps<'a>) {
        items.iter().for_each(|&item| self.share(item, node, steps));
    }

    fn all_simple(&mut self, items: &[Node]) -> bool {
        items.iter().all(|&item| self.shape(item).is_some())
    }

    /// Evaluates every item, as an untyped call does.
    fn untyped_items(&mut self, items: &[Node]) -> Vec<Expr<'a>> {
        let simple = self.all_simple(items);
        let lower =
            |&item| if simple { self.simple(item) } else { self.evaluate(item, Expect::Any, Role::Item) };
        items.iter().map(lower).collect()
    }

    fn untyped_call(
        &mut self,
        node: Node,
        items: &[Node],
        expect: Expect,
        steps: &mut Steps<'a>,
    ) -> Option<Expr<'a>> {
        let head = items[0].value;
        if head == sym::NO_RESULTS
            && items.len() == 1
            && self.oracle.assume(Assumption::LibraryRules(head, 1))
        {
            return Some(self.expr(Kind::Fail));
        }
        self.share_all(node, items, steps);
        if matches!(expect, Expect::Any | Expect::Type(sym::NUMBER))
            && let Some(count) = self.size_by_call(items)
        {
            return Some(count);
        }
        let arguments = self.untyped_items(&items[1..]);
        self.apply(node, arguments, expect, false)
    }

    fn computed_call(&mut self, node: Node, items: &[Node], steps: &mut Steps<'a>) -> Option<Expr<'a>> {
        self.reflective = true;
        self.create(items[0], steps, |_| items[0].value.is_variable());
        self.share_all(node, items, steps);
        let is_leaf = |this: &mut Self, item: Node| !item.value.is_expression() && this.shape(item).is_some();
        let checked = items.iter().all(|&item| is_leaf(self, item));
        let parts: Vec<Expr<'a>> = if checked {
            items.iter().map(|&item| self.quote(item)).collect()
        } else if let Some(local) = self.local(items[0]) {
            std::iter::once(self.expr(Kind::Callee(local))).chain(self.untyped_items(&items[1..])).collect()
        } else {
            self.is_untyped_callee(items[0]).then_some(())?;
            // A head that is ill-typed is an error before any item is evaluated, and it is the first item.
            let head = self.evaluate(items[0], Expect::Any, Role::Argument);
            let rest = items[1..].iter().map(|&item| self.evaluate(item, Expect::Any, Role::Item));
            std::iter::once(head).chain(rest).collect()
        };
        Some(self.expr(Kind::Dispatch { items: self.slice(&parts), checked }))
    }

    /// Whether an expression in the place of a head is well typed, and has no function type.
    fn is_untyped_callee(&mut self, head: Node) -> bool {
        self.head(head).is_some_and(|inner| inner != sym::ERROR)
            && match self.static_type(head) {
                StaticType::Any => true,
                StaticType::Ground(ty) => !self.heap().is_function_type(ty),
                _ => false,
            }
            && self.inferred(head).iter().all(|found| found.error.is_none())
    }

    /// The type that a call's result is evaluated to.
    pub(super) fn result_type(&mut self, function: Value, expect: Expect) -> Option<Expect> {
        let last = function.len() - 1;
        Some(match self.part_of(function, last)? {
            _ if self.heap().item(function, last).is_variable() => expect,
            sym::EXPRESSION => Expect::Any,
            ty => expecting(ty),
        })
    }

    fn typed_call(
        &mut self,
        node: Node,
        items: &[Node],
        function: Value,
        expect: Expect,
        steps: &mut Steps<'a>,
    ) -> Option<Expr<'a>> {
        let head = items[0].value;
        let mut checks = Steps::new();
        self.passes_check(node, function, expect, &mut checks).then_some(())?;
        let then = self.result_type(function, expect);
        if self.is_library_form(head, items.len()) {
            steps.extend(checks);
            return self.form(node, items, then?, steps);
        }
        self.share_all(node, items, steps);
        let is_equality = operator(head) == Some(Operator::Relation(Relation::Equal));
        if is_equality && let Some(comparison) = self.equality(node, items, &mut checks) {
            steps.extend(checks);
            return Some(comparison);
        }
        let parameters: Option<Vec<Value>> =
            (1..items.len()).map(|index| self.part_of(function, index)).collect();
        let (Some(parameters), Some(then)) = (parameters, then) else {
            return self.generic_call(node, items, function, steps);
        };
        steps.extend(checks);
        if items[1..].iter().zip(&parameters).any(|(&item, &ty)| self.needs_whole_check(item, ty)) {
            let mut attempt = Steps::new();
            if let Some(call) = self.scoped(|this| this.generic_call(node, items, function, &mut attempt)) {
                return Some(self.block(attempt, call));
            }
        }
        let lazy = parameters.iter().any(|&ty| ty == sym::ATOM || ty == sym::EXPRESSION);
        let arguments = self.typed_arguments(&items[1..], &parameters, steps)?;
        self.apply(node, arguments, then, lazy)
    }

    /// Whether an argument's type matters and depends on values, so that it is checked along with its call.
    fn needs_whole_check(&mut self, argument: Node, parameter: Value) -> bool {
        !matches!(parameter, sym::ATOM | sym::UNDEFINED)
            && !is_metatype(parameter)
            && self.static_type(argument) == StaticType::Unknown
            && self.head(argument).is_some_and(|head| !head.is_open())
    }

    /// Checks all the arguments, and then evaluates those that their parameters want evaluated.
    pub(super) fn typed_arguments(
        &mut self,
        items: &[Node],
        parameters: &[Value],
        steps: &mut Steps<'a>,
    ) -> Option<Vec<Expr<'a>>> {
        let quoted = |(item, &ty): (&Node, &Value)| {
            ty == sym::ATOM
                || (is_metatype(ty) && (item.value.is_variable() || takes_unevaluated(ty, item.value)))
        };
        let simple = items
            .iter()
            .zip(parameters)
            .all(|pair| quoted(pair) || self.is_simple_argument(*pair.0, *pair.1));
        for pair @ (&item, &ty) in items.iter().zip(parameters) {
            match ty {
                sym::ATOM | sym::UNDEFINED => {}
                _ if !is_metatype(ty) => self.guard(item, ty, !simple, steps),
                _ if !quoted(pair) => return None,
                _ => steps.extend(self.local(item).map(|local| Step::RequireKind(local, ty))),
            }
        }
        let lower = |pair @ (&item, &ty)| match (quoted(pair), simple) {
            (true, _) => self.quote(item),
            (false, true) => self.simple(item),
            (false, false) => self.evaluate(item, expecting(ty), Role::Argument),
        };
        Some(items.iter().zip(parameters).map(lower).collect())
    }

    /// Whether an argument is simple, and not known to have the wrong type.
    fn is_simple_argument(&mut self, argument: Node, parameter: Value) -> bool {
        match (self.shape(argument), argument.value.is_expression()) {
            (None, _) => false,
            (Some(Shape::Number), true) => matches!(parameter, sym::NUMBER | sym::UNDEFINED),
            (Some(Shape::Bool), true) => matches!(parameter, sym::BOOL | sym::UNDEFINED),
            (Some(_), true) => true,
            (Some(_), false) => {
                argument.value.is_variable() || self.constant_fits(argument.value, expecting(parameter))
            }
        }
    }

    /// `==`, whose operands must have one type: that of whichever is known first.
    fn equality(&mut self, node: Node, items: &[Node], steps: &mut Steps<'a>) -> Option<Expr<'a>> {
        let sides = [items[1], items[2]];
        let types = sides.map(|side| self.static_type(side));
        let ground =
            types.iter().find_map(|ty| if let StaticType::Ground(ty) = *ty { Some(ty) } else { None });
        let untyped_atom =
            sides.iter().zip(types).any(|(side, ty)| ty == StaticType::Any && self.head(*side).is_none());
        let operands = match (ground, types) {
            (Some(ty), _) if !is_metatype(ty) => self.typed_arguments(&sides, &[ty; 2], steps)?,
            (Some(_), _)
            | (
                _,
                [StaticType::Unknown, _] | [_, StaticType::Unknown] | [StaticType::Of(_), StaticType::Of(_)],
            ) => {
                return None;
            }
            _ => {
                let expect =
                    if untyped_atom { Expect::Any } else { Expect::In(self.shared_type(types, steps)) };
                sides.map(|side| self.evaluate(side, expect, Role::Argument)).into()
            }
        };
        self.apply(node, operands, Expect::Any, false)
    }

    fn shared_type(&mut self, types: [StaticType; 2], steps: &mut Steps<'a>) -> Local {
        let ty = self.temporary();
        steps.push(match types {
            [StaticType::Of(of), _] | [_, StaticType::Of(of)] => {
                self.learn(of, Fact::Fits(sym::UNDEFINED));
                Step::TypeOf { ty, of }
            }
            _ => Step::Let(ty, self.expr(Kind::Fresh(Default::default()))),
        });
        ty
    }

    /// Applies the node's head, an atom, to arguments that are ready.
    pub(super) fn apply(
        &mut self,
        node: Node,
        mut arguments: Vec<Expr<'a>>,
        then: Expect,
        lazy: bool,
    ) -> Option<Expr<'a>> {
        let (head, len) = (self.head(node)?, node.value.len());
        let fallback = Fallback::Stay;
        if let (Some(operator), &[left, right]) = (operator(head), &arguments[..]) {
            return Some(self.expr(Kind::Binary { operator, left, right, fallback }));
        } else if let (true, &[operand]) = (head == sym::NOT.to_operation(), &arguments[..]) {
            return Some(self.expr(Kind::Not { operand, fallback }));
        } else if head.is_operation() {
            self.oracle.scope.surroundings.is_plain_native(head).then_some(())?;
            let atom =
                self.expr(Kind::Native { operation: head, arguments: self.slice(&arguments), raw: false });
            return Some(self.expr(Kind::Eval { atom, expect: then, role: Role::Result }));
        } else if head.is_instruction() || !head.is_canonical() {
            return None;
        } else if self.has_no_rules(head, len) {
            return Some(self.make(node, head, &arguments, lazy));
        }
        let mode = match then {
            Expect::Any => Mode::Typed(sym::UNDEFINED),
            Expect::Type(ty) if ty.is_symbol() => Mode::Typed(ty),
            Expect::Type(ty) => {
                arguments.push(self.constant(ty));
                Mode::Dynamic
            }
            Expect::In(local) => {
                arguments.push(self.expr(Kind::Local(local)));
                Mode::Dynamic
            }
        };
        Some(
            self.expr(Kind::Call {
                key: Key { head, len: len as u32, mode },
                arguments: self.slice(&arguments),
            }),
        )
    }
}
