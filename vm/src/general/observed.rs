//! The frames that report a call, its rules and its results to the observer.

use mettavm_compiler::Surroundings;
use mettavm_runtime::Value;

use super::{ATOM, FIRST, Goal, Next, Routine, SECOND, Then};
use crate::Vm;
use crate::observer::Event;

impl Vm {
    /// The frame of the innermost observed call, and how many are around the running frame.
    fn observed_caller(&self) -> Option<(usize, usize)> {
        let plan = &self.plan;
        let (base, _) = plan.callers(plan.base, 0).skip(1).find(|&(_, pc)| pc == Routine::Observed.pc())?;
        Some((base, (plan.stack[base + usize::from(SECOND)].bits() >> 1) as usize + 1))
    }

    /// Reports a call, and puts a frame under it that will report its results.
    pub(super) fn begin_observed(&mut self, call: Value) {
        let caller = self.observed_caller();
        let is_tail = self.plan.header_at(self.plan.base).pc() == Routine::Observed.pc();
        let replaces = is_tail && self.observer.as_ref().is_some_and(|observer| observer.merges_tail_calls());
        let depth = caller.map_or(0, |(_, depth)| depth - usize::from(replaces));
        match caller {
            Some((base, _)) if replaces => self.plan.stack[base + usize::from(ATOM)] = call,
            _ => {
                self.hold(call, Goal { context: 0, then: Then::Deliver });
                self.plan.set(SECOND, Value::int(depth as i64));
                self.call_routine(Routine::Observed);
            }
        }
        self.plan.pc = Routine::Fire.pc();
        self.observe(Event::Call { call, replaces }, depth);
    }

    pub(super) fn fire(&mut self, call: Value, body: Value, goal: Goal) -> Next {
        let rule = self.plan.get(FIRST);
        let origin = self.registry.origin(&self.store.heap.to_term(rule));
        let (file, position) = (
            origin.map(|origin| origin.file.clone()),
            origin.and_then(|origin| origin.positions.first().copied()),
        );
        let depth = self.observed_caller().map_or(0, |(_, depth)| depth - 1);
        self.observe(Event::Rule { call, rule, file, position }, depth);
        Next::Result { result: body, call, goal }
    }

    pub(super) fn observed(&mut self, call: Value, result: Value) -> Next {
        let depth = (self.plan.get(SECOND).bits() >> 1) as usize;
        self.observe(Event::Result { call, result }, depth);
        Next::Return(result)
    }
}
