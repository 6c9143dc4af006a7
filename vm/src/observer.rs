//! Watching a program run, for tracers, debuggers and profilers.
//!
//! While an observer is set, rules are looked up at each call rather than compiled, so that it sees every
//! call with its atoms. With none set, nothing is paid. The library's own functions are not reported.

use std::sync::Arc;

use mettavm_compiler::syntax::Position;
use mettavm_runtime::{Heap, Store, Value};

use crate::general::{ATOM, Routine, SECOND};
use crate::{Frame, PendingAlternative, Vm};

/// Something that happened to a call of the program's own functions.
#[derive(Clone, Debug)]
pub enum Event {
    /// A call that some rule matches. If `replaces`, it is a tail call that ends the call at its depth.
    Call { call: Value, replaces: bool },
    /// A rule fires, under bindings that make its head equal the call.
    Rule { call: Value, rule: Value, file: Option<Arc<str>>, position: Option<Position> },
    /// The call has a result. It may have more, or none.
    Result { call: Value, result: Value },
}

/// What the machine does after an event.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Control {
    Continue,
    /// Stop the query, as an interrupt does.
    Stop,
}

pub trait Observer: Send {
    /// `depth` counts the unfinished observed calls around this one.
    fn event(&mut self, event: Event, depth: usize, view: View<'_>) -> Control;

    /// Whether a tail call may take the place of its caller, which then reports no result. That keeps
    /// long loops in constant memory.
    fn merges_tail_calls(&self) -> bool {
        false
    }
}

/// The machine, as an observer may see it.
pub struct View<'a>(pub(crate) &'a mut Vm);

impl View<'_> {
    /// Bindings made in it must be undone before the event ends.
    pub fn store(&mut self) -> &mut Store {
        &mut self.0.store
    }

    pub fn heap(&self) -> &Heap {
        &self.0.store.heap
    }

    /// The observed calls around one at `depth`, innermost first.
    pub fn callers(&self, depth: usize) -> impl Iterator<Item = Value> {
        let plan = &self.0.plan;
        let frames = plan.callers(plan.base, 0).skip(1).filter(|&(_, pc)| pc == Routine::Observed.pc());
        let register = |base: usize, register: u16| plan.stack[base + usize::from(register)];
        let outer = frames.filter(move |&(base, _)| register(base, SECOND).as_int() < Some(depth as i64));
        outer.map(move |(base, _)| register(base, ATOM))
    }

    pub fn frames(&self) -> Vec<Frame> {
        self.0.frames()
    }

    pub fn alternatives(&self) -> Vec<PendingAlternative> {
        self.0.describe_alternatives(&self.0.plan)
    }
}

impl Vm {
    /// Sets or removes the observer, and gives back the last one.
    pub fn set_observer(&mut self, observer: Option<Box<dyn Observer>>) -> Option<Box<dyn Observer>> {
        if observer.is_some() {
            self.discard_code_if(|_, _| true);
        }
        std::mem::replace(&mut self.observer, observer)
    }

    pub(crate) fn observe(&mut self, event: Event, depth: usize) {
        let Some(mut observer) = self.observer.take() else { return };
        if observer.event(event, depth, View(self)) == Control::Stop {
            self.store.meter.exceed(mettavm_runtime::Exceeded::Interrupted);
            self.settle_fuel();
        }
        self.observer = Some(observer);
    }
}
