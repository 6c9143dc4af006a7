//! The points at which all values are in registers, so that the machine can collect and check limits.

use mettavm_runtime::{Roots, TrailMark, Value, sym};

use crate::code::Code;
use crate::general::Next;
use crate::plan::Plan;
use crate::{Stop, Vm};

/// An instruction outside the dispatch loop counts as this fraction of a step.
const DECLINES_PER_STEP: u32 = 4;
/// Backtracking can go on for long without a call, so it too must reach safe points.
const DECLINES_PER_CHECK: u32 = 1 << 12;
/// How many calls a branch may make in one turn of fair search.
const FAIR_TURN: u64 = 64;

struct MachineRoots<'a> {
    plan: &'a mut Plan,
    parked: &'a mut [Option<Plan>],
    kept: &'a mut [Value],
    code: &'a mut Code,
}

impl Roots for MachineRoots<'_> {
    fn values(&mut self, full: bool, visit: &mut dyn FnMut(&mut [Value])) {
        self.plan.for_each_value(visit);
        self.parked.iter_mut().flatten().for_each(|plan| plan.for_each_value(visit));
        visit(self.kept);
        visit(&mut self.code.constants[if full { 0 } else { self.code.old_constants }..]);
    }

    fn marks(&mut self, visit: &mut dyn FnMut(&mut TrailMark)) {
        self.plan.alternatives.iter_mut().for_each(|alternative| visit(&mut alternative.trail));
    }
}

impl Vm {
    #[inline(never)]
    pub(crate) fn collect(&mut self, full: bool) {
        self.plan.trim(self.code.slack());
        let mut roots = MachineRoots {
            plan: &mut self.plan,
            parked: &mut self.queries.parked,
            kept: &mut self.kept,
            code: &mut self.code,
        };
        self.store.collect(&mut roots, full);
        self.code.old_constants = self.code.constants.len();
        self.types.forget_words();
        self.plan.make_room(self.code.slack());
    }

    /// Tells the meter of the calls made since it last heard.
    pub(crate) fn settle_fuel(&mut self) {
        self.store.meter.tick(self.fuel_given - self.fuel);
        (self.fuel, self.fuel_given) = (0, 0);
    }

    /// Whether a call can go ahead with no safe point. If so, it is counted.
    #[inline(always)]
    pub(crate) fn can_call(&mut self) -> bool {
        let clear = self.fuel > 0 && self.plan.base <= self.plan.limit && !self.store.heap.wants_collection();
        self.fuel -= u64::from(clear);
        clear
    }

    /// A call is about to start at `plan.pc`. Gives `Next::Execute` if it may.
    #[inline(never)]
    pub(crate) fn safepoint(&mut self) -> Next {
        if self.store.heap.wants_collection() {
            self.collect(false);
        }
        let turn_is_over = self.fuel == 0;
        if turn_is_over {
            self.settle_fuel();
            let allowance = self.store.meter.allowance();
            self.fuel_given = 1 + if self.options.fair { allowance.min(FAIR_TURN) } else { allowance };
            self.fuel = self.fuel_given;
        }
        if let Some(why) = self.exceeded_memory().or_else(|| self.must_stop()) {
            return self.stop(why);
        } else if self.plan.base > self.plan.count_above && self.is_too_deep() {
            let call = self.running_call();
            let error = self.store.heap.error(call, sym::STACK_OVERFLOW);
            return self.raise(error);
        }
        self.plan.make_room(self.code.slack());
        if turn_is_over { self.offer_turn() } else { Next::Execute }
    }

    /// Collects between two instructions. One of them can allocate without bound, so memory is checked too.
    #[inline(never)]
    pub(crate) fn reclaim(&mut self) -> Option<Next> {
        self.collect(false);
        self.exceeded_memory().map(|why| self.stop(why))
    }

    /// Whether it is time for [`Vm::check_in`], or the clock or an interrupt calls for one early.
    #[cold]
    pub(crate) fn is_check_due(&mut self) -> bool {
        self.declined >= DECLINES_PER_CHECK || self.store.meter.check_now().is_some()
    }

    /// A safe point between any two instructions.
    #[cold]
    pub(crate) fn check_in(&mut self) -> Next {
        self.store.meter.tick(u64::from(std::mem::take(&mut self.declined) / DECLINES_PER_STEP));
        self.store.meter.check_now();
        match self.exceeded_memory().or_else(|| self.must_stop()) {
            Some(why) => self.stop(why),
            None => self.offer_turn(),
        }
    }

    /// Lets other alternatives run, here or on another thread.
    fn offer_turn(&mut self) -> Next {
        if self.options.threads > 1 || self.parallel.invited {
            self.share_work();
        }
        if self.options.fair { self.yield_turn() } else { Next::Execute }
    }

    /// Whether work that has been done, perhaps by a native operation, ran into a limit.
    #[inline]
    pub(crate) fn must_stop(&mut self) -> Option<Stop> {
        if self.store.heap.take_oversized() {
            return Some(Stop::for_oversized_atom(self.store.meter.limits()));
        }
        self.store.meter.exceeded().map(Stop::Limit)
    }

    /// Counts the frames against `max-stack-depth`, and works out how long that need not be done again.
    fn is_too_deep(&mut self) -> bool {
        let (plan, most) = (&mut self.plan, self.options.max_stack_depth);
        if most == 0 {
            plan.count_above = usize::MAX;
            return false;
        }
        let left = (most + 1).checked_sub(plan.callers(plan.base, plan.pc).count());
        plan.count_above = left.map_or(0, |left| plan.base + left);
        left.is_none()
    }
}
