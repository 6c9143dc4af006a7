//! Calls in full: with a safe point, to code that is not there yet, to computed heads and to natives.

use mettavm_compiler::bytecode::{Expected, Instr, Key, Mode, Op};
use mettavm_runtime::types::is_metatype;
use mettavm_runtime::{Value, sym, term};
use smallvec::SmallVec;

use crate::code::{ContextId, DispatchCache, SlotId, TAIL_DISPATCH};
use crate::general::{ATOM, Next, Then};
use crate::plan::Header;
use crate::{Reply, Vm};

/// The types of a function that can be called with no more than a look at each argument.
pub(crate) struct PlainSignature {
    pub parameters: SmallVec<[Value; 4]>,
    /// What its result is evaluated to.
    pub result: Value,
}

impl Vm {
    /// Goes to a slot's code, in the running frame.
    #[inline]
    pub(crate) fn enter(&mut self, slot: SlotId) -> Next {
        self.plan.pc = self.code.entries[slot as usize];
        if self.can_call() { Next::Execute } else { self.safepoint() }
    }

    pub(super) fn call(&mut self, instr: Instr) -> Next {
        self.plan.push_frame(Header::new(self.plan.pc + 1, instr.n, instr.a, instr.b), self.code.slack());
        self.enter(instr.k)
    }

    pub(super) fn tail_call(&mut self, instr: Instr) -> Next {
        let mut arguments: SmallVec<[Value; 8]> = SmallVec::new();
        if instr.op == Op::TailCall {
            arguments.extend_from_slice(self.plan.registers(instr.b.into(), instr.c.into()));
        }
        let count = instr.op as usize - Op::TailCall as usize;
        for (index, register) in [instr.a, instr.b, instr.c, instr.d()].into_iter().take(count).enumerate() {
            let argument = self.plan.get(register);
            let Some(argument) =
                (if instr.n >> index & 1 == 1 { self.as_data(argument) } else { Some(argument) })
            else {
                return self.restart();
            };
            arguments.push(argument);
        }
        arguments.into_iter().enumerate().for_each(|(index, argument)| self.plan.set(index + 1, argument));
        self.enter(instr.k)
    }

    pub(super) fn enter_unlinked(&mut self, id: SlotId) -> Next {
        if self.code.entries[id as usize] != self.plan.pc || self.link(id) {
            self.plan.pc = self.code.entries[id as usize];
            return Next::Execute;
        }
        let slot = &self.code.slots[id as usize];
        let (key, lambda) = (slot.key, slot.lambda.clone());
        let (call, goal) = self.call_in_frame(key, slot.context);
        match lambda {
            Some(rule) => self.apply_rule(&rule, call, goal),
            None if self.is_built_in(goal.context, key.head) => {
                Next::Apply { original: call, lazy: false, goal }
            }
            None => self.look_up_rules(call, false, goal),
        }
    }

    /// The call that is about to start, for an error to name.
    pub(crate) fn running_call(&mut self) -> Value {
        let (pc, instr) = (self.plan.pc, self.code.instrs[self.plan.pc as usize]);
        let (key, context) = match instr.op {
            Op::Routine => return self.plan.get(ATOM),
            Op::Link => (self.code.slots[instr.k as usize].key, self.code.slots[instr.k as usize].context),
            _ => (self.code.linked_at(pc).unit.key, self.code.linked_at(pc).context),
        };
        self.call_in_frame(key, context).0
    }

    /// The signature of a symbol that has no type, or one whose parts are all names of ordinary types.
    pub(crate) fn plain_signature(
        &mut self,
        context: ContextId,
        head: Value,
        len: usize,
        expected: Value,
    ) -> Option<PlainSignature> {
        let types = self.store.declared_types(self.code.context(context).space, head);
        let [ty] = &types[..] else {
            return types.is_empty().then(|| PlainSignature {
                parameters: SmallVec::from_elem(sym::UNDEFINED, len - 1),
                result: expected,
            });
        };
        let mut parts: SmallVec<[Value; 4]> = term::items(ty).skip(1).map(|part| part[0]).collect();
        let result = parts
            .pop()
            .filter(|result| result.is_symbol() && ty[1] == sym::ARROW && parts.len() == len - 1)?;
        let fits_any = |ty| matches!(ty, sym::UNDEFINED | sym::ATOM);
        let result_fits = fits_any(result) || fits_any(expected) || result == expected;
        result_fits.then_some(PlainSignature {
            parameters: parts,
            result: if result == sym::EXPRESSION { sym::UNDEFINED } else { result },
        })
    }

