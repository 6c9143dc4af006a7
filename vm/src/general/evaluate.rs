//! Full evaluation of one expression: checking its types, then evaluating its items.

use mettavm_compiler::bytecode::Role;
use mettavm_runtime::types::{CallTyping, takes_unevaluated};
use mettavm_runtime::{Value, sym};
use smallvec::SmallVec;

use super::{FIRST, Goal, Next, Routine, SECOND, Then};
use crate::code::ContextId;
use crate::{Reach, Stop, Vm};

/// What evaluating an atom comes to, as far as can be seen without calling anything.
pub(crate) enum Outlook {
    Value(Value),
    /// It fails, or raises an error.
    Ends(Next),
    /// It is `NotReducible` as a result, so the call that gave it stays as it is.
    Unreduced,
    /// It is a `(function …)` as a rule's result.
    Function,
    Pending,
}

/// How far the items of an expression have been evaluated.
struct Progress {
    call: Value,
    /// The function type, or `()` if it has none.
    function: Value,
    index: usize,
    /// The items that are done, but for those in `Vm::items`: `(earlier item …)`, or `()`.
    done: Value,
}

impl Vm {
    /// Looks at a dereferenced atom that is to be evaluated to the type `ty`.
    pub(crate) fn outlook(&mut self, atom: Value, ty: Value, role: Role, context: ContextId) -> Outlook {
        let (head, is_result) = (self.store.heap.head(atom), !matches!(role, Role::Item | Role::Argument));
        let is_error = head == Some(sym::ERROR);
        if (atom == sym::EMPTY && role != Role::Argument)
            || (atom == sym::NOT_REDUCIBLE && role == Role::Clause)
        {
            return Outlook::Ends(Next::Fail);
        } else if atom == sym::NOT_REDUCIBLE && is_result {
            return Outlook::Unreduced;
        } else if is_error && is_result {
            return Outlook::Ends(self.raise(atom));
        } else if head == Some(sym::FUNCTION) && matches!(role, Role::Result | Role::Clause) {
            return Outlook::Function;
        } else if takes_unevaluated(ty, atom) || atom.is_variable() {
            return Outlook::Value(atom);
        }
        let space = self.code.context(context).space;
        if head.is_none() {
            return match self.store.cast(space, atom, ty) {
                Ok(()) => Outlook::Value(atom),
                Err(errors) => Outlook::Ends(self.raise_all(errors)),
            };
        } else if is_error
            && role == Role::Argument
            && self.store.check_call(space, atom, ty).errors.is_empty()
        {
            return Outlook::Value(atom);
        }
        let value = if is_result { self.result_as_data(atom) } else { self.as_data(atom) };
        value.map_or(Outlook::Pending, Outlook::Value)
    }

    /// The `metta` instruction, but for catching errors.
    pub(super) fn evaluate(&mut self, atom: Value, goal: Goal) -> Next {
        let Then::Evaluate(ty) = goal.then else { return self.stop(Stop::BadCode) };
        let (atom, ty) = (self.store.heap.deref(atom), self.store.heap.deref(ty));
        let Some(head) =
            self.store.heap.head(atom).filter(|_| atom.is_pending() && !takes_unevaluated(ty, atom))
        else {
            return match self.outlook(atom, ty, Role::Argument, goal.context) {
                Outlook::Value(value) => Next::Return(value),
                _ => Next::Fail,
            };
        };
        // The type of a list is as long as the list, and `()` fits it whatever it is.
        if head == sym::EQUAL.to_operation()
            && matches!(ty, sym::BOOL | sym::UNDEFINED)
            && let [_, Value::UNIT, list] | [_, list, Value::UNIT] = *self.store.heap.items(atom)
            && let Some(list) = self.as_data(list)
        {
            return Next::Return(Value::bool(list == Value::UNIT));
        }
        let may_be_typed = head.is_operation()
            || (head.is_symbol() && !self.store.is_untyped(head) && !self.is_built_in(goal.context, head));
        let plain = if may_be_typed { self.plain_typing(atom, ty, goal.context, 0) } else { None };
        let Some((function, ty)) = plain.or_else(|| self.full_typing(atom, head, ty, goal.context)) else {
            return Next::Fail;
        };
        self.items.clear();
        let progress = Progress { call: atom, function, index: 0, done: Value::UNIT };
        self.evaluate_items(progress, goal.with(Then::Evaluate(ty)))
    }

    /// A call's function type, or `()`, and the type of its result. Its type errors are raised.
    fn full_typing(
        &mut self,
        call: Value,
        head: Value,
        expected: Value,
        context: ContextId,
    ) -> Option<(Value, Value)> {
        let typing = self.typing(call, head, expected, context);
        let types = match typing.function {
            Some(function) => (function, self.result_type(function, expected)),
            None if typing.untyped => (Value::UNIT, expected),
            None => {
                self.raise_all(typing.errors);
                return None;
            }
        };
        if !typing.errors.is_empty() {
            self.set_aside(typing.errors);
        }
        Some(types)
    }

