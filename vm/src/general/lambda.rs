//! Function values.
//!
//! A lambda is an ordinary expression, with the values that it captured substituted into its body. To
//! compile it once, whatever it captured, every atom that could have been captured is made a parameter.
//! What is left, its shape, is a rule.

use std::sync::Arc;

use hashbrown::HashMap;
use mettavm_compiler::bytecode::{Key, Mode};
use mettavm_runtime::term::Numbering;
use mettavm_runtime::{Heap, Term, Value, sym};
use smallvec::SmallVec;

use super::{Goal, Next};
use crate::Vm;
use crate::code::{ContextId, SlotId};

/// A larger body is probably captured data, and is substituted into rather than compiled.
const MAX_SHAPE_TOKENS: usize = 512;
/// A shape is compiled on the call after this many.
const CALLS_BEFORE_COMPILING: u32 = 2;
/// So many shapes are remembered. Programs that make more go on without compiling them.
const MAX_SHAPES: usize = 1 << 14;

#[derive(Clone, Default)]
struct Shape {
    calls: u32,
    slots: SmallVec<[(ContextId, Mode, SlotId); 1]>,
}

/// A lambda that was called lately, so that calling it again need not walk its body.
#[derive(Clone)]
struct Recent {
    lambda: Value,
    context: ContextId,
    collections: u64,
    key: Key,
    slot: SlotId,
    captured: Vec<Value>,
    /// The shape holds only while these are unbound.
    variables: Vec<Value>,
}

#[derive(Clone, Default)]
pub(crate) struct Lambdas {
    shapes: HashMap<Arc<[Value]>, Shape>,
    recent: [Option<Recent>; 4],
    replace_next: usize,
}

impl Lambdas {
    fn remember(&mut self, recent: Recent) {
        self.replace_next = (self.replace_next + 1) % self.recent.len();
        self.recent[self.replace_next] = Some(recent);
    }
}

/// A lambda's body with its captured atoms taken out.
#[derive(Default)]
struct Abstraction {
    captured: Vec<Value>,
    parameters: Vec<Value>,
    /// Whether some variable in it was bound, which backtracking could undo.
    has_bindings: bool,
    budget: usize,
}

impl Abstraction {
    /// `(= (|-> parameter … captured …) shape)`, if the lambda is small and its parameters are distinct variables.
    fn rule_for(&mut self, heap: &mut Heap, lambda: Value) -> Option<Value> {
        let parameters = Some(heap.item(lambda, 1)).filter(|list| list.len() + 1 < MAX_SHAPE_TOKENS)?;
        let mut call = vec![sym::LAMBDA];
        for index in 0..parameters.len() {
            call.push(
                Some(heap.item(parameters, index))
                    .filter(|item| item.is_variable() && !call.contains(item))?,
            );
        }
        let shape = self.shape_of(heap, heap.item(lambda, 2), false)?;
        call.extend(&self.parameters);
        let call = heap.expression(&call);
        Some(heap.tuple([sym::EQUALS, call, shape]))
    }

    /// The budget bounds the recursion.
    fn shape_of(&mut self, heap: &mut Heap, atom: Value, is_head: bool) -> Option<Value> {
        self.budget = self.budget.checked_sub(1)?;
        let value = heap.deref(atom);
        self.has_bindings |= value != atom;
        if value.is_expression() && (value.is_pending() || value.is_open()) {
            (value.len() <= self.budget).then_some(())?;
            let mut items: SmallVec<[Value; 6]> = SmallVec::from_slice(heap.items(value));
            for (index, item) in items.iter_mut().enumerate() {
                *item = self.shape_of(heap, *item, index == 0)?;
            }
            return Some(heap.expression(&items));
        } else if value.is_pending()
            || value == Value::UNIT
            || (is_head && (value.is_symbol() || value.is_operation()))
        {
            return Some(value);
        }
        self.captured.push(value);
        self.parameters.push(heap.variable(Default::default()));
        self.parameters.last().copied()
    }
}

