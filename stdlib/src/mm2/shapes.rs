//! Making one flat atom from others: by substitution, unification and generalisation.

use hashbrown::HashMap;
use mettavm_runtime::{Heap, Term, Value, term};

use super::encoding;

/// Sets the span in every header, from the lengths.
fn measure(tokens: &mut [Value]) {
    for at in (0..tokens.len()).rev() {
        if tokens[at].is_expression() {
            let end = (0..tokens[at].len()).fold(at + 1, |item, _| item + tokens[item].span());
            tokens[at] = Value::header(tokens[at].len(), end - at - 1);
        }
    }
}

/// The atom with `value` in place of a variable, and its variables numbered afresh.
pub fn substitute(atom: &[Value], variable: Value, value: &[Value]) -> Term {
    let mut numbers = HashMap::new();
    let pieces = atom.chunks(1).flat_map(|token| if token[0] == variable { value } else { token });
    let renumber = |&token: &Value| match token.is_variable() {
        true => {
            let next = numbers.len();
            encoding::variable(*numbers.entry(token.id()).or_insert(next))
        }
        false => token,
    };
    let mut tokens: Term = pieces.map(renumber).collect();
    measure(&mut tokens);
    tokens
}

/// The most general atom that is an instance of them all.
pub fn unify_all<'a>(mut atoms: impl Iterator<Item = &'a [Value]>) -> Option<Term> {
    let mut heap = Heap::default();
    let common = heap.from_term(atoms.next()?);
    let unifies =
        |atom: &[Value]| heap.unify_term(atom, &mut vec![Value::NONE; term::variable_count(atom)], common);
    atoms.all(unifies).then(|| heap.to_term(common))
}

/// The most specific atom of which both are instances.
pub fn generalize(mut left: &[Value], mut right: &[Value]) -> Term {
    let (mut general, mut differences) = (Term::new(), HashMap::new());
    while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
        if (a.is_symbol() && a == b) || (a.is_expression() && b.has_len(a.len())) {
            general.push(a);
            (left, right) = (&left[1..], &right[1..]);
        } else {
            let next = differences.len();
            let number = differences.entry((term::first(left), term::first(right))).or_insert(next);
            general.push(encoding::variable(*number));
            (left, right) = (&left[a.span()..], &right[b.span()..]);
        }
    }
    measure(&mut general);
    general
}
