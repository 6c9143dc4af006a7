//! Retiring the code that relied on a definition that has changed.

use mettavm_compiler::bytecode::{Assumption, Instr, Op};
use mettavm_runtime::definitions::{Change, Head};
use mettavm_runtime::{Store, Value};

use super::{Context, ContextId, DispatchCache, SlotId};
use crate::Vm;

impl Vm {
    #[inline]
    pub(crate) fn apply_changes(&mut self) {
        if !self.store.definitions.changes.is_empty() {
            self.apply_each_change();
        }
    }

    #[inline(never)]
    fn apply_each_change(&mut self) {
        self.types.keep_up(self.store.types_version());
        for change in std::mem::take(&mut self.store.definitions.changes) {
            match change {
                Change::Everything { space } => {
                    self.discard_code_if(|store, context| store.sees(context.space, space))
                }
                Change::Types { space, head } => {
                    self.forget_meaning(head);
                    self.retire_dependents(space, head, |assumption| {
                        matches!(*assumption, Assumption::Types(name, _) | Assumption::NoTypedApplications(name, _) | Assumption::BuiltIn(name, _) if name == head)
                    });
                }
                Change::Rules { space, head, len } => self.rules_changed(space, head, len as u32),
            }
        }
    }

    fn rules_changed(&mut self, space: Value, head: Head, len: u32) {
        self.forget_meaning(head);
        for context in 0..self.code.contexts.len() as ContextId {
            let viewer = self.code.context(context).space;
            if let Some(function) = self.code.functions.get_mut(&(context, head, len))
                && self.store.sees(viewer, space)
            {
                function.has_rules = None;
                function.slots.clone().into_iter().for_each(|slot| self.unlink(slot));
            }
        }
        self.retire_dependents(space, head, |assumption| match *assumption {
            Assumption::NoRules(name, length)
            | Assumption::LibraryRules(name, length)
            | Assumption::OnlyRule(name, length, _) => (name, length) == (head, len),
            Assumption::BuiltIn(name, _) => name == head,
            _ => false,
        });
    }

    fn forget_meaning(&mut self, head: Head) {
        let code = &mut self.code;
        code.built_in.retain(|&(_, name), _| name != head);
        code.filled_caches.retain(|&index| {
            let cache = &mut code.caches[index as usize];
            if cache.head == head {
                *cache = DispatchCache::EMPTY;
            }
            cache.head != Value::NONE
        });
    }

    fn retire_dependents(&mut self, space: Value, head: Head, is_broken: impl Fn(&Assumption) -> bool) {
        let Some(mut dependents) = self.code.dependents.remove(&head) else { return };
        dependents.retain(|&index| {
            let linked = &self.code.units[index as usize];
            if linked.valid
                && linked.unit.assumptions.iter().any(&is_broken)
                && self.store.sees(linked.unit.space, space)
            {
                self.retire(index);
            }
            self.code.units[index as usize].valid
        });
        self.code.dependents.insert(head, dependents);
    }

    /// Forgets all that is known in some contexts.
    pub(crate) fn discard_code_if(&mut self, mut affects: impl FnMut(&mut Store, Context) -> bool) {
        let affected: Vec<bool> =
            self.code.contexts.iter().map(|&context| affects(&mut self.store, context)).collect();
        if !affected.contains(&true) {
            return;
        }
        let code = &mut self.code;
        code.built_in.clear();
        code.filled_caches.drain(..).for_each(|index| code.caches[index as usize] = DispatchCache::EMPTY);
        code.functions
            .iter_mut()
            .filter(|(key, _)| affected[key.0 as usize])
            .for_each(|(_, function)| function.has_rules = None);
        for index in 0..self.code.units.len() {
            let linked = &self.code.units[index];
            if linked.valid && affected[linked.context as usize] {
                self.retire(index as u32);
            }
        }
        for slot in 0..self.code.slots.len() {
            if affected[self.code.slots[slot].context as usize] {
                self.unlink(slot as SlotId);
            }
        }
    }

    /// New calls will not reach the unit, and those under way do the rest of their work the general way.
    fn retire(&mut self, index: u32) {
        let linked = &mut self.code.units[index as usize];
        linked.valid = false;
        let (unit, slot) = (&linked.unit, linked.slot);
        let code = &mut self.code.instrs[linked.start as usize..][..unit.code.len()];
        for instr in
            code.iter_mut().filter(|instr| matches!(instr.op, Op::Make | Op::Make1 | Op::Make2 | Op::Make3))
        {
            instr.op = Op::Remake;
        }
        // Backwards, so that where several sites start together the outermost wins.
        for (number, site) in unit.sites.iter().enumerate().rev() {
            if site.restarts_when_retired() {
                code[site.start as usize] = Instr::with(Op::Restart, &[number as u32]);
            }
        }
        if self.code.slots[slot as usize].unit == index {
            self.unlink(slot);
        }
    }
}
