//! Checks a unit from a file once, so that the machine need not.
//!
//! This file shows that every register lies inside the frame, that none that is written is the header, and
//! that every index names something that exists. [`flow`] shows that control stays inside the unit and
//! leaves the plan in order. Every word of the stack is always an atom, so no more is needed: a register
//! that was never written gives a wrong answer, and nothing worse.

mod flow;
#[cfg(test)]
mod tests;

use mettavm_compiler::bytecode::{
    Assumption, Expected, Fallback, Instr, Key, MAX_LEVEL, Mode, NO_PLACE, Op, Operand, Relation, Role,
    RunAs, Site, Unit,
};
use mettavm_compiler::mbc::FormatError;
use mettavm_runtime::{Value, sym, term};

type Verdict = Result<(), FormatError>;

const OUT_OF_RANGE: &str = "an operand is out of range";
/// How many kinds of assumption can be made about one expression.
const ASSUMPTIONS_PER_CALL: usize = 4;

fn ensure(holds: bool, otherwise: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(FormatError::Damaged(otherwise)) }
}

fn below(index: u32, bound: usize, otherwise: &'static str) -> Verdict {
    ensure((index as usize) < bound, otherwise)
}

pub(super) fn verify(unit: &Unit) -> Verdict {
    names(unit)?;
    terms(unit)?;
    assumptions(unit)?;
    for (index, place) in (0..).zip(&unit.places) {
        ensure(place.rest == NO_PLACE || place.rest < index, "a list of variables has no end")?;
        writable(unit, place.register.into(), 1)?;
    }
    unit.sites.iter().try_for_each(|each| site(unit, each))?;
    let has_site = |&site: &u32| (site as usize) < unit.sites.len();
    ensure(
        unit.site_of.len() == unit.code.len() && unit.site_of.iter().all(has_site),
        "an instruction has no site",
    )?;
    unit.code.iter().try_for_each(|instr| instruction(unit, instr))?;
    // Linking copies a table for each `switch` that names it.
    let tables = unit.code.iter().filter(|instr| instr.op == Op::Switch).map(|instr| instr.k as usize);
    ensure(tables.eq(0..unit.tables.len()), "its tables of cases are out of order")?;
    flow::check(unit)
}

fn names(unit: &Unit) -> Verdict {
    let is_proper = |key: &Key| {
        !matches!(key.mode, Mode::Typed(ty) if !ty.is_symbol())
            && (1..u32::from(u16::MAX) - 8).contains(&key.len)
            && (key.head.is_canonical() || key.head == Value::UNIT)
    };
    ensure(unit.space.is_space() && unit.root.is_space(), "a function belongs to no space")?;
    ensure(is_proper(&unit.key) && unit.callees.iter().all(is_proper), "a function has no proper name")?;
    ensure(unit.key.parameters() < usize::from(unit.frame), "a frame is too small for its parameters")
}

/// Building a term takes room for its highest variable.
fn terms(unit: &Unit) -> Verdict {
    let is_dense = |tokens: &[Value]| term::variable_count(tokens) <= tokens.len();
    let is_rule = |tokens: &[Value]| match term::split(tokens) {
        Some([equals, call, _]) => equals[0] == sym::EQUALS && call[0].has_len(unit.key.len as usize),
        None => false,
    };
    ensure(unit.rules.iter().all(|rule| is_rule(&rule.term) && is_dense(&rule.term)), "a rule is malformed")?;
    ensure(unit.constants.iter().all(|constant| is_dense(&constant.term)), "a constant is malformed")
}

