//! Fair search: a branch that has had its turn is detached, and queued behind its siblings.

use mettavm_runtime::Value;

use super::{Alternative, Marks, NO_DEPTH, NO_SCOPE, PendingError, Plan, Work};
use crate::Vm;
use crate::general::Next;

/// Detaching copies a branch, so a large one runs for longer first. That keeps deep recursion linear.
const WORDS_PER_EXTRA_TURN: usize = 256;
/// Frames and bindings wait in expressions. A branch whose own would not fit runs on.
const MAX_DETACHED_WORDS: usize = Value::MAX_LEN / 2 - (1 << 16);

/// A branch that waits for its turn, with the scopes that it had opened and all that is in them.
#[derive(Clone)]
pub(crate) struct Detached {
    /// Its frames, from the base of the scope that it waits in, and its bindings since that scope.
    frames: Value,
    bindings: Value,
    base: usize,
    marks: Marks,
    alternatives: Vec<Alternative>,
    saved: Vec<Value>,
    errors: Vec<PendingError>,
    results: Vec<Value>,
    /// The heights that the indexes in its alternatives are counted from.
    heights: Heights,
}

#[derive(Clone, Copy)]
struct Heights {
    alternatives: usize,
    saved: usize,
    errors: usize,
    results: usize,
    trail: usize,
}

impl Detached {
    pub fn for_each_value(&mut self, visit: &mut dyn FnMut(&mut [Value])) {
        [&mut self.frames, &mut self.bindings]
            .into_iter()
            .for_each(|value| visit(std::slice::from_mut(value)));
        [&mut self.saved, &mut self.results].into_iter().for_each(|values| visit(values));
        self.errors.iter_mut().for_each(|error| error.for_each_value(visit));
        self.alternatives.iter_mut().for_each(|alternative| alternative.work.for_each_value(visit));
    }
}

impl Marks {
    fn innermost_scope(&self) -> Option<usize> {
        [self.catcher, self.gatherer, self.limiter]
            .into_iter()
            .filter(|&scope| scope != NO_SCOPE)
            .max()
            .map(|scope| scope as usize)
    }

    /// Renumbers the scopes from `old` up to start at `new`. Those below become the ones in `outside`.
    fn move_scopes(&mut self, old: usize, new: usize, outside: &Marks) {
        let scopes = [
            (&mut self.catcher, outside.catcher),
            (&mut self.gatherer, outside.gatherer),
            (&mut self.limiter, outside.limiter),
        ];
        for (scope, outer) in scopes {
            let inner = (*scope as usize).checked_sub(old).filter(|_| *scope != NO_SCOPE);
            *scope = inner.map_or(outer, |inner| (new + inner) as u32);
        }
    }
}

impl Plan {
    /// Picks the scope whose alternatives get the next turn, and where the running branch's own start.
    ///
    /// That is mostly the innermost. The outer ones are found by a walk, so they get their turns more
    /// rarely the longer it is.
    fn next_turn(&mut self) -> Option<(usize, usize)> {
        self.turns += 1;
        let scopes = std::iter::successors(self.marks.innermost_scope(), |&scope| {
            self.alternatives[scope].outer.innermost_scope()
        });
        let ends = std::iter::once(self.alternatives.len()).chain(scopes.clone());
        let spans = scopes.zip(ends).map(|(scope, end)| (scope + 1 < end).then_some((scope, end)));
        let period = 2 * (self.alternatives.len() / 64 + 1).next_power_of_two();
        if !self.turns.is_multiple_of(period) {
            return spans.take(4).flatten().next();
        }
        let spans: Vec<(usize, usize)> = spans.flatten().collect();
        spans.get((self.turns / period).checked_rem(spans.len())?).copied()
    }

