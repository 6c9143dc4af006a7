//! Callbacks that watch calls as they happen.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mettavm_runtime::term::Numbering;
use mettavm_runtime::{Term, Value};
pub use mettavm_vm::observer::Control;
use mettavm_vm::observer::{Event, Observer, View};

use super::{Alternative, Bindings, Engine, Panics};
use crate::atom::{Exchange, Identity};
use crate::{Atom, Error, Position};

/// How much of an atom [`Moment::describe`] shows.
const SHOWN_BYTES: usize = 300;

type Callback = Box<dyn FnMut(&mut Moment<'_>) -> Control + Send>;

/// What has happened to a call.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Stage {
    /// It is made, and some rule matches it.
    Call,
    /// One of those rules fires.
    Rule,
    /// It has a result. It may have more, or none.
    Result,
}

/// A call of one of the program's own functions, as an observer sees it.
pub struct Moment<'a> {
    event: Event,
    depth: usize,
    pub(crate) view: View<'a>,
    engine: &'a Identity,
}

/// An atom to test calls against, made by [`Engine::pattern`].
#[derive(Clone)]
pub struct Pattern {
    engine: Identity,
    term: Term,
}

/// Whether a callback must see the result of a call that ends in a tail call. That takes memory for each.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TailCalls {
    Kept,
    Merged,
}

/// The callbacks of an engine.
#[derive(Clone, Default)]
pub(super) struct Observers(Arc<Mutex<Vec<(Callback, TailCalls)>>>);

impl Observers {
    fn list(&self) -> MutexGuard<'_, Vec<(Callback, TailCalls)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The one observer that the machine knows, which passes each event to all callbacks.
struct Broadcast {
    observers: Observers,
    engine: Identity,
    panics: Panics,
}

impl Observer for Broadcast {
    fn event(&mut self, event: Event, depth: usize, view: View<'_>) -> Control {
        let mut moment = Moment { event, depth, view, engine: &self.engine };
        let mut observers = self.observers.list();
        let goes_on = |(callback, _): &mut (Callback, TailCalls)| {
            self.panics.catch("an observer", || callback(&mut moment)) == Some(Control::Continue)
        };
        if observers.iter_mut().all(goes_on) { Control::Continue } else { Control::Stop }
    }

