//! The part of type checking that is done at compile time, and the guards that stand for the rest.
//!
//! The real checker runs on the call with its variables unbound. If that passes, and each variable turns
//! out to hold a value that fits where it stands, then the check would pass at run time too.

use mettavm_runtime::types::{Type, is_metatype, takes_unevaluated};
use mettavm_runtime::{Kind as AtomKind, Value, sym};

use super::{Fact, Lowering, Steps};
use crate::bytecode::Assumption;
use crate::ir::{Expect, Local, Step};
use crate::node::{MAX_DEPTH, Node};

/// What a head's types mean for a call.
pub(super) enum Signature {
    /// No function type: every item is evaluated.
    Untyped,
    /// One function type, of the right length.
    Function(Value),
    /// Only the general way can tell.
    Unknown,
}

/// The type of an argument, as far as the compiler knows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum StaticType {
    /// It fits anything.
    Any,
    Ground(Value),
    /// That of whatever this variable holds.
    Of(Local),
    Unknown,
}

impl<'a> Lowering<'a, '_, '_, '_> {
    pub(super) fn signature(&mut self, head: Value, len: usize) -> Signature {
        if !head.is_symbol() && !head.is_operation() {
            return if head.is_canonical() || head.is_number() {
                Signature::Untyped
            } else {
                Signature::Unknown
            };
        }
        let types = self.oracle.types(head);
        let heap = &mut self.store().heap;
        let types: Vec<Value> = types.iter().map(|ty| heap.from_term(ty)).collect();
        match types.first() {
            _ if !types.iter().any(|&ty| heap.is_function_type(ty)) => Signature::Untyped,
            Some(&ty)
                if ty.len() == len + 1 && types[1..].iter().all(|&other| heap.alpha_equal(ty, other)) =>
            {
                Signature::Function(ty)
            }
            _ => Signature::Unknown,
        }
    }

    /// Item `index` of a function type. A variable that occurs nowhere else there constrains nothing.
    pub(super) fn part_of(&mut self, function: Value, index: usize) -> Option<Value> {
        let part = self.heap().item(function, index);
        if !part.is_open() {
            return Some(part);
        }
        let heap = &mut self.store().heap;
        let mut uses = 0;
        heap.substitute(function, |_, variable| {
            uses += usize::from(variable == part);
            variable
        });
        (uses == 1).then_some(sym::UNDEFINED)
    }

    /// Whether a symbol or a grounded atom is known to pass for the expected type.
    pub(super) fn constant_fits(&mut self, atom: Value, expect: Expect) -> bool {
        let untyped = atom.is_symbol() && expect != Expect::Any && self.oracle.types(atom).is_empty();
        match expect {
            Expect::Type(ty) if atom.kind() != AtomKind::Object => {
                let space = self.oracle.scope.space;
                self.store().cast(space, atom, ty).is_ok()
            }
            _ => untyped || expect == Expect::Any,
        }
    }

    pub(super) fn static_type(&mut self, node: Node) -> StaticType {
        if node.value.is_variable() {
            return self.local(node).map_or(StaticType::Any, StaticType::Of);
        }
        let Some(head) = self.head(node) else { return self.constant_type(node.value) };
        let len = node.value.len();
        if head.is_open()
            || head.is_expression()
            || !self.oracle.assume(Assumption::NoTypedApplications(head, len as u32))
        {
            return StaticType::Unknown;
        }
        match self.signature(head, len) {
            Signature::Untyped if self.constant_type(head) == StaticType::Any => StaticType::Any,
            Signature::Function(function) => match self.part_of(function, len) {
                Some(sym::UNDEFINED | sym::ATOM) => StaticType::Any,
                Some(ty) => StaticType::Ground(ty),
                None => StaticType::Unknown,
            },
            _ => StaticType::Unknown,
        }
    }

    fn constant_type(&mut self, atom: Value) -> StaticType {
        if atom.is_symbol() {
            self.oracle.types(atom);
        }
        let space = self.oracle.scope.space;
        match self.store().infer(space, atom)[..] {
            _ if atom.kind() == AtomKind::Object => StaticType::Unknown,
            [] => StaticType::Any,
            [only] if !only.ty.is_open() && only.ty != sym::ATOM => StaticType::Ground(only.ty),
            _ => StaticType::Unknown,
        }
    }

    /// Runs the real checker on a call. What is left for run time is added to `steps`.
    pub(super) fn passes_check(
        &mut self,
        call: Node,
        function: Value,
        expect: Expect,
        steps: &mut Steps<'a>,
    ) -> bool {
        for (index, item) in self.items(call).into_iter().enumerate().skip(1) {
            if !takes_unevaluated(self.heap().item(function, index), item.value) {
                self.depend_on_types(item, 0);
            }
        }
        let space = self.oracle.scope.space;
        let store = self.store();
        let mark = store.heap.mark();
        let expected = if let Expect::Type(ty) = expect { ty } else { sym::UNDEFINED };
        let passes = store.fits(space, call.value, function, expected, &mut Vec::new());
        store.heap.undo(mark);
        if let (Expect::In(local), Some(result)) = (expect, self.part_of(function, call.value.len()))
            && !matches!(result, sym::UNDEFINED | sym::ATOM)
        {
            steps.push(Step::Expect(local, result));
        }
        passes
    }

    /// Whether an untyped parameter accepts this argument.
    pub(super) fn is_well_typed(&mut self, argument: Node) -> bool {
        let types = self.inferred(argument);
        types.is_empty() || types.iter().any(|found| found.error.is_none())
    }

    /// The types that the real checker finds for a node, which the code then depends on.
    pub(super) fn inferred(&mut self, node: Node) -> Vec<Type> {
        self.depend_on_types(node, 0);
        let space = self.oracle.scope.space;
        self.store().infer(space, node.value).to_vec()
    }

    /// Records the types that the checker reads for an argument. It never looks inside an untyped call.
    fn depend_on_types(&mut self, node: Node, depth: usize) {
        let head = self.head(node).unwrap_or(node.value);
        let untyped = head.is_symbol() && self.oracle.types(head).is_empty();
        if node.value.is_expression() && !untyped && depth < MAX_DEPTH {
            self.items(node).into_iter().for_each(|item| self.depend_on_types(item, depth + 1));
        }
    }

    /// Adds the guards under which an argument fits a ground type. `nested` is false for arguments that
    /// will check their own variables before anything happens.
    pub(super) fn guard(&mut self, argument: Node, ty: Value, nested: bool, steps: &mut Steps<'a>) {
        match self.static_type(argument) {
            StaticType::Of(local) if self.facts[local as usize] == Fact::Fits(ty) => {}
            StaticType::Of(local) if self.facts[local as usize] != Fact::Lazy => {
                steps.push(Step::Require(local, ty));
                self.learn(local, Fact::Fits(ty));
            }
            StaticType::Of(_) | StaticType::Unknown => {
                let head = self.items(argument).first().and_then(|&head| self.local(head));
                steps.push(Step::RequireFit { argument, ty, head });
            }
            _ if nested => self.guard_inside(argument, steps),
            _ => {}
        }
    }

    /// The guards under which a typed call, as an argument, has its declared type.
    fn guard_inside(&mut self, call: Node, steps: &mut Steps<'a>) {
        let Some(head) = self.head(call).filter(|_| call.value.is_open()) else { return };
        let Signature::Function(function) = self.signature(head, call.value.len()) else { return };
        for (index, item) in self.items(call).into_iter().enumerate().skip(1) {
            match self.part_of(function, index) {
                None | Some(sym::UNDEFINED | sym::ATOM) => {}
                Some(ty) if is_metatype(ty) => {
                    steps.extend(self.local(item).map(|local| Step::RequireKind(local, ty)))
                }
                Some(ty) => self.guard(item, ty, true, steps),
            }
        }
    }
}
