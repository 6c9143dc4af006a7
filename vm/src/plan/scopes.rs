//! Alternatives that enclose a computation and act when it is exhausted: `case`, `collapse`, `once`.

use mettavm_runtime::{Value, sym};

use super::{Alternative, Catch, Fork, NO_DEPTH, PendingError, Plan, Work, depth, level_of};
use crate::general::Next;
use crate::{Stop, Vm};

impl Plan {
    #[inline]
    fn take_errors(&mut self, first: usize) -> impl Iterator<Item = PendingError> {
        self.errors.drain(first.min(self.errors.len())..)
    }

    /// Adds to the count that is kept at this place in the results.
    #[inline]
    pub fn count(&mut self, at: usize, more: usize) {
        if let Some(count) = self.results.get_mut(at) {
            *count = Value::int(count.as_int().unwrap_or(0) + more as i64);
        }
    }
}

impl Vm {
    /// Opens a scope that takes the errors raised from now on. It ends at the fork.
    #[inline]
    pub(crate) fn open_catch(&mut self, kind: Catch, fork: Fork) {
        let plan = &mut self.plan;
        let work =
            Work::Catch { kind, has_result: false, errors: plan.errors.len(), results: plan.results.len() };
        plan.push(work, fork, self.store.heap.mark());
        if kind == Catch::Count {
            plan.results.push(Value::int(0));
        }
        (plan.marks.catcher, plan.marks.muted) = (plan.alternatives.len() as u32 - 1, NO_DEPTH);
    }

    /// Notes that the innermost catching scope has a result, which does away with its errors.
    #[inline]
    pub(crate) fn note_result(&mut self) -> Option<&Alternative> {
        let plan = &mut self.plan;
        let scope = plan.alternatives.get_mut(plan.marks.catcher as usize)?;
        if let Work::Catch { has_result: has_result @ false, errors, .. } = &mut scope.work {
            *has_result = true;
            plan.errors.truncate(*errors);
        }
        Some(scope)
    }

    /// Takes a result out of the innermost catching scope.
    #[inline]
    pub(crate) fn leave_catch(&mut self) -> Next {
        let index = self.plan.marks.catcher as usize;
        let Some(&Alternative {
            outer,
            guard,
            work: Work::Catch { kind: Catch::Errors | Catch::ErrorsOrEmpty, .. },
            ..
        }) = self.note_result()
        else {
            return self.stop(Stop::BadCode);
        };
        let plan = &mut self.plan;
        plan.marks.catcher = outer.catcher;
        plan.marks.muted =
            if plan.marks.muted <= guard { plan.marks.muted.min(outer.muted) } else { outer.muted };
        if index + 1 == plan.alternatives.len() {
            plan.pop();
        }
        plan.rewatch();
        Next::Execute
    }

    /// Adds a result to the innermost `collapse`, and looks for the next.
    #[inline]
    pub(crate) fn collect_result(&mut self, result: Value) -> Next {
        let Some(&Alternative { work: Work::Catch { kind, results, .. }, trail, .. }) = self.note_result()
        else {
            return self.stop(Stop::BadCode);
        };
        if kind == Catch::Count {
            self.plan.count(results, 1);
            return Next::Fail;
        }
        let heap = &mut self.store.heap;
        let mut result = heap.resolve(result);
        match kind {
            Catch::Collapse => {}
            Catch::CollapseBind => {
                let pairs = heap.bindings_since(trail);
                let bindings = heap.bindings_object(pairs);
                result = heap.tuple([result, bindings]);
            }
            _ => return self.stop(Stop::BadCode),
        }
        self.plan.results.push(result);
        Next::Fail
    }

    /// Opens a scope that is cut off after `count` results.
    pub(crate) fn open_limit(&mut self, count: u64, fork: Fork) {
        self.plan.push(Work::Limit { remaining: count }, fork, self.store.heap.mark());
        self.plan.marks.limiter = self.plan.alternatives.len() as u32 - 1;
    }

