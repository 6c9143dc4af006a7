//! Building and taking apart expressions, in full.

use mettavm_compiler::bytecode::{Instr, Op};
use mettavm_runtime::{Value, sym};

use crate::Vm;
use crate::general::{Next, Then};

impl Vm {
    pub(super) fn list(&mut self, instr: Instr) -> Next {
        if instr.op == Op::List {
            let list = self.store.heap.expression(self.plan.registers(instr.b.into(), instr.c.into()));
            return self.finish(instr, if instr.n != 0 { list.evaluated() } else { list });
        }
        if instr.op == Op::Tuple {
            let list = self.store.heap.expression(self.plan.registers(instr.b.into(), instr.c.into()));
            let is_data = self.store.heap.head(list).is_some_and(|head| self.is_data_head(head));
            return if is_data { self.finish(instr, list.evaluated_if_clean()) } else { self.restart() };
        }
        let operand = self.operand(instr.b);
        match (instr.op, self.store.heap.head(operand)) {
            (Op::Size, _) if operand.is_expression() => self.finish(instr, Value::int(operand.len() as i64)),
            (Op::Cons, _) if operand != sym::ERROR && self.operand(instr.c).is_expression() => {
                let list = self.store.heap.cons(operand, self.operand(instr.c));
                self.finish(instr, list)
            }
            (Op::Decons, Some(head)) if head != sym::ERROR => {
                self.plan.set(instr.a, head);
                self.plan.set(instr.a + 1, operand.tail());
                self.skip(instr.j)
            }
            (Op::Decons, _) => self.skip(1),
            _ => self.restart(),
        }
    }

    pub(super) fn make(&mut self, instr: Instr) -> Next {
        let (pc, linked) = (self.plan.pc, self.code.linked_at(self.plan.pc));
        let op = linked.unit.code[(pc - linked.start) as usize].op;
        let mut items: smallvec::SmallVec<[Value; 8]> = smallvec::smallvec![self.constant(instr)];
        if op == Op::Make {
            items.extend_from_slice(self.plan.registers(instr.b.into(), instr.c.into()));
        } else {
            let count = op as usize - Op::Make as usize;
            for (index, register) in [instr.b, instr.c, instr.d()].into_iter().take(count).enumerate() {
                let item = self.plan.get(register);
                let Some(item) = (if instr.n >> index & 1 == 1 { self.as_data(item) } else { Some(item) })
                else {
                    return self.restart();
                };
                items.push(item);
            }
        }
        let lazy = op == Op::Make && instr.n != 0;
        if instr.op == Op::Remake {
            let site = self.site();
            let goal = self.goal(Then::Evaluate(self.expected(&site)));
            self.items.clear();
            self.items.extend(items);
            self.call_out(pc + 1, site.level, instr.a);
            return Next::Apply { original: Value::NONE, lazy, goal };
        }
        let value = self.store.heap.expression(&items);
        self.finish(instr, if lazy { value.evaluated() } else { value.evaluated_if_clean() })
    }
}
