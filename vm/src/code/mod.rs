//! All the code that the machine has, and which of it is current.
//!
//! Calls go through *slots*, one for each function, mode and context. A slot points at compiled code, or
//! at a `link` instruction that finds some. Old code is never removed, for a frame may still be in it.

mod ahead;
mod invalidate;
mod link;
mod verify;

use std::sync::Arc;

use hashbrown::HashMap;
use indexmap::IndexSet;
use mettavm_compiler::bytecode::{Instr, Key, Op, Site, Unit};
use mettavm_runtime::definitions::Head;
use mettavm_runtime::{Store, SymbolFlags, Value};
use smallvec::SmallVec;

pub(crate) use link::TAIL_DISPATCH;

use crate::Vm;
use crate::general::{ROUTINE_FRAME, Routine};
use crate::plan::Header;

/// Where an atom is evaluated.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Context {
    /// The space whose rules and types apply.
    pub space: Value,
    /// The space of the running query.
    pub root: Value,
    /// Whether the atom was written in a module with extended patterns.
    pub extended: bool,
}

pub(crate) type ContextId = u32;
pub(crate) type SlotId = u32;
const NO_UNIT: u32 = u32::MAX;

#[derive(Clone)]
pub(crate) struct Slot {
    pub context: ContextId,
    pub key: Key,
    /// Its `link` instruction.
    stub: u32,
    unit: u32,
    /// How many more calls must look their rules up before compiling is worth it.
    patience: u64,
    /// How often it has been given code.
    compiled: u32,
    /// How many rules it had when they were last counted.
    size: usize,
    /// The one rule of a lambda or a query.
    pub lambda: Option<Arc<[Value]>>,
}

/// The calls of one length with one head, in one context.
#[derive(Clone, Default)]
struct Function {
    has_rules: Option<bool>,
    slots: SmallVec<[SlotId; 2]>,
}

/// A unit that has been placed in the machine.
#[derive(Clone)]
pub(crate) struct Linked {
    pub unit: Arc<Unit>,
    pub context: ContextId,
    pub start: u32,
    /// Where its constants start.
    pub constants: u32,
    slot: SlotId,
    valid: bool,
    /// Whether it may have side effects, as of some version of the store's writers.
    writes: Option<(u64, bool)>,
}

/// The last function that a `dispatch` called.
#[derive(Clone, Copy)]
pub(crate) struct DispatchCache {
    pub head: Value,
    pub slot: SlotId,
    /// The register that holds the expected type, and that type. Register 0 means that it never varies.
    pub expected: (u16, Value),
    /// The types that the arguments must fit.
    pub parameters: [Value; DispatchCache::MAX_ARGUMENTS],
}

impl DispatchCache {
    pub const MAX_ARGUMENTS: usize = 4;
    const EMPTY: DispatchCache = DispatchCache {
        head: Value::NONE,
        slot: 0,
        expected: (0, Value::NONE),
        parameters: [Value::NONE; DispatchCache::MAX_ARGUMENTS],
    };
}

#[derive(Clone)]
pub(crate) struct Code {
    pub instrs: Vec<Instr>,
    unit_of: Vec<u32>,
    pub units: Vec<Linked>,
    pub constants: Vec<Value>,
    /// The constants below this have been through a collection.
    pub old_constants: usize,
    /// For each slot, where its calls go.
    pub entries: Vec<u32>,
    pub slots: Vec<Slot>,
    /// For each `switch`, the target for a head or an atom, and a length.
    pub tables: Vec<HashMap<(Value, u32), u32>>,
    pub caches: Vec<DispatchCache>,
    filled_caches: Vec<u32>,
    contexts: IndexSet<Context, hashbrown::DefaultHashBuilder>,
    functions: HashMap<(ContextId, Head, u32), Function>,
    /// The units that assumed something about a head.
    dependents: HashMap<Head, Vec<u32>>,
    built_in: HashMap<(ContextId, Value), bool>,
    /// Units from a compiled program, by space, root and key.
    offered: HashMap<(Value, Value, Key), Vec<Arc<Unit>>>,
    largest_frame: usize,
    /// The head of the last call that was dispatched the general way.
    pub last_called: Option<Head>,
}

impl Code {
    pub fn new() -> Code {
        let instrs: Vec<Instr> = Routine::ALL
            .iter()
            .map(|&routine| Instr { n: routine as u8, ..Instr::new(Op::Routine) })
            .collect();
        Code {
            unit_of: vec![NO_UNIT; instrs.len()],
            instrs,
            units: Vec::new(),
            constants: Vec::new(),
            old_constants: 0,
            entries: Vec::new(),
            slots: Vec::new(),
            tables: Vec::new(),
            caches: Vec::new(),
            filled_caches: Vec::new(),
            contexts: IndexSet::default(),
            functions: HashMap::new(),
            dependents: HashMap::new(),
            built_in: HashMap::new(),
            offered: HashMap::new(),
            largest_frame: ROUTINE_FRAME.into(),
            last_called: None,
        }
    }

    /// How many words the stack must have above a frame's base, whatever code runs in it.
    #[inline(always)]
    pub fn slack(&self) -> usize {
        self.largest_frame + 1
    }

