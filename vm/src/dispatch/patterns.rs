//! Pattern tests in full, and the general way for patterns and rule heads.

use mettavm_compiler::bytecode::{Instr, Key, Mode, NO_PLACE, Op, Resume, Site};
use mettavm_runtime::{Value, sym, term};
use smallvec::SmallVec;

use super::sites::Slots;
use crate::Vm;
use crate::code::ContextId;
use crate::general::{Goal, Next, Then};
use crate::plan::Fork;

/// With more rules than this, the space's indexes find the candidates for a call with variables in it.
const MAX_RULES_TRIED: usize = 48;

impl Vm {
    pub(super) fn match_pattern(&mut self, instr: Instr) -> Next {
        let verdict = match instr.op {
            Op::MatchAtom => self.matches_plainly(self.operand(instr.b), self.constant(instr)),
            Op::MatchSame => self.matches_plainly(self.operand(instr.b), self.operand(instr.c)),
            Op::Split | Op::Unpack if self.operand(instr.b).is_number() => Some(false),
            _ => None,
        };
        let site = self.site();
        match (verdict, site.resume) {
            (Some(matched), _) => self.skip(if matched { 1 } else { instr.j }),
            (None, Resume::Pattern { places, otherwise }) => self.unify_pattern(&site, places, otherwise),
            (None, _) => self.unify_heads(),
        }
    }

    /// Whether two atoms unify, if that can be told without binding anything.
    fn matches_plainly(&mut self, left: Value, right: Value) -> Option<bool> {
        let heap = &mut self.store.heap;
        let mark = heap.mark();
        let unified = heap.unify(left, right);
        let plain = !unified || (heap.mark() == mark && heap.deferred.is_empty());
        heap.undo(mark);
        heap.deferred.clear();
        plain.then_some(unified)
    }

    /// The registers that the newest places, down to `old`, give to the variables in `slots`.
    fn assignments(&self, new: u32, old: u32, slots: &[Value]) -> SmallVec<[(u16, Value); 8]> {
        let unit = &self.code.linked_at(self.plan.pc).unit;
        let (mut assignments, mut at) = (SmallVec::new(), new);
        while let Some(place) = unit.places.get(at as usize).filter(|_| at != old) {
            let value = slots.get(place.variable as usize).filter(|&&value| value != Value::NONE);
            assignments.extend(value.map(|&value| (place.register, self.store.heap.deref(value))));
            at = place.rest;
        }
        assignments
    }

    fn frame_fork(&self, level: u8) -> Fork {
        Fork {
            pc: self.plan.pc,
            register: 0,
            level,
            live: self.code.linked_at(self.plan.pc).unit.frame.into(),
        }
    }

    fn unify_pattern(&mut self, site: &Site, places: u32, otherwise: u32) -> Next {
        let linked = self.code.linked_at(self.plan.pc);
        let (unit, start) = (linked.unit.clone(), linked.start);
        let (mut slots, subject) = (self.slots(site), self.plan.get(site.register));
        let mark = self.store.heap.mark();
        let ways = self.unify_with(unit.atom_of(site), &mut slots, subject, false);
        if ways.is_bound() {
            self.assignments(places, site.places, &slots)
                .into_iter()
                .for_each(|(register, value)| self.plan.set(register, value));
            self.plan.pc = start + site.end;
            return Next::Execute;
        }
        let assignments = self.assignments(places, site.places, &slots);
        let solutions: Vec<Value> = ways
            .into_bindings(self, mark)
            .into_iter()
            .map(|bindings| self.solution_with(start + site.end, bindings, assignments.clone()))
            .collect();
        if solutions.is_empty() {
            self.plan.pc = start + otherwise;
            return Next::Execute;
        }
        self.fork_solutions(&solutions, self.frame_fork(site.level))
    }

    /// The call that the running frame is for, from its parameters, and what its caller wants of it.
    pub(crate) fn call_in_frame(&mut self, key: Key, context: ContextId) -> (Value, Goal) {
        self.items.clear();
        self.items.extend((key.head != Value::UNIT).then_some(key.head));
        self.items.extend(self.plan.registers(1, key.arguments()));
        let then = match key.mode {
            Mode::Typed(ty) => Then::Evaluate(ty),
            Mode::Dynamic => Then::Evaluate(self.store.heap.deref(self.plan.get(key.parameters()))),
            Mode::Step => Then::Deliver,
            Mode::Loop => Then::Loop,
        };
        (self.store.heap.expression(&self.items), Goal { context, then })
    }

    /// Finds the rules whose heads unify with the arguments, and goes on with the body of each.
    fn unify_heads(&mut self) -> Next {
        let linked = self.code.linked_at(self.plan.pc);
        let (unit, start, context) = (linked.unit.clone(), linked.start, linked.context);
        let (call, goal) = self.call_in_frame(unit.key, context);
        if unit.rules.len() > MAX_RULES_TRIED {
            return self.look_up_rules(call, unit.lazy, goal);
        }
        let (mark, mut solutions) = (self.store.heap.mark(), Vec::new());
        let mut fired: SmallVec<[u32; 4]> = SmallVec::new();
        for rule in unit.rules.iter() {
            if fired.contains(&rule.group) {
                continue;
            }
            let head = term::first(&rule.term[2..]);
            let mut slots = Slots::from_elem(Value::NONE, term::variable_count(head));
            let ways = self.unify_with(head, &mut slots, call, rule.extended);
            let assignments = self.assignments(rule.places, NO_PLACE, &slots);
            for bindings in ways.into_bindings(self, mark) {
                solutions.push(self.solution_with(start + rule.entry, bindings, assignments.clone()));
                fired.extend((rule.group != 0).then_some(rule.group));
            }
        }
        if solutions.is_empty() { self.stuck() } else { self.fork_solutions(&solutions, self.frame_fork(0)) }
    }

    /// No rule matches the running frame's call.
    pub(super) fn stuck(&mut self) -> Next {
        let linked = self.code.linked_at(self.plan.pc);
        let lazy = linked.unit.lazy;
        let (call, goal) = self.call_in_frame(linked.unit.key, linked.context);
        let call = self.stuck_call(call, lazy, goal);
        Next::Result { result: sym::NOT_REDUCIBLE, call, goal }
    }
}
