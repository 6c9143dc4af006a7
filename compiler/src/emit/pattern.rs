//! `unify` against a known pattern, as tests and jumps.
//!
//! The tests only take values apart, so a failure has nothing to undo. When one meets an unbound variable
//! or a space, its site unifies the whole pattern the general way.

use mettavm_runtime::Value;

use super::{Dest, Emitter, Label};
use crate::bytecode::{Op, Resume};
use crate::ir::{Expect, Expr, Local};
use crate::node::Node;

/// Larger patterns are always unified the general way.
const MAX_PATTERN_TOKENS: usize = 512;

/// Whether tests can stand for a pattern.
pub(super) fn is_testable(tokens: &[Value]) -> bool {
    tokens.len() <= MAX_PATTERN_TOKENS
        && tokens.iter().all(|token| token.is_canonical() || token.is_variable() || token.is_expression())
}

/// The ways out of a pattern that fails.
struct Mismatch {
    jumps: Label,
    site: Option<u32>,
}

impl<'a> Emitter<'a> {
    /// Falls through if the pattern unifies with the register, with its new variables assigned.
    fn pattern(&mut self, pattern: Node, subject: u32) -> Mismatch {
        let (tree, mut jumps) = (self.tree(), Label::new());
        if let Some(variable) = tree.variable(pattern).filter(|&variable| self.register(variable) == 0) {
            self.assign(variable, subject);
            return Mismatch { jumps, site: None };
        }
        let site = self.new_site(pattern, Resume::Heads, Expect::Any, subject);
        self.within(site, |this| {
            if is_testable(tree.tokens(pattern)) {
                return this.tests(pattern, subject, &mut jumps);
            }
            this.put(Op::Unify, &[]);
            for variable in tree.variables(pattern) {
                if this.register(variable.id()) == 0 {
                    let register = this.allocate(1);
                    this.assign(variable.id(), register);
                }
            }
        });
        self.unit.sites[site as usize].resume = Resume::Pattern { places: self.places, otherwise: 0 };
        Mismatch { jumps, site: Some(site) }
    }

    fn tests(&mut self, pattern: Node, subject: u32, mismatch: &mut Label) {
        if let Some(variable) = self.tree().variable(pattern) {
            return match self.register(variable) {
                0 => self.assign(variable, subject),
                known => self.put_jump(Op::MatchSame, &[subject, known], mismatch),
            };
        }
        let items = self.tree().items(pattern, self.heap);
        let Some(head) = items.first().map(|head| head.value) else {
            let atom = self.constant(pattern.value, false);
            return self.put_jump(Op::MatchAtom, &[subject, atom], mismatch);
        };
        let items = &items[usize::from(head.is_canonical())..];
        let (first, count) = (self.allocate(items.len()), items.len() as u32);
        if head.is_canonical() {
            let head = self.constant(head, false);
            self.put_jump(Op::Unpack, &[first, subject, head, count], mismatch);
        } else {
            self.put_jump(Op::Split, &[first, subject, count], mismatch);
        }
        (first..).zip(items).for_each(|(register, &item)| self.tests(item, register, mismatch));
    }

    fn land_mismatch(&mut self, mismatch: Mismatch, target: u32) {
        self.land_at(mismatch.jumps, target);
        if let Some(site) = mismatch.site
            && let Resume::Pattern { otherwise, .. } = &mut self.unit.sites[site as usize].resume
        {
            *otherwise = target;
        }
    }

    /// A mismatch goes to a `fail` at the end of the unit, which [`Emitter::finish_with_fail`] places.
    pub(super) fn pattern_or_fail(&mut self, pattern: Node, subject: u32) {
        let mismatch = self.pattern(pattern, subject);
        self.land_mismatch(mismatch, u32::MAX);
    }

    /// Points at the final `fail` all that waits for it.
    pub(super) fn finish_with_fail(&mut self) {
        let (end, mut needed) = (self.here(), false);
        for (at, instr) in (0u32..).zip(&mut self.unit.code) {
            if matches!(instr.op, Op::MatchAtom | Op::MatchSame | Op::Split | Op::Unpack)
                && at.wrapping_add(instr.j) == u32::MAX
            {
                instr.j = end - at;
            }
        }
        for site in &mut self.unit.sites {
            if let Resume::Pattern { otherwise: otherwise @ u32::MAX, .. } = &mut site.resume {
                (*otherwise, needed) = (end, true);
            }
        }
        if needed {
            self.put(Op::Fail, &[]);
        }
    }

    pub(super) fn cases(
        &mut self,
        subject: Expr<'a>,
        arms: &[(Node, Expr<'a>)],
        otherwise: Expr<'a>,
        dest: Dest,
    ) {
        let (subject, mut end) = (self.operand(subject), Label::new());
        for &(pattern, body) in arms {
            let mismatch = self.scoped(|this| {
                let mismatch = this.pattern(pattern, subject);
                this.branch(body, dest, &mut end);
                mismatch
            });
            if mismatch.site.is_none() {
                return self.land(end);
            }
            self.land_mismatch(mismatch, self.here());
        }
        self.expression(otherwise, dest);
        self.land(end);
    }

    pub(super) fn decons(&mut self, parts: [Local; 2], list: Local, otherwise: Option<(Node, Expr<'a>)>) {
        let (first, mut done) = (self.top, Label::new());
        self.put_jump(Op::Decons, &[first, self.register(list), 2], &mut done);
        if let Some((pattern, pair)) = otherwise {
            // The pattern will put its two variables in the same registers as the shortcut does.
            let subject = self.scoped(|this| {
                let subject = this.allocate(3) + 2;
                this.part(pair, subject);
                subject
            });
            self.pattern_or_fail(pattern, subject);
        } else {
            self.put(Op::Restart, &[self.site]);
            self.allocate(2);
            (first..).zip(parts).for_each(|(register, local)| self.assign(local, register));
        }
        self.land(done);
    }
}
