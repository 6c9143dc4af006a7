//! Spaces and states: all that a program can change.

use std::sync::Arc;

use mettavm_runtime::space::Backend;
use mettavm_runtime::{Store, Value, sym};
use mettavm_vm::{Call, Outcome, Reply};

use super::arguments::{DONE, first, items, mismatch, space, tick};
use super::typing::valid_types;
use super::{Operation, Section};

const CHANGE: &[&str] = &["(-> SpaceType Atom (->))"];
const SPACE_AND_ATOM: &[&str] = &["The space", "The atom, unevaluated"];

pub const SECTION: Section = Section {
    title: "Spaces and states",
    operations: &[
        Operation::machine("match")
            .typed(&["(-> SpaceType Atom Atom %Undefined%)"])
            .doc(
                "Finds the atoms that unify with a pattern, in the space as it is when the search begins.",
                &[
                    "The space",
                    "The pattern, or (, pattern ...) for several that share variables",
                    "The template",
                ],
                "The results of the template, for each match",
            )
            .example("(likes ada tea)\n(likes bo coffee)\n!(match &self (likes $who tea) $who)", "[ada]"),
        Operation::function("new-space", new_space)
            .typed(&["(-> SpaceType)"])
            .writes()
            .doc("Makes a space with nothing in it.", &[], "The space")
            .example("!(collapse (get-atoms (new-space)))", "[()]"),
        Operation::function("add-atom", add)
            .typed(CHANGE)
            .writes()
            .doc("Adds a fact, a rule or a type. A space keeps duplicates.", SPACE_AND_ATOM, "()")
            .example("!(add-atom &self (= (pet) newt))\n!(pet)", "[()]\n[newt]"),
        Operation::function("addAtom", add)
            .addition_if(may_name_space)
            .typed(CHANGE)
            .writes()
            .doc("Another name for add-atom.", SPACE_AND_ATOM, "()")
            .example("!(addAtom &self (pet newt))\n!(match &self (pet $p) $p)", "[()]\n[newt]"),
        Operation::source("add-reduct")
            .doc("Adds each result of an atom.", &["The space", "The atom to evaluate"], "()")
            .example(
                "!(add-reduct &self (total (+ 1 2)))\n!(match &self (total $n) (quote $n))",
                "[()]\n[(quote 3)]",
            ),
        Operation::source("add-atoms")
            .doc("Adds each item of a list.", &["The space", "The list, unevaluated"], "()")
            .example("!(add-atoms &self ((n 1) (n 2)))\n!(match &self (n $n) $n)", "[()]\n[1, 2]"),
        Operation::source("add-reducts")
            .doc("Evaluates a list and adds each item.", &["The space", "The list"], "()")
            .example("!(add-reducts &self ((n (+ 1 1)) (n 3)))\n!(match &self (n 2) found)", "[()]\n[found]"),
        Operation::function("_add-all", add_all).typed(CHANGE).writes(),
        Operation::function("remove-atom", remove)
            .typed(CHANGE)
            .writes()
            .doc(
                "Removes one copy of an atom, if there is any. The atom is no pattern: variables must have \
                 the same names.",
                SPACE_AND_ATOM,
                "()",
            )
            .example(
                "(coin)\n(coin)\n!(remove-atom &self (coin))\n!(match &self (coin) left)",
                "[()]\n[left]",
            ),
        Operation::function("remAtom", remove)
            .addition_if(may_name_space)
            .typed(CHANGE)
            .writes()
            .doc("Another name for remove-atom.", SPACE_AND_ATOM, "()")
            .example("(coin)\n!(remAtom &self (coin))\n!(match &self (coin) left)", "[()]\n[]"),
        Operation::function("get-atoms", get_atoms)
            .typed(&["(-> SpaceType Atom)"])
            .doc(
                "Lists a space's own atoms, without those that it imports.",
                &["The space"],
                "Each atom, unevaluated, oldest first",
            )
            .example("(n 1)\n(n 2)\n!(get-atoms &self)", "[(n 1), (n 2)]"),
        Operation::source("new-state")
            .doc(
                "Makes a cell whose content can change, but not its type.",
                &["The first content"],
                "The state",
            )
            .example("!(new-state 0)", "[(State 0)]"),
        Operation::function("_new-state", new_state).typed(&["(-> $t (StateMonad $t))"]).writes(),
        Operation::function("get-state", get_state)
            .typed(&["(-> (StateMonad $tgso) $tgso)"])
            .doc("Reads a state.", &["The state"], "Its content")
            .example("!(get-state (new-state 5))", "[5]"),
        Operation::function("change-state!", change_state)
            .typed(&["(-> (StateMonad $tcso) $tcso (StateMonad $tcso))"])
            .writes()
            .doc(
                "Replaces the content of a state, for all alternatives.",
                &["The state", "The new content"],
                "The state",
            )
            .example("!(bind! &count (new-state 0))\n!(get-state (change-state! &count 1))", "[()]\n[1]"),
    ],
};

fn may_name_space(store: &Store, arguments: &[Value]) -> bool {
    arguments.first().is_some_and(|&first| {
        first.is_space() || first.is_variable() || first.is_expression() || store.backend(first).is_some()
    })
}

#[inline]
fn backend(store: &Store, atom: Value) -> Option<Arc<dyn Backend>> {
    if atom.is_space() { None } else { store.backend(atom) }
}

fn new_space(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    if !arguments.is_empty() {
        return Err("takes no arguments".into());
    }
    Ok(call.store.new_space(None).into())
}

fn add(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [target, atom] = first(arguments)?;
    match backend(call.store, target) {
        Some(backend) => backend.add(call.store, atom)?,
        None => call.store.add_atom(space(call.store, target)?, atom),
    }
    DONE
}

fn add_all(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [target, list] = first(arguments)?;
    for at in 0..items(call.store, list)?.len() {
        add(call, &[target, call.store.heap.item(list, at)])?;
        tick(call.store, 1)?;
    }
    DONE
}

fn remove(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [target, atom] = first(arguments)?;
    match backend(call.store, target) {
        Some(backend) => backend.remove(call.store, atom)?,
        None => _ = call.store.remove_atom(space(call.store, target)?, atom),
    }
    DONE
}

fn get_atoms(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [source] = first(arguments)?;
    if let Some(backend) = backend(call.store, source) {
        let anything = call.store.heap.variable(Default::default());
        return Ok(Reply::Many(backend.candidates(call.store, anything)?));
    }
    let tokens: Vec<Value> = call.store.atoms(space(call.store, source)?).flatten().copied().collect();
    let (mut atoms, mut rest) = (Vec::new(), &tokens[..]);
    while let Some(token) = rest.first() {
        let (term, after) = rest.split_at(token.span());
        atoms.push(call.store.heap.from_term(term));
        rest = after;
        tick(call.store, 1)?;
    }
    Ok(Reply::Many(atoms))
}

fn new_state(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [content] = first(arguments)?;
    let ty = *valid_types(call.store, call.space, content).first().ok_or("the content is ill-typed")?;
    let ty = call.store.heap.tuple([sym::STATE_MONAD, ty]);
    Ok(call.store.heap.state(content, ty).into())
}

fn get_state(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [state] = first(arguments)?;
    call.store.heap.state_content(state).map(Reply::One).ok_or_else(|| mismatch(call.store, state, "a state"))
}

fn change_state(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [state, content] = first(arguments)?;
    if !call.store.heap.change_state(state, content) {
        return Err(mismatch(call.store, state, "a state"));
    }
    Ok(state.into())
}
