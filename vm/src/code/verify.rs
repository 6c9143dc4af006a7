//! Checks a unit from a file once, so that the dispatch loop need not.
//!
//! What is shown: every register lies inside the frame, and none that is written is the header; every
//! index names something that exists; control stays inside the unit, and goes only forward. Registers always hold valid values,
//! so nothing more is needed for the loop's unchecked accesses to be in bounds.

use std::fmt;

use mettavm_compiler::bytecode::{
    Assumption, Expected, Fallback, Instr, Key, MAX_LEVEL, Mode, NO_PLACE, Op, Operand, Relation, Resume,
    Role, RunAs, Site, Unit,
};
use mettavm_runtime::{Value, sym, term};

/// Why a unit was refused.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct VerifyError(&'static str);

impl fmt::Display for VerifyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "its code is damaged: {}", self.0)
    }
}

impl std::error::Error for VerifyError {}

type Verdict = Result<(), VerifyError>;

fn ensure(holds: bool, otherwise: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(VerifyError(otherwise)) }
}

fn is_valid_key(key: &Key) -> bool {
    let mode = !matches!(key.mode, Mode::Typed(ty) if !ty.is_symbol());
    mode && (1..u32::from(u16::MAX) - 8).contains(&key.len)
        && (key.head.is_canonical() || key.head == Value::UNIT)
}

/// Checking an assumption builds an expression of its length, which must be one that its rules could hold.
fn is_valid_assumption(assumption: &Assumption, longest: usize) -> bool {
    match *assumption {
        Assumption::Types(..) | Assumption::BuiltIn(..) => true,
        Assumption::NoTypedApplications(_, len)
        | Assumption::NoRules(_, len)
        | Assumption::LibraryRules(_, len)
        | Assumption::OnlyRule(_, len, _) => (1..=longest).contains(&(len as usize)),
    }
}

pub(super) fn verify(unit: &Unit) -> Verdict {
    ensure(unit.space.is_space() && unit.root.is_space(), "a function belongs to no space")?;
    ensure(
        is_valid_key(&unit.key) && unit.callees.iter().all(is_valid_key),
        "a function has no proper name",
    )?;
    ensure(unit.key.parameters() < usize::from(unit.frame), "a frame is too small for its parameters")?;
    ensure(unit.code.last().is_some_and(|last| last.op.ends_path()), "a function runs past its end")?;
    ensure(unit.site_of.len() == unit.code.len(), "an instruction has no site")?;
    ensure(
        unit.site_of.iter().all(|&site| (site as usize) < unit.sites.len()),
        "an instruction has no site",
    )?;
    for (index, place) in (0..).zip(&unit.places) {
        ensure(place.rest == NO_PLACE || place.rest < index, "a list of variables has no end")?;
        unit.writable(place.register.into(), 1)?;
    }
    for rule in &unit.rules {
        let is_rule = matches!(term::split(&rule.term), Some([equals, call, _]) if equals[0] == sym::EQUALS && call[0].has_len(unit.key.len as usize));
        ensure(is_rule && term::variable_count(&rule.term) <= rule.term.len(), "a rule is malformed")?;
        unit.target(rule.entry)?;
    }
    // The rules of inlined functions are small, and are not among the unit's.
    let longest = unit.rules.iter().map(|rule| rule.term.len()).fold(u16::MAX.into(), usize::max);
    ensure(
        unit.assumptions.iter().all(|assumption| is_valid_assumption(assumption, longest)),
        "an assumption is malformed",
    )?;
    unit.sites.iter().try_for_each(|site| unit.site(site))?;
    (0..).zip(&unit.code).try_for_each(|(at, instr)| unit.instruction(at, instr))
}

trait Checks {
    fn readable(&self, first: u32, count: u32) -> Verdict;
    fn writable(&self, first: u32, count: u32) -> Verdict;
    fn target(&self, pc: u32) -> Verdict;
    fn site(&self, site: &Site) -> Verdict;
    fn instruction(&self, at: u32, instr: &Instr) -> Verdict;
}

impl Checks for Unit {
    fn readable(&self, first: u32, count: u32) -> Verdict {
        ensure(first + count <= u32::from(self.frame), "a register lies outside its frame")
    }

    fn writable(&self, first: u32, count: u32) -> Verdict {
        ensure(first > 0 || count == 0, "a frame's header is overwritten").and(self.readable(first, count))
    }

    fn target(&self, pc: u32) -> Verdict {
        ensure((pc as usize) < self.code.len(), "a jump leaves its function")
    }

    fn site(&self, site: &Site) -> Verdict {
        let rule = self.rules.get(site.rule as usize);
        ensure(
            rule.is_some_and(|rule| (site.token as usize) < rule.term.len()),
            "a site lies outside its rule",
        )?;
        ensure(
            site.level <= MAX_LEVEL && site.start <= site.end && site.end as usize <= self.code.len(),
            "a site is malformed",
        )?;
        self.readable(site.register.into(), 1)?;
        if site.register != 0 {
            self.target(site.end)?;
        }
        if let Resume::Pattern { otherwise, .. } = site.resume {
            self.target(otherwise).and(self.target(site.end))?;
        }
        match site.expected {
            Expected::Any => Ok(()),
            Expected::Constant(index) => {
                ensure((index as usize) < self.constants.len(), "a constant is missing")
            }
            Expected::Register(register) => self.readable(register.into(), 1),
        }
    }

    fn instruction(&self, at: u32, instr: &Instr) -> Verdict {
        ensure(!instr.op.is_internal(), "an instruction is unknown")?;
        ensure(instr.op != Op::Decons || instr.c == 2, "an operand is out of range")?;
        let ahead = |pc: u32| ensure(pc > at, "a jump goes backward").and(self.target(pc));
        let count = u32::from(instr.c);
        let below = |value: u32, bound: usize| ensure((value as usize) < bound, "an operand is out of range");
        instr.op.operands().iter().try_for_each(|&(field, operand)| {
            let value = instr.get(field);
            let constant = || self.constants.get(value as usize).map(|constant| constant.term[0]);
            match operand {
                Operand::In => self.readable(value, 1),
                Operand::Out => self.writable(value, 1),
                Operand::Ins => self.readable(value, count),
                Operand::Outs => self.writable(value, count),
                Operand::Window => self.writable(value, count + 1),
                Operand::Live => {
                    ensure(value > 0, "a frame's header is not saved").and(self.readable(value, 0))
                }
                Operand::Constant => below(value, self.constants.len()),
                Operand::Name => ensure(constant().is_some_and(Value::is_variable), "a variable has no name"),
                Operand::Native => {
                    ensure(constant().is_some_and(Value::is_operation), "an operation is missing")
                }
                Operand::Callee => below(value, self.callees.len()),
                Operand::Table => below(value, self.tables.len()).and_then(|()| {
                    self.tables[value as usize].iter().try_for_each(|case| ahead(case.target))
                }),
                Operand::Site => below(value, self.sites.len()),
                Operand::Target => ahead(at.wrapping_add(value)),
                Operand::Level => below(value, usize::from(MAX_LEVEL) + 1),
                Operand::Sense | Operand::Flag => below(value, 2),
                Operand::Role => below(value, Role::ALL.len()),
                Operand::Fallback => below(value, Fallback::ALL.len()),
                Operand::Relation => below(value, Relation::ALL.len()),
                Operand::RunAs => below(value, RunAs::ALL.len()),
                Operand::Count | Operand::Cache | Operand::Int | Operand::Unchecked => Ok(()),
            }
        })
    }
}
