//! Giving a slot its code.

use std::sync::Arc;

use mettavm_compiler::bytecode::{Assumption, Constant, Instr, Op, Operand, Unit};
use mettavm_runtime::definitions::Rule;
use mettavm_runtime::{Heap, Value};

use super::verify::verify;
use super::{Context, DispatchCache, Linked, NO_UNIT, SlotId};
use crate::Vm;
use crate::plan::Header;

/// Set in the level of a linked `dispatch` whose result is returned at once.
pub(crate) const TAIL_DISPATCH: u8 = 0x80;
/// A function with more rules than this is first called about as often as it has rules, to show that it
/// is worth compiling. Most such functions are tables of facts.
const EAGER_RULES: usize = 256;
/// A function that has been compiled this often is assumed to keep changing.
const EAGER_COMPILATIONS: u32 = 3;

/// Builds a constant with every expression in it marked as evaluated.
fn evaluated_constant(heap: &mut Heap, term: &[Value]) -> Value {
    let marked = term.iter().map(|&token| if token.is_expression() { token.evaluated() } else { token });
    heap.from_marked_term(&marked.collect::<Vec<_>>())
}

/// A number that does not fit in a word has another handle each time that it is read.
fn is_same_term(heap: &Heap, left: &[Value], right: &[Value]) -> bool {
    let spell = |token| heap.number(token).map(|number| number.to_string());
    let is_same = |(&a, &b)| a == b || spell(a).is_some_and(|text| Some(text) == spell(b));
    left.len() == right.len() && left.iter().zip(right).all(is_same)
}

impl Vm {
    /// Tries to give a slot code. False means that this call must look its rules up in the space.
    pub(crate) fn link(&mut self, id: SlotId) -> bool {
        let slot = &mut self.code.slots[id as usize];
        if slot.patience > 0 || self.observer.is_some() {
            slot.patience = slot.patience.saturating_sub(1);
            return false;
        }
        let rules = self.rules_of(id);
        if let Some(unit) = self.take_offered(id, &rules) {
            return self.install(id, unit);
        }
        let slot = &mut self.code.slots[id as usize];
        let grown = rules.len() > EAGER_RULES.max(2 * slot.size);
        slot.size = rules.len();
        if grown {
            slot.patience = rules.len() as u64;
            return false;
        }
        self.compile(id, &rules).is_some()
    }

    pub(super) fn rules_of(&mut self, id: SlotId) -> Vec<Rule> {
        let slot = &self.code.slots[id as usize];
        let space = self.code.context(slot.context).space;
        match &slot.lambda {
            Some(rule) => vec![Rule { owner: space, term: rule.to_vec() }],
            None => self.store.rules(space, slot.key.head, slot.key.len as usize),
        }
    }

    /// Compiles a slot's rules and installs the code. If that cannot be done, it is not soon tried again.
    pub(super) fn compile(&mut self, id: SlotId, rules: &[Rule]) -> Option<Arc<Unit>> {
        let slot = &self.code.slots[id as usize];
        let (context, key) = (slot.context, slot.key);
        // The library's forms take their patterns from the caller, which compiled code would not know of.
        let inherits = self.code.context(context).extended
            && rules.iter().any(|rule| rule.owner == self.registry.library);
        let unit = if rules.is_empty() || inherits {
            None
        } else {
            self.scope(context).compile(key, rules).map(Arc::new)
        };
        debug_assert_eq!(
            unit.as_deref().map_or(Ok(()), verify),
            Ok(()),
            "the compiler's own code is refused"
        );
        self.statistics.functions_compiled += u64::from(unit.is_some());
        let unit = unit.filter(|unit| self.install(id, unit.clone()));
        if unit.is_none() {
            self.code.slots[id as usize].patience = u64::MAX;
        }
        unit
    }

    /// The newest unit from a compiled program that was made from these very rules, if it still holds.
    fn take_offered(&mut self, id: SlotId, rules: &[Rule]) -> Option<Arc<Unit>> {
        let slot = &self.code.slots[id as usize];
        let (context, key) = (self.code.context(slot.context), slot.key);
        let offered =
            self.code.offered.get(&(context.space, context.root, key)).filter(|_| !context.extended)?.clone();
        let mut scope = self.scope(slot.context);
        let dialects = scope.dialects(rules);
        offered.into_iter().rev().find(|unit| {
            unit.rules.iter().map(|rule| (rule.group, rule.extended)).eq(dialects.iter().copied())
                && unit
                    .rules
                    .iter()
                    .zip(rules)
                    .all(|(old, new)| is_same_term(&scope.store.heap, &old.term, &new.term))
                && unit.assumptions.iter().all(|assumption| scope.holds(assumption))
        })
    }

