//! The instructions of Minimal MeTTa, on atoms that were built at run time.

use hashbrown::HashSet;
use mettavm_runtime::{Object, Value, sym};
use smallvec::SmallVec;

use super::{Goal, Next, RESULT, Routine, Then};
use crate::code::Context;
use crate::plan::{Catch, Fork};
use crate::{Stop, Vm};

/// How each instruction is written, for the error that a malformed one gives.
fn usage(name: Value) -> &'static str {
    match name {
        sym::EVAL => "(eval <atom>)",
        sym::EVALC => "(evalc <atom> <space>)",
        sym::CHAIN => "(chain <nested> (: <var> Variable) <templ>)",
        sym::UNIFY => "(unify <atom> <pattern> <then> <else>)",
        sym::CONS_ATOM => "(cons-atom <head> (: <tail> Expression))",
        sym::DECONS_ATOM => "(decons-atom (: <expr> Expression))",
        sym::FUNCTION => "(function (: <body> Expression))",
        sym::COLLAPSE_BIND => "(collapse-bind <atom>)",
        sym::SUPERPOSE_BIND => "(superpose-bind (: <collapsed> Expression))",
        sym::METTA => "(metta atom type space)",
        sym::CONTEXT_SPACE => "(context-space)",
        _ => "(call-native func args)",
    }
}

/// How much of a malformed instruction its error message repeats.
const MAX_QUOTED: usize = 400;

impl Vm {
    /// Runs an atom if it is an instruction. The goal delivers or loops.
    pub(super) fn run(&mut self, atom: Value, goal: Goal) -> Next {
        let heap = &mut self.store.heap;
        let atom = heap.deref(atom);
        let Some(name) = heap.head(atom).filter(|head| head.is_instruction()) else {
            return self.deliver(atom, atom, goal);
        };
        let operands: SmallVec<[Value; 5]> =
            (1..atom.len().min(6)).map(|index| heap.item(atom, index)).collect();
        let context = self.code.context(goal.context);
        let result = match (name, &operands[..]) {
            (sym::EVAL, &[call]) => return self.step_in(context.root, call, goal),
            (sym::EVALC, &[call, space]) if space.is_space() => return self.step_in(space, call, goal),
            (sym::CHAIN, &[nested, variable, _]) if variable.is_variable() => {
                if !heap.head(nested).is_some_and(Value::is_instruction) {
                    return self.continue_chain(atom, nested, goal);
                }
                return self.run_nested(atom, Routine::Chain, nested, goal);
            }
            (sym::UNIFY, &[left, right, then, otherwise]) => {
                return self.run_unify(atom, [left, right, then, otherwise], goal);
            }
            (sym::FUNCTION, &[body]) if body.is_expression() => {
                if goal.then == Then::Loop {
                    self.hold(atom, goal);
                    self.call_routine(Routine::Finish);
                }
                return Next::Run(body, goal.with(Then::Loop));
            }
            (sym::COLLAPSE_BIND, &[nested, ..]) => {
                self.hold(atom, goal);
                self.open_catch(Catch::CollapseBind, Fork::routine(Routine::Finish));
                return self.run_nested(atom, Routine::Keep, nested, goal);
            }
            (sym::SUPERPOSE_BIND, &[list]) if list.is_expression() => {
                match self.superpose_bind(atom, list, goal) {
                    Some(next) => return next,
                    None => self.malformed(name, atom),
                }
            }
            (sym::METTA, &[inner, ty, space]) if space.is_space() => {
                self.hold(atom, goal);
                self.open_catch(Catch::Errors, Fork::routine(Routine::Finish));
                self.call_routine(Routine::Caught);
                let context = self.context(Context { space, ..context });
                return Next::Evaluate(inner, Goal { context, then: Then::Evaluate(ty) });
            }
            (sym::CONS_ATOM, &[head, tail]) if tail.is_expression() => heap.cons(head, tail),
            (sym::DECONS_ATOM, &[list]) if heap.head(list).is_some() => {
                heap.tuple([heap.item(list, 0), list.tail()])
            }
            (sym::CONTEXT_SPACE, []) => context.root,
            _ => self.malformed(name, atom),
        };
        self.deliver(result, atom, goal)
    }

    fn malformed(&mut self, name: Value, atom: Value) -> Value {
        let message =
            format!("expected: {}, found: {}", usage(name), self.store.show_at_most(atom, MAX_QUOTED));
        let message = self.store.symbols.intern(&message);
        self.store.heap.error(atom, message)
    }

