//! Code for expressions.

use mettavm_runtime::Value;
use mettavm_runtime::number::Arithmetic;
use smallvec::SmallVec;

use super::{Dest, Emitter, Label};
use crate::bytecode::{ARITHMETIC, Fallback, Key, MAX_LEVEL, Op, Role};
use crate::ir::{Expect, Expr, Kind, Operator, Step};

type Operands = SmallVec<[u32; 8]>;

/// The constant, if it can be an immediate operand.
pub(super) fn small_int(expr: Expr<'_>) -> Option<u32> {
    let Kind::Constant { value, .. } = expr.kind else { return None };
    i32::try_from(value.as_int()?).ok().map(|n| n as u32)
}

/// Whether nothing but a final call can leave alternatives, so that its return ends the evaluation.
fn is_one_call(expr: Expr<'_>) -> bool {
    match *expr.kind {
        Kind::Site { body, .. } => is_one_call(body),
        Kind::Block { steps, result } => !steps.iter().any(Step::chooses) && is_one_call(result),
        Kind::Call { .. } | Kind::Dispatch { .. } | Kind::Restart | Kind::Eval { .. } => {
            !expr.kind.chooses_inside()
        }
        _ => false,
    }
}

impl<'a> Emitter<'a> {
    /// Evaluates a part of a larger expression. If it can have several results, the machine is told where
    /// it ends, for that is where errors give way to siblings and results wait for each other.
    pub(super) fn part(&mut self, expr: Expr<'a>, register: u32) {
        if !expr.chooses || is_one_call(expr) || self.level == MAX_LEVEL {
            return self.expression(expr, Dest::Register(register));
        }
        self.level += 1;
        self.expression(expr, Dest::Register(register));
        self.put(Op::Leave, &[register, self.top, self.level.into()]);
        self.level -= 1;
    }

    /// The register that holds a part: its variable's own, or a new one.
    pub(super) fn operand(&mut self, expr: Expr<'a>) -> u32 {
        if let Kind::Local(local) = *expr.kind {
            return self.register(local);
        }
        let register = self.allocate(1);
        self.part(expr, register);
        register
    }

