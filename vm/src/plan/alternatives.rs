//! Making alternatives, and backtracking to them.

use mettavm_runtime::space::Search;
use mettavm_runtime::{TrailMark, Value};

use super::{Alternative, Fork, Marks, NO_DEPTH, NO_SCOPE, Plan, Work, depth};
use crate::general::{Next, Routine};
use crate::{Step, Vm};

const SMALL_FRAME: usize = 8;

impl Plan {
    /// Copies the start of the frame at `base`, for backtracking to put back.
    #[inline(always)]
    pub fn save_frame(&mut self, base: usize, live: usize) {
        let (frame, trailer) = (&self.stack[base..], Value::int((base << 16 | live) as i64));
        // Copying a fixed number of words, and dropping the extra ones, spares a call of `memcpy`.
        match frame.first_chunk::<SMALL_FRAME>().filter(|_| live < SMALL_FRAME) {
            Some(words) => {
                let start = self.saved.len();
                self.saved.extend_from_slice(words);
                self.saved[start + live] = trailer;
                self.saved.truncate(start + live + 1);
            }
            None => self.saved.extend(frame[..live].iter().copied().chain([trailer])),
        }
    }

    /// Puts back the frames that were saved above `height`, newest first.
    #[inline]
    fn restore_frames(&mut self, height: usize) {
        let mut end = self.saved.len();
        while end > height {
            let trailer = self.saved[end - 1].bits() as usize >> 1;
            let (base, live) = (trailer >> 16, trailer & 0xFFFF);
            end -= live + 1;
            let (from, to) = (&self.saved[end..end + live], &mut self.stack[base..base + live]);
            match (from.first_chunk::<4>(), from.last_chunk::<4>()) {
                (Some(first), Some(last)) if live <= 8 => {
                    to[..4].copy_from_slice(first);
                    to[live - 4..].copy_from_slice(last);
                }
                _ => to.copy_from_slice(from),
            }
        }
    }

    #[inline(always)]
    pub fn push(&mut self, work: Work, fork: Fork, trail: TrailMark) {
        let (base, saved, guard) = (self.base, self.saved.len(), depth(self.base, fork.level));
        self.save_frame(base, fork.live);
        let (pc, register, saved_end, outer) = (fork.pc, fork.register, self.saved.len(), self.marks);
        self.alternatives.push(Alternative {
            work,
            pc,
            register,
            base,
            guard,
            trail,
            saved,
            saved_end,
            outer,
        });
        (self.marks.guard, self.marks.succeeded) = (guard, NO_DEPTH);
        self.watch = self.watch.max(guard);
    }

    /// Removes the newest alternative.
    #[inline(always)]
    pub fn pop(&mut self) {
        let Some(alternative) = self.alternatives.last() else { return };
        let (marks, outer) = (&mut self.marks, &alternative.outer);
        // Only the levels that also hold the older alternative are any of its business.
        marks.succeeded = if marks.succeeded <= outer.guard {
            marks.succeeded.min(outer.succeeded)
        } else {
            outer.succeeded
        };
        marks.guard = outer.guard;
        self.saved.truncate(alternative.saved);
        self.alternatives.truncate(self.alternatives.len() - 1);
        self.rewatch();
    }

    #[inline]
    pub(super) fn rewatch(&mut self) {
        let muted = if self.marks.muted == NO_DEPTH { 0 } else { self.marks.muted };
        self.watch = self.marks.guard.max(muted).max(self.errors.last().map_or(0, |error| error.depth));
    }

    /// Puts an alternative under the one at `index`, in the state that that one was made in.
    pub fn insert(&mut self, index: usize, work: Work, place: impl FnOnce(&mut Alternative)) {
        let above = &self.alternatives[index];
        let mut new = Alternative { work, saved_end: above.saved, ..*above };
        place(&mut new);
        let outer = &mut self.alternatives[index].outer;
        (outer.guard, outer.succeeded) = (new.guard, NO_DEPTH);
        let all_marks =
            self.alternatives[index..].iter_mut().map(|later| &mut later.outer).chain([&mut self.marks]);
        for Marks { catcher, gatherer, limiter, .. } in all_marks {
            for scope in [catcher, gatherer, limiter] {
                *scope += u32::from(*scope != NO_SCOPE && *scope as usize >= index);
            }
        }
        self.alternatives.insert(index, new);
    }
}

