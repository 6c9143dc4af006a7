//! Unification that can succeed in several ways: with spaces, and with extended patterns.

use mettavm_runtime::{TrailMark, Value, sym};

use crate::Vm;

/// The ways in which two atoms unify.
pub(crate) enum Ways {
    /// Exactly one, whose bindings have been made.
    Bound,
    /// Any number, each as its bindings. None of them has been made.
    Listed(Vec<Value>),
}

impl Ways {
    pub fn is_bound(&self) -> bool {
        matches!(self, Ways::Bound)
    }

    pub fn exist(&self) -> bool {
        !matches!(self, Ways::Listed(ways) if ways.is_empty())
    }

    /// The bindings of each way. Those made since `mark` are undone.
    pub fn into_bindings(self, vm: &mut Vm, mark: TrailMark) -> smallvec::SmallVec<[Value; 2]> {
        match self {
            Ways::Listed(ways) => ways.into(),
            Ways::Bound => {
                let bindings = vm.store.heap.bindings_since(mark);
                vm.store.heap.undo(mark);
                smallvec::smallvec![bindings]
            }
        }
    }
}

/// Something that an extended match has yet to show.
#[derive(Clone, Copy)]
enum Task {
    Atoms(Value, Value),
    /// What remains of two expressions.
    Items(Value, Value),
    /// Some atom of a space matches a pattern.
    Stored(Value, Value),
}

impl Vm {
    /// Unifies a pattern, given as tokens and the values of its variables, with an atom.
    pub(crate) fn unify_with(
        &mut self,
        pattern: &[Value],
        slots: &mut [Value],
        atom: Value,
        extended: bool,
    ) -> Ways {
        let heap = &mut self.store.heap;
        if !extended {
            self.statistics.unifications += 1;
            let (mark, before) = (heap.mark(), smallvec::SmallVec::<[Value; 16]>::from_slice(slots));
            let unified = heap.unify_term(pattern, slots, atom);
            if unified && heap.deferred.is_empty() {
                return Ways::Bound;
            }
            heap.undo(mark);
            heap.deferred.clear();
            if !unified {
                return Ways::Listed(Vec::new());
            }
            slots.copy_from_slice(&before);
        }
        let pattern = heap.instantiate(pattern, slots);
        self.unify_atoms(atom, pattern, extended)
    }

    pub(crate) fn unify_atoms(&mut self, left: Value, right: Value, extended: bool) -> Ways {
        self.statistics.unifications += 1;
        if extended && (self.has_extension(right) || self.has_extension(left)) {
            let task =
                if self.has_extension(right) { Task::Atoms(right, left) } else { Task::Atoms(left, right) };
            return Ways::Listed(self.solve_extended(vec![task]));
        }
        let heap = &mut self.store.heap;
        let mark = heap.mark();
        if !heap.try_unify(left, right) {
            return Ways::Listed(Vec::new());
        } else if heap.deferred.is_empty() {
            return Ways::Bound;
        }
        heap.undo(mark);
        Ways::Listed(self.store.solve(left, right))
    }

    /// Whether `...` or `:=` occurs in an atom.
    pub(super) fn has_extension(&mut self, atom: Value) -> bool {
        self.store.heap.to_term(atom).iter().any(|token| token.is_pattern_extension())
    }

    /// The bindings of each match of an extended pattern, or of a conjunction of them, in a space.
    pub(super) fn match_extended(&mut self, space: Value, pattern: Value) -> Vec<Value> {
        let heap = &self.store.heap;
        let parts =
            if heap.head(pattern) == Some(sym::COMMA) { &heap.items(pattern)[1..] } else { &[pattern] };
        self.solve_extended(parts.iter().rev().map(|&part| Task::Stored(space, part)).collect())
    }

    /// Depth first, so that shorter runs for earlier `...` come first. The last task is done first.
    fn solve_extended(&mut self, tasks: Vec<Task>) -> Vec<Value> {
        let (start, mut solutions) = (self.store.heap.mark(), Vec::new());
        let mut branches = vec![(tasks, start)];
        'branches: while let Some((mut tasks, mark)) = branches.pop().filter(|_| self.store.tick(1)) {
            self.store.heap.undo(mark);
            while let Some(task) = tasks.pop() {
                if !self.attempt(task, &mut tasks, &mut branches) {
                    continue 'branches;
                }
            }
            solutions.push(self.store.heap.bindings_since(start));
        }
        self.store.heap.undo(start);
        solutions
    }

    /// Takes one step of a task. Returns false if this branch fails.
    fn attempt(
        &mut self,
        task: Task,
        tasks: &mut Vec<Task>,
        branches: &mut Vec<(Vec<Task>, TrailMark)>,
    ) -> bool {
        let heap = &mut self.store.heap;
        let with = |task: Task| tasks.iter().copied().chain([task]).collect::<Vec<_>>();
        match task {
            Task::Atoms(pattern, atom) => {
                let (pattern, atom) = (heap.deref(pattern), heap.deref(atom));
                if heap.head(pattern) == Some(sym::EXACTLY) && pattern.len() == 2 {
                    return heap.equal(heap.item(pattern, 1), atom);
                } else if atom.is_space() && pattern.is_expression() {
                    tasks.push(Task::Stored(atom, pattern));
                } else if pattern.is_expression() && atom.is_expression() {
                    tasks.push(Task::Items(pattern, atom));
                } else {
                    let unified = heap.unify(pattern, atom) && heap.deferred.is_empty();
                    heap.deferred.clear();
                    return unified;
                }
            }
            Task::Items(pattern, atom) => match (heap.head(pattern), heap.head(atom)) {
                (Some(sym::ELLIPSIS), item) => {
                    branches.extend(item.map(|_| (with(Task::Items(pattern, atom.tail())), heap.mark())));
                    tasks.push(Task::Items(pattern.tail(), atom));
                }
                (Some(first), Some(item)) => {
                    tasks.extend([Task::Items(pattern.tail(), atom.tail()), Task::Atoms(first, item)])
                }
                (first, item) => return first.is_none() && item.is_none(),
            },
            Task::Stored(space, pattern) => {
                let (anything, mut terms) = (heap.variable(Default::default()), Vec::new());
                self.store.candidates(space, anything, &mut |_, atom| terms.push(atom.to_vec()));
                for term in terms.iter().rev() {
                    let atom = self.store.heap.from_term(term);
                    branches.push((with(Task::Atoms(pattern, atom)), self.store.heap.mark()));
                }
                return false;
            }
        }
        true
    }
}
