//! Unifying atoms that hold spaces. A space unifies with whatever matches one of its atoms.

use super::join::conjuncts;
use super::scan::Scan;
use super::view::Snapshots;
use crate::{Heap, Store, TrailMark, Value};

/// How often one space may be entered from inside itself, each time with a different pattern.
const MAX_REENTRIES: usize = 64;

/// A pattern to be matched against a space. The tasks that remain form a linked list.
struct Task {
    space: Value,
    pattern: Value,
    rest: Option<usize>,
    /// The task whose match gave rise to this one.
    cause: Option<usize>,
}

#[derive(Default)]
struct Tasks(Vec<Task>);

impl Tasks {
    /// Puts the heap's deferred pairs in front of `rest`.
    fn take_deferred(
        &mut self,
        heap: &mut Heap,
        mut rest: Option<usize>,
        cause: Option<usize>,
    ) -> Option<usize> {
        while let Some((space, atom)) = heap.deferred.pop() {
            for pattern in conjuncts(heap, atom).into_iter().rev() {
                self.0.push(Task { space, pattern, rest, cause });
                rest = Some(self.0.len() - 1);
            }
        }
        rest
    }

    /// Whether a task only asks again what led to it.
    fn is_circular(&self, heap: &Heap, task: usize) -> bool {
        let Task { space, pattern, cause, .. } = self.0[task];
        let causes = std::iter::successors(cause, |&at| self.0[at].cause).map(|at| &self.0[at]);
        let mut reentries = causes.filter(|cause| cause.space == space).enumerate();
        reentries.any(|(count, cause)| count == MAX_REENTRIES || heap.alpha_equal(cause.pattern, pattern))
    }
}

/// A task that is under way.
struct Attempt {
    task: usize,
    snapshots: Snapshots,
    scan: Scan,
    mark: TrailMark,
    task_count: usize,
}

impl Store {
    /// Every way to unify two atoms, each as made by [`Heap::bindings_since`]. It leaves nothing bound and
    /// nothing deferred.
    pub fn solve(&mut self, left: Value, right: Value) -> Vec<Value> {
        let (mark, mut solutions) = (self.heap.mark(), Vec::new());
        self.heap.deferred.clear();
        if self.heap.unify(left, right) {
            self.solve_deferred(&mut |store| solutions.push(store.heap.bindings_since(mark)));
        }
        self.heap.deferred.clear();
        self.heap.undo(mark);
        solutions
    }

    /// Calls `found` under each set of bindings that satisfies all the heap's deferred pairs.
    pub(super) fn solve_deferred(&mut self, found: &mut dyn FnMut(&mut Store)) {
        let (mut tasks, mut attempts) = (Tasks::default(), Vec::<Attempt>::new());
        let start = self.heap.mark();
        let mut next = tasks.take_deferred(&mut self.heap, None, None);
        'descend: while self.tick(1) {
            match next {
                None => found(self),
                Some(task) if tasks.is_circular(&self.heap, task) => {}
                Some(task) => {
                    let (snapshots, scan) = self.scan(tasks.0[task].space, tasks.0[task].pattern);
                    let (mark, task_count) = (self.heap.mark(), tasks.0.len());
                    attempts.push(Attempt { task, snapshots, scan, mark, task_count });
                }
            }
            while let Some(attempt) = attempts.last_mut() {
                self.heap.undo(attempt.mark);
                tasks.0.truncate(attempt.task_count);
                let Task { pattern, rest, .. } = tasks.0[attempt.task];
                if attempt.scan.unify_next(self, &attempt.snapshots, self.heap.deref(pattern), false) {
                    next = tasks.take_deferred(&mut self.heap, rest, Some(attempt.task));
                    continue 'descend;
                }
                attempts.pop();
            }
            break;
        }
        self.heap.undo(start);
    }
}