    /// Puts a branch's scopes, and all that is in them, back on top. Its bindings start at `trail`.
    fn attach(&mut self, branch: Detached, trail: usize) {
        let Detached { mut marks, mut alternatives, heights: old, .. } = branch;
        let (outside, height) = (self.marks, self.alternatives.len());
        for inner in &mut alternatives {
            inner.outer.move_scopes(old.alternatives, height, &outside);
            inner.trail = inner.trail - old.trail + trail;
            inner.saved = inner.saved - old.saved + self.saved.len();
            inner.saved_end = inner.saved_end - old.saved + self.saved.len();
            if let Work::Catch { errors, .. } = &mut inner.work {
                *errors = errors.saturating_sub(old.errors) + self.errors.len();
            }
            if let Work::Catch { results, .. } | Work::Gather { results, .. } = &mut inner.work {
                *results = *results - old.results + self.results.len();
            }
        }
        if let Some(first) = alternatives.first_mut() {
            (first.outer.guard, first.outer.succeeded) = (outside.guard, outside.succeeded);
            marks.move_scopes(old.alternatives, height, &outside);
            self.marks = Marks { succeeded: NO_DEPTH, ..marks };
        }
        self.alternatives.extend(alternatives);
        self.saved.extend(branch.saved);
        self.errors.extend(branch.errors);
        self.results.extend(branch.results);
        self.rewatch();
    }

    /// Where the errors and the results of the scopes among some alternatives start.
    fn first_owned_by(&self, alternatives: &[Alternative]) -> (usize, usize) {
        let (mut first_error, mut first_result) = (None, None);
        for alternative in alternatives {
            if let Work::Catch { errors, .. } = alternative.work {
                first_error.get_or_insert(errors.min(self.errors.len()));
            }
            if let Work::Catch { results, .. } | Work::Gather { results, .. } = alternative.work {
                first_result.get_or_insert(results);
            }
        }
        (first_error.unwrap_or(self.errors.len()), first_result.unwrap_or(self.results.len()))
    }
}

impl Vm {
    /// Moves the running branch behind the other alternatives of a scope that it is in.
    pub(crate) fn yield_turn(&mut self) -> Next {
        let (plan, heap) = (&mut self.plan, &mut self.store.heap);
        if let Some(fewer) = plan.extra_turns.checked_sub(1) {
            plan.extra_turns = fewer;
            return Next::Execute;
        }
        let Some((scope, own)) = plan.next_turn() else { return Next::Execute };
        let Alternative { base: bottom, guard, trail, .. } = plan.alternatives[scope];
        if (plan.base - bottom).max(heap.mark() - trail) > MAX_DETACHED_WORDS {
            return Next::Execute;
        }
        let alternatives = plan.alternatives.split_off(own);
        let (errors, results) = plan.first_owned_by(&alternatives);
        let saved = alternatives.first().map_or(plan.saved.len(), |first| first.saved);
        let outside = alternatives.first().map_or(plan.marks, |first| first.outer);
        let branch = Detached {
            frames: heap.expression(&plan.stack[bottom..plan.base + self.code.frame_size(plan.pc)]),
            bindings: heap.bindings_since(trail),
            base: plan.base,
            marks: plan.marks,
            saved: plan.saved.split_off(saved),
            errors: plan.errors.split_off(errors),
            results: plan.results.split_off(results),
            alternatives,
            heights: Heights { alternatives: own, saved, errors, results, trail },
        };
        let pc = plan.pc;
        plan.marks = outside;
        plan.insert(scope + 1, Work::Suspended(Box::new(branch)), |new| {
            (new.pc, new.base, new.guard, new.trail) = (pc, bottom, guard, trail);
            new.outer = Marks { guard: new.outer.guard, succeeded: new.outer.succeeded, ..outside };
        });
        Next::Fail
    }

    /// Goes on with the detached branch that is the newest alternative.
    pub(super) fn take_turn(&mut self) -> Next {
        let (plan, heap) = (&mut self.plan, &mut self.store.heap);
        let Some(Work::Suspended(branch)) =
            plan.alternatives.last_mut().map(|newest| std::mem::replace(&mut newest.work, Work::Branch))
        else {
            return Next::Fail;
        };
        plan.pop();
        let (bottom, trail) = (std::mem::replace(&mut plan.base, branch.base), heap.mark());
        plan.make_room(self.code.slack());
        plan.stack[bottom..bottom + branch.frames.len()].copy_from_slice(heap.items(branch.frames));
        heap.replay(branch.bindings);
        let words = branch.frames.len() + branch.bindings.len() + branch.saved.len() + branch.results.len();
        plan.extra_turns = words / WORDS_PER_EXTRA_TURN;
        plan.attach(*branch, trail);
        Next::Execute
    }
}
