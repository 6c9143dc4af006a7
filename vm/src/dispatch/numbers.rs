//! Arithmetic and comparison in full: big integers, bound variables, and operands of the wrong kind.

use std::cmp::Ordering;

use mettavm_compiler::bytecode::{ARITHMETIC, Fallback, Instr, JUMPS, Op, Relation};
use mettavm_runtime::{Value, sym};

use crate::Vm;
use crate::general::Next;

impl Vm {
    /// The right operand: a register, or the immediate if `is_int`.
    fn right_operand(&self, instr: Instr, is_int: bool) -> Value {
        if is_int { Value::int((instr.k as i32).into()) } else { self.operand(instr.c) }
    }

    /// Finishes an operation that has no result for these operands, perhaps with the reason for an error.
    fn unreduced(&mut self, instr: Instr, name: Value, operands: &[Value], reason: Option<&str>) -> Next {
        let fallback = Fallback::from_code(instr.n);
        if fallback == Fallback::Restart {
            return self.restart();
        }
        let items: Vec<Value> =
            std::iter::once(name.to_operation()).chain(operands.iter().copied()).collect();
        let call = self.store.heap.expression(&items);
        let reason = reason.map(|reason| self.store.symbols.intern(reason));
        match (reason.map(|reason| self.store.heap.error(call, reason)), fallback) {
            (Some(error), Fallback::Raw) => self.finish(instr, error),
            (Some(error), _) => self.raise(error),
            (None, Fallback::Raw) => self.finish(instr, sym::NOT_REDUCIBLE),
            (None, _) => self.finish(instr, call),
        }
    }

    pub(super) fn arithmetic(&mut self, instr: Instr) -> Next {
        let (op, _, on_int) = ARITHMETIC[(instr.op as usize - Op::Add as usize) % ARITHMETIC.len()];
        let operands = [self.operand(instr.b), self.right_operand(instr, instr.op == on_int)];
        let [Some(left), Some(right)] = operands.map(|operand| self.store.heap.number(operand)) else {
            // Only division refuses what is not a number. The others leave the call as it is.
            let store = &self.store;
            let refused = operands.iter().find(|operand| op.symbol() == sym::DIVIDE && !operand.is_number());
            let reason =
                refused.map(|&operand| format!("{} is not a number", store.show_at_most(operand, 60)));
            return self.unreduced(instr, op.symbol(), &operands, reason.as_deref());
        };
        match op.apply(&left, &right) {
            Ok(number) => {
                self.store.meter.tick(number.cost().max(left.cost()));
                let value = self.store.heap.from_number(number);
                self.must_stop().map(|why| self.stop(why)).unwrap_or_else(|| self.finish(instr, value))
            }
            Err(error) => self.unreduced(instr, op.symbol(), &operands, Some(error.name())),
        }
    }

    /// Whether two atoms stand in a relation. `checked` if they have yet to be type-checked and evaluated.
    fn relate(&mut self, relation: Relation, left: Value, right: Value, checked: bool) -> Option<bool> {
        let heap = &self.store.heap;
        let order = || Some(heap.number(left)?.compare(&heap.number(right)?));
        Some(match relation {
            Relation::Less => order()? == Some(Ordering::Less),
            Relation::Greater => order()? == Some(Ordering::Greater),
            Relation::AtMost => order()?.is_some_and(Ordering::is_le),
            Relation::AtLeast => order()?.is_some_and(Ordering::is_ge),
            Relation::And => left.as_bool()? & right.as_bool()?,
            Relation::Or => left.as_bool()? | right.as_bool()?,
            Relation::Xor => left.as_bool()? ^ right.as_bool()?,
            Relation::Alike => heap.alpha_equal(left, right),
            Relation::Equal | Relation::NotEqual => {
                if checked {
                    let (left, right) = (self.as_data(left)?, self.as_data(right)?);
                    (relation == Relation::NotEqual || self.have_one_type(left, right)).then_some(())?;
                }
                self.store.heap.equal(left, right) == (relation == Relation::Equal)
            }
        })
    }

    pub(super) fn compare(&mut self, instr: Instr) -> Next {
        let left = self.operand(instr.b);
        if instr.op == Op::Not {
            return match left.as_bool() {
                Some(truth) => self.finish(instr, Value::bool(!truth)),
                None => self.unreduced(instr, sym::NOT, &[left], None),
            };
        }
        let (relation, right) = (Relation::from_code(instr.d() as u8), self.operand(instr.c));
        match self.relate(relation, left, right, Fallback::from_code(instr.n) == Fallback::Restart) {
            Some(truth) => self.finish(instr, Value::bool(truth)),
            None => self.unreduced(instr, relation.symbol(), &[left, right], None),
        }
    }

    fn branch(&mut self, instr: Instr, truth: bool) -> Next {
        self.skip(if u8::from(truth) == instr.n { instr.j } else { 1 })
    }

    pub(super) fn compare_and_jump(&mut self, instr: Instr) -> Next {
        let (relation, right) = match JUMPS.iter().find(|jump| instr.op == jump.1 || instr.op == jump.2) {
            Some(&(relation, _, on_int)) => (relation, self.right_operand(instr, instr.op == on_int)),
            None => (Relation::Equal, self.constant(instr)),
        };
        match self.relate(relation, self.operand(instr.b), right, true) {
            Some(truth) => self.branch(instr, truth),
            None => self.restart(),
        }
    }

    pub(super) fn test(&mut self, instr: Instr) -> Next {
        let condition = self.operand(instr.b);
        match (condition.as_bool(), Fallback::from_code(instr.c as u8)) {
            (Some(truth), _) => self.branch(instr, truth),
            (None, Fallback::Restart) => self.restart(),
            (None, Fallback::Stay) => self.apply_site_to(condition),
            (None, Fallback::Raw) => self.branch(instr, false),
        }
    }
}
