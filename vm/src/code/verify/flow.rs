//! Follows every path through a unit whose operands are known to be in range.
//!
//! The plan trusts code to nest as its source did: each scope is closed by its own instruction, each level
//! ends in its `leave`, and a frame is given up only when neither is open. Jumps go forward, so one pass in
//! order finds what is open at each instruction.

use mettavm_compiler::bytecode::{Fallback, Instr, Op, Operand, Resume, Site, Unit};
use mettavm_compiler::mbc::FormatError;

use super::{Verdict, below, ensure};

const MISNESTED: &str = "its scopes or levels do not nest";

/// What is unfinished when an instruction starts.
#[derive(Clone, Copy, PartialEq)]
struct Open {
    /// The instruction that opened the innermost scope.
    scope: Option<u32>,
    /// The deepest level that may hold an alternative.
    level: u8,
}

impl Open {
    const NOTHING: Open = Open { scope: None, level: 0 };

    /// Goes down to `level`. Only `leave` goes up.
    fn at_level(self, level: u8) -> Result<Open, FormatError> {
        ensure(level >= self.level, MISNESTED).map(|()| Open { level, ..self })
    }
}

struct Flow<'a> {
    unit: &'a Unit,
    /// For each instruction that some path has reached.
    open: Vec<Option<Open>>,
    at: u32,
    /// The `fail` at the end, to which patterns in any scope may go.
    shared_fail: Option<u32>,
}

pub(super) fn check(unit: &Unit) -> Verdict {
    ensure(unit.code.last().is_some_and(|last| last.op.ends_path()), "a function runs past its end")?;
    let mut patched: Vec<&Site> = unit.sites.iter().filter(|site| site.restarts_when_retired()).collect();
    patched.sort_by_key(|site| std::cmp::Reverse(site.start));
    let last = unit.code.len() as u32 - 1;
    let stays_a_fail =
        unit.code[last as usize].op == Op::Fail && patched.first().is_none_or(|site| site.start < last);
    let mut flow =
        Flow { unit, open: vec![None; unit.code.len()], at: 0, shared_fail: stays_a_fail.then_some(last) };
    let mut entries = unit.rules.iter().map(|rule| rule.entry).chain([0]);
    entries.try_for_each(|entry| flow.reach(entry, Open::NOTHING))?;
    for (at, instr) in (0..).zip(&unit.code) {
        flow.at = at;
        let open = flow.open[at as usize];
        while let Some(site) = patched.pop_if(|site| site.start == at) {
            // A site that restarts may go on at its final `return`, though no path leads there.
            ensure(instr.op != Op::Return || site.register == 0, MISNESTED)?;
            open.map_or(Ok(()), |open| flow.restart(site, open))?;
        }
        open.map_or(Ok(()), |open| flow.follow(instr, open))?;
    }
    Ok(())
}

fn operand_of(instr: &Instr, wanted: Operand) -> Option<u32> {
    instr.op.operands().iter().find(|&&(_, operand)| operand == wanted).map(|&(field, _)| instr.get(field))
}

/// Whether the instruction may leave the rest of its site to the general way.
fn may_restart(instr: &Instr) -> bool {
    use Op::*;
    match operand_of(instr, Operand::Fallback).map(|code| Fallback::from_code(code as u8)) {
        Some(fallback) if instr.op == Test => fallback != Fallback::Raw,
        Some(fallback) => fallback == Fallback::Restart,
        None => {
            operand_of(instr, Operand::Sense).or(operand_of(instr, Operand::Unchecked)).is_some()
                || matches!(instr.op, Pass | Callee | TypeOf | Check | Expect | DispatchChecked | Search)
                || matches!(instr.op, Require | RequireKind | RequireNumbers | RequireFit | RequireFinal)
                || matches!(instr.op, Tuple | Make | Cons | Size)
        }
    }
}

