//! Which parts of a statement are evaluated, and whether those calls fit their types.

use mettavm_runtime::types::takes_unevaluated;
use mettavm_runtime::{Store, Value, sym, term};
use mettavm_stdlib::loader::Loader;
use mettavm_vm::Mode;

use super::Code;
use crate::Diagnostic;

/// Larger calls are tables of data, and checking each level of one would take quadratic time.
const MAX_CHECKED_TOKENS: usize = 1 << 12;

/// An expression that evaluation will reach.
#[derive(Clone, Copy)]
pub(super) struct Call {
    /// Its first token.
    pub at: usize,
    /// Whether it is reached whatever the data are.
    pub is_certain: bool,
}

/// The calls of a statement, outer ones first.
pub(super) fn calls(loader: &mut Loader, code: &Code) -> Vec<Call> {
    let (space, store) = (loader.space(code.module), &mut loader.vm.store);
    if code.defines().is_some_and(|(function, _)| returns_unevaluated(store, space, function)) {
        return Vec::new();
    }
    let (mut found, mut pending) = (Vec::new(), vec![Call { at: code.body(), is_certain: true }]);
    while let Some(call) = pending.pop() {
        if code.atom(call.at).len() > 1 {
            found.push(call);
            let inner = evaluated_parts(store, space, code, call.at).into_iter().rev();
            pending.extend(inner.map(|part| Call { is_certain: call.is_certain && part.is_certain, ..part }));
        }
    }
    found
}

fn returns_unevaluated(store: &mut Store, space: Value, function: Value) -> bool {
    store
        .declared_types(space, function)
        .iter()
        .any(|ty| ty.len() > 1 && term::items(ty).last() == Some(&[sym::ATOM]))
}

fn evaluated_parts(store: &mut Store, space: Value, code: &Code, at: usize) -> Vec<Call> {
    let (items, tokens) = (code.items(at), &code.statement.term);
    let (always, maybe) = (|at| Call { at, is_certain: true }, |at| Call { at, is_certain: false });
    let second_of_each =
        |list| code.items(list).into_iter().filter_map(|pair| code.items(pair).get(1).copied());
    let head = tokens[items[0]];
    let name = store.symbols.name_of(head).unwrap_or_default();
    match (name, &items[1..]) {
        ("if", &[test, yes, no]) => vec![always(test), maybe(yes), maybe(no)],
        ("let", &[pattern, value, body]) => {
            vec![always(value), Call { at: body, is_certain: tokens[pattern].is_variable() }]
        }
        ("let*", &[pairs, body]) => second_of_each(pairs).chain([body]).map(maybe).collect(),
        ("case" | "switch", &[value, arms]) => {
            [always(value)].into_iter().chain(second_of_each(arms).map(maybe)).collect()
        }
        ("unify", &[_, _, yes, no]) => vec![maybe(yes), maybe(no)],
        ("match", &[_, _, template]) | ("|->", &[_, template]) => vec![maybe(template)],
        ("superpose" | "hyperpose", &[list]) => code.items(list).into_iter().map(maybe).collect(),
        ("collapse", &[inner]) => vec![always(inner)],
        ("once" | "collapse-first" | "limit", &[.., inner]) => vec![maybe(inner)],
        ("assertEqual" | "assertAlphaEqual", &[left, right]) => vec![always(left), always(right)],
        ("assertEqualToResult" | "assertAlphaEqualToResult", &[left, _]) => vec![always(left)],
        _ if head.is_variable() => Vec::new(),
        _ if name.is_empty() => items.into_iter().map(always).collect(),
        _ => evaluated_arguments(store, space, tokens, &items).into_iter().map(always).collect(),
    }
}

/// The arguments that every declared type of the call's head evaluates.
fn evaluated_arguments(store: &mut Store, space: Value, tokens: &[Value], items: &[usize]) -> Vec<usize> {
    let types = store.declared_types(space, tokens[items[0]]);
    let functions = types.iter().filter(|ty| ty.get(1) == Some(&sym::ARROW));
    let signatures: Vec<Vec<&[Value]>> = functions.map(|ty| term::items(ty).collect()).collect();
    let is_evaluated = |&index: &usize| {
        signatures.iter().all(|signature| {
            signature.len() == items.len() + 1
                && !takes_unevaluated(signature[index][0], tokens[items[index]])
        })
    };
    (1..items.len()).filter(is_evaluated).map(|index| items[index]).collect()
}

/// The calls that the machine would refuse for their types. An error is shown at the innermost call.
pub(super) fn type_errors(loader: &mut Loader, code: &Code) -> Vec<Diagnostic> {
    if code.expects_errors() || matches!(loader.mode(), Mode::Minimal) {
        return Vec::new();
    }
    let (space, mut errors, mut last_error_at) = (loader.space(code.module), Vec::new(), usize::MAX);
    for Call { at, .. } in calls(loader, code).into_iter().rev() {
        let (store, tokens) = (&mut loader.vm.store, code.atom(at));
        let is_named = store.symbols.name_of(tokens[1]).is_some();
        let is_typed = is_named && !store.declared_types(space, tokens[1]).is_empty();
        if !is_typed || tokens.len() > MAX_CHECKED_TOKENS || last_error_at < at + tokens.len() {
            continue;
        }
        let (mark, call) = (store.heap.mark(), store.heap.from_term(tokens));
        let typing = store.check_call(space, call, sym::UNDEFINED);
        if let (None, false, Some(&error)) = (typing.function, typing.untyped, typing.errors.first()) {
            errors.push(code.locate(Diagnostic::error(loader.explain(error).title), at));
            last_error_at = at;
        }
        loader.vm.store.heap.undo(mark);
    }
    errors
}
