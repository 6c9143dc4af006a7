//! The operations that steer evaluation, which only the machine can carry out.

use mettavm_runtime::{Value, sym};

use super::{Goal, Next, RESULT, Routine, Then};
use crate::code::Context;
use crate::plan::{Catch, Fork, NO_SCOPE};
use crate::{Failure, Vm};

const MATCH_USAGE: &str = "match expects a space, a pattern and a template";

impl Vm {
    /// Carries out the call in `Vm::items`.
    pub(super) fn steer(&mut self, original: Value, goal: Goal) -> Next {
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