/// Whether the instruction may return, or hand its frame to another function.
fn may_give_up_frame(instr: &Instr) -> bool {
    use Op::*;
    matches!(instr.op, Return | ReturnEval | ReturnAs | Stuck)
        || matches!(instr.op, TailCall | TailCall1 | TailCall2 | TailCall3 | TailCall4)
        || (matches!(instr.op, Eval | EvalAs | EvalIn | Run) && instr.d() != 0)
}

impl Flow<'_> {
    fn reach(&mut self, target: u32, open: Open) -> Verdict {
        below(target, self.open.len(), "a jump leaves its function")?;
        let known = self.open[target as usize].get_or_insert(open);
        known.level = known.level.max(open.level);
        ensure(known.scope == open.scope || Some(target) == self.shared_fail, MISNESTED)
    }

    fn jump(&mut self, target: u32, open: Open) -> Verdict {
        ensure(target > self.at, "a jump goes backward")?;
        self.reach(target, open)
    }

    fn give_up_frame(open: Open) -> Verdict {
        ensure(open == Open::NOTHING, MISNESTED)
    }

    fn restart(&mut self, site: &Site, open: Open) -> Verdict {
        if site.register == 0 {
            Self::give_up_frame(open)
        } else {
            self.jump(site.end, open.at_level(site.level)?)
        }
    }

    /// A test that cannot tell leaves its whole pattern, or the heads of all rules, to unification.
    fn unify(&mut self, site: &Site, open: Open) -> Verdict {
        let Resume::Pattern { otherwise, .. } = site.resume else { return Self::give_up_frame(open) };
        self.jump(otherwise, open)?;
        self.jump(site.end, open.at_level(site.level)?)
    }

    /// Goes everywhere that the instruction can lead.
    fn follow(&mut self, instr: &Instr, before: Open) -> Verdict {
        use Op::*;
        let unit = self.unit;
        let site = &unit.sites[unit.site_of[self.at as usize] as usize];
        let mut open =
            operand_of(instr, Operand::Level).map_or(Ok(before), |level| before.at_level(level as u8))?;
        if may_give_up_frame(instr) {
            Self::give_up_frame(before)?;
        }
        if may_restart(instr) {
            self.restart(site, before)?;
        }
        if let Some(offset) = operand_of(instr, Operand::Target) {
            self.jump(self.at.wrapping_add(offset), open)?;
        }
        match instr.op {
            Restart => self.restart(&unit.sites[instr.k as usize], open)?,
            MatchAtom | MatchSame | Split | Unpack | Unify => self.unify(site, open)?,
            Switch => {
                self.unify(site, open)?;
                unit.tables[instr.k as usize].iter().try_for_each(|case| self.jump(case.target, open))?;
            }
            // Once its head has gained rules, it is a call.
            Make | Make1 | Make2 | Make3 => open = open.at_level(site.level)?,
            Catch | CatchEmpty | Collect | Count | Once => open.scope = Some(self.at),
            EndCatch => open = self.close(open, &[Catch, CatchEmpty])?,
            EndOnce => open = self.close(open, &[Once])?,
            Keep => open = self.close(open, &[Collect, Count])?,
            Leave => {
                ensure(open.level > open.scope.map_or(0, |opener| unit.code[opener as usize].n), MISNESTED)?;
                open.level -= 1;
            }
            _ => {}
        }
        if instr.op.ends_path() { Ok(()) } else { self.jump(self.at + 1, open) }
    }

    /// What is open after the innermost scope, which one of `openers` must have opened at this level.
    fn close(&self, open: Open, openers: &[Op]) -> Result<Open, FormatError> {
        let opened = open.scope.map(|at| (self.unit.code[at as usize], self.open[at as usize]));
        match opened {
            Some((opener, Some(outer))) if openers.contains(&opener.op) && opener.n == open.level => {
                Ok(Open { scope: outer.scope, ..open })
            }
            _ => Err(FormatError::Damaged(MISNESTED)),
        }
    }
}