/// Checking an assumption about a call builds one, so all of them together may be no longer than the calls
/// in the unit's rules, and in those that were inlined.
fn assumptions(unit: &Unit) -> Verdict {
    const MALFORMED: &str = "an assumption is malformed";
    let (mut items, mut tokens) = (0, unit.rules.iter().map(|rule| rule.term.len()).sum::<usize>());
    for assumption in &unit.assumptions {
        match *assumption {
            Assumption::Types(name, _) | Assumption::BuiltIn(name, _) => ensure(name.is_symbol(), MALFORMED)?,
            Assumption::NoTypedApplications(_, len)
            | Assumption::NoRules(_, len)
            | Assumption::LibraryRules(_, len)
            | Assumption::OnlyRule(_, len, _) => {
                ensure(len > 0, MALFORMED)?;
                items += u64::from(len);
            }
        }
        if let Assumption::OnlyRule(_, _, inlined) = assumption {
            tokens += inlined.len();
        }
    }
    ensure(items <= (ASSUMPTIONS_PER_CALL * tokens) as u64, MALFORMED)
}

fn readable(unit: &Unit, first: u32, count: u32) -> Verdict {
    ensure(first + count <= u32::from(unit.frame), "a register lies outside its frame")
}

fn writable(unit: &Unit, first: u32, count: u32) -> Verdict {
    ensure(first > 0 || count == 0, "a frame's header is overwritten").and(readable(unit, first, count))
}

fn site(unit: &Unit, site: &Site) -> Verdict {
    let tokens = unit.rules.get(site.rule as usize).map_or(0, |rule| rule.term.len());
    below(site.token, tokens, "a site lies outside its rule")?;
    ensure(
        site.level <= MAX_LEVEL && site.start <= site.end && site.end as usize <= unit.code.len(),
        "a site is malformed",
    )?;
    readable(unit, site.register.into(), 1)?;
    match site.expected {
        Expected::Any => Ok(()),
        Expected::Constant(index) => below(index, unit.constants.len(), "a constant is missing"),
        Expected::Register(register) => readable(unit, register.into(), 1),
    }
}

fn instruction(unit: &Unit, instr: &Instr) -> Verdict {
    ensure(!instr.op.is_internal(), "an instruction is unknown")?;
    for &(field, kind) in instr.op.operands() {
        operand(unit, kind, instr.get(field), instr.c.into())?;
    }
    let is_call = |site: &Site| unit.atom_of(site)[0].span() > 1;
    let is_sound = match instr.op {
        Op::Decons => instr.c == 2,
        Op::RequireFit => instr.n == 0 || is_call(&unit.sites[instr.k as usize]),
        _ => true,
    };
    ensure(is_sound, OUT_OF_RANGE)
}

/// `count` is the length of the instruction's range of registers, if it has one.
fn operand(unit: &Unit, kind: Operand, value: u32, count: u32) -> Verdict {
    let constant = || unit.constants.get(value as usize).map(|constant| constant.term[0]);
    let bound = match kind {
        Operand::In => return readable(unit, value, 1),
        Operand::Out => return writable(unit, value, 1),
        Operand::Ins => return readable(unit, value, count),
        Operand::Outs => return writable(unit, value, count),
        Operand::Window => return writable(unit, value, count + 1),
        Operand::Live => {
            return ensure(value > 0, "a frame's header is not saved").and(readable(unit, value, 0));
        }
        Operand::Name => return ensure(constant().is_some_and(Value::is_variable), "a variable has no name"),
        Operand::Native => {
            return ensure(constant().is_some_and(Value::is_operation), "an operation is missing");
        }
        Operand::Count | Operand::Cache | Operand::Int | Operand::Unchecked | Operand::Target => {
            return Ok(());
        }
        Operand::Constant => unit.constants.len(),
        Operand::Callee => unit.callees.len(),
        Operand::Table => unit.tables.len(),
        Operand::Site => unit.sites.len(),
        Operand::Level => usize::from(MAX_LEVEL) + 1,
        Operand::Sense | Operand::Flag => 2,
        Operand::Role => Role::ALL.len(),
        Operand::Fallback => Fallback::ALL.len(),
        Operand::Relation => Relation::ALL.len(),
        Operand::RunAs => RunAs::ALL.len(),
    };
    below(value, bound, OUT_OF_RANGE)
}
