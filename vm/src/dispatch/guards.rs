//! Guards in full: each lets its site go on in compiled code, or restarts it.

use mettavm_compiler::bytecode::{Instr, Op};
use mettavm_runtime::types::metatype;
use mettavm_runtime::{Value, sym};

use crate::Vm;
use crate::general::Next;

impl Vm {
    /// `pass`, `callee` and `type-of`, which write a register.
    pub(super) fn pass(&mut self, instr: Instr) -> Next {
        let value = self.as_data(self.plan.get(instr.b));
        let passed = match instr.op {
            Op::Callee => value.filter(|&head| self.is_untyped_head(head)),
            Op::TypeOf => value.and_then(|value| self.only_type(value)),
            _ => value,
        };
        match passed {
            Some(value) => self.finish(instr, value),
            None => self.restart(),
        }
    }

    /// `require` and its kin, and `expect`.
    pub(super) fn require(&mut self, instr: Instr) -> Next {
        let operand = self.operand(instr.b);
        let holds = match instr.op {
            Op::Require => {
                self.as_data(operand).is_some_and(|value| self.value_fits(value, self.constant(instr)))
            }
            Op::RequireKind => metatype(operand) == self.constant(instr),
            Op::RequireFinal => !operand.is_open_value(),
            Op::RequireNumbers => {
                [instr.a, instr.b, instr.c].iter().all(|&register| self.operand(register).is_number())
            }
            Op::RequireFit => self.argument_fits(instr),
            _ => self.store.heap.match_types(self.constant(instr), operand),
        };
        if holds { self.skip(1) } else { self.restart() }
    }

    pub(super) fn is_untyped_head(&mut self, head: Value) -> bool {
        if self.store.heap.head(head).is_some_and(|inner| self.store.heads_untyped(inner)) {
            return true;
        }
        let context = self.code.linked_at(self.plan.pc).context;
        let types = self.store.infer(self.space(), head);
        !self.is_built_in(context, head)
            && types.iter().all(|found| !self.store.heap.is_function_type(found.ty))
    }

    fn only_type(&mut self, value: Value) -> Option<Value> {
        match self.store.infer(self.space(), value)[..] {
            [] => Some(self.store.heap.variable(Default::default())),
            [only] if only.error.is_none() && !matches!(only.ty, sym::ATOM | sym::EXPRESSION) => {
                Some(only.ty)
            }
            _ => None,
        }
    }
}
