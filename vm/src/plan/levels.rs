//! What happens when an evaluation ends while it still has alternatives or errors.
//!
//! The reference finds all results of every expression before it goes on, and drops the errors among them
//! if any is not one. Results here stream instead, unless a side effect could tell. An error is set aside,
//! and is dropped as soon as a level that holds it gives a result.

use mettavm_compiler::bytecode::{Op, Register};
use mettavm_runtime::Value;

use super::{Catch, Depth, Fork, NO_DEPTH, NO_SCOPE, PendingError, Work, depth};
use crate::Vm;
use crate::general::{Next, Routine};

/// Only the first errors of a query remember the calls that led to them.
const MAX_TRACED_ERRORS: usize = 16;

impl Vm {
    /// Returns from the running frame.
    #[inline]
    pub(crate) fn return_value(&mut self, value: Value) -> Next {
        let plan = &mut self.plan;
        let (header, left) = (plan.header_at(plan.base), depth(plan.base, 0));
        if !(1..plan.base).contains(&header.offset()) || !self.code.can_return_to(header) {
            return self.stop(crate::Stop::BadCode);
        }
        plan.base -= header.offset();
        plan.pc = header.pc();
        if left > plan.watch {
            plan.set(header.register(), value);
            return Next::Execute;
        }
        let fork = Fork {
            pc: header.pc(),
            register: header.register() as Register,
            level: header.level(),
            live: header.offset(),
        };
        if plan.marks.guard >= left {
            plan.save_frame(plan.base, fork.live);
        }
        plan.set(fork.register, value);
        self.leave(left, fork)
    }

    /// The level `left` has a result, in the fork's register.
    pub(crate) fn leave(&mut self, left: Depth, fork: Fork) -> Next {
        let plan = &mut self.plan;
        plan.pc = fork.pc;
        if left <= plan.marks.muted {
            plan.marks.muted = NO_DEPTH;
        }
        while plan.errors.pop_if(|error| error.depth >= left).is_some() {}
        if plan.marks.guard >= left {
            plan.marks.succeeded = plan.marks.succeeded.min(left);
            let gathering =
                plan.alternatives.get(plan.marks.gatherer as usize).is_some_and(|scope| scope.guard == left);
            if !gathering && self.parallel.is_copy() && self.order_matters(fork.pc) {
                return self.refuse_in_copy();
            } else if gathering || self.starts_gathering(left, fork) {
                let result = (fork.register, self.plan.get(fork.register));
                let solution = self.solution(
                    fork.pc,
                    self.plan.alternatives[self.plan.marks.gatherer as usize].trail,
                    [result],
                );
                self.plan.results.push(solution);
                return Next::Fail;
            }
            self.plan.marks.guard = depth(self.plan.base, fork.level);
        }
        self.plan.rewatch();
        Next::Execute
    }

    /// Whether the code that goes on at `pc` could tell if the alternatives before it ran later.
    #[inline]
    fn order_matters(&mut self, pc: u32) -> bool {
        let plan = &self.plan;
        if !plan.writes || plan.marks.limiter != NO_SCOPE || self.options.fair {
            return false;
        }
        match self.code.instrs[pc as usize].op {
            Op::Routine => pc == Routine::Item.pc() || pc == Routine::Caught.pc(),
            Op::Keep => false,
            _ => self.code.may_write(pc, &self.store),
        }
    }

    /// Puts a gatherer under the alternatives of a level, if its results must wait for each other.
    fn starts_gathering(&mut self, left: Depth, fork: Fork) -> bool {
        if !self.order_matters(fork.pc) {
            return false;
        }
        let plan = &mut self.plan;
        let Some(index) = plan.alternatives.iter().rposition(|alternative| alternative.outer.guard < left)
        else {
            return false;
        };
        let (base, marks) = (plan.base, plan.marks);
        let work = Work::Gather {
            results: plan.results.len(),
            level: fork.level,
            live: fork.live,
            is_hyperpose: false,
        };
        plan.insert(index, work, |new| {
            (new.base, new.guard) = (base, left);
            (new.outer.catcher, new.outer.gatherer, new.outer.limiter) =
                (marks.catcher, marks.gatherer, marks.limiter);
        });
        let inside = plan.alternatives[index + 1..].iter_mut().map(|alternative| &mut alternative.outer);
        inside.chain([&mut plan.marks]).for_each(|marks| marks.gatherer = index as u32);
        true
    }

    /// Gathers the results of the frame that is about to start above a routine's.
    pub(crate) fn open_hyperpose(&mut self, fork: Fork) {
        let plan = &mut self.plan;
        let work = Work::Gather {
            results: plan.results.len(),
            level: fork.level,
            live: fork.live,
            is_hyperpose: true,
        };
        plan.push(work, fork, self.store.heap.mark());
        let (index, guard) = (plan.alternatives.len() - 1, depth(plan.base + fork.live, 0));
        (plan.alternatives[index].guard, plan.marks.guard, plan.marks.gatherer) =
            (guard, guard, index as u32);
        plan.rewatch();
        self.parallel.invited = true;
    }

    /// Sets an error aside, and fails.
    pub(crate) fn raise(&mut self, error: Value) -> Next {
        let plan = &self.plan;
        let catcher =
            plan.alternatives.get(plan.marks.catcher as usize).filter(|_| plan.marks.muted == NO_DEPTH);
        if let Some((&Work::Catch { kind, has_result: false, .. }, trail)) =
            catcher.map(|scope| (&scope.work, scope.trail))
        {
            let frames = if kind == Catch::Query && self.plan.errors.len() < MAX_TRACED_ERRORS {
                self.frames()
            } else {
                Vec::new()
            };
            let heap = &mut self.store.heap;
            let goes_on = matches!(kind, Catch::Errors | Catch::ErrorsOrEmpty);
            let atom = heap.resolve(error);
            let bindings = if goes_on { heap.bindings_since(trail) } else { Value::UNIT };
            self.plan.errors.push(PendingError { atom, bindings, depth: self.plan.marks.guard, frames });
        }
        Next::Fail
    }

    /// Sets errors aside, and fails.
    pub(crate) fn raise_all(&mut self, errors: Vec<Value>) -> Next {
        errors.into_iter().for_each(|error| _ = self.raise(error));
        Next::Fail
    }

    /// Sets errors aside, and goes on.
    pub(crate) fn set_aside(&mut self, errors: Vec<Value>) {
        let here = depth(self.plan.base, 0);
        let before = self.plan.errors.len();
        self.raise_all(errors);
        self.plan.errors[before..].iter_mut().for_each(|error| error.depth = here);
        self.plan.rewatch();
    }
}