    /// Fills the cache of a `dispatch`, if its head is a function that it can call directly.
    fn cache_dispatch(&mut self, instr: Instr, head: Value, expected: Value) -> Option<DispatchCache> {
        let (context, len) = (self.goal(Then::Deliver).context, usize::from(instr.c) + 1);
        let ordinary = head.is_symbol()
            && !head.is_pending()
            && !head.is_instruction()
            && !self.store.is_inert_head(head);
        (ordinary
            && expected.is_symbol()
            && self.observer.is_none()
            && self.has_rules(context, head, len as u32))
        .then_some(())?;
        let mut cache = DispatchCache {
            head,
            slot: 0,
            expected: (0, expected),
            parameters: [sym::UNDEFINED; DispatchCache::MAX_ARGUMENTS],
        };
        let mut result = expected;
        if instr.op == Op::DispatchChecked {
            let signature = self.plain_signature(context, head, len, expected)?;
            let is_ordinary = |&ty: &Value| ty.is_symbol() && ty != sym::ATOM && !is_metatype(ty);
            signature.parameters.iter().all(is_ordinary).then_some(())?;
            cache.parameters.get_mut(..len - 1)?.copy_from_slice(&signature.parameters);
            result = signature.result;
        }
        cache.slot = self.code.slot(context, Key { head, len: len as u32, mode: Mode::Typed(result) });
        if let Expected::Register(register) = self.site().expected {
            cache.expected.0 = register;
        }
        self.code.fill_cache(instr.k, cache);
        Some(cache)
    }

    pub(super) fn dispatch(&mut self, instr: Instr) -> Next {
        let (head, expected) = (self.operand(instr.a), self.expected(&self.site()));
        let known = Some(self.code.caches[instr.k as usize])
            .filter(|cache| (cache.head, cache.expected.1) == (head, expected));
        let cache = known.or_else(|| self.cache_dispatch(instr, head, expected));
        let mut items: SmallVec<[Value; 8]> =
            SmallVec::from_slice(self.plan.registers(instr.a.into(), usize::from(instr.c) + 1));
        if instr.op == Op::DispatchChecked {
            for (index, item) in items.iter_mut().enumerate() {
                let ty = cache
                    .and_then(|cache| cache.parameters.get(index.checked_sub(1)?).copied())
                    .filter(|&ty| ty != sym::UNDEFINED);
                match self.as_data(*item) {
                    Some(value) if ty.is_none_or(|ty| self.value_fits(value, ty)) => *item = value,
                    _ => return self.restart(),
                }
            }
            if cache.is_none() && !self.store.is_inert_head(items[0]) && !self.is_untyped_head(items[0]) {
                return self.restart();
            }
        }
        if self.is_data_head(head) {
            let list = self.store.heap.expression(&items).evaluated_if_clean();
            self.plan.set(instr.b, list);
            return self.skip(1);
        }
        let goal = self.goal(Then::Evaluate(expected));
        if instr.n & TAIL_DISPATCH == 0 {
            self.plan.push_frame(Header::new(self.plan.pc + 1, instr.n, instr.a, instr.b), self.code.slack());
        }
        if let Some(cache) = cache {
            items.iter().enumerate().skip(1).for_each(|(register, &item)| self.plan.set(register, item));
            return self.enter(cache.slot);
        }
        self.items.clear();
        self.items.extend(items.iter().copied());
        self.items[0] = self.store.heap.deref(self.items[0]);
        if let Some(next) = self.apply_recent_lambda(goal) {
            return next;
        }
        Next::Apply { original: Value::NONE, lazy: false, goal }
    }

    #[inline]
    pub(super) fn native(&mut self, instr: Instr) -> Next {
        self.items.clear();
        self.items.push(self.constant(instr));
        self.items.extend_from_slice(self.plan.registers(usize::from(instr.a) + 1, instr.c.into()));
        // The operation may retire this very unit, which keeps its place and its sites.
        let outcome = self.call_native(self.code.linked_at(self.plan.pc).unit.root);
        if let Some(why) = self.must_stop() {
            return self.stop(why);
        }
        if let Ok(Reply::One(result)) = outcome
            && !result.is_pending()
        {
            self.plan.set(instr.b, result);
            return self.skip(1);
        }
        // Under `metta` the next instruction evaluates the result.
        let goal = self.goal(if instr.d() != 0 { Then::Deliver } else { Then::Evaluate(sym::ATOM) });
        let call = self.store.heap.expression(&self.items).evaluated();
        self.call_out(self.plan.pc + 1, instr.n, instr.b);
        self.native_results(outcome, call, goal)
    }
}