    /// Computes parts into consecutive new registers, and gives the first.
    fn consecutive(&mut self, parts: &[Expr<'a>]) -> u32 {
        let first = self.top;
        for &part in parts {
            let register = self.allocate(1);
            self.part(part, register);
        }
        first
    }

    /// The registers of parts, followed by the mask of those that the instruction must check.
    fn direct(&mut self, parts: &[Expr<'a>], operands: &mut Operands) {
        let mut unchecked = 0;
        for (index, &part) in parts.iter().enumerate() {
            operands.push(match *part.kind {
                Kind::Checked(local) => {
                    unchecked |= 1 << index;
                    self.register(local)
                }
                _ => self.operand(part),
            });
        }
        operands.push(unchecked);
    }

    pub(super) fn expression(&mut self, expr: Expr<'a>, dest: Dest) {
        self.scoped(|this| this.control(expr, dest));
    }

    /// The expressions that can do better than compute a value and then return it.
    fn control(&mut self, expr: Expr<'a>, dest: Dest) {
        let tail = dest == Dest::Return;
        match *expr.kind {
            Kind::Site { node, resume, expect, body } => {
                let register = if let Dest::Register(register) = dest { register } else { 0 };
                let site = self.new_site(node, resume, expect, register);
                self.within(site, |this| this.expression(body, dest));
            }
            Kind::Restart => self.put(Op::Restart, &[self.site]),
            Kind::Fail => self.put(Op::Fail, &[]),
            Kind::Raise(error) => {
                let error = self.operand(error);
                self.put(Op::Raise, &[error]);
            }
            Kind::Block { steps, result } => {
                steps.iter().for_each(|step| self.step(step));
                self.expression(result, dest);
            }
            Kind::If { test, then, otherwise } => {
                let (mut no, mut end) = (Label::new(), Label::new());
                self.scoped(|this| this.test(test, false, &mut no));
                self.branch(then, dest, &mut end);
                self.land(no);
                self.expression(otherwise, dest);
                self.land(end);
            }
            Kind::Cases { subject, arms, otherwise } => self.cases(subject, arms, otherwise, dest),
            Kind::Superpose(branches) => self.superpose(branches, dest),
            Kind::Call { key, arguments } if tail => self.tail_call(key, arguments),
            Kind::Eval { atom, expect: Expect::Any, role } if tail => {
                let atom = self.source(atom);
                self.put(Op::ReturnEval, &[atom, role as u32]);
            }
            Kind::Eval { atom, expect: Expect::Type(ty), role } if tail => {
                let (atom, ty) = (self.source(atom), self.constant(ty, false));
                self.put(Op::ReturnAs, &[atom, ty, role as u32]);
            }
            Kind::Local(local) if tail => self.put(Op::Return, &[self.register(local)]),
            _ => {
                let register = if let Dest::Register(register) = dest { register } else { self.allocate(1) };
                self.compute(expr, register, tail);
                if tail {
                    self.put(Op::Return, &[register]);
                }
            }
        }
    }

    /// One of several ways to the same destination.
    pub(super) fn branch(&mut self, expr: Expr<'a>, dest: Dest, end: &mut Label) {
        self.expression(expr, dest);
        if dest != Dest::Return {
            self.put_jump(Op::Jump, &[], end);
        }
    }

    fn superpose(&mut self, branches: &[Expr<'a>], dest: Dest) {
        let Some((&last, others)) = branches.split_last() else { return self.put(Op::Fail, &[]) };
        let mut end = Label::new();
        for &branch in others {
            let mut next = Label::new();
            self.put_jump(Op::Try, &[0, self.top, self.level.into()], &mut next);
            self.branch(branch, dest, &mut end);
            self.land(next);
        }
        self.expression(last, dest);
        self.land(end);
    }

    /// The register of an atom that is about to be evaluated, which is all one evaluation.
    fn source(&mut self, atom: Expr<'a>) -> u32 {
        self.operand(Expr { chooses: false, ..atom })
    }

    fn tail_call(&mut self, key: Key, arguments: &[Expr<'a>]) {
        let mut operands: Operands = smallvec::smallvec![self.callees.insert_full(key).0 as u32];
        match [Op::TailCall1, Op::TailCall2, Op::TailCall3, Op::TailCall4]
            .get(arguments.len().wrapping_sub(1))
        {
            Some(&op) => {
                self.direct(arguments, &mut operands);
                self.put(op, &operands);
            }
            None => {
                let first = self.consecutive(arguments);
                self.put(Op::TailCall, &[operands[0], first, arguments.len() as u32]);
            }
        }
    }

    /// The start of a callee's frame: the destination itself, if nothing lies above it.
    fn window(&mut self, register: u32) -> u32 {
        if register + 1 == self.top { register } else { self.allocate(1) }
    }

    fn compute(&mut self, expr: Expr<'a>, to: u32, tail: bool) {
        let level = u32::from(self.level);
        let (op, operands): (Op, &[u32]) = match *expr.kind {
            Kind::Local(local) => (Op::Move, &[to, self.register(local)]),
            Kind::Checked(local) => (Op::Pass, &[to, self.register(local)]),
            Kind::Callee(local) => (Op::Callee, &[to, self.register(local)]),
            Kind::Constant { value, evaluated } => (Op::Load, &[to, self.constant(value, evaluated)]),
            Kind::Fresh(name) => {
                (Op::Fresh, &[to, self.term_constant(vec![Value::variable(0, name)], false)])
            }
            Kind::List { items, evaluated } => {
                (Op::List, &[to, self.consecutive(items), items.len() as u32, evaluated.into()])
            }
            Kind::Tuple(items) => (Op::Tuple, &[to, self.consecutive(items), items.len() as u32]),
            Kind::Once(body) => {
                self.put(Op::Once, &[self.top, level]);
                self.part(body, to);
                (Op::EndOnce, &[])
            }
            Kind::Eval { atom, expect, role } => return self.eval(atom, expect, role, to, tail),
            Kind::Run { atom, how } => (Op::Run, &[to, self.source(atom), how as u32, level, tail.into()]),
            Kind::Binary { operator: Operator::Arithmetic(op), left, right, fallback } => {
                return self.arithmetic(op, left, right, fallback, to);
            }
            Kind::Binary { operator: Operator::Relation(relation), left, right, fallback } => (
                Op::Compare,
                &[to, self.operand(left), relation as u32, self.operand(right), fallback as u32],
            ),
            Kind::Not { operand, fallback } => (Op::Not, &[to, self.operand(operand), fallback as u32]),
            Kind::Make { head, items, lazy } => return self.make(head, items, lazy, to),
            Kind::Cons { head, tail } => (Op::Cons, &[to, self.operand(head), self.operand(tail)]),
            Kind::Size(list) => (Op::Size, &[to, self.operand(list)]),
            Kind::Each(list) => (Op::Each, &[to, self.operand(list), self.top, level]),
            Kind::Call { key, arguments } => {
                let (callee, window) = (self.callees.insert_full(key).0 as u32, self.window(to));
                self.consecutive(arguments);
                (Op::Call, &[to, callee, window, arguments.len() as u32, level])
            }
            Kind::Native { operation, arguments, raw } => {
                let (native, window) = (self.constant(operation, false), self.window(to));
                self.consecutive(arguments);
                (Op::Native, &[to, native, window, arguments.len() as u32, level, raw.into()])
            }
            Kind::Dispatch { items, checked } => {
                let op = if checked { Op::DispatchChecked } else { Op::Dispatch };
                (op, &[to, self.consecutive(items), items.len() as u32 - 1, level])
            }
            Kind::Collapse { body, counts } => {
                return self.enclose(if counts { Op::Count } else { Op::Collect }, body, to);
            }
            Kind::Catch { body, or_empty } => {
                return self.enclose(if or_empty { Op::CatchEmpty } else { Op::Catch }, body, to);
            }
            _ => return self.expression(expr, Dest::Register(to)),
        };
        self.put(op, operands);
    }

    fn eval(&mut self, atom: Expr<'a>, expect: Expect, role: Role, to: u32, tail: bool) {
        let (atom, role, level, tail) =
            (self.source(atom), role as u32, u32::from(self.level), u32::from(tail));
        match expect {
            Expect::Any => self.put(Op::Eval, &[to, atom, role, level, tail]),
            Expect::Type(ty) => {
                let ty = self.constant(ty, false);
                self.put(Op::EvalAs, &[to, atom, ty, role, level, tail]);
            }
            Expect::In(local) => self.put(Op::EvalIn, &[to, atom, self.register(local), role, level, tail]),
        }
    }

    fn arithmetic(&mut self, op: Arithmetic, left: Expr<'a>, right: Expr<'a>, fallback: Fallback, to: u32) {
        let (_, on_registers, on_int) = ARITHMETIC[op as usize];
        // An unreduced call shows its operands in order, so only code that restarts may swap them.
        let commutes = matches!(op, Arithmetic::Add | Arithmetic::Multiply) && fallback == Fallback::Restart;
        let (left, right) = if commutes && small_int(left).is_some() { (right, left) } else { (left, right) };
        let left = self.operand(left);
        let (op, right) =
            small_int(right).map_or_else(|| (on_registers, self.operand(right)), |int| (on_int, int));
        self.put(op, &[to, left, right, fallback as u32]);
    }

    fn make(&mut self, head: Value, items: &[Expr<'a>], lazy: bool, to: u32) {
        let mut operands: Operands = smallvec::smallvec![to, self.constant(head, false)];
        match [Op::Make1, Op::Make2, Op::Make3].get(items.len().wrapping_sub(1)).filter(|_| !lazy) {
            Some(&op) => {
                self.direct(items, &mut operands);
                self.put(op, &operands);
            }
            None => {
                let first = self.consecutive(items);
                self.put(Op::Make, &[to, operands[1], first, items.len() as u32, lazy.into()]);
            }
        }
    }

    fn enclose(&mut self, op: Op, body: Expr<'a>, to: u32) {
        let mut end = Label::new();
        self.put_jump(op, &[to, 0, self.top, self.level.into()], &mut end);
        if matches!(op, Op::Collect | Op::Count) {
            self.expression(body, Dest::Register(to));
            self.put(Op::Keep, &[to]);
        } else {
            self.part(body, to);
            self.put(Op::EndCatch, &[]);
        }
        self.land(end);
    }
}
