//! Calls whose rules are looked up in the space rather than compiled: those of functions that keep
//! changing, of large tables, of rules with variables for heads, and all calls under an observer.

use mettavm_compiler::Surroundings;
use mettavm_runtime::types::takes_unevaluated;
use mettavm_runtime::{Value, sym, term};
use smallvec::SmallVec;

use super::{FIRST, GOAL, Goal, Next, RESULT, Routine, Then};
use crate::Vm;
use crate::code::{Context, ContextId};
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
        let (terms, owners) = self.candidate_rules(call, goal.context);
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
            let context = self.context_of_body(owner, goal.context);
            self.hold(call, Goal { context, ..goal });
            let mut registers: SmallVec<[(u16, Value); 3]> =
                smallvec::smallvec![(RESULT, body), (GOAL, self.plan.get(GOAL))];
            if observed {
                registers.push((FIRST, self.store.heap.from_term(term::first(&terms[at..]))));
            }
            let routine = if observed { Routine::Fire } else { Routine::Result };
            solutions.push(self.solution_with(routine.pc(), bindings, registers));
        }
        self.fork_solutions(&solutions, Fork::routine(Routine::Result))
    }

    /// The rules that may match a call, end to end, and the space that owns each.
    fn candidate_rules(&mut self, call: Value, context: ContextId) -> (Vec<Value>, SmallVec<[Value; 4]>) {
        let (mut terms, mut owners) = (Vec::new(), SmallVec::new());
        if !self.store.heap.head(call).is_some_and(|head| self.is_variable_headed(head)) {
            let pattern = self.rule_pattern(call);
            self.store.candidates(self.code.context(context).space, pattern, &mut |owner, atom| {
                if atom[0].has_len(3) && atom[1] == sym::EQUALS {
                    terms.extend_from_slice(atom);
                    owners.push(owner);
                }
            });
        }
        (terms, owners)
    }

    /// A rule has the patterns of the module that owns it. The library's forms have their caller's.
    fn context_of_body(&mut self, owner: Value, caller: ContextId) -> ContextId {
        let (context, extended) = (self.code.context(caller), self.registry.dialect(owner).extended_patterns);
        if owner == self.registry.library || extended == context.extended {
            caller
        } else {
            self.context(Context { extended, ..context })
        }
    }

    /// The value of a call that no rule matches. It stays pending if its arguments have evaluated to the
    /// wrong types, or to atoms that are themselves pending: evaluating it again would then change it.
    pub(crate) fn stuck_call(&mut self, call: Value, lazy: bool, goal: Goal) -> Value {
        let is_typed =
            self.store.heap.head(call).is_some_and(|head| head.is_symbol() && !self.store.is_untyped(head));
        if is_typed && matches!(goal.then, Then::Evaluate(_)) {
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
}