    fn typing(&mut self, call: Value, head: Value, expected: Value, context: ContextId) -> CallTyping {
        let untyped = CallTyping { untyped: true, ..CallTyping::default() };
        if self.is_built_in(context, head) {
            return CallTyping { function: self.addition_type(call), ..untyped };
        } else if head.is_symbol() && self.store.is_untyped(head) {
            return untyped;
        }
        self.store.check_call(self.code.context(context).space, call, expected)
    }

    /// The type that says which arguments an addition takes unevaluated, if the call fits it.
    pub(super) fn addition_type(&mut self, call: Value) -> Option<Value> {
        let native = self.registry.native(self.store.heap.item(call, 0))?;
        let Reach::Addition { fits } = native.reach else { return None };
        let ty = native.types.iter().find(|ty| ty[0].has_len(call.len() + 1))?;
        let call = self.store.heap.resolve(call);
        fits(&self.store, &self.store.heap.items(call)[1..]).then_some(())?;
        let mut parts: SmallVec<[Value; 6]> = mettavm_runtime::term::items(ty).map(|part| part[0]).collect();
        parts
            .iter_mut()
            .skip(1)
            .filter(|part| !matches!(**part, sym::ATOM | sym::EXPRESSION))
            .for_each(|part| *part = sym::UNDEFINED);
        Some(self.store.heap.expression(&parts))
    }

    fn result_type(&mut self, function: Value, expected: Value) -> Value {
        let heap = &self.store.heap;
        let (parameters, ty) =
            (&heap.items(function)[1..function.len() - 1], heap.item(function, function.len() - 1));
        // A variable that nothing will bind or look at need not be passed down.
        let is_free = ty.is_variable()
            && expected == sym::UNDEFINED
            && !parameters.iter().any(|parameter| parameter.is_open());
        // Only a result that is declared as `Atom` in so many words is left unevaluated.
        let is_inferred_atom = ty == sym::ATOM && heap.items(function)[function.len() - 1] != ty;
        if is_free || is_inferred_atom || ty == sym::EXPRESSION { sym::UNDEFINED } else { ty }
    }

    fn evaluate_items(&mut self, mut progress: Progress, goal: Goal) -> Next {
        let Progress { call, function, .. } = progress;
        while progress.index < call.len() {
            let (heap, index) = (&self.store.heap, progress.index);
            let item = heap.item(call, index);
            let (ty, role) = match function {
                Value::UNIT => (sym::UNDEFINED, Role::Item),
                _ if index == 0 => (if item.is_expression() { function } else { sym::UNDEFINED }, Role::Item),
                _ => (heap.item(function, index), Role::Argument),
            };
            progress.index += 1;
            let is_ready =
                !item.is_pending() && (ty == sym::UNDEFINED || (ty == sym::NUMBER && item.is_number()));
            match if is_ready { Outlook::Value(item) } else { self.outlook(item, ty, role, goal.context) } {
                Outlook::Value(value) => self.items.push(value),
                Outlook::Ends(next) => return next,
                _ => {
                    self.suspend_items(progress, goal);
                    return Next::Evaluate(item, goal.with(Then::Evaluate(ty)));
                }
            }
        }
        self.gather_items(progress.done);
        let heap = &self.store.heap;
        let lazy =
            heap.items(function).iter().rev().skip(1).any(|&ty| matches!(ty, sym::ATOM | sym::EXPRESSION));
        let then = match goal.then {
            Then::Evaluate(ty) if function != Value::UNIT && heap.deref(ty) == sym::EXPRESSION => {
                Then::Evaluate(sym::UNDEFINED)
            }
            then => then,
        };
        Next::Apply { original: call, lazy, goal: goal.with(then) }
    }

    /// Keeps the progress in the frame, and starts the frame for one item. Alternatives of that item will
    /// resume from the same progress, so what is done is kept in a list that is never changed.
    fn suspend_items(&mut self, progress: Progress, goal: Goal) {
        self.items.splice(0..0, [Value::int(progress.index as i64), progress.done]);
        let done = self.store.heap.expression(&self.items);
        self.hold(progress.call, goal);
        self.plan.set(FIRST, progress.function);
        self.plan.set(SECOND, done);
        self.call_routine(Routine::Item);
    }

    pub(super) fn resume_items(&mut self, call: Value, result: Value, goal: Goal) -> Next {
        let (function, done) = (self.plan.get(FIRST), self.plan.get(SECOND));
        let Some(index) = self.store.heap.head(done).and_then(Value::as_int) else {
            return self.stop(Stop::BadCode);
        };
        self.items.clear();
        self.items.push(result);
        self.evaluate_items(Progress { call, function, index: index as usize, done }, goal)
    }

    /// Puts the earlier items in front of those in `Vm::items`.
    fn gather_items(&mut self, mut done: Value) {
        if done != Value::UNIT {
            self.items.reverse();
            while let [_, earlier, items @ ..] = self.store.heap.items(done) {
                self.items.extend(items.iter().rev());
                done = *earlier;
            }
            self.items.reverse();
        }
    }
}