impl Vm {
    /// Whether an atom is `(|-> ($x …) body)`.
    pub(super) fn is_lambda_form(&self, atom: Value) -> bool {
        let heap = &self.store.heap;
        atom.has_len(3) && heap.item(atom, 0) == sym::LAMBDA && heap.item(atom, 1).is_expression()
    }

    pub(super) fn is_lambda(&mut self, head: Value, goal: Goal) -> bool {
        self.is_lambda_form(head) && self.is_built_in(goal.context, sym::LAMBDA)
    }

    /// Applies the head of `Vm::items` to the rest, if it is a lambda that was lately applied likewise.
    #[inline]
    pub(crate) fn apply_recent_lambda(&mut self, goal: Goal) -> Option<Next> {
        let (lambda, heap) = (self.items[0], &self.store.heap);
        let recent = self.lambdas.recent.iter().flatten().find(|recent| {
            (recent.lambda, recent.context, recent.collections) == (lambda, goal.context, heap.collections())
                && (recent.key.mode, recent.key.len as usize)
                    == (self.mode_of(goal), self.items.len() + recent.captured.len())
                && recent.variables.iter().all(|&variable| heap.deref(variable) == variable)
        })?;
        self.items.extend(recent.captured.iter().copied());
        Some(self.enter_with_items(recent.slot, recent.key, goal))
    }

    /// Applies the lambda that heads `Vm::items` to the rest. `None` if they do not fit it.
    pub(super) fn apply_lambda(&mut self, goal: Goal) -> Option<Next> {
        if let Some(next) = self.apply_recent_lambda(goal) {
            return Some(next);
        }
        let (lambda, mode, heap) = (self.items[0], self.mode_of(goal), &mut self.store.heap);
        (heap.item(lambda, 1).len() + 1 == self.items.len()).then_some(())?;
        let mut abstraction = Abstraction { budget: MAX_SHAPE_TOKENS, ..Abstraction::default() };
        let Some(rule) = abstraction.rule_for(heap, lambda) else {
            return self.substitute_lambda(lambda, goal);
        };
        let (mut term, mut numbering) = (Term::new(), Numbering::default());
        heap.flatten(rule, &mut term, &mut numbering);
        let key = Key { head: sym::LAMBDA, len: heap.item(rule, 1).len() as u32, mode };
        let Some(slot) = self.slot_for_shape(term, key, goal.context) else {
            return self.substitute_lambda(lambda, goal);
        };
        let Abstraction { captured, has_bindings, .. } = abstraction;
        self.items.extend(&captured);
        if !has_bindings {
            let (collections, variables) = (self.store.heap.collections(), numbering.variables().to_vec());
            self.lambdas.remember(Recent {
                lambda,
                context: goal.context,
                collections,
                key,
                slot,
                captured,
                variables,
            });
        }
        Some(self.enter_with_items(slot, key, goal))
    }

    /// `None` while the shape is not worth compiling.
    fn slot_for_shape(&mut self, rule: Term, key: Key, context: ContextId) -> Option<SlotId> {
        let (shapes, rule) = (&mut self.lambdas.shapes, Arc::<[Value]>::from(rule));
        (shapes.len() < MAX_SHAPES || shapes.contains_key(&rule)).then_some(())?;
        let shape = shapes.entry(rule.clone()).or_default();
        if let Some(known) = shape.slots.iter().find(|slot| (slot.0, slot.1) == (context, key.mode)) {
            return Some(known.2);
        }
        shape.calls += 1;
        let slot =
            (shape.calls > CALLS_BEFORE_COMPILING).then(|| self.code.slot_for_rule(context, key, rule))?;
        shape.slots.push((context, key.mode, slot));
        Some(slot)
    }

    fn substitute_lambda(&mut self, lambda: Value, goal: Goal) -> Option<Next> {
        let heap = &mut self.store.heap;
        let (fresh, arguments) = (heap.rename(lambda, |_| false), heap.expression(&self.items[1..]));
        let (parameters, result) = (heap.item(fresh, 1), heap.item(fresh, 2));
        let unified = heap.try_unify(parameters, arguments);
        heap.deferred.clear();
        unified.then(|| Next::Result { result, call: heap.expression(&self.items).evaluated(), goal })
    }
}
