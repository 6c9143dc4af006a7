//! The machine's hot state, in pointers. This is the only unsafe code in the crate.
//!
//! It rests on what the compiler makes and the verifier checks of every unit: registers lie inside the
//! frame, constants, callees and caches exist, and control stays inside the unit. The plan keeps enough
//! stack above any frame's base for the largest frame. While a `Registers` exists, nothing may grow the
//! stack or the code, and it offers no way to.

use mettavm_compiler::bytecode::Instr;
use mettavm_runtime::{Store, Value};

use super::typed::Fit;
use crate::Vm;
use crate::code::{DispatchCache, SlotId};
use crate::plan::{Header, depth};

pub(super) struct Registers<'a> {
    vm: &'a mut Vm,
    ip: *const Instr,
    frame: *mut Value,
    code: *const Instr,
    constants: *const Value,
    /// No frame may start above this.
    limit: *mut Value,
    /// A frame at or below this holds an alternative or an error.
    watched: *mut Value,
    fuel: u64,
}

impl<'a> Registers<'a> {
    #[inline(always)]
    pub fn load(vm: &'a mut Vm) -> Registers<'a> {
        let (plan, code) = (&mut vm.plan, vm.code.instrs.as_ptr());
        assert!(plan.base + vm.code.slack() <= plan.stack.len() && (plan.pc as usize) < vm.code.instrs.len());
        let stack = plan.stack.as_mut_ptr();
        Registers {
            ip: code.wrapping_add(plan.pc as usize),
            frame: stack.wrapping_add(plan.base),
            code,
            constants: vm.code.constants.as_ptr(),
            limit: stack.wrapping_add(plan.limit),
            watched: stack.wrapping_add((plan.watch / depth(1, 0)) as usize),
            fuel: vm.fuel,
            vm,
        }
    }

    /// Writes the state back, and gives the instruction that has yet to be done.
    #[inline(always)]
    pub fn unload(self) -> Instr {
        self.vm.plan.pc = self.pc();
        self.vm.plan.base = self.base();
        self.vm.fuel = self.fuel;
        *self.instr()
    }

    #[inline(always)]
    fn base(&self) -> usize {
        (self.frame.addr() - self.vm.plan.stack.as_ptr().addr()) / size_of::<Value>()
    }

    #[inline(always)]
    pub fn store(&mut self) -> &mut Store {
        &mut self.vm.store
    }

    #[inline(always)]
    pub fn instr(&self) -> &'a Instr {
        // SAFETY: `ip` starts at a checked index, and only verified jumps, entries and checked headers move it.
        unsafe { &*self.ip }
    }

    #[inline(always)]
    pub fn jump(&mut self, offset: u32) -> Option<()> {
        self.ip = self.ip.wrapping_offset(offset as i32 as isize);
        Some(())
    }

    #[inline(always)]
    pub fn next(&mut self) -> Option<()> {
        self.jump(1)
    }

    /// `register` must be an operand of the current instruction, or lie in a range that is.
    #[inline(always)]
    pub fn get(&self, register: impl Into<usize>) -> Value {
        // SAFETY: the register lies inside the frame, and the frame inside the stack.
        unsafe { *self.frame.add(register.into()) }
    }

    /// As for [`Registers::get`].
    #[inline(always)]
    pub fn set(&mut self, register: impl Into<usize>, value: Value) {
        // SAFETY: as in `get`.
        unsafe { *self.frame.add(register.into()) = value }
    }

    #[inline(always)]
    pub fn constant(&self) -> Value {
        // SAFETY: handlers call this only for opcodes whose `k` the linker has made a constant's index.
        unsafe { *self.constants.add(self.instr().k as usize) }
    }

    /// Copies the items of an expression, from the one at `skip` on, to the instruction's `Outs`.
    #[inline(always)]
    pub fn spread(&mut self, expression: Value, skip: usize) {
        let first = self.frame.wrapping_add(self.instr().a.into());
        let items = &self.vm.store.heap.items(expression)[skip..];
        // SAFETY: the callers have checked that there are `c` items, and the verifier that they fit.
        // The writes are volatile only to keep a copy of two or three words from becoming a `memcpy`.
        items.iter().enumerate().for_each(|(index, &item)| unsafe { first.add(index).write_volatile(item) });
    }