    fn merges_tail_calls(&self) -> bool {
        self.observers.list().iter().all(|(_, tail_calls)| *tail_calls == TailCalls::Merged)
    }
}

impl Engine {
    /// Shows `callback` every call of the program's own functions, every rule that fires and every result.
    ///
    /// [`Control::Stop`] ends the query with [`Error::Interrupted`]. While anything observes,
    /// rules are looked up rather than compiled, and tail calls take memory.
    pub fn observe(&mut self, callback: impl FnMut(&mut Moment<'_>) -> Control + Send + 'static) {
        self.add_observer(Box::new(callback), TailCalls::Kept);
    }

    /// Shows `callback` each firing of a rule for a call that unifies with `pattern`.
    pub fn break_at(
        &mut self,
        pattern: &Atom,
        mut callback: impl FnMut(&mut Moment<'_>) -> Control + Send + 'static,
    ) -> Result<(), Error> {
        let pattern = self.pattern(pattern)?;
        self.observe(move |moment| match moment.stage() == Stage::Rule && moment.matches(&pattern) {
            true => callback(moment),
            false => Control::Continue,
        });
        Ok(())
    }

    /// Removes all observers, breakpoints and profilers, which brings back the full speed.
    pub fn stop_observing(&mut self) {
        self.observers.list().clear();
        self.loader.vm.set_observer(None);
    }

    /// Prepares an atom for [`Moment::matches`].
    pub fn pattern(&mut self, atom: &Atom) -> Result<Pattern, Error> {
        let term = self.term_of(atom)?;
        term.iter().for_each(|&token| self.loader.vm.store.heap.pin(token));
        Ok(Pattern { engine: self.identity.clone(), term })
    }

    pub(crate) fn add_observer(&mut self, callback: Callback, tail_calls: TailCalls) {
        self.observers.list().push((callback, tail_calls));
        let broadcast = Broadcast {
            observers: self.observers.clone(),
            engine: self.identity.clone(),
            panics: self.panics.clone(),
        };
        self.loader.vm.set_observer(Some(Box::new(broadcast)));
    }
}

impl Moment<'_> {
    /// What has just happened to the call.
    pub fn stage(&self) -> Stage {
        match self.event {
            Event::Call { .. } => Stage::Call,
            Event::Rule { .. } => Stage::Rule,
            Event::Result { .. } => Stage::Result,
        }
    }

    /// How many unfinished calls lie around this one.
    pub fn depth(&self) -> usize {
        self.depth
    }

    pub(crate) fn call_value(&self) -> Value {
        let (Event::Call { call, .. } | Event::Rule { call, .. } | Event::Result { call, .. }) = self.event;
        call
    }

    /// The name of the function. For a curried call, that of its innermost head.
    pub fn function(&mut self) -> String {
        let (call, store) = (self.call_value(), self.view.store());
        store.show_at_most(innermost_head(&store.heap, call), SHOWN_BYTES)
    }

    /// The call, with its present bindings applied.
    pub fn call(&mut self) -> Atom {
        self.export(self.call_value())
    }

    /// At [`Stage::Rule`] the rule, and at [`Stage::Result`] the result.
    pub fn outcome(&mut self) -> Option<Atom> {
        match self.event {
            Event::Call { .. } => None,
            Event::Rule { rule: value, .. } | Event::Result { result: value, .. } => Some(self.export(value)),
        }
    }

    /// Where the rule that fires was written.
    pub fn place(&self) -> Option<(&str, Position)> {
        if let Event::Rule { file, position, .. } = &self.event {
            file.as_deref().zip(*position)
        } else {
            None
        }
    }

    /// One short line: the call, the rule with its place, or `call => result`.
    pub fn describe(&mut self) -> String {
        let place = self
            .place()
            .map_or_else(|| "added at run time".into(), |(file, at)| format!("{file}:{}", at.line));
        let store = self.view.store();
        let show = |value| store.show_at_most(value, SHOWN_BYTES);
        match self.event {
            Event::Call { call, .. } => show(call),
            Event::Rule { rule, .. } => format!("rule {place}: {}", show(rule)),
            Event::Result { call, result } => format!("{} => {}", show(call), show(result)),
        }
    }

    /// Whether the call unifies with a pattern. Nothing stays bound.
    pub fn matches(&mut self, pattern: &Pattern) -> bool {
        if pattern.engine != *self.engine {
            return false;
        }
        let (call, heap) = (self.call_value(), &mut self.view.store().heap);
        let (mark, pattern) = (heap.mark(), heap.from_term(&pattern.term));
        let unifies = heap.unify(pattern, call);
        heap.deferred.clear();
        heap.undo(mark);
        unifies
    }

    /// At [`Stage::Rule`], what the variables in the rule's head stand for.
    pub fn bindings(&mut self) -> Bindings {
        let Event::Rule { call, rule, .. } = self.event else { return Bindings::new() };
        let (store, mut variables, mut exchange) =
            (self.view.store(), Numbering::default(), Exchange::new(self.engine));
        let (mark, head) = (store.heap.mark(), store.heap.item(rule, 1));
        store.heap.flatten(head, &mut Term::new(), &mut variables);
        let bound = if store.heap.unify(head, call) { variables.variables() } else { &[] };
        let bindings = exchange.export_bindings(store, bound);
        store.heap.deferred.clear();
        store.heap.undo(mark);
        bindings
    }

    /// Up to `most` of the unfinished calls, this one first, each as short text.
    pub fn chain(&mut self, most: usize) -> Vec<String> {
        let calls: Vec<Value> =
            [self.call_value()].into_iter().chain(self.view.callers(self.depth)).take(most).collect();
        calls.into_iter().map(|call| self.view.store().show_at_most(call, SHOWN_BYTES)).collect()
    }

    /// The alternatives that wait their turn, the next one first.
    pub fn plan(&self) -> Vec<Alternative> {
        self.view.alternatives().iter().map(Alternative::of).collect()
    }

    fn export(&mut self, value: Value) -> Atom {
        Exchange::new(self.engine).export(self.view.store(), value)
    }
}

/// The `f` of `(f x)`, `((f x) y)` and so on.
pub(crate) fn innermost_head(heap: &mettavm_runtime::Heap, call: Value) -> Value {
    std::iter::successors(Some(heap.deref(call)), |&outer| heap.head(outer)).last().unwrap_or(call)
}
