//! Calls whose rules are looked up in the space rather than compiled: those of functions that keep
//! changing, of large tables, of rules with variables for heads, and all calls under an observer.

use mettavm_compiler::Surroundings;
use mettavm_runtime::types::takes_unevaluated;
use mettavm_runtime::{Value, sym, term};
use smallvec::SmallVec;

use super::{ATOM, FIRST, Goal, Next, RESULT, Routine, SECOND};
use crate::Vm;
use crate::code::Context;
use crate::observer::Event;
use crate::plan::Fork;

/// A rule whose head unifies with a call.
struct Firing {
    body: Value,
    bindings: Value,
    owner: Value,
    /// Where its term starts among the candidates.
    at: usize,
}

/// A call with the mark of evaluation that it has earned. `eval` may also call an atom that has no such mark.
pub(crate) fn marked(call: Value, lazy: bool) -> Value {
    match (call.is_expression(), lazy) {
        (false, _) => call,
        (true, true) => call.evaluated(),
        (true, false) => call.evaluated_if_clean(),
    }
}

impl Vm {
    /// `lazy` if the call has arguments that are not meant to be evaluated.
    pub(crate) fn look_up_rules(&mut self, call: Value, lazy: bool, goal: Goal) -> Next {
        let (mut terms, mut owners) = (Vec::new(), SmallVec::<[Value; 4]>::new());
        let context = self.code.context(goal.context);
        if !self.store.heap.head(call).is_some_and(|head| self.is_variable_headed(head)) {
            let pattern = self.rule_pattern(call);
            self.store.candidates(context.space, pattern, &mut |owner, atom| {
                if atom[0].has_len(3) && atom[1] == sym::EQUALS {
                    terms.extend_from_slice(atom);
                    owners.push(owner);
                }
            });
        }
        let firings = self.firings(call, &terms, &owners);
        if firings.is_empty() {
            let call = self.stuck_call(call, lazy, goal);
            return self.deliver(sym::NOT_REDUCIBLE, call, goal);
        }
        let call = marked(call, lazy);
        let library = self.registry.library;
        let observed = self.observer.is_some() && firings.iter().any(|firing| firing.owner != library);
        if observed {
            self.begin_observed(call);
        }
        let mut solutions = Vec::with_capacity(firings.len());
        for Firing { body, bindings, owner, at } in firings {
            // The library's forms take their patterns from their caller.
            let extended = if owner == library {
                context.extended
            } else {
                self.registry.dialect(owner).extended_patterns
            };
            let context = if extended == context.extended {
                goal.context
            } else {
                self.context(Context { extended, ..context })
            };
            self.hold(call, Goal { context, ..goal });
            let mut registers: SmallVec<[(u16, Value); 3]> =
                smallvec::smallvec![(RESULT, body), (super::GOAL, self.plan.get(super::GOAL))];
            if observed {
                registers.push((FIRST, self.store.heap.from_term(term::first(&terms[at..]))));
            }
            let routine = if observed { Routine::Fire } else { Routine::Result };
            solutions.push(self.solution_with(routine.pc(), bindings, registers));
        }
        self.fork_solutions(&solutions, Fork::routine(Routine::Result))
    }

    /// The value of a call that no rule matches. It stays pending if its arguments have evaluated to the
    /// wrong types, or to atoms that are themselves pending: evaluating it again would then change it.
    pub(crate) fn stuck_call(&mut self, call: Value, lazy: bool, goal: Goal) -> Value {
        let is_typed =
            self.store.heap.head(call).is_some_and(|head| head.is_symbol() && !self.store.is_untyped(head));
        if is_typed && matches!(goal.then, super::Then::Evaluate(_)) {
            let mark = self.store.heap.mark();
            let typing = self.store.check_call(self.code.context(goal.context).space, call, sym::UNDEFINED);
            self.store.heap.undo(mark);
            if typing.function.map_or(!typing.untyped, |function| self.has_pending_argument(call, function)) {
                return call;
            }
        }
        marked(call, lazy)
    }

    /// Whether an argument that `function` wants evaluated is an expression that has not been.
    fn has_pending_argument(&self, call: Value, function: Value) -> bool {
        let heap = &self.store.heap;
        (1..call.len()).any(|index| {
            let item = heap.item(call, index);
            item.is_expression() && item.is_pending() && !takes_unevaluated(heap.item(function, index), item)
        })
    }

    /// A pattern that finds at least the rules for a call.
    fn rule_pattern(&mut self, call: Value) -> Value {
        let heap = &mut self.store.heap;
        let body = heap.variable(Default::default());
        // A head with `...` in it can match a call of any length.
        let call =
            if self.registry.has_extended_patterns() { heap.variable(Default::default()) } else { call };
        heap.tuple([sym::EQUALS, call, body])
    }

    fn firings(&mut self, call: Value, terms: &[Value], owners: &[Value]) -> Vec<Firing> {
        let (mark, mut firings, mut at) = (self.store.heap.mark(), Vec::<Firing>::new(), 0);
        for &owner in owners {
            let (rule, dialect) = (term::first(&terms[at..]), self.registry.dialect(owner));
            if !(dialect.first_match && firings.iter().any(|firing| firing.owner == owner)) {
                let mut slots: SmallVec<[Value; 16]> =
                    SmallVec::from_elem(Value::NONE, term::variable_count(rule));
                let ways =
                    self.unify_with(term::first(&rule[2..]), &mut slots, call, dialect.extended_patterns);
                if ways.exist() {
                    let body = self.store.heap.instantiate(&rule[2 + rule[2].span()..], &mut slots);
                    firings.extend(ways.into_bindings(self, mark).into_iter().map(|bindings| Firing {
                        body,
                        bindings,
                        owner,
                        at,
                    }));
                }
            }
            at += rule.len();
        }
        firings
    }

    /// Applies a rule that is in no space, and whose head has nothing but distinct variables.
    pub(crate) fn apply_rule(&mut self, rule: &[Value], call: Value, goal: Goal) -> Next {
        let mut slots: SmallVec<[Value; 16]> = SmallVec::from_elem(Value::NONE, term::variable_count(rule));
        self.store.heap.unify_term(&rule[2..], &mut slots, call);
        let result = self.store.heap.instantiate(&rule[2 + rule[2].span()..], &mut slots);
        Next::Result { result, call: call.evaluated(), goal }
    }

    /// The frame of the innermost observed call, and how many are around the running frame.
    fn observed_caller(&self) -> Option<(usize, usize)> {
        let plan = &self.plan;
        let (base, _) = plan.callers(plan.base, 0).skip(1).find(|&(_, pc)| pc == Routine::Observed.pc())?;
        Some((base, (plan.stack[base + usize::from(SECOND)].bits() >> 1) as usize + 1))
    }

    /// Reports a call, and puts a frame under it that will report its results.
    fn begin_observed(&mut self, call: Value) {
        let caller = self.observed_caller();
        let is_tail = self.plan.header_at(self.plan.base).pc() == Routine::Observed.pc();
        let replaces = is_tail && self.observer.as_ref().is_some_and(|observer| observer.merges_tail_calls());
        let depth = caller.map_or(0, |(_, depth)| depth - usize::from(replaces));
        match caller {
            Some((base, _)) if replaces => self.plan.stack[base + usize::from(ATOM)] = call,
            _ => {
                self.hold(call, Goal { context: 0, then: super::Then::Deliver });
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
