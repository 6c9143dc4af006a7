//! `match` in a space whose atoms the host keeps.

use mettavm_runtime::space::{Backend, conjuncts};
use mettavm_runtime::{TrailMark, Value};

use super::{Goal, Next, Routine};
use crate::{Reply, Vm};

impl Vm {
    /// All matches are found before the first is used, so the template's effects cannot change them.
    #[cold]
    pub(super) fn match_supplied(
        &mut self,
        backend: &dyn Backend,
        call: Value,
        [pattern, template]: [Value; 2],
        goal: Goal,
    ) -> Next {
        if self.parallel.is_copy() {
            return self.refuse_in_copy();
        }
        let template = self.reopened(template, &[pattern]);
        let solutions = self.solve_supplied(backend, pattern, self.code.context(goal.context).extended);
        if let Some(why) = self.must_stop() {
            return self.stop(why);
        }
        match solutions {
            Ok(solutions) if solutions.is_empty() => {
                self.native_results(Ok(Reply::Many(Vec::new())), call, goal)
            }
            Ok(solutions) => {
                let results: Vec<_> = solutions.into_iter().map(|bindings| (template, bindings)).collect();
                self.fork_results(&results, Routine::Result, call, goal)
            }
            Err(reason) => self.native_results(Err(reason.into()), call, goal),
        }
    }

    /// The bindings of each match. The backend is asked for each conjunct with what earlier ones have bound.
    fn solve_supplied(
        &mut self,
        backend: &dyn Backend,
        pattern: Value,
        extended: bool,
    ) -> Result<Vec<Value>, String> {
        let (start, mut solutions) = (self.store.heap.mark(), vec![Value::UNIT]);
        for part in conjuncts(&mut self.store.heap, pattern) {
            // A backend knows nothing of `...` and `:=`.
            let is_plain = !(extended && self.has_extension(part));
            let wanted = if is_plain { part } else { self.store.heap.variable(Default::default()) };
            for bindings in std::mem::take(&mut solutions) {
                if !self.store.tick(1) {
                    break;
                }
                self.store.heap.rebind(bindings);
                let searched = backend.candidates(&mut self.store, wanted).map(|candidates| {
                    self.keep_unifying(&candidates, part, !is_plain, start, &mut solutions);
                });
                self.store.heap.undo(start);
                searched?;
            }
        }
        Ok(solutions)
    }

    /// Adds all bindings since `start` to `solutions`, for each way in which a candidate fits `pattern`.
    fn keep_unifying(
        &mut self,
        candidates: &[Value],
        pattern: Value,
        extended: bool,
        start: TrailMark,
        solutions: &mut Vec<Value>,
    ) {
        let mark = self.store.heap.mark();
        for &candidate in candidates {
            for way in self.unify_atoms(candidate, pattern, extended).into_bindings(self, mark) {
                self.store.heap.rebind(way);
                solutions.push(self.store.heap.bindings_since(start));
                self.store.heap.undo(mark);
            }
            if !self.store.tick(1) {
                return;
            }
        }
    }
}
