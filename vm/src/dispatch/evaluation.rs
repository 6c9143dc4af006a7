//! The instructions that evaluate or run whatever atom a register holds.

use mettavm_compiler::bytecode::{Instr, Op, Resume, Role, RunAs};
use mettavm_runtime::{Value, sym};

use crate::Vm;
use crate::general::{Next, Outlook, Then, marked};

impl Vm {
    /// `eval` and its kin.
    pub(super) fn eval(&mut self, instr: Instr) -> Next {
        let ty = match instr.op {
            Op::EvalAs | Op::ReturnAs => self.constant(instr),
            Op::EvalIn => self.operand(instr.e()),
            _ => sym::UNDEFINED,
        };
        let returns = matches!(instr.op, Op::ReturnEval | Op::ReturnAs);
        let (atom, role, goal) =
            (self.operand(instr.b), Role::from_code(instr.c as u8), self.goal(Then::Evaluate(ty)));
        if !atom.is_pending() && !atom.is_expression() && !ty.is_open() && self.value_fits(atom, ty) {
            return if returns { self.return_value(atom) } else { self.finish(instr, atom) };
        }
        let next = match self.outlook(atom, ty, role, goal.context) {
            Outlook::Value(value) if returns => return self.return_value(value),
            Outlook::Value(value) => return self.finish(instr, value),
            Outlook::Ends(next) => return next,
            Outlook::Unreduced => {
                let site = self.site();
                Next::Return(if site.resume == Resume::Body {
                    self.call_of(&site)
                } else {
                    marked(self.atom_of(&site), true)
                })
            }
            Outlook::Function => Next::Result { result: atom, call: atom, goal },
            Outlook::Pending => {
                let is_unchecked = role == Role::Argument && ty == sym::UNDEFINED;
                if is_unchecked && let Some(refusal) = self.refuse_ill_typed(self.space(), atom) {
                    return refusal;
                }
                Next::Evaluate(atom, goal)
            }
        };
        if !returns && instr.d() == 0 {
            self.call_out(self.plan.pc + 1, instr.n, instr.a);
        }
        next
    }

    pub(super) fn run_register(&mut self, instr: Instr) -> Next {
        let (atom, how) = (self.operand(instr.b), RunAs::from_code(instr.c as u8));
        let head = self.store.heap.head(atom);
        let then = match how {
            RunAs::FunctionBody if head == Some(sym::RETURN) && atom.len() == 2 => {
                return self.finish(instr, self.store.heap.item(atom, 1));
            }
            RunAs::FunctionBody => Then::Loop,
            RunAs::Instruction if head.is_some_and(Value::is_instruction) => Then::Deliver,
            RunAs::RuleResult if head == Some(sym::FUNCTION) => Then::Deliver,
            _ => return self.finish(instr, atom),
        };
        let goal = self.goal(then);
        if instr.d() == 0 {
            self.call_out(self.plan.pc + 1, instr.n, instr.a);
        }
        Next::Run(atom, goal)
    }
}