    #[inline(always)]
    fn pc(&self) -> u32 {
        ((self.ip.addr() - self.code.addr()) / size_of::<Instr>()) as u32
    }

    /// Whether a value has no type, or is like one that this instruction has seen fit `ty`.
    #[inline(always)]
    pub fn has_fitted(&self, value: Value, ty: Value) -> bool {
        let store = &self.vm.store;
        !value.is_pending()
            && ((value.is_symbol() && store.is_untyped(value))
                || self.vm.types.has(Fit::new(store, self.pc(), value, ty)))
    }

    #[inline(always)]
    pub fn cache(&self) -> &DispatchCache {
        &self.vm.code.caches[self.instr().k as usize]
    }

    #[inline(always)]
    pub fn switch_target(&self, case: (Value, u32)) -> Option<u32> {
        self.vm.code.tables[self.instr().k as usize].get(&case).map(|target| target.wrapping_sub(self.pc()))
    }

    /// Whether the level `n` of this frame holds an alternative or an error.
    #[inline(always)]
    pub fn is_watched(&self) -> bool {
        self.frame <= self.watched && depth(self.base(), self.instr().n) <= self.vm.plan.watch
    }

    #[inline(always)]
    pub fn enter_catch(&mut self) -> Option<()> {
        let entry = (self.base(), self.pc());
        self.vm.plan.unopened.push(entry);
        self.next()
    }

    #[inline(always)]
    pub fn leave_catch(&mut self) -> Option<()> {
        self.vm.plan.unopened.pop()?;
        self.next()
    }

    /// `check`, if it has been made for such values before.
    #[inline(always)]
    pub fn check_at_a_glance(&mut self) -> Option<()> {
        let (instr, pc) = (self.instr(), self.pc());
        let expected = if instr.n == 0 { Value::NONE } else { self.get(instr.b) };
        // SAFETY: the `c` registers from `a` lie inside the frame, and nothing else refers to them meanwhile.
        let registers =
            unsafe { std::slice::from_raw_parts_mut(self.frame.add(instr.a.into()), instr.c.into()) };
        self.vm.recall_check(pc, expected, registers, instr.d().into())?;
        self.next()
    }

    /// Counts a call, unless a safe point is due.
    #[inline(always)]
    pub fn spend(&mut self) -> Option<()> {
        self.fuel = self.fuel.checked_sub(1)?;
        Some(())
    }

    /// Goes to a slot's code, in the same frame.
    #[inline(always)]
    pub fn enter(&mut self, slot: SlotId) -> Option<()> {
        // SAFETY: slots come from the linker, and are never removed.
        let entry = unsafe { *self.vm.code.entries.get_unchecked(slot as usize) };
        self.ip = self.code.wrapping_add(entry as usize);
        Some(())
    }

    /// Starts a frame at the instruction's window, and goes to a slot's code.
    #[inline(always)]
    pub fn call(&mut self, slot: SlotId) -> Option<()> {
        let instr = self.instr();
        let frame = self.frame.wrapping_add(instr.a.into());
        (frame <= self.limit).then_some(())?;
        self.spend()?;
        self.frame = frame;
        self.set(
            0usize,
            Value::from_bits(u64::from(instr.j) | u64::from(instr.a) << 32 | u64::from(instr.b) << 48),
        );
        self.enter(slot)
    }

    #[inline(always)]
    pub fn give_back(&mut self, value: Value) -> Option<()> {
        (self.frame > self.watched).then_some(())?;
        let header = Header(self.get(0usize).bits());
        let (caller, vm) = (self.frame.wrapping_sub(header.offset()), &*self.vm);
        // The verifier keeps headers sound. Memory safety does not rest on that alone.
        (caller > vm.plan.stack.as_ptr().cast_mut() && vm.code.can_return_to(header)).then_some(())?;
        self.frame = caller;
        self.set(header.register(), value);
        self.ip = self.code.wrapping_add(header.pc() as usize);
        Some(())
    }
}