impl Vm {
    /// Abandons the running branch for the newest alternative.
    pub(crate) fn backtrack(&mut self) -> Next {
        let plan = &mut self.plan;
        let Some(&Alternative { pc, base, guard, trail, saved, saved_end, outer, .. }) =
            plan.alternatives.last()
        else {
            plan.pc = Routine::Finished.pc();
            return self.pause(Step::Done);
        };
        let reached = plan.marks.guard;
        plan.errors
            .iter_mut()
            .rev()
            .take_while(|error| error.depth > reached)
            .for_each(|error| error.depth = reached);
        self.store.heap.undo(trail);
        (plan.base, plan.pc) = (base, pc);
        plan.make_room(self.code.slack());
        plan.restore_frames(saved);
        plan.saved.truncate(saved_end);
        let succeeded = plan.marks.succeeded;
        plan.marks = Marks { guard, succeeded, muted: outer.muted.min(succeeded), ..outer };
        self.take_next()
    }

    /// Goes on with the next piece of work of the newest alternative, whose state the machine is in.
    #[inline(always)]
    fn take_next(&mut self) -> Next {
        let (plan, heap) = (&mut self.plan, &mut self.store.heap);
        let Some(alternative) = plan.alternatives.last_mut() else { return Next::Fail };
        let (register, base) = (usize::from(alternative.register), alternative.base);
        let (next, done) = match &mut alternative.work {
            Work::Branch => (Next::Execute, true),
            Work::Each(list) => {
                plan.stack[base + register] = heap.item(*list, 0);
                *list = list.tail();
                (Next::Execute, *list == Value::UNIT)
            }
            Work::Solutions(list) => {
                let solution = heap.item(*list, 0);
                *list = list.tail();
                let done = *list == Value::UNIT;
                self.adopt(solution);
                (Next::Execute, done)
            }
            Work::Search { search, pattern } => {
                let found = search.next(&mut self.store, *pattern);
                (if found { Next::Execute } else { Next::Fail }, !found || search.is_done())
            }
            Work::Suspended(_) => return self.take_turn(),
            Work::Shared(..) => return self.join(),
            Work::Catch { .. } | Work::Gather { .. } | Work::Limit { .. } => return self.close_scope(),
        };
        if done {
            self.plan.pop();
        } else {
            self.plan.rewatch();
        }
        next
    }

    /// One way to go on: at `pc`, under the bindings made since `mark`, with values in some registers.
    pub(crate) fn solution(
        &mut self,
        pc: u32,
        mark: TrailMark,
        registers: impl IntoIterator<Item = (u16, Value)>,
    ) -> Value {
        let bindings = self.store.heap.bindings_since(mark);
        self.solution_with(pc, bindings, registers)
    }

    pub(crate) fn solution_with(
        &mut self,
        pc: u32,
        bindings: Value,
        registers: impl IntoIterator<Item = (u16, Value)>,
    ) -> Value {
        let mut items: smallvec::SmallVec<[Value; 12]> = smallvec::smallvec![Value::int(pc.into()), bindings];
        items
            .extend(registers.into_iter().flat_map(|(register, value)| [Value::int(register.into()), value]));
        self.store.heap.expression(&items)
    }

    fn adopt(&mut self, solution: Value) {
        let heap = &mut self.store.heap;
        let items = heap.items(solution);
        let (pc, bindings) = (items[0].bits() >> 1, items[1]);
        items[2..].chunks_exact(2).for_each(|pair| self.plan.set(pair[0].bits() as usize >> 1, pair[1]));
        self.plan.pc = pc as u32;
        heap.replay(bindings);
    }

    /// Goes on with each solution in turn.
    pub(crate) fn fork_solutions(&mut self, solutions: &[Value], fork: Fork) -> Next {
        let Some((&first, rest)) = solutions.split_first() else { return Next::Fail };
        if !rest.is_empty() {
            let rest = self.store.heap.expression(rest);
            if rest == Value::UNIT {
                return self.stop(crate::Stop::Oversized);
            }
            self.plan.push(Work::Solutions(rest), fork, self.store.heap.mark());
        }
        self.adopt(first);
        Next::Execute
    }

    /// Goes on with each item of an expression in turn.
    pub(crate) fn fork_each(&mut self, list: Value, fork: Fork) -> Next {
        let Some(first) = self.store.heap.head(list) else { return Next::Fail };
        if list.len() > 1 {
            self.plan.push(Work::Each(list.tail()), fork, self.store.heap.mark());
        }
        self.plan.set(fork.register, first);
        self.plan.pc = fork.pc;
        Next::Execute
    }

    /// Goes on with each match of a pattern in a space. False if there is none.
    #[inline]
    pub(crate) fn fork_search(&mut self, space: Value, pattern: Value, fork: Fork) -> bool {
        self.statistics.searches += 1;
        let mark = self.store.heap.mark();
        let mut search: Search = self.store.search(space, pattern);
        let found = search.next(&mut self.store, pattern);
        if found && !search.is_done() {
            self.plan.push(Work::Search { search: Box::new(search), pattern }, fork, mark);
        }
        self.plan.pc = fork.pc;
        found
    }
}
