//! Compiling ahead of time, and taking code that was.

use std::sync::Arc;

use indexmap::IndexSet;
use mettavm_compiler::bytecode::{Expected, Key, Mode, Op, Unit};
use mettavm_compiler::mbc::FormatError;
use mettavm_runtime::definitions::{Head, Rule};
use mettavm_runtime::{Value, sym, term};

use super::verify::verify;
use super::{Context, ContextId, NO_UNIT};
use crate::Vm;
use crate::query::{QUERY_KEY, query_rule};

/// The search for the functions that some code can reach.
#[derive(Default)]
struct Reachable {
    keys: IndexSet<Key>,
    /// The symbols that are passed as values, and the lengths and types of the calls with computed heads.
    passed: IndexSet<Value>,
    computed_calls: IndexSet<(u32, Value)>,
}

/// The head and the length of the calls that a rule is for.
fn function_of(rule: &[Value]) -> Option<(Head, u32)> {
    let [equals, call, _] = term::split(rule)?;
    let head = call.get(1).map(|&head| if head.is_expression() { Value::UNIT } else { head })?;
    (equals[0] == sym::EQUALS && (head.is_symbol() || head == Value::UNIT))
        .then_some((head, call[0].len() as u32))
}

impl Vm {
    /// Makes a unit from a compiled program available. It is used for as long as its assumptions hold.
    pub fn offer(&mut self, unit: Arc<Unit>) -> Result<(), FormatError> {
        verify(&unit)?;
        [unit.space, unit.root].into_iter().for_each(|space| self.store.heap.pin(space));
        self.apply_changes();
        if let Some(context) =
            self.code.contexts.get_index_of(&Context { space: unit.space, root: unit.root, extended: false })
        {
            let slot = self.code.slot(context as ContextId, unit.key);
            self.code.slots[slot as usize].patience = 0;
        }
        self.code.offered.entry((unit.space, unit.root, unit.key)).or_default().push(unit);
        Ok(())
    }

    /// Compiles the functions that a query can reach and that have no current code. Nothing is run.
    pub fn precompile(&mut self, space: Value, query: &[Value]) -> Vec<Arc<Unit>> {
        let (context, mut reachable) = (self.home(space), Reachable::default());
        self.reach_calls(context, query, &mut reachable);
        // Compiling the query as a rule shows the types that its calls are made for.
        if let Some(unit) =
            self.scope(context).compile(QUERY_KEY, &[Rule { owner: space, term: query_rule(query) }])
        {
            self.reach_from(context, &unit, &mut reachable);
        }
        self.compile_reachable(context, reachable)
    }

    /// Compiles every function of a space's own that has no current code.
    pub fn precompile_all(&mut self, space: Value) -> Vec<Arc<Unit>> {
        let (context, mut reachable) = (self.home(space), Reachable::default());
        for (head, len) in self.functions_of(space) {
            let slots =
                self.code.functions.get(&(context, head, len)).map_or(&[][..], |function| &function.slots);
            if slots.iter().all(|&slot| self.code.slots[slot as usize].unit == NO_UNIT) {
                self.reach(context, head, len, sym::UNDEFINED, &mut reachable);
            }
        }
        self.compile_reachable(context, reachable)
    }

    /// A space's own rules, lowered to Minimal MeTTa.
    pub fn lowered(&mut self, space: Value) -> String {
        let context = self.home(space);
        let rules: Vec<Vec<Value>> = self
            .store
            .atoms(space)
            .filter(|atom| function_of(atom).is_some())
            .map(<[Value]>::to_vec)
            .collect();
        let show = |rule: &Vec<Value>| {
            let (head, len) = function_of(rule)?;
            let key = self.key_for(context, head, len, sym::UNDEFINED);
            Some(self.scope(context).show_lowered(key, rule) + "\n")
        };
        rules.iter().filter_map(show).collect()
    }

