//! `coalg`, `unfold` and `lookup`: the forms that only read.

use mettavm_runtime::{Store, TrailMark, Value, sym, term};
use mettavm_vm::{Call, Failure, Outcome, Reply};

use super::conjuncts;
use crate::firing::parts;

/// Results, each with its bindings.
type Results = Vec<(Value, Value)>;

fn give(store: &mut Store, outputs: &[Value], mark: TrailMark, results: &mut Results) {
    let bindings = store.heap.bindings_since(mark);
    results.extend(outputs.iter().map(|&output| (store.heap.resolve(output), bindings)));
}

/// The outputs for each of the space's own atoms that matches, or `None` if none does.
fn for_each_match(call: &mut Call<'_>, pattern: Value, outputs: &[Value]) -> Option<Results> {
    let store = &mut *call.store;
    let (space, mark) = (store.without_imports(call.space), store.heap.mark());
    let (mut search, mut results) = (store.search(space, pattern), None);
    while store.tick(1) && search.next(store, pattern) {
        give(store, outputs, mark, results.get_or_insert_default());
        store.heap.undo(mark);
    }
    results
}

pub fn lookup(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let &[pattern, success, failure] = arguments else { return Err(Failure::NotReducible) };
    let goals = |list| conjuncts(call.store, list).map(<[Value]>::to_vec).ok_or(Failure::NotReducible);
    let (success, failure) = (goals(success)?, goals(failure)?);
    Ok(for_each_match(call, pattern, &success).map_or(Reply::Many(failure), Reply::Bound))
}

pub fn coalg(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let &[pattern, templates, ref input @ ..] = arguments else { return Err(Failure::NotReducible) };
    let templates = conjuncts(call.store, templates).ok_or(Failure::NotReducible)?.to_vec();
    match *input {
        [] => Ok(Reply::Bound(for_each_match(call, pattern, &templates).unwrap_or_default())),
        [input] => {
            let (mark, mut results) = (call.store.heap.mark(), Results::new());
            if call.store.heap.unify(pattern, input) && call.store.heap.deferred.is_empty() {
                give(call.store, &templates, mark, &mut results);
            }
            retract(call.store, mark);
            Ok(Reply::Bound(results))
        }
        _ => Err(Failure::NotReducible),
    }
}

/// Undoes a unification. To these forms a space is an atom like any other, and is not searched.
fn retract(store: &mut Store, mark: TrailMark) {
    store.heap.deferred.clear();
    store.heap.undo(mark);
}

struct Coalgebra<'a> {
    pattern: &'a [Value],
    templates: Vec<&'a [Value]>,
    variables: usize,
}

impl<'a> Coalgebra<'a> {
    fn parse(atom: &'a [Value]) -> Option<Coalgebra<'a>> {
        let [_, pattern, templates] = term::split(atom)?;
        Some(Coalgebra {
            pattern,
            templates: parts(templates, sym::COMMA)?,
            variables: term::variable_count(atom),
        })
    }

    /// Appends the outputs for an input, and says whether it fits.
    fn apply(&self, store: &mut Store, input: Value, outputs: &mut Vec<Value>) -> bool {
        let (mark, mut slots) = (store.heap.mark(), vec![Value::NONE; self.variables]);
        let fits = store.heap.unify_term(self.pattern, &mut slots, input) && store.heap.deferred.is_empty();
        if fits {
            for template in &self.templates {
                let output = store.heap.instantiate(template, &mut slots);
                outputs.push(store.heap.resolve(output));
            }
        }
        retract(store, mark);
        fits
    }
}

pub fn unfold(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let &[seed] = arguments else { return Err(Failure::NotReducible) };
    let (store, mut pending, mut results) = (&mut *call.store, vec![seed], Vec::new());
    let head = store.symbols.intern("coalg");
    let stored = super::stored(store, call.space, head, 3);
    let coalgebras: Vec<Coalgebra<'_>> = stored.iter().filter_map(|atom| Coalgebra::parse(atom)).collect();
    while store.tick(1 + coalgebras.len() as u64)
        && let Some(input) = pending.pop()
    {
        let waiting = pending.len();
        if coalgebras.iter().filter(|coalgebra| coalgebra.apply(store, input, &mut pending)).count() == 0 {
            results.push(input);
        }
        pending[waiting..].reverse();
        crate::firing::charge(store, size_of::<Value>() * (pending.len() + results.len()));
    }
    Ok(Reply::Many(results))
}
