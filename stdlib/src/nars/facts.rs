//! The facts of a space, and the `(tv frequency confidence)` that they may end in.

use mettavm_runtime::{Store, Value};

use super::convert::Converter;
use super::reasoner::{Admitted, Reasoner, Truth};

const DEFAULT_TRUTH: Truth = Truth { frequency: 0.9, confidence: 0.9 };

/// The term and the truth to tell the reasoner for a fact, or why it cannot be told.
pub fn as_belief(
    store: &mut Store,
    reasoner: &mut Reasoner,
    fact: Value,
) -> Result<(Admitted, Truth), &'static str> {
    let (statement, truth) = match given_truth(store, fact) {
        Some(tv) if fact.len() == 2 => (store.heap.item(fact, 0), read_truth(store, tv)?),
        Some(tv) => {
            let items = store.heap.items(fact)[..fact.len() - 1].to_vec();
            (store.heap.expression(&items), read_truth(store, tv)?)
        }
        None => (fact, DEFAULT_TRUTH),
    };
    Ok((reasoner.admit(Converter::for_beliefs().term(store, statement)?)?, truth))
}

/// The `(tv …)` that a fact ends in.
fn given_truth(store: &Store, fact: Value) -> Option<Value> {
    let last = store.heap.deref(*store.heap.as_items(store.heap.deref(fact))?.last()?);
    store
        .heap
        .head(last)
        .is_some_and(|head| head.is_symbol() && store.symbols.name(head) == "tv")
        .then_some(last)
}

fn read_truth(store: &Store, tv: Value) -> Result<Truth, &'static str> {
    let fraction = |item| store.heap.number(item).map(|n| n.to_f64()).filter(|x| (0.0..=1.0).contains(x));
    match store.heap.items(tv)[1..].iter().copied().map(fraction).collect::<Vec<_>>()[..] {
        [Some(frequency), Some(confidence)] if confidence < 1.0 => Ok(Truth { frequency, confidence }),
        _ => Err("(tv f c) needs a frequency from 0 to 1, and a confidence from 0 to below 1"),
    }
}

/// `(statement (tv frequency confidence))`.
pub fn with_truth(store: &mut Store, statement: Value, truth: Truth) -> Value {
    let tv =
        [store.symbols.intern("tv"), store.heap.float(truth.frequency), store.heap.float(truth.confidence)];
    let tv = store.heap.tuple(tv);
    store.heap.tuple([statement, tv])
}

/// Matches the space's own facts: those with no truth, and those that give one in either way.
pub fn stored_answers(store: &mut Store, space: Value, pattern: Value) -> Vec<(Value, Value)> {
    let [frequency, confidence] =
        ["f", "c"].map(|name| store.heap.variable(store.symbols.variable_name(name)));
    let tv = store.heap.tuple([store.symbols.intern("tv"), frequency, confidence]);
    let paired = store.heap.tuple([pattern, tv]);
    let mut shapes = vec![(pattern, with_truth(store, pattern, DEFAULT_TRUTH)), (paired, paired)];
    if let Some(items) = store.heap.as_items(pattern).filter(|items| items.len() > 1) {
        let extended = [items, &[tv]].concat();
        shapes.push((store.heap.expression(&extended), paired));
    }
    let (space, mut results) = (store.without_imports(space), Vec::new());
    for (shape, result) in shapes {
        let (mut search, mark) = (store.search(space, shape), store.heap.mark());
        while store.tick(1) && search.next(store, shape) {
            // A variable of the pattern must not take a fact's truth for an argument.
            if given_truth(store, pattern).is_none() {
                results.push((store.heap.resolve(result), store.heap.bindings_since(mark)));
            }
            store.heap.undo(mark);
        }
    }
    results
}
