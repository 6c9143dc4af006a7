//! Assigns registers and writes instructions.
//!
//! Registers are handed out like a stack. A call's frame starts at the top of it, so arguments are
//! computed straight into the callee's parameters. Jumps only go forward.

mod expression;
mod heads;
mod pattern;
mod steps;

use hashbrown::HashMap;
use indexmap::IndexSet;
use mettavm_runtime::{Heap, Term, Value};

use crate::bytecode::{Constant, Expected, Instr, Key, NO_PLACE, Op, Place, Register, Resume, Site, Unit};
use crate::ir::{Expect, Local};
use crate::lower::Body;
use crate::node::{Node, RuleTree};
use crate::syntax::Position;

/// More registers than this, and the unit is given up.
const MAX_REGISTERS: u32 = Register::MAX as u32 - 16;

/// A rule that is ready to be emitted.
pub(crate) struct LoweredRule<'a> {
    pub tree: &'a RuleTree<'a>,
    pub body: Body<'a>,
    pub positions: &'a [Position],
}

/// Where an expression's results go.
#[derive(Clone, Copy, PartialEq)]
enum Dest {
    Return,
    Register(u32),
}

/// Jumps that wait for their target.
type Label = smallvec::SmallVec<[u32; 4]>;

struct Emitter<'a> {
    unit: Unit,
    heap: &'a mut Heap,
    rules: &'a [LoweredRule<'a>],
    rule: usize,
    constants: IndexSet<Constant>,
    callees: IndexSet<Key>,
    /// The register of each local of the current rule; 0 if it has none.
    registers: Vec<u32>,
    /// The head of the list that says the same to the machine.
    places: u32,
    /// The first free register.
    top: u32,
    frame: u32,
    level: u8,
    site: u32,
    /// The registers for the items of the expression, of some length, in some register of the heads.
    blocks: HashMap<(u32, usize), u32>,
}

/// Fills in the code of a unit that has its key and rules. Returns `None` if it needs too many registers.
pub(crate) fn emit<'a>(
    unit: Unit,
    heap: &'a mut Heap,
    rules: &'a [LoweredRule<'a>],
    optimize: bool,
) -> Option<Unit> {
    let top = unit.key.parameters() as u32 + 1;
    let mut emitter = Emitter {
        unit,
        heap,
        rules,
        rule: 0,
        constants: IndexSet::new(),
        callees: IndexSet::new(),
        registers: Vec::new(),
        places: NO_PLACE,
        top,
        frame: top,
        level: 0,
        site: 0,
        blocks: HashMap::new(),
    };
    emitter.function(optimize);
    let Emitter { unit, constants, callees, frame, .. } = emitter;
    let (constants, callees) = (constants.into_iter().collect(), callees.into_iter().collect());
    (frame <= MAX_REGISTERS).then_some(Unit { frame: frame as Register, constants, callees, ..unit })
}

impl<'a> Emitter<'a> {
    fn tree(&self) -> &'a RuleTree<'a> {
        self.rules[self.rule].tree
    }

    fn here(&self) -> u32 {
        self.unit.code.len() as u32
    }

    fn put(&mut self, op: Op, operands: &[u32]) {
        self.unit.code.push(Instr::with(op, operands));
        self.unit.site_of.push(self.site);
    }

    /// Writes an instruction whose target is `label`.
    fn put_jump(&mut self, op: Op, operands: &[u32], label: &mut Label) {
        label.push(self.here());
        self.put(op, operands);
    }

    /// Makes the next instruction the target of `label`.
    fn land(&mut self, label: Label) {
        self.land_at(label, self.here());
    }

    fn land_at(&mut self, label: Label, target: u32) {
        label.into_iter().for_each(|at| self.unit.code[at as usize].j = target.wrapping_sub(at));
    }

    fn allocate(&mut self, count: usize) -> u32 {
        self.top += count as u32;
        self.frame = self.frame.max(self.top);
        self.top - count as u32
    }

    fn term_constant(&mut self, term: Term, evaluated: bool) -> u32 {
        self.constants.insert_full(Constant { term, evaluated }).0 as u32
    }

    fn constant(&mut self, value: Value, evaluated: bool) -> u32 {
        let term = self.heap.to_term(value);
        self.term_constant(term, evaluated)
    }

    /// 0 if the local has none.
    fn register(&self, local: Local) -> u32 {
        self.registers[local as usize]
    }

    fn assign(&mut self, local: Local, register: u32) {
        self.registers[local as usize] = register;
        if local < self.tree().variable_count() {
            self.unit.places.push(Place {
                variable: local,
                register: register as Register,
                rest: self.places,
            });
            self.places = self.unit.places.len() as u32 - 1;
        }
    }

    /// Runs `emit`, then frees the registers that it took.
    fn scoped<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let (top, places) = (self.top, self.places);
        let result = emit(self);
        while self.places != places {
            let place = self.unit.places[self.places as usize];
            self.registers[place.variable as usize] = 0;
            self.places = place.rest;
        }
        self.top = top;
        result
    }

    /// A site that starts here, and for now ends here.
    fn new_site(&mut self, node: Node, resume: Resume, expect: Expect, register: u32) -> u32 {
        let expected = match expect {
            Expect::Any => Expected::Any,
            Expect::Type(ty) => Expected::Constant(self.constant(ty, false)),
            Expect::In(local) => Expected::Register(self.register(local) as Register),
        };
        self.unit.sites.push(Site {
            resume,
            rule: self.rule as u32,
            token: node.token,
            places: self.places,
            expected,
            register: register as Register,
            level: self.level,
            start: self.here(),
            end: self.here(),
            position: self.rules[self.rule].positions.get(node.token as usize).copied().unwrap_or_default(),
        });
        self.unit.sites.len() as u32 - 1
    }

    /// Runs `emit` with its instructions belonging to `site`, which then ends.
    fn within<T>(&mut self, site: u32, emit: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.site, site);
        let result = emit(self);
        self.site = outer;
        self.unit.sites[site as usize].end = self.here();
        result
    }
}
