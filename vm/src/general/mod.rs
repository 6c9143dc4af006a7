//! The general way: evaluating an atom that was built at run time.
//!
//! The atom is taken apart one level at a time by `routine` instructions, which run in ordinary frames on
//! the ordinary stack, and each call that they find is dispatched to compiled code.

mod apply;
mod data;
mod evaluate;
mod instructions;
mod lambda;
mod natives;
mod observed;
mod rules;
mod signatures;
mod steering;
mod supplied;
mod unify;

use mettavm_compiler::bytecode::Register;
use mettavm_runtime::{Value, sym};

pub(crate) use evaluate::Outlook;
pub(crate) use lambda::Lambdas;
pub(crate) use rules::marked;
pub(crate) use signatures::Signatures;

use crate::code::ContextId;
use crate::plan::{Catch, Fork, Header};
use crate::{Step, Stop, Vm};

/// The registers of a routine's frame. What the middle ones hold is up to the routine.
pub(crate) const ATOM: Register = 1;
const TYPE: Register = 2;
const GOAL: Register = 3;
const FIRST: Register = 4;
pub(crate) const SECOND: Register = 5;
pub(crate) const RESULT: Register = 6;
pub(crate) const ROUTINE_FRAME: Register = 7;

/// What is to be done with the atom that a rule or an instruction gives.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Then {
    /// Evaluate it to this type.
    Evaluate(Value),
    /// Nothing: it is the result.
    Deliver,
    /// Run it until it is a `(return …)`.
    Loop,
}

#[derive(Clone, Copy)]
pub(crate) struct Goal {
    pub context: ContextId,
    pub then: Then,
}

impl Goal {
    fn with(self, then: Then) -> Goal {
        Goal { then, ..self }
    }
}

/// What the machine does next. All but `Execute` take over the running frame, as a tail call does.
pub(crate) enum Next {
    /// Run the instruction at `plan.pc`.
    Execute,
    Evaluate(Value, Goal),
    /// Apply the head of `Vm::items` to the rest, which are ready. They came from `original`, if that is
    /// an atom. `lazy` if some were not meant to be evaluated.
    Apply {
        original: Value,
        lazy: bool,
        goal: Goal,
    },
    /// A rule or a native operation has given `result` for `call`.
    Result {
        result: Value,
        call: Value,
        goal: Goal,
    },
    /// Run an atom as Minimal MeTTa.
    Run(Value, Goal),
    Return(Value),
    Fail,
    /// Hand `plan.paused` to the host.
    Pause,
}

macro_rules! routines {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// The points at which the general way can be resumed. Each is one instruction at a fixed place.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Routine { $($(#[$doc])* $name,)* }

        impl Routine {
            pub const ALL: &[Routine] = &[$(Routine::$name,)*];
        }
    };
}

routines! {
    Finished,
    Backtrack,
    /// The query waits for the host to answer the call in `ATOM`.
    Waiting,
    /// The query has a result.
    Report,
    Evaluate,
    Run,
    /// An item of the expression in `ATOM` has been evaluated.
    Item,
    /// A rule or a native operation has a result for the call in `ATOM`.
    Result,
    /// So has an instruction, or a `function` that a rule gave.
    Finish,
    /// The first operand of the `chain` in `ATOM` has a result.
    Chain,
    /// A `metta` instruction has a result.
    Caught,
    /// A `collapse-bind` has one.
    Keep,
    /// A `once` or a `limit` has one.
    Counted,
    /// A rule fires while an observer is set.
    Fire,
    /// An observed call has a result.
    Observed,
}

impl Routine {
    pub const fn pc(self) -> u32 {
        self as u32
    }
}

impl Vm {
    #[inline]
    pub(crate) fn proceed(&mut self, next: Next) -> Next {
        match next {
            Next::Fail => self.backtrack(),
            Next::Return(value) => self.return_value(value),
            Next::Evaluate(atom, goal) | Next::Run(atom, goal) if !self.can_call() => {
                self.hold(atom, goal);
                self.plan.pc =
                    if let Next::Run(..) = next { Routine::Run.pc() } else { Routine::Evaluate.pc() };
                self.safepoint()
            }
            Next::Evaluate(atom, goal) => self.evaluate(atom, goal),
            Next::Run(atom, goal) => self.run(atom, goal),
            Next::Apply { original, lazy, goal } => self.apply(original, lazy, goal),
            Next::Result { result, call, goal } => self.rule_result(result, call, goal),
            Next::Execute | Next::Pause => next,
        }
    }

    /// Keeps an atom and a goal in the running frame, which becomes a routine's.
    fn hold(&mut self, atom: Value, goal: Goal) {
        let (tag, ty) = match goal.then {
            Then::Evaluate(ty) => (0, ty),
            Then::Deliver => (1, Value::UNIT),
            Then::Loop => (2, Value::UNIT),
        };
        self.plan.set(ATOM, atom);
        self.plan.set(TYPE, ty);
        self.plan.set(GOAL, Value::int(i64::from(goal.context) << 2 | tag));
    }

    fn held_goal(&self) -> Option<Goal> {
        let word = self.plan.get(GOAL).as_int()?;
        let then = match word & 3 {
            0 => Then::Evaluate(self.store.heap.deref(self.plan.get(TYPE))),
            1 => Then::Deliver,
            _ => Then::Loop,
        };
        let context = (word >> 2) as ContextId;
        self.code.has_context(context).then_some(Goal { context, then })
    }

    /// Starts a frame above a routine's, whose result resumes `routine`.
    fn call_routine(&mut self, routine: Routine) {
        self.plan.push_frame(Header::new(routine.pc(), 0, ROUTINE_FRAME, RESULT), self.code.slack());
    }

    pub(crate) fn open_query(&mut self, atom: Value, goal: Goal) {
        self.hold(atom, goal);
        self.open_catch(Catch::Query, Fork::routine(Routine::Finished));
        self.call_routine(Routine::Report);
        self.hold(atom, goal);
        self.plan.pc = if goal.then == Then::Deliver { Routine::Run.pc() } else { Routine::Evaluate.pc() };
    }

    pub(crate) fn routine(&mut self, routine: Routine) -> Next {
        match routine {
            Routine::Finished => return self.pause(Step::Done),
            Routine::Backtrack => return Next::Fail,
            _ => {}
        }
        let Some(goal) = self.held_goal() else { return self.stop(Stop::BadCode) };
        let (atom, result) = (self.plan.get(ATOM), self.store.heap.deref(self.plan.get(RESULT)));
        match routine {
            Routine::Evaluate => self.evaluate(atom, goal),
            Routine::Run => self.run(atom, goal),
            Routine::Item => self.resume_items(atom, result, goal),
            Routine::Result => self.rule_result(result, atom, goal),
            Routine::Finish => self.deliver(result, atom, goal),
            Routine::Chain => self.continue_chain(atom, result, goal),
            Routine::Report => {
                self.note_result();
                let result = self.store.heap.resolve(result);
                self.report(result)
            }
            Routine::Caught => match self.leave_catch() {
                Next::Execute => self.deliver(result, atom, goal),
                other => other,
            },
            Routine::Keep if result == sym::EMPTY => Next::Fail,
            Routine::Keep => self.collect_result(result),
            Routine::Counted => {
                self.leave_limit();
                self.deliver(result, atom, goal)
            }
            Routine::Fire => self.fire(atom, result, goal),
            Routine::Observed => self.observed(atom, result),
            Routine::Waiting | Routine::Finished | Routine::Backtrack => self.request(atom),
        }
    }
}
