//! The sources that depend on which stored atom matched, or that read another space. They are tried in
//! order, for each solution of the plain goals.

use hashbrown::HashMap;
use mettavm_runtime::space::Solution;
use mettavm_runtime::{Store, Term, TrailMark, Value, term};

use super::rule::Special;

/// One pattern to match against the atoms of a space.
pub struct Step<'a> {
    space: Value,
    pattern: &'a [Value],
    /// A pattern that must match the same atom.
    twin: Option<&'a [Value]>,
    /// Whether the atom must differ from the one that the step before has matched.
    differs: bool,
}

/// Fails with the name under which nothing has been set aside.
pub fn steps<'a>(
    specials: &[Special<'a>],
    space: Value,
    asides: &HashMap<Value, Value>,
) -> Result<Vec<Step<'a>>, Value> {
    let plain = |pattern| Step { space, pattern, twin: None, differs: false };
    let mut steps = Vec::new();
    for &special in specials {
        match special {
            Special::Same(left, right) => steps.push(Step { twin: Some(right), ..plain(left) }),
            Special::Different(left, right) => {
                steps.extend([plain(left), Step { differs: true, ..plain(right) }])
            }
            Special::Aside(name, pattern) => {
                steps.push(Step { space: *asides.get(&name).ok_or(name)?, ..plain(pattern) })
            }
        }
    }
    Ok(steps)
}

/// The atoms that a step has yet to try.
struct Choice {
    atoms: std::vec::IntoIter<Term>,
    chosen: Term,
    mark: TrailMark,
}

/// Extends a solution of the rule's plain goals in every way, and gives the instances of the templates for each.
pub fn extend(
    store: &mut Store,
    solution: &Solution,
    variables: usize,
    steps: &[Step<'_>],
    templates: &[&[Value]],
    mut found: impl FnMut(&mut Store, usize, Term),
) {
    let mut slots: Vec<Value> = (0..variables).map(|number| solution.value(store, number)).collect();
    let mut build = |tokens: &[Value]| store.heap.instantiate(tokens, &mut slots);
    let patterns: Vec<_> =
        steps.iter().map(|step| (build(step.pattern), step.twin.map(&mut build))).collect();
    let templates: Vec<Value> = templates.iter().map(|template| build(template)).collect();

    let mut choices = vec![choice(store, steps[0].space, patterns[0].0)];
    while let Some((current, earlier)) = choices.split_last_mut() {
        store.heap.undo(current.mark);
        let Some(atom) = current.atoms.next().filter(|_| store.tick(1)) else {
            choices.pop();
            continue;
        };
        let (depth, (pattern, twin)) = (earlier.len(), patterns[earlier.len()]);
        let mut matches = |pattern| {
            store.heap.unify_term(&atom, &mut vec![Value::NONE; term::variable_count(&atom)], pattern)
        };
        let repeats = steps[depth].differs && earlier[depth - 1].chosen == atom;
        if repeats || !matches(pattern) || !twin.is_none_or(matches) {
            continue;
        }
        current.chosen = atom;
        match steps.get(depth + 1) {
            Some(step) => choices.push(choice(store, step.space, patterns[depth + 1].0)),
            None => {
                for (index, &template) in templates.iter().enumerate() {
                    let instance = store.heap.to_term(template);
                    found(store, index, instance);
                }
            }
        }
    }
}

fn choice(store: &mut Store, space: Value, pattern: Value) -> Choice {
    let mut atoms = Vec::new();
    store
        .candidates(space, pattern, &mut |owner, atom| atoms.extend((owner == space).then(|| atom.to_vec())));
    Choice { atoms: atoms.into_iter(), chosen: Term::new(), mark: store.heap.mark() }
}