    /// The listings of the current code of every function with this name, compiled now if need be.
    pub fn listing(&mut self, space: Value, name: Value) -> String {
        let (context, mut reachable) = (self.home(space), Reachable::default());
        let spaces: Vec<Value> =
            std::iter::once(space).chain(self.store.imports(space).iter().copied()).collect();
        for (head, len) in spaces
            .into_iter()
            .flat_map(|space| self.functions_of(space))
            .filter(|function| function.0 == name)
            .collect::<Vec<_>>()
        {
            self.reach(context, head, len, sym::UNDEFINED, &mut reachable);
        }
        self.compile_reachable(context, reachable);
        let slots = self.code.slots.iter().filter(|slot| slot.context == context && slot.key.head == name);
        let listings = slots
            .filter_map(|slot| Some(self.code.units.get(slot.unit as usize)?.unit.disassemble(&self.store)));
        listings.collect::<Vec<_>>().join("\n")
    }

    fn home(&mut self, space: Value) -> ContextId {
        self.apply_changes();
        self.context(Context { space, root: space, extended: false })
    }

    fn functions_of(&self, space: Value) -> IndexSet<(Head, u32)> {
        self.store.atoms(space).filter_map(function_of).collect()
    }

    /// The key that a call is most likely to use when its caller expects `ty`.
    fn key_for(&mut self, context: ContextId, head: Head, len: u32, ty: Value) -> Key {
        let signature =
            if head.is_symbol() { self.plain_signature(context, head, len as usize, ty) } else { None };
        Key { head, len, mode: Mode::Typed(signature.map_or(ty, |signature| signature.result)) }
    }

    fn reach(&mut self, context: ContextId, head: Head, len: u32, ty: Value, reachable: &mut Reachable) {
        if !self.store.is_inert_head(head) && self.has_rules(context, head, len) {
            reachable.keys.insert(self.key_for(context, head, len, ty));
        }
    }

    /// The calls in an atom that will be evaluated the general way.
    fn reach_calls(&mut self, context: ContextId, atom: &[Value], reachable: &mut Reachable) {
        for pair in atom.windows(2).filter(|pair| pair[1].is_symbol()) {
            if pair[0].span() > 1 {
                self.reach(context, pair[1], pair[0].len() as u32, sym::UNDEFINED, reachable);
            } else {
                reachable.passed.insert(pair[1]);
            }
        }
    }

    fn reach_from(&mut self, context: ContextId, unit: &Unit, reachable: &mut Reachable) {
        reachable.keys.extend(&unit.callees);
        let constants = unit.constants.iter().flat_map(|constant| &constant.term);
        reachable
            .passed
            .extend(constants.filter(|&&token| token.is_symbol() && !self.store.is_inert_head(token)));
        for (instr, &site) in unit.code.iter().zip(&unit.site_of) {
            let site = &unit.sites[site as usize];
            match (instr.op, site.expected) {
                (Op::Restart, _) if site.end == site.start + 1 => {
                    self.reach_calls(context, unit.atom_of(site), reachable)
                }
                (Op::Dispatch | Op::DispatchChecked, expected) => {
                    let ty = if let Expected::Constant(index) = expected {
                        unit.constants[index as usize].term[0]
                    } else {
                        sym::UNDEFINED
                    };
                    reachable
                        .computed_calls
                        .insert((u32::from(instr.c) + 1, if ty.is_symbol() { ty } else { sym::UNDEFINED }));
                }
                _ => {}
            }
        }
    }

    fn compile_reachable(&mut self, context: ContextId, mut reachable: Reachable) -> Vec<Arc<Unit>> {
        let (mut units, mut done) = (Vec::new(), 0);
        while done < reachable.keys.len() {
            while let Some(&key) = reachable.keys.get_index(done) {
                done += 1;
                let slot = self.code.slot(context, key);
                if self.code.slots[slot as usize].unit == NO_UNIT {
                    let rules = self.rules_of(slot);
                    if let Some(unit) = self.compile(slot, &rules) {
                        self.reach_from(context, &unit, &mut reachable);
                        units.push(unit);
                    }
                }
            }
            for (len, ty) in reachable.computed_calls.clone() {
                for head in reachable.passed.clone() {
                    self.reach(context, head, len, ty, &mut reachable);
                }
            }
        }
        units
    }
}
