//! Calling native operations, in Rust or through the host.

use mettavm_runtime::{Exceeded, Value, sym};

use super::{ATOM, Goal, Next, RESULT, Routine, Then};
use crate::plan::Fork;
use crate::{Action, Call, Failure, Outcome, Reply, Step, Stop, Vm};

impl Vm {
    /// Calls the Rust function that heads `Vm::items`, with the rest as its arguments.
    #[inline]
    pub(crate) fn call_native(&mut self, space: Value) -> Outcome {
        let Some(native) = self.registry.native(self.items[0]) else { return Err(Failure::NotReducible) };
        if self.parallel.is_copy()
            && (native.writes || matches!(native.action, Action::Closure(_)) || self.calls_backend())
        {
            self.store.meter.exceed(Exceeded::Interrupted);
            return Err(Failure::NotReducible);
        }
        self.items[1..].iter_mut().for_each(|argument| *argument = self.store.heap.resolve(*argument));
        let mut call = Call { store: &mut self.store, host: &mut *self.host, space };
        let outcome = match &native.action {
            Action::Function(function) => function(&mut call, &self.items[1..]),
            Action::Closure(closure) => closure(&mut call, &self.items[1..]),
            Action::Request | Action::Machine => Err(Failure::NotReducible),
        };
        if native.writes {
            self.plan.writes = true;
            self.parallel.writes += 1;
            self.apply_changes();
            if let Some(limit) =
                self.store.meter.limits().atoms.filter(|&limit| self.store.spaces.atom_count() as u64 > limit)
            {
                self.store.meter.exceed(Exceeded::Atoms(limit));
            }
        }
        outcome
    }

    /// Whether the call in `Vm::items` is about a supplied space, which other threads must leave alone.
    fn calls_backend(&self) -> bool {
        self.items.get(1).is_some_and(|&first| self.store.backend(first).is_some())
    }

    /// The call in `Vm::items`, as it stays if its operation does not apply. It counts as evaluated only
    /// if evaluation left it unchanged, for its operands may yet be bound.
    fn native_call(&mut self, original: Value) -> Value {
        let call = self.built_call(original);
        if original != Value::NONE && self.store.heap.equal(call, original) { call.evaluated() } else { call }
    }

    pub(super) fn apply_native(&mut self, original: Value, goal: Goal) -> Next {
        let outcome = match self.registry.native(self.items[0]).map(|native| &native.action) {
            Some(Action::Machine) => return self.steer(original, goal),
            Some(Action::Request) => {
                self.plan.writes = true;
                let call = self.native_call(original);
                self.hold(call, goal);
                self.plan.set(RESULT, Value::UNIT);
                return self.request(call);
            }
            _ => self.call_native(self.code.context(goal.context).root),
        };
        if let Some(why) = self.must_stop() {
            return self.stop(why);
        }
        match outcome {
            Ok(Reply::One(result)) if !result.is_pending() && goal.then != Then::Loop => {
                self.deliver(result, result, goal)
            }
            Err(Failure::NotReducible) => {
                let call = self.native_call(original);
                self.deliver(sym::NOT_REDUCIBLE, call, goal)
            }
            _ => {
                let call = self.built_call(original).evaluated();
                self.native_results(outcome, call, goal)
            }
        }
    }

    pub(crate) fn native_results(&mut self, outcome: Outcome, call: Value, goal: Goal) -> Next {
        let result = match outcome {
            Ok(Reply::One(result)) => result,
            Ok(Reply::Many(results)) if !results.is_empty() => {
                let list = self.store.heap.expression(&results);
                self.hold(call, goal);
                return self.fork_each(list, Fork::routine(Routine::Result));
            }
            Ok(Reply::Bound(results)) if !results.is_empty() => {
                let results = self.still_possible(results);
                return self.fork_results(&results, Routine::Result, call, goal);
            }
            Ok(_) => sym::EMPTY,
            Err(Failure::NotReducible) => sym::NOT_REDUCIBLE,
            Err(Failure::Error(message)) => {
                let message = self.store.symbols.intern(&message);
                self.store.heap.error(call, message)
            }
        };
        Next::Result { result, call, goal }
    }

    /// Pauses until the host has answered a call.
    pub(super) fn request(&mut self, call: Value) -> Next {
        let call = self.store.heap.resolve(call);
        let Some([operation, arguments @ ..]) = self.store.heap.as_items(call) else {
            return self.stop(Stop::BadCode);
        };
        let step = Step::Request { operation: operation.to_symbol(), arguments: arguments.to_vec() };
        self.plan.pc = Routine::Waiting.pc();
        self.pause(step)
    }

    /// Leaves the plan ready to go on with the host's answer.
    pub(crate) fn accept_answer(&mut self, outcome: Outcome) {
        let Some(goal) = self.held_goal() else { return };
        self.plan.make_room(self.code.slack());
        match self.native_results(outcome, self.plan.get(ATOM), goal) {
            Next::Result { result, .. } => {
                self.plan.set(RESULT, result);
                self.plan.pc = Routine::Result.pc();
            }
            Next::Execute => {}
            _ => self.plan.pc = Routine::Backtrack.pc(),
        }
    }
}