    /// Whether a frame's header names an instruction and a register that exist.
    #[inline(always)]
    pub fn can_return_to(&self, header: Header) -> bool {
        (header.pc() as usize) < self.instrs.len() && header.register() < self.largest_frame
    }

    pub fn bytes(&self) -> usize {
        // An instruction brings its site and its share of the rule along.
        self.instrs.len() * 6 * size_of::<Instr>()
    }

    #[inline]
    pub fn context(&self, id: ContextId) -> Context {
        self.contexts[id as usize]
    }

    pub fn has_context(&self, id: ContextId) -> bool {
        (id as usize) < self.contexts.len()
    }

    pub fn is_compiled(&self, pc: u32) -> bool {
        self.unit_of[pc as usize] != NO_UNIT
    }

    /// The unit of a compiled instruction.
    #[inline]
    pub fn linked_at(&self, pc: u32) -> &Linked {
        &self.units[self.unit_of[pc as usize] as usize]
    }

    pub fn site_at(&self, pc: u32) -> Option<(&Unit, &Site)> {
        let linked = self.units.get(self.unit_of[pc as usize] as usize)?;
        Some((&linked.unit, linked.site_at(pc)))
    }

    /// How many registers the code at `pc` uses.
    pub fn frame_size(&self, pc: u32) -> usize {
        let instr = &self.instrs[pc as usize];
        match instr.op {
            Op::Routine => ROUTINE_FRAME.into(),
            Op::Link => self.slots[instr.k as usize].key.parameters() + 1,
            _ => self.linked_at(pc).unit.frame.into(),
        }
    }

    /// Whether the unit at `pc` may have side effects, in a query that has some.
    pub fn may_write(&mut self, pc: u32, store: &Store) -> bool {
        let (linked, version) =
            (&mut self.units[self.unit_of[pc as usize] as usize], store.definitions.writers_version());
        match linked.writes {
            Some((known, writes)) if writes || known == version => writes,
            _ => {
                let writes = linked.unit.reflective
                    || linked.unit.rules.iter().any(|rule| store.symbols.mention_a_writer(&rule.term));
                linked.writes = Some((version, writes));
                writes
            }
        }
    }

    fn new_slot(&mut self, context: ContextId, key: Key, lambda: Option<Arc<[Value]>>) -> SlotId {
        let (id, stub) = (self.slots.len() as SlotId, self.instrs.len() as u32);
        self.instrs.push(Instr { k: id, ..Instr::new(Op::Link) });
        self.unit_of.push(NO_UNIT);
        self.entries.push(stub);
        self.largest_frame = self.largest_frame.max(key.parameters() + 1);
        self.slots.push(Slot {
            context,
            key,
            stub,
            unit: NO_UNIT,
            patience: 0,
            compiled: 0,
            size: 0,
            lambda,
        });
        id
    }

    /// A slot for a lambda or a query, given as a rule that is in no space.
    pub fn slot_for_rule(&mut self, context: ContextId, key: Key, rule: Arc<[Value]>) -> SlotId {
        self.new_slot(context, key, Some(rule))
    }

    #[inline]
    pub fn slot(&mut self, context: ContextId, key: Key) -> SlotId {
        let function = self.functions.entry((context, key.head, key.len)).or_default();
        if let Some(&slot) =
            function.slots.iter().find(|&&slot| self.slots[slot as usize].key.mode == key.mode)
        {
            return slot;
        }
        function.slots.push(self.slots.len() as SlotId);
        self.new_slot(context, key, None)
    }

    pub fn fill_cache(&mut self, index: u32, cache: DispatchCache) {
        if std::mem::replace(&mut self.caches[index as usize], cache).head == Value::NONE {
            self.filled_caches.push(index);
        }
    }
}

impl Linked {
    #[inline]
    pub fn site_at(&self, pc: u32) -> &Site {
        &self.unit.sites[self.unit.site_of[(pc - self.start) as usize] as usize]
    }
}

impl Vm {
    pub(crate) fn context(&mut self, context: Context) -> ContextId {
        let (id, new) = self.code.contexts.insert_full(context);
        if new {
            [context.space, context.root].into_iter().for_each(|space| self.store.heap.pin(space));
        }
        id as ContextId
    }

    /// Whether any rule could match a call of `len` items with this head: a symbol, or any expression.
    #[inline]
    pub(crate) fn has_rules(&mut self, context: ContextId, head: Head, len: u32) -> bool {
        let space = self.code.context(context).space;
        let function = self.code.functions.entry((context, head, len)).or_default();
        *function.has_rules.get_or_insert_with(|| self.store.has_rules(space, head, len as usize))
    }

    /// Whether a symbol names one of our additions, which the program has not redefined.
    #[inline]
    pub(crate) fn is_built_in(&mut self, context: ContextId, name: Value) -> bool {
        if !name.is_symbol() || !self.store.symbols.has(name, SymbolFlags::BUILT_IN) {
            return false;
        }
        self.code.built_in.get(&(context, name)).copied().unwrap_or_else(|| {
            let holds = self.scope(context).is_built_in(name);
            self.code.built_in.insert((context, name), holds);
            holds
        })
    }
}
