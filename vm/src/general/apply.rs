//! Applying a head to arguments that are ready, and what becomes of the result.

use mettavm_compiler::bytecode::{Key, Mode, Role};
use mettavm_runtime::{Value, sym};

use super::{Goal, Next, Outlook, Routine, Then, marked};
use crate::Vm;
use crate::code::SlotId;

/// A call with more items than this is always looked up in its space.
const MAX_COMPILED_ITEMS: usize = 1 << 12;

impl Vm {
    /// The call in `Vm::items`.
    pub(super) fn built_call(&mut self, original: Value) -> Value {
        let heap = &mut self.store.heap;
        if heap.as_items(original) == Some(&self.items) {
            original.evaluated()
        } else {
            heap.expression(&self.items)
        }
    }

    pub(super) fn apply(&mut self, original: Value, lazy: bool, goal: Goal) -> Next {
        let (head, len) = (self.store.heap.deref(self.items[0]), self.items.len());
        self.items[0] = head;
        if head.is_operation() {
            return self.apply_native(original, goal);
        } else if head == sym::ERROR && matches!(goal.then, Then::Evaluate(_)) {
            let error = self.store.heap.expression(&self.items);
            return self.raise(error);
        } else if head.is_instruction() {
            let call = self.store.heap.expression(&self.items);
            self.hold(call.evaluated(), goal);
            self.call_routine(Routine::Finish);
            return Next::Run(call, goal.with(Then::Deliver));
        } else if self.is_built_in(goal.context, head) {
            let call = self.store.heap.expression(&self.items);
            if self.addition_type(call).is_some() {
                return self.apply_native(original, goal);
            }
        } else if self.is_lambda(head, goal) {
            if let Some(next) = self.apply_lambda(goal) {
                return next;
            }
        } else if !self.store.is_inert_head(head) && !self.is_variable_headed(head) {
            let key = if head.is_expression() { Value::UNIT } else { head };
            if !(key.is_symbol() || key == Value::UNIT) || len > MAX_COMPILED_ITEMS {
                let call = self.built_call(original);
                return self.look_up_rules(call, lazy, goal);
            } else if self.has_rules(goal.context, key, len as u32) {
                self.code.last_called = Some(key);
                let key = Key { head: key, len: len as u32, mode: self.mode_of(goal) };
                let slot = self.code.slot(goal.context, key);
                return self.enter_with_items(slot, key, goal);
            }
        }
        let call = marked(self.built_call(original), lazy);
        self.deliver(sym::NOT_REDUCIBLE, call, goal)
    }

    /// Such a call would match every rule, so it matches none.
    pub(super) fn is_variable_headed(&self, head: Value) -> bool {
        let heads = std::iter::successors(Some(head), |&head| self.store.heap.head(head));
        heads.take_while(|head| head.is_open()).any(Value::is_variable)
    }

    pub(super) fn mode_of(&self, goal: Goal) -> Mode {
        match goal.then {
            Then::Evaluate(ty) => {
                Some(self.store.heap.deref(ty)).filter(|ty| ty.is_symbol()).map_or(Mode::Dynamic, Mode::Typed)
            }
            Then::Deliver => Mode::Step,
            Then::Loop => Mode::Loop,
        }
    }

    /// Makes `Vm::items` the parameters of the running frame, and goes to a slot's code.
    pub(super) fn enter_with_items(&mut self, slot: SlotId, key: Key, goal: Goal) -> Next {
        if let (Mode::Dynamic, Then::Evaluate(ty)) = (key.mode, goal.then) {
            self.items.push(ty);
        }
        let plan = &mut self.plan;
        plan.make_room(self.code.slack());
        plan.stack[plan.base + 1..][..key.parameters()]
            .copy_from_slice(&self.items[self.items.len() - key.parameters()..]);
        self.enter(slot)
    }

    /// A rule or a native operation has given `result`. If that is a `function`, it runs first.
    pub(super) fn rule_result(&mut self, result: Value, call: Value, goal: Goal) -> Next {
        let result = self.store.heap.deref(result);
        if self.store.heap.head(result) != Some(sym::FUNCTION) {
            return self.deliver(result, call, goal);
        }
        if goal.then != Then::Deliver {
            self.hold(call, goal);
            self.call_routine(Routine::Finish);
        }
        Next::Run(result, goal.with(Then::Deliver))
    }

    /// Does with a dereferenced result of `call` what the goal says.
    pub(super) fn deliver(&mut self, result: Value, call: Value, goal: Goal) -> Next {
        match goal.then {
            Then::Deliver => Next::Return(result),
            Then::Evaluate(ty) => {
                match self.outlook(result, self.store.heap.deref(ty), Role::Branch, goal.context) {
                    Outlook::Value(value) => Next::Return(value),
                    Outlook::Ends(next) => next,
                    Outlook::Unreduced => Next::Return(call),
                    Outlook::Function | Outlook::Pending => Next::Evaluate(result, goal),
                }
            }
            Then::Loop => match self.store.heap.head(result) {
                Some(sym::RETURN) if result.len() == 2 => Next::Return(self.store.heap.item(result, 1)),
                Some(head) if head.is_instruction() => Next::Run(result, goal),
                _ => Next::Return(self.store.heap.error(result, sym::NO_RETURN)),
            },
        }
    }
}