    /// Takes a result out of the innermost limit.
    pub(crate) fn leave_limit(&mut self) {
        let plan = &mut self.plan;
        let index = plan.marks.limiter as usize;
        let Some(Alternative { work: Work::Limit { remaining }, outer, .. }) =
            plan.alternatives.get_mut(index)
        else {
            return;
        };
        *remaining -= 1;
        plan.marks.limiter = outer.limiter;
        if *remaining == 0 || index + 1 == plan.alternatives.len() {
            while plan.alternatives.len() > index {
                plan.pop();
            }
        }
    }

    /// The newest alternative is a scope, and all inside it is done.
    pub(super) fn close_scope(&mut self) -> Next {
        if let Some(Alternative { work: Work::Catch { kind: Catch::Query, .. }, .. }) =
            self.plan.alternatives.last()
            && !self.plan.errors.is_empty()
        {
            return self.report_error();
        }
        let Some(scope) = self.plan.alternatives.last().cloned() else { return Next::Fail };
        self.plan.pop();
        match scope.work {
            Work::Catch { kind: Catch::Count, errors, results, .. } => {
                let errors = self.plan.take_errors(errors).count();
                self.plan.count(results, errors);
                let count = self.plan.results.drain(results..).next().unwrap_or(Value::int(0));
                self.give_outcome(&scope, count)
            }
            Work::Catch { kind: Catch::Collapse | Catch::CollapseBind, errors, results, .. } => {
                let errors: Vec<Value> = self.plan.take_errors(errors).map(|error| error.atom).collect();
                self.plan.results.extend(errors);
                let list = self.store.heap.expression(&self.plan.results[results..]);
                self.plan.results.truncate(results);
                if self.store.heap.take_oversized() {
                    self.stop(Stop::Oversized)
                } else {
                    self.give_outcome(&scope, list)
                }
            }
            Work::Catch {
                kind: kind @ (Catch::Errors | Catch::ErrorsOrEmpty),
                has_result: false,
                errors,
                ..
            } => self.give_errors(&scope, errors, kind == Catch::ErrorsOrEmpty),
            Work::Gather { results, level, live, .. } => self.give_gathered(&scope, results, level, live),
            _ => Next::Fail,
        }
    }

    #[inline]
    fn give_outcome(&mut self, scope: &Alternative, outcome: Value) -> Next {
        self.plan.set(scope.register, outcome);
        self.plan.rewatch();
        Next::Execute
    }

    /// Goes on after a scope that had no result, with each of the errors from `first` on.
    fn give_errors(&mut self, scope: &Alternative, first: usize, or_empty: bool) -> Next {
        let mut caught: Vec<_> =
            self.plan.take_errors(first).map(|error| (error.atom, error.bindings)).collect();
        if caught.is_empty() && or_empty {
            caught.push((sym::EMPTY, Value::UNIT));
        }
        self.plan.rewatch();
        let solution = |(error, bindings)| self.solution_with(scope.pc, bindings, [(scope.register, error)]);
        let solutions: Vec<Value> = caught.into_iter().map(solution).collect();
        let (level, live) = (level_of(scope.guard), scope.saved_end - scope.saved - 1);
        self.fork_solutions(&solutions, Fork { pc: scope.pc, register: scope.register, level, live })
    }

    /// Goes on in `level` with each of the gathered results, which are those from `first` on.
    fn give_gathered(&mut self, scope: &Alternative, first: usize, level: u8, live: usize) -> Next {
        let plan = &mut self.plan;
        // The gathered level is over, so only the levels around it can still be muted.
        if plan.marks.muted >= scope.guard {
            plan.marks.muted = NO_DEPTH;
        }
        plan.marks.guard = plan.marks.guard.min(depth(scope.base, level));
        plan.rewatch();
        let solutions = plan.results.split_off(first);
        self.fork_solutions(&solutions, Fork { pc: scope.pc, register: scope.register, level, live })
    }

    /// A query with no results has its errors for results.
    fn report_error(&mut self) -> Next {
        // Reversed once, they come off the end in the order in which they were raised.
        if let Some(Alternative { work: Work::Catch { has_result: reversed @ false, .. }, .. }) =
            self.plan.alternatives.last_mut()
        {
            *reversed = true;
            self.plan.errors.reverse();
        }
        let Some(error) = self.plan.errors.pop() else { return Next::Fail };
        self.plan.backtrace = error.frames;
        self.report(error.atom)
    }
}
