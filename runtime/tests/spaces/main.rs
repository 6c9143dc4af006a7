//! Spaces, through their public interface.

mod behaviour;
mod cost;
mod model;
mod properties;

use mettavm_runtime::term::Numbering;
use mettavm_runtime::{Store, Term, Value};

/// Reads brackets, `$variables`, numbers and symbols. `&0` stands for `spaces[0]`, and so on.
fn atom_with(store: &mut Store, text: &str, spaces: &[Value]) -> Value {
    let (mut open, mut variables) = (vec![Vec::new()], std::collections::HashMap::new());
    for word in text.replace('(', " ( ").replace(')', " ) ").split_whitespace() {
        let item = match word.split_at(1) {
            ("(", _) => {
                open.push(Vec::new());
                continue;
            }
            (")", _) => store.heap.expression(&open.pop().unwrap()),
            ("&", number) => spaces[number.parse::<usize>().unwrap()],
            ("$", name) => {
                let name = store.symbols.variable_name(name);
                *variables.entry(name).or_insert_with(|| store.heap.variable(name))
            }
            _ => match (word.parse(), word.parse()) {
                (Ok(n), _) => Value::int(n),
                (_, Ok(x)) => Value::checked_float(x).unwrap(),
                _ => store.symbols.intern(word),
            },
        };
        open.last_mut().unwrap().push(item);
    }
    open[0][0]
}

fn atom(store: &mut Store, text: &str) -> Value {
    atom_with(store, text, &[])
}

fn add(store: &mut Store, space: Value, text: &str) {
    let atom = atom(store, text);
    store.add_atom(space, atom);
}

fn remove(store: &mut Store, space: Value, text: &str) -> bool {
    let atom = atom(store, text);
    store.remove_atom(space, atom)
}

/// The instances of a pattern, as text.
fn matches(store: &mut Store, space: Value, pattern: Value) -> Vec<String> {
    let (mut search, mark, mut found) = (store.search(space, pattern), store.heap.mark(), Vec::new());
    while search.next(store, pattern) {
        found.push(store.show(pattern));
        store.heap.undo(mark);
    }
    assert_eq!(store.heap.mark(), mark, "a finished search leaves nothing bound");
    found
}

fn query(store: &mut Store, space: Value, text: &str) -> Vec<String> {
    let pattern = atom(store, text);
    matches(store, space, pattern)
}

/// The atom as a term that is the same for all equal atoms, up to renaming.
fn normal_form(store: &mut Store, atom: Value) -> Term {
    let mut term = Term::new();
    store.heap.flatten(atom, &mut term, &mut Numbering::default());
    for token in &mut term {
        if token.is_variable() {
            *token = Value::variable(token.id(), Default::default());
        } else if token.is_number() {
            *token = Value::from_bits(store.heap.key(*token));
        }
    }
    term
}
