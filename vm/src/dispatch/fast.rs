//! The dispatch loop. A handler returns `None` to decline, and must then have changed nothing that the
//! instruction reads.

use mettavm_compiler::bytecode::{Instr, Op, Relation};
use mettavm_runtime::number::Arithmetic;
use mettavm_runtime::types::metatype;
use mettavm_runtime::{Value, VariableName, sym};

use super::operands::{holds, holds_of_floats, on_floats, on_ints, plainly_fits, settled};
use super::registers::Registers;
use crate::Vm;
use crate::code::TAIL_DISPATCH;

impl Vm {
    /// Runs instructions until one is declined, and gives that one.
    #[inline(never)]
    pub(super) fn run_fast(&mut self) -> Instr {
        let mut r = Registers::load(self);
        while r.step().is_some() {}
        r.unload()
    }
}

impl Registers<'_> {
    #[inline(always)]
    fn step(&mut self) -> Option<()> {
        let i = self.instr();
        let int = || Value::int((i.k as i32).into());
        match i.op {
            Op::Move => self.finish(self.get(i.b)),
            Op::Load => self.finish(self.constant()),
            Op::Fresh => self.fresh(),
            Op::Deref => self.deref(i.b).and_then(|value| self.finish(value)),
            Op::Pass | Op::Eval => self.value(i.b).and_then(|value| self.finish(value)),
            Op::EvalAs => self.value_of_type(self.constant()).and_then(|value| self.finish(value)),
            Op::EvalIn => self.value_of_type(self.get(i.e())).and_then(|value| self.finish(value)),
            Op::Callee => self.callee(),
            Op::Require => self.require(),
            Op::RequireKind => self.check(metatype(self.get(i.b)) == self.constant()),
            Op::RequireFinal => self.check(!self.get(i.b).is_open()),
            Op::RequireNumbers => self
                .check(self.get(i.a).is_number() && self.get(i.b).is_number() && self.get(i.c).is_number()),
            Op::RequireFit => self.require_fit(),
            Op::Check => self.check_at_a_glance(),
            Op::Expect => self.check(self.get(i.b) == self.constant()),

            Op::Add => self.arithmetic(Arithmetic::Add, self.get(i.c)),
            Op::Subtract => self.arithmetic(Arithmetic::Subtract, self.get(i.c)),
            Op::Multiply => self.arithmetic(Arithmetic::Multiply, self.get(i.c)),
            Op::Divide => self.arithmetic(Arithmetic::Divide, self.get(i.c)),
            Op::Remainder => self.arithmetic(Arithmetic::Remainder, self.get(i.c)),
            Op::AddInt => self.arithmetic(Arithmetic::Add, int()),
            Op::SubtractInt => self.arithmetic(Arithmetic::Subtract, int()),
            Op::MultiplyInt => self.arithmetic(Arithmetic::Multiply, int()),
            Op::DivideInt => self.arithmetic(Arithmetic::Divide, int()),
            Op::RemainderInt => self.arithmetic(Arithmetic::Remainder, int()),
            Op::Compare => self.compare(),

            Op::Jump => self.jump(i.j),
            Op::JumpLess => self.jump_if(Relation::Less, self.get(i.c)),
            Op::JumpAtMost => self.jump_if(Relation::AtMost, self.get(i.c)),
            Op::JumpGreater => self.jump_if(Relation::Greater, self.get(i.c)),
            Op::JumpAtLeast => self.jump_if(Relation::AtLeast, self.get(i.c)),
            Op::JumpEqual => self.jump_if(Relation::Equal, self.get(i.c)),
            Op::JumpLessInt => self.jump_if(Relation::Less, int()),
            Op::JumpAtMostInt => self.jump_if(Relation::AtMost, int()),
            Op::JumpGreaterInt => self.jump_if(Relation::Greater, int()),
            Op::JumpAtLeastInt => self.jump_if(Relation::AtLeast, int()),
            Op::JumpEqualInt => self.jump_if(Relation::Equal, int()),
            Op::JumpIs => self.value(i.b).and_then(|value| self.branch(value == self.constant())),
            Op::Test => self.get(i.b).as_bool().and_then(|truth| self.branch(truth)),

            Op::MatchAtom => self.match_atom(self.constant()),
            Op::MatchSame => self.deref(i.c).and_then(|other| self.match_atom(other)),
            Op::Split => self.split(),
            Op::Unpack => self.unpack(),
            Op::Switch => self.switch(),

            Op::List => self
                .list(i.b, i.c)
                .and_then(|list| self.finish(if i.n != 0 { list.evaluated() } else { list })),
            Op::Tuple => self.data(i.b, i.c).and_then(|value| self.finish(value)),
            Op::Make1 => self.make([self.constant(), self.get(i.b)]),
            Op::Make2 => self.make([self.constant(), self.get(i.b), self.get(i.c)]),
            Op::Make3 => self.make([self.constant(), self.get(i.b), self.get(i.c), self.get(i.d())]),
            Op::Cons => self.cons(),
            Op::Decons => self.decons(),
            Op::Size => self.size(),

            Op::Call => self.call(i.k),
            Op::TailCall => self.spend().and_then(|()| self.shift_and_enter(i.b.into(), i.k)),
            Op::TailCall1 => self.tail_call([self.get(i.a)]),
            Op::TailCall2 => self.tail_call([self.get(i.a), self.get(i.b)]),
            Op::TailCall3 => self.tail_call([self.get(i.a), self.get(i.b), self.get(i.c)]),
            Op::TailCall4 => self.tail_call([self.get(i.a), self.get(i.b), self.get(i.c), self.get(i.d())]),
            Op::Dispatch => self.dispatch(false),
            Op::DispatchChecked => self.dispatch(true),
            Op::Return => self.give_back(self.get(i.b)),
            Op::ReturnEval => self.value(i.b).and_then(|value| self.give_back(value)),
            Op::ReturnAs => self.value_of_type(self.constant()).and_then(|value| self.give_back(value)),
            Op::Catch | Op::CatchEmpty => self.enter_catch(),
            Op::EndCatch => self.leave_catch(),
            Op::Leave => self.check(!self.is_watched()),

            Op::TypeOf | Op::Restart | Op::Run | Op::Not | Op::Unify | Op::Stuck | Op::Make | Op::Native => {
                None
            }
            Op::Try | Op::Each | Op::Search | Op::Fail | Op::Raise => None,
            Op::Collect
            | Op::Count
            | Op::Once
            | Op::EndOnce
            | Op::Keep
            | Op::Link
            | Op::Remake
            | Op::Routine => None,
        }
    }

    #[inline(always)]
    fn finish(&mut self, value: Value) -> Option<()> {
        self.set(self.instr().a, value);
        self.next()
    }

    #[inline(always)]
    fn check(&mut self, holds: bool) -> Option<()> {
        if holds { self.next() } else { None }
    }

    #[inline(always)]
    fn branch(&mut self, truth: bool) -> Option<()> {
        if u8::from(truth) == self.instr().n { self.taken() } else { self.next() }
    }

    /// Kept a real branch: as a conditional move it would make every later fetch wait for the test.
    #[inline(always)]
    fn taken(&mut self) -> Option<()> {
        std::hint::black_box(());
        self.jump(self.instr().j)
    }

    #[inline(always)]
    fn deref(&mut self, register: u16) -> Option<Value> {
        let value = self.get(register);
        Some(self.store().heap.deref(value))
    }

    #[inline(always)]
    fn value(&mut self, register: u16) -> Option<Value> {
        let atom = self.get(register);
        settled(self.store(), atom)
    }

    /// An evaluated expression passes for any type.
    #[inline(always)]
    fn value_of_type(&mut self, ty: Value) -> Option<Value> {
        let value = self.value(self.instr().b)?;
        (plainly_fits(value, ty) || value.is_expression() || self.has_fitted(value, ty)).then_some(value)
    }

    #[inline(always)]
    fn can_allocate(&mut self) -> Option<()> {
        (!self.store().heap.wants_collection()).then_some(())
    }

    #[inline(always)]
    fn fresh(&mut self) -> Option<()> {
        self.can_allocate()?;
        let name = VariableName(self.instr().k);
        let variable = self.store().heap.variable(name);
        self.finish(variable)
    }

    #[inline(always)]
    fn callee(&mut self) -> Option<()> {
        let head = self.get(self.instr().b);
        if head.is_number() || (head.is_symbol() && !head.is_pending() && self.store().is_untyped(head)) {
            self.finish(head)
        } else {
            None
        }
    }

    #[inline(always)]
    fn require(&mut self) -> Option<()> {
        let (value, ty) = (self.get(self.instr().b), self.constant());
        let fits = plainly_fits(value, ty) || self.has_fitted(value, ty);
        self.check(fits)
    }

    #[inline(always)]
    fn require_fit(&mut self) -> Option<()> {
        let head = self.get(self.instr().b);
        let fits =
            self.instr().n != 0 && (self.store().heads_untyped(head) || self.has_fitted(head, Value::NONE));
        self.check(fits)
    }

    #[inline(always)]
    fn arithmetic(&mut self, op: Arithmetic, right: Value) -> Option<()> {
        let left = self.get(self.instr().b);
        let result = if left.is_int() && right.is_int() {
            on_ints(op, left, right)
        } else {
            on_floats(op, left, right)
        };
        self.finish(result?)
    }

    #[inline(always)]
    fn jump_if(&mut self, relation: Relation, right: Value) -> Option<()> {
        let left = self.get(self.instr().b);
        if left.is_int() && right.is_int() {
            self.branch(holds(relation, left.bits() as i64, right.bits() as i64))
        } else if relation == Relation::Equal && left.is_symbol() && right.is_symbol() {
            let comparable = !right.is_pending() && (left == right || self.has_fitted(left, right));
            if comparable { self.branch(left == right) } else { None }
        } else {
            self.branch(holds_of_floats(relation, left, right)?)
        }
    }

    #[inline(always)]
    fn compare(&mut self) -> Option<()> {
        let i = self.instr();
        let (left, right, relation) = (self.get(i.b), self.get(i.c), Relation::from_code(i.d() as u8));
        let truth = match relation {
            Relation::And => left.as_bool()? & right.as_bool()?,
            Relation::Or => left.as_bool()? | right.as_bool()?,
            Relation::Xor => left.as_bool()? ^ right.as_bool()?,
            _ => holds(relation, left.as_int()?, right.as_int()?),
        };
        self.finish(Value::bool(truth))
    }

    /// Jumps if the subject plainly cannot unify with an atom of another shape.
    #[inline(always)]
    fn mismatch(&mut self, subject: Value) -> Option<()> {
        if subject.is_canonical() || subject.is_expression() { self.taken() } else { None }
    }

    #[inline(always)]
    fn match_atom(&mut self, atom: Value) -> Option<()> {
        let subject = self.get(self.instr().b);
        if subject == atom && (atom.is_canonical() || atom == Value::UNIT) {
            self.next()
        } else if atom.is_canonical() || atom == Value::UNIT {
            self.mismatch(subject)
        } else {
            None
        }
    }

    #[inline(always)]
    fn split(&mut self) -> Option<()> {
        let subject = self.deref(self.instr().b)?;
        if !subject.has_len(self.instr().c.into()) {
            return self.mismatch(subject);
        }
        self.spread(subject, 0);
        self.next()
    }

    #[inline(always)]
    fn unpack(&mut self) -> Option<()> {
        let subject = self.deref(self.instr().b)?;
        if !subject.has_len(usize::from(self.instr().c) + 1) {
            return self.mismatch(subject);
        }
        let head = self.store().heap.items(subject)[0];
        if head != self.constant() {
            return self.mismatch(head);
        }
        self.spread(subject, 1);
        self.next()
    }

    #[inline(always)]
    fn switch(&mut self) -> Option<()> {
        let subject = self.deref(self.instr().b)?;
        let target = match self.store().heap.head(subject) {
            None if subject.is_canonical() || subject == Value::UNIT => self.switch_target((subject, 0)),
            Some(head) if head.is_canonical() || head.is_expression() => {
                let len = subject.len() as u32;
                self.switch_target((head, len)).or_else(|| self.switch_target((Value::UNIT, len)))
            }
            _ => return None,
        };
        self.jump(target.unwrap_or(self.instr().j))
    }

    #[inline(always)]
    fn list(&mut self, first: u16, count: u16) -> Option<Value> {
        self.can_allocate()?;
        let item = |index: u16| self.get(first + index);
        match count {
            2 => Some(self.tuple([item(0), item(1)])),
            3 => Some(self.tuple([item(0), item(1), item(2)])),
            4 => Some(self.tuple([item(0), item(1), item(2), item(3)])),
            _ => None,
        }
    }

    /// The expression of some values, if its head means nothing.
    #[inline(always)]
    fn data(&mut self, first: u16, count: u16) -> Option<Value> {
        let head = (count > 0).then(|| self.get(first))?;
        self.store().is_inert_head(head).then_some(())?;
        self.list(first, count).map(Value::evaluated_if_clean)
    }

    #[inline(always)]
    fn tuple<const N: usize>(&mut self, items: [Value; N]) -> Value {
        self.store().heap.tuple(items)
    }

    /// Settles the operands that the instruction has to check, which start at `first`.
    #[inline(always)]
    fn settle<const N: usize>(&mut self, mut items: [Value; N], first: usize) -> Option<[Value; N]> {
        if items[first..].iter().any(|item| item.is_pending()) {
            let unchecked = self.instr().n;
            for (index, item) in items[first..].iter_mut().enumerate() {
                if unchecked >> index & 1 == 1 {
                    *item = settled(self.store(), *item)?;
                }
            }
        }
        Some(items)
    }

    #[inline(always)]
    fn make<const N: usize>(&mut self, items: [Value; N]) -> Option<()> {
        self.can_allocate()?;
        let items = self.settle(items, 1)?;
        let value = self.tuple(items).evaluated_if_clean();
        self.finish(value)
    }

    #[inline(always)]
    fn cons(&mut self) -> Option<()> {
        self.can_allocate()?;
        let (head, tail) = (self.get(self.instr().b), self.get(self.instr().c));
        (tail.is_expression() && head != sym::ERROR && !head.is_variable()).then_some(())?;
        let list = self.store().heap.cons(head, tail);
        let list = self.as_data(list, head);
        self.finish(list)
    }

    /// Marks a list that evaluation would leave as it is, while its head is at hand.
    #[inline(always)]
    fn as_data(&mut self, list: Value, head: Value) -> Value {
        if !list.is_open() && self.store().is_inert_head(head) { list.evaluated_if_clean() } else { list }
    }

    #[inline(always)]
    fn decons(&mut self) -> Option<()> {
        let list = self.get(self.instr().b);
        let (head, tail) = match *self.store().heap.as_items(list)? {
            [head] => (head, Value::UNIT),
            [head, second, ..] => (head, self.as_data(list.tail(), second)),
            [] => return None,
        };
        (head != sym::ERROR && !head.is_variable()).then_some(())?;
        self.set(self.instr().a, head);
        self.set(self.instr().a + 1, tail);
        self.jump(self.instr().j)
    }

    #[inline(always)]
    fn size(&mut self) -> Option<()> {
        let list = self.get(self.instr().b);
        if list.is_expression() { self.finish(Value::int(list.len() as i64)) } else { None }
    }

    #[inline(always)]
    fn tail_call<const N: usize>(&mut self, arguments: [Value; N]) -> Option<()> {
        let arguments = self.settle(arguments, 0)?;
        self.spend()?;
        arguments.into_iter().enumerate().for_each(|(index, argument)| self.set(index + 1, argument));
        self.enter(self.instr().k)
    }

    /// Moves `c` arguments down to be the parameters.
    #[inline(always)]
    fn shift_and_enter(&mut self, first: usize, slot: u32) -> Option<()> {
        for index in 0..usize::from(self.instr().c) {
            self.set(index + 1, std::hint::black_box(self.get(first + index)));
        }
        self.enter(slot)
    }

    #[inline(always)]
    fn dispatch(&mut self, checked: bool) -> Option<()> {
        let (i, cache) = (self.instr(), self.cache());
        let (first, slot) = (usize::from(i.a) + 1, cache.slot);
        if self.get(i.a) != cache.head || cache.head == Value::NONE {
            (0..=i.c).all(|index| !self.get(i.a + index).is_pending()).then_some(())?;
            let value = self.data(i.a, i.c + 1)?;
            self.set(i.b, value);
            return self.next();
        }
        (cache.expected.0 == 0 || self.get(cache.expected.0) == cache.expected.1).then_some(())?;
        if checked {
            let mut parameters = cache.parameters.iter().take(i.c.into()).enumerate();
            let fits = |value, ty| plainly_fits(value, ty) || self.has_fitted(value, ty);
            parameters.all(|(index, &ty)| fits(self.get(first + index), ty)).then_some(())?;
        }
        if i.n & TAIL_DISPATCH == 0 {
            return self.call(slot);
        }
        self.spend()?;
        self.shift_and_enter(first, slot)
    }
}