    fn run_nested(&mut self, atom: Value, then: Routine, nested: Value, goal: Goal) -> Next {
        self.hold(atom, goal);
        self.call_routine(then);
        Next::Run(nested, goal.with(Then::Deliver))
    }

    /// Substitutes the result for the variable of a `chain`, and runs its template.
    pub(super) fn continue_chain(&mut self, chain: Value, result: Value, goal: Goal) -> Next {
        let Some(&[_, _, variable, template]) = self.store.heap.as_items(chain) else {
            return self.stop(Stop::BadCode);
        };
        let template = self.reopened(self.store.heap.deref(template), &[variable]);
        let heap = &mut self.store.heap;
        let variable = heap.deref(variable);
        // The nested instruction may have bound the variable, which is then past replacing.
        let template = heap.substitute(template, |_, found| {
            if found.id() == variable.id() && variable.is_variable() { result } else { found }
        });
        Next::Run(template, goal)
    }

    /// `eval`: one step of a call, by the rules of `space`.
    fn step_in(&mut self, space: Value, call: Value, goal: Goal) -> Next {
        let head = self.store.heap.head(call);
        if head.is_some_and(Value::is_instruction) {
            return Next::Run(call, goal);
        }
        let context = self.code.context(goal.context);
        let goal = if space == context.space {
            goal
        } else {
            Goal { context: self.context(Context { space, ..context }), ..goal }
        };
        if head.is_none() {
            return self.look_up_rules(call, true, goal);
        }
        self.items.clear();
        self.items.extend_from_slice(self.store.heap.items(call));
        Next::Apply { original: call, lazy: true, goal }
    }

    /// A template, which counts as evaluated no longer if binding the patterns may change it.
    pub(super) fn reopened(&mut self, template: Value, patterns: &[Value]) -> Value {
        if !template.is_open_value() {
            return template;
        }
        let mut variables_of = |atoms: &[Value]| {
            let mut found = HashSet::new();
            for &atom in atoms {
                self.store.heap.substitute(atom, |_, variable| {
                    found.insert(variable.id());
                    variable
                });
            }
            found
        };
        if variables_of(&[template]).is_disjoint(&variables_of(patterns)) {
            template
        } else {
            template.unevaluated()
        }
    }

    fn run_unify(&mut self, atom: Value, [left, right, then, otherwise]: [Value; 4], goal: Goal) -> Next {
        let (mark, then) = (self.store.heap.mark(), self.reopened(then, &[left, right]));
        let ways = self.unify_atoms(left, right, self.code.context(goal.context).extended);
        if ways.is_bound() {
            return self.deliver(self.store.heap.deref(then), atom, goal);
        }
        let results: Vec<(Value, Value)> =
            ways.into_bindings(self, mark).into_iter().map(|bindings| (then, bindings)).collect();
        if results.is_empty() {
            self.deliver(otherwise, atom, goal)
        } else {
            self.fork_results(&results, Routine::Finish, atom, goal)
        }
    }

    /// Resumes `routine` with each result, under its bindings.
    pub(super) fn fork_results(
        &mut self,
        results: &[(Value, Value)],
        routine: Routine,
        call: Value,
        goal: Goal,
    ) -> Next {
        let solution = |&(result, bindings): &(Value, Value)| {
            self.solution_with(routine.pc(), bindings, [(RESULT, result)])
        };
        let solutions: Vec<Value> = results.iter().map(solution).collect();
        self.hold(call, goal);
        self.fork_solutions(&solutions, Fork::routine(routine))
    }

    /// Keeps the results whose bindings agree with the present ones, with the bindings that they add.
    pub(super) fn still_possible(&mut self, mut results: Vec<(Value, Value)>) -> Vec<(Value, Value)> {
        let heap = &mut self.store.heap;
        let mark = heap.mark();
        results.retain_mut(|(_, bindings)| {
            let agrees = heap.rebind(*bindings);
            *bindings = heap.bindings_since(mark);
            heap.undo(mark);
            heap.deferred.clear();
            agrees
        });
        results
    }

    /// `None` if the list is not one that `collapse-bind` made.
    fn superpose_bind(&mut self, atom: Value, list: Value, goal: Goal) -> Option<Next> {
        let heap = &self.store.heap;
        let entry = |index| {
            let pair = Some(heap.item(list, index)).filter(|pair| pair.has_len(2))?;
            let Some(&Object::Bindings(bindings)) = heap.object(heap.item(pair, 1)) else { return None };
            Some((heap.item(pair, 0), bindings))
        };
        let results = (0..list.len()).map(entry).collect::<Option<Vec<_>>>()?;
        let results = self.still_possible(results);
        Some(self.fork_results(&results, Routine::Finish, atom, goal))
    }
}
