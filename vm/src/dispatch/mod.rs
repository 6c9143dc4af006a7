//! Running compiled code.
//!
//! [`fast`] is the dispatch loop. Each of its handlers does the usual case or declines, having changed
//! nothing; the instruction is then done in full by the safe code in the other files.

mod calls;
mod data;
mod evaluation;
mod fast;
mod glance;
mod guards;
mod numbers;
mod operands;
mod patterns;
mod registers;
mod sites;
mod typed;

use mettavm_compiler::bytecode::{Instr, Op};
use mettavm_runtime::{Value, VariableName};
pub(crate) use operands::settled;
pub(crate) use typed::TypeCaches;

use crate::general::{Next, Routine};
use crate::plan::{Catch, Fork, Work, depth};
use crate::{Step, Vm};

/// One declined instruction may compare or copy a huge atom, so few may pass between looks at the clock.
/// Both are powers of two.
const DECLINES_PER_LOOK: u32 = 1 << 6;
const DECLINES_PER_TIMED_LOOK: u32 = 1 << 2;

impl Vm {
    /// Runs the active query until it pauses.
    pub(crate) fn execute(&mut self) -> Step {
        let is_timed = self.limits.time.is_some();
        let look_mask = if is_timed { DECLINES_PER_TIMED_LOOK } else { DECLINES_PER_LOOK } - 1;
        loop {
            let instr = self.run_fast();
            if !self.plan.unopened.is_empty() {
                self.open_catches();
            }
            self.declined += 1;
            let mut next = if self.store.heap.wants_collection()
                && let Some(stopped) = self.reclaim()
            {
                stopped
            } else if self.declined & look_mask == 0 && self.is_check_due() {
                self.check_in()
            } else {
                self.step(instr)
            };
            while !matches!(next, Next::Execute) {
                if let Next::Pause = next {
                    return self.plan.paused.take().unwrap_or(Step::Done);
                }
                next = self.proceed(next);
            }
        }
    }

    /// Gives the catches that the dispatch loop has entered their alternatives. Their frames, and the
    /// bindings, are as they were then.
    #[inline(never)]
    fn open_catches(&mut self) {
        let (here, mut unopened) = ((self.plan.base, self.plan.pc), std::mem::take(&mut self.plan.unopened));
        for (base, pc) in unopened.drain(..) {
            (self.plan.base, self.plan.pc) = (base, pc);
            self.choose(self.code.instrs[pc as usize]);
        }
        ((self.plan.base, self.plan.pc), self.plan.unopened) = (here, unopened);
    }

    /// Goes on with the instruction `offset` away.
    #[inline]
    fn skip(&mut self, offset: u32) -> Next {
        self.plan.pc = self.plan.pc.wrapping_add(offset);
        Next::Execute
    }

    /// Finishes an instruction that writes `R[a]`.
    #[inline]
    fn finish(&mut self, instr: Instr, value: Value) -> Next {
        self.plan.set(instr.a, value);
        self.skip(1)
    }

    #[inline]
    fn operand(&self, register: u16) -> Value {
        self.store.heap.deref(self.plan.get(register))
    }

    #[inline]
    fn constant(&self, instr: Instr) -> Value {
        self.code.constants[instr.k as usize]
    }

    /// The fork of an instruction that has live registers in `c` and its level in `n`.
    #[inline]
    fn fork(&self, instr: Instr, offset: u32) -> Fork {
        Fork {
            pc: self.plan.pc.wrapping_add(offset),
            register: instr.a,
            level: instr.n,
            live: instr.c.into(),
        }
    }

    /// Does the instruction at `plan.pc` in full.
    #[inline(always)]
    fn step(&mut self, instr: Instr) -> Next {
        use Op::*;
        match instr.op {
            Move | Deref => self.finish(instr, self.operand(instr.b)),
            Load => self.finish(instr, self.constant(instr)),
            Jump => self.skip(instr.j),
            Fresh => {
                let variable = self.store.heap.variable(VariableName(instr.k));
                self.finish(instr, variable)
            }
            Pass | Callee | TypeOf => self.pass(instr),
            Require | RequireKind | RequireFinal | RequireNumbers | RequireFit | Expect => {
                self.require(instr)
            }
            Check => self.check(instr),
            Restart => self.restart_site(instr.k),
            Eval | EvalAs | EvalIn | ReturnEval | ReturnAs => self.eval(instr),
            Run => self.run_register(instr),
            Add | Subtract | Multiply | Divide | Remainder => self.arithmetic(instr),
            AddInt | SubtractInt | MultiplyInt | DivideInt | RemainderInt => self.arithmetic(instr),
            Compare | Not => self.compare(instr),
            JumpLess | JumpAtMost | JumpGreater | JumpAtLeast | JumpEqual | JumpIs => {
                self.compare_and_jump(instr)
            }
            JumpLessInt | JumpAtMostInt | JumpGreaterInt | JumpAtLeastInt | JumpEqualInt => {
                self.compare_and_jump(instr)
            }
            Test => self.test(instr),
            MatchAtom | MatchSame | Split | Unpack | Switch | Unify => self.match_pattern(instr),
            Stuck => self.stuck(),
            List | Tuple | Cons | Decons | Size => self.list(instr),
            Make | Make1 | Make2 | Make3 | Remake => self.make(instr),
            Call => self.call(instr),
            TailCall | TailCall1 | TailCall2 | TailCall3 | TailCall4 => self.tail_call(instr),
            Dispatch | DispatchChecked => self.dispatch(instr),
            Native => self.native(instr),
            Link => self.enter_unlinked(instr.k),
            Return => self.return_value(self.plan.get(instr.b)),
            Try | Each | Search | Fail | Raise | Leave | Catch | CatchEmpty | EndCatch | Collect | Count
            | Once | EndOnce | Keep => self.choose(instr),
            Routine => self.routine(self::Routine::ALL[usize::from(instr.n)]),
        }
    }

    /// The instructions that work on the plan.
    #[inline(always)]
    fn choose(&mut self, instr: Instr) -> Next {
        let scope = match instr.op {
            Op::Try => {
                self.plan.push(Work::Branch, self.fork(instr, instr.j), self.store.heap.mark());
                return self.skip(1);
            }
            Op::Each => return self.fork_each(self.operand(instr.b), self.fork(instr, 1)),
            Op::Search => return self.search(instr),
            Op::Raise => return self.raise(self.plan.get(instr.b)),
            Op::Keep => return self.collect_result(self.plan.get(instr.b)),
            Op::Leave => {
                let fork = Fork { register: instr.b, level: instr.n - 1, ..self.fork(instr, 1) };
                return self.leave(depth(self.plan.base, instr.n), fork);
            }
            Op::EndCatch => {
                self.skip(1);
                return self.leave_catch();
            }
            Op::Once => {
                self.open_limit(1, self.fork(instr, 0));
                return self.skip(1);
            }
            Op::EndOnce => {
                self.leave_limit();
                return self.skip(1);
            }
            Op::Catch => Catch::Errors,
            Op::CatchEmpty => Catch::ErrorsOrEmpty,
            Op::Collect => Catch::Collapse,
            Op::Count => Catch::Count,
            _ => return self.backtrack(),
        };
        self.open_catch(scope, self.fork(instr, instr.j));
        self.skip(1)
    }

    #[inline]
    fn search(&mut self, instr: Instr) -> Next {
        let space = self.operand(instr.a);
        if !space.is_space() {
            return self.apply_site_to(space);
        }
        if self.fork_search(space, self.plan.get(instr.b), self.fork(instr, 1)) {
            Next::Execute
        } else {
            Next::Fail
        }
    }
}