    /// Places a unit in the machine, and points the slot at it. False if there is no room for more code.
    fn install(&mut self, id: SlotId, unit: Arc<Unit>) -> bool {
        if self.code.instrs.len() + unit.code.len() + unit.callees.len() > Header::MAX_PC / 2 {
            return false;
        }
        let context = self.code.context(self.code.slots[id as usize].context);
        let context = self.context(Context { extended: false, ..context });
        let (heap, code) = (&mut self.store.heap, &mut self.code);
        let terms = unit
            .rules
            .iter()
            .map(|rule| &rule.term)
            .chain(unit.constants.iter().map(|constant| &constant.term));
        terms.flatten().for_each(|&token| heap.pin(token));
        let constants = code.constants.len() as u32;
        code.constants.extend(unit.constants.iter().map(|Constant { term, evaluated }| match evaluated {
            true => evaluated_constant(heap, term),
            false => heap.from_term(term),
        }));
        let callees: Vec<SlotId> = unit.callees.iter().map(|&key| code.slot(context, key)).collect();

        let (index, start) = (code.units.len() as u32, code.instrs.len() as u32);
        for at in 0..unit.code.len() {
            let instr = self.relocate(&unit, at, start, constants, &callees);
            self.code.instrs.push(instr);
        }
        self.depend(index, &unit);
        self.attach(id, Linked { unit, context, start, constants, slot: id, valid: true, writes: None });
        true
    }

    fn attach(&mut self, id: SlotId, linked: Linked) {
        let (index, code) = (self.code.units.len() as u32, &mut self.code);
        code.unit_of.resize(code.instrs.len(), index);
        code.largest_frame = code.largest_frame.max(linked.unit.frame.into());
        code.entries[id as usize] = linked.start;
        let slot = &mut code.slots[id as usize];
        (slot.unit, slot.size) = (index, linked.unit.rules.len());
        slot.compiled += 1;
        code.units.push(linked);
        self.plan.make_room(code.slack());
    }

    /// Turns a unit's own numbering of constants, callees and tables into the machine's.
    fn relocate(&mut self, unit: &Unit, at: usize, start: u32, constants: u32, callees: &[SlotId]) -> Instr {
        let (code, mut instr) = (&mut self.code, unit.code[at]);
        for &(field, operand) in instr.op.operands() {
            let value = instr.get(field);
            let value = match operand {
                Operand::Constant | Operand::Native => constants + value,
                Operand::Name => unit.constants[value as usize].term[0].variable_name().0,
                Operand::Callee => callees[value as usize],
                Operand::Cache => {
                    code.caches.push(DispatchCache::EMPTY);
                    code.caches.len() as u32 - 1
                }
                Operand::Table => {
                    let cases = unit.tables[value as usize].iter();
                    code.tables
                        .push(cases.map(|case| ((case.head, case.len), start + case.target)).collect());
                    code.tables.len() as u32 - 1
                }
                _ => continue,
            };
            instr.set(field, value);
        }
        if matches!(instr.op, Op::Call | Op::Dispatch | Op::DispatchChecked) {
            instr.j = Header::new(start + at as u32 + 1, instr.n, 0, 0).0 as u32;
            let next = unit.code[at + 1];
            if instr.op != Op::Call && next.op == Op::Return && next.b == instr.b {
                instr.n |= TAIL_DISPATCH;
            }
        }
        instr
    }

    fn depend(&mut self, index: u32, unit: &Unit) {
        for assumption in &unit.assumptions {
            let (Assumption::Types(head, _)
            | Assumption::NoTypedApplications(head, _)
            | Assumption::NoRules(head, _)
            | Assumption::LibraryRules(head, _)
            | Assumption::OnlyRule(head, ..)
            | Assumption::BuiltIn(head, _)) = *assumption;
            let dependents = self.code.dependents.entry(head).or_default();
            if dependents.last() != Some(&index) {
                dependents.push(index);
            }
        }
    }

    /// Sends a slot's calls back to its `link`. A function that keeps changing waits longer each time, so
    /// that compiling never costs more than the calls in between.
    pub(super) fn unlink(&mut self, id: SlotId) {
        let slot = &mut self.code.slots[id as usize];
        let eager = slot.compiled < EAGER_COMPILATIONS && slot.size <= EAGER_RULES;
        slot.patience = if eager { 0 } else { (slot.size as u64 + 8) << slot.compiled.min(6) };
        slot.unit = NO_UNIT;
        self.code.entries[id as usize] = slot.stub;
    }
}
