//! Calling native operations, and carrying out those that steer evaluation.

use mettavm_runtime::{Exceeded, Value, sym};

use super::{ATOM, Goal, Next, RESULT, Routine, Then};
use crate::code::Context;
use crate::plan::{Catch, Fork, NO_SCOPE};
use crate::{Action, Call, Failure, Outcome, Reply, Step, Stop, Vm};

const MATCH_USAGE: &str = "match expects a space, a pattern and a template";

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

    /// The operations that only the machine can carry out.
    fn steer(&mut self, original: Value, goal: Goal) -> Next {
        let call = self.built_call(original).evaluated();
        let heap = &self.store.heap;
        let arguments: smallvec::SmallVec<[Value; 4]> =
            self.items[1..].iter().map(|&argument| heap.deref(argument)).collect();
        let context = self.code.context(goal.context);
        let inner = goal.with(Then::Evaluate(sym::UNDEFINED));
        self.hold(call, goal);
        let failure: Failure = match (self.items[0].to_symbol(), &arguments[..]) {
            (sym::MATCH, &[space, pattern, template, ..]) if space.is_space() => {
                return self.match_space(call, [space, pattern, template], goal);
            }
            (sym::MATCH, &[space, pattern, template, ..]) => match self.store.backend(space) {
                Some(backend) => return self.match_supplied(&*backend, call, [pattern, template], goal),
                None => MATCH_USAGE.into(),
            },
            (sym::MATCH, _) => MATCH_USAGE.into(),
            (sym::SUPERPOSE | sym::HYPERPOSE, &[Value::UNIT, ..]) => {
                return self.deliver(sym::EMPTY, call, goal);
            }
            (sym::HYPERPOSE, &[list]) if list.is_expression() && self.may_run_apart(goal) => {
                return self.hyperpose(call, list, goal);
            }
            (sym::SUPERPOSE | sym::HYPERPOSE, &[list, ..]) if list.is_expression() => {
                return self.fork_each(list, Fork::routine(Routine::Result));
            }
            (sym::SUPERPOSE, _) => "superpose expects single expression as an argument".into(),
            (sym::COLLAPSE_NOW, &[atom]) => {
                self.open_catch(Catch::Collapse, Fork::routine(Routine::Finish));
                self.call_routine(Routine::Keep);
                return Next::Evaluate(
                    atom,
                    Goal { context: self.context(Context { space: context.root, ..context }), ..inner },
                );
            }
            (sym::ONCE, &[atom]) => return self.limit(1, atom, call, goal),
            (sym::LIMIT, &[count, atom]) if count.as_int().is_some_and(|count| count >= 0) => {
                return self.limit(count.bits() >> 1, atom, call, goal);
            }
            (sym::APPLY, &[lambda, list]) if self.is_lambda_form(lambda) && list.is_expression() => {
                self.items.clear();
                self.items.push(lambda);
                self.items.extend_from_slice(self.store.heap.items(list));
                match self.apply_lambda(goal) {
                    Some(next) => return next,
                    None => Failure::NotReducible,
                }
            }
            _ => Failure::NotReducible,
        };
        self.native_results(Err(failure), call, goal)
    }

    /// Under `once` and fair search, results must stream.
    fn may_run_apart(&self, goal: Goal) -> bool {
        self.options.threads != 1
            && !self.options.fair
            && self.plan.marks.limiter == NO_SCOPE
            && matches!(goal.then, Then::Evaluate(_))
    }

    /// Runs the branches to their ends before going on, so that other threads can take some of them.
    fn hyperpose(&mut self, call: Value, list: Value, goal: Goal) -> Next {
        let list = self.store.heap.resolve(list);
        self.hold(call, goal.with(Then::Deliver));
        self.open_hyperpose(Fork::routine(Routine::Finish));
        self.call_routine(Routine::Finish);
        self.hold(call, goal);
        self.fork_each(list, Fork::routine(Routine::Result))
    }

    fn limit(&mut self, count: u64, atom: Value, call: Value, goal: Goal) -> Next {
        if count == 0 {
            return self.deliver(sym::EMPTY, call, goal);
        }
        // The results have been evaluated already.
        self.hold(
            call,
            if let Then::Evaluate(_) = goal.then { goal.with(Then::Evaluate(sym::ATOM)) } else { goal },
        );
        self.open_limit(count, Fork::routine(Routine::Backtrack));
        self.call_routine(Routine::Counted);
        Next::Evaluate(atom, goal.with(Then::Evaluate(sym::UNDEFINED)))
    }

    fn match_space(&mut self, call: Value, [space, pattern, template]: [Value; 3], goal: Goal) -> Next {
        let template = self.reopened(template, &[pattern]);
        self.plan.set(RESULT, template);
        if self.code.context(goal.context).extended && self.has_extension(pattern) {
            let results: Vec<(Value, Value)> = self
                .match_extended(space, pattern)
                .into_iter()
                .map(|bindings| (template, bindings))
                .collect();
            if !results.is_empty() {
                return self.fork_results(&results, Routine::Result, call, goal);
            }
        } else if self.fork_search(space, pattern, Fork::routine(Routine::Result)) {
            return Next::Execute;
        }
        self.deliver(sym::EMPTY, call, goal)
    }
}
