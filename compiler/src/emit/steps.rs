//! Code for the steps of a block, and for the condition of an `if`.

use mettavm_runtime::Value;

use super::expression::small_int;
use super::{Emitter, Label};
use crate::bytecode::{Expected, JUMPS, Op, Relation, Resume};
use crate::ir::{Expect, Local, Step, Test};

impl<'a> Emitter<'a> {
    pub(super) fn step(&mut self, step: &Step<'a>) {
        match *step {
            Step::Let(local, value) => {
                let register = self.operand(value);
                self.assign(local, register);
            }
            Step::Unify(pattern, value) => {
                let subject = self.operand(value);
                self.pattern_or_fail(pattern, subject);
            }
            Step::Decons { head, tail, list, otherwise } => self.decons([head, tail], list, otherwise),
            Step::Search { space, pattern, found } => {
                let operands = self
                    .scoped(|this| [this.operand(space), this.operand(pattern), this.top, this.level.into()]);
                self.put(Op::Search, &operands);
                found.iter().for_each(|&local| self.put(Op::Deref, &[self.register(local); 2]));
            }
            Step::RequireNumbers(locals) => locals.chunks(3).for_each(|group| {
                self.put(
                    Op::RequireNumbers,
                    &[0, 1, 2].map(|index| self.register(group[index % group.len()])),
                );
            }),
            Step::RequireFit { argument, ty, head } => {
                let site = self.new_site(argument, Resume::Evaluate, Expect::Type(ty), 0);
                self.put(
                    Op::RequireFit,
                    &[head.map_or(0, |head| self.register(head)), site, head.is_some().into()],
                );
            }
            Step::Check { leaves, types } => self.check(leaves, types),
            Step::TypeOf { ty, of } => {
                let register = self.allocate(1);
                self.put(Op::TypeOf, &[register, self.register(of)]);
                self.assign(ty, register);
            }
            Step::RequireFinal(local) => self.put(Op::RequireFinal, &[self.register(local)]),
            Step::Require(local, ty) => self.type_guard(Op::Require, local, ty),
            Step::RequireKind(local, ty) => self.type_guard(Op::RequireKind, local, ty),
            Step::Expect(local, ty) => self.type_guard(Op::Expect, local, ty),
        }
    }

    fn type_guard(&mut self, op: Op, local: Local, ty: Value) {
        let ty = self.constant(ty, false);
        self.put(op, &[self.register(local), ty]);
    }

    fn check(&mut self, leaves: &[Local], types: &[Local]) {
        let count = leaves.len().max(types.len());
        let first = self.allocate(count);
        (first..).zip(leaves).for_each(|(to, &leaf)| self.put(Op::Pass, &[to, self.register(leaf)]));
        let expected = match self.unit.sites[self.site as usize].expected {
            Expected::Register(register) => u32::from(register),
            _ => 0,
        };
        self.put(Op::Check, &[first, count as u32, leaves.len() as u32, expected, (expected != 0).into()]);
        (first..).zip(types).for_each(|(register, &ty)| self.assign(ty, register));
    }

    /// Jumps to `target` if the test comes out as `sense`.
    pub(super) fn test(&mut self, test: &Test<'a>, sense: bool, target: &mut Label) {
        let (op, operands): (Op, &[u32]) = match *test {
            Test::Value(value, fallback) => {
                (Op::Test, &[self.operand(value), sense.into(), 0, fallback as u32])
            }
            Test::Is(value, atom) => {
                (Op::JumpIs, &[self.operand(value), self.constant(atom, false), sense.into()])
            }
            Test::Not(test) => return self.test(test, !sense, target),
            Test::Compare(relation, left, right) => {
                let swap = relation == Relation::Equal && small_int(left).is_some();
                let (left, right) = if swap { (right, left) } else { (left, right) };
                let ((_, on_registers, on_int), left) = (JUMPS[relation as usize], self.operand(left));
                let (op, right) =
                    small_int(right).map_or_else(|| (on_registers, self.operand(right)), |int| (on_int, int));
                (op, &[left, right, sense.into()])
            }
            Test::Both(and, left, right) => {
                let mut decided = Label::new();
                self.scoped(|this| this.test(left, !and, if and == sense { &mut decided } else { target }));
                self.test(right, sense, target);
                return self.land(decided);
            }
        };
        self.put_jump(op, operands, target);
    }
}
