//! The rule forms: `exec`, `run-execs`, `rulify`, `coalg`, `unfold` and `lookup`.

mod agenda;
mod coalg;
mod exec;
mod rule;

use mettavm_runtime::{Store, Term, Value, VariableName, sym};

use crate::library::{Operation, Section};

pub const SECTION: Section = Section {
    title: "Rule forms",
    operations: &[
        Operation::function("exec", exec::exec)
            .addition_if(|store, arguments| matches!(*arguments, [_, goals, effects] if is_rule(store, goals, effects)))
            .typed(&["(-> Atom Atom Atom Atom)"])
            .writes()
            .doc(
                "Solves goals against `&self`, and changes it for each solution.",
                &[
                    "A priority, which matters only when the rule is stored for `run-execs`",
                    "The goals, as `(, goal …)`",
                    "Atoms to add, as `(, template …)`, or operations, as `(O (+ atom) (- atom) …)`",
                ],
                "Each template for each solution, or `()` for each solution",
            )
            .example("(cat tom)\n!(exec 0 (, (cat $x)) (, (pet $x)))", "[(pet tom)]"),
        Operation::function("run-execs", exec::run_execs)
            .addition_if(|store, arguments| arguments.iter().all(|&space| may_be_space(store.heap.deref(space))))
            .typed(&["(-> SpaceType (->))"])
            .writes()
            .doc(
                "Removes and fires the `exec`s stored in a space, by priority, until none is left. Then applies \
                 its lasting rules until a round changes nothing.",
                &["A space"],
                "()",
            )
            .example(
                "(cat tom)\n(exec 0 (, (cat $x)) (, (pet $x)))\n!(run-execs &self)\n!(match &self (pet $x) $x)",
                "[()]\n[tom]",
            ),
        Operation::function("rulify", exec::rulify)
            .addition_if(fits_rulify)
            .typed(&["(-> Atom Atom Atom Atom Atom (->))"])
            .writes()
            .doc(
                "Makes a lasting rule of `&self`, which `run-execs` applies.",
                &[
                    "A name",
                    "The pattern of the coalgebra that the rule comes from, as `(, pattern)`",
                    "Its templates, as `(, template …)`",
                    "The goals, as for `exec`",
                    "The templates or operations, as for `exec`",
                ],
                "()",
            )
            .example(
                "(n (S (S Z)))\n!(rulify down (, (S $k)) (, $k) (, (n (S $k))) (, (n $k)))\n\
                 !(run-execs &self)\n!(match &self (n $k) $k)",
                "[()]\n[()]\n[(S (S Z)), (S Z), Z]",
            ),
        Operation::function("coalg", coalg::coalg)
            .addition_if(|store, arguments| arguments.get(1).is_some_and(|&list| conjuncts(store, list).is_some()))
            .typed(&["(-> Atom Atom Atom Atom)", "(-> Atom Atom Atom)"])
            .doc(
                "Takes an atom apart into several.",
                &["A pattern", "The templates, as `(, template …)`", "The input. Without it, each atom of `&self`"],
                "Each template, for each input that matches",
            )
            .example("!(coalg (pair $a $b) (, (left $a) (right $b)) (pair 1 2))", "[(left 1), (right 2)]"),
        Operation::function("unfold", coalg::unfold)
            .addition()
            .typed(&["(-> Atom Atom)"])
            .doc(
                "Applies the `coalg`s stored in `&self` to an atom, and again to their outputs.",
                &["An atom"],
                "The outputs that no `coalg` fits",
            )
            .example("(coalg (fork $a $b) (, $a $b))\n!(unfold (fork (fork a b) c))", "[a, b, c]"),
        Operation::function("lookup", coalg::lookup)
            .addition_if(|store, arguments| are_conjunctions(store, arguments.get(1..).unwrap_or_default()))
            .typed(&["(-> Atom Atom Atom %Undefined%)"])
            .doc(
                "Evaluates some goals for each match in `&self`, or others if there is none.",
                &["A pattern", "The goals for each match, as `(, goal …)`", "The goals for no match, likewise"],
                "The results of each goal",
            )
            .example("(size 3)\n!(lookup (size $n) (, (+ $n 1)) (, unknown))", "[4]"),
    ],
};

/// The parts of `(, a b …)`.
fn conjuncts(store: &Store, list: Value) -> Option<&[Value]> {
    let list = store.heap.deref(list);
    (store.heap.head(list) == Some(sym::COMMA)).then(|| &store.heap.items(list)[1..])
}

fn are_conjunctions(store: &Store, lists: &[Value]) -> bool {
    lists.iter().all(|&list| conjuncts(store, list).is_some())
}

fn may_be_space(atom: Value) -> bool {
    atom.is_space() || atom.is_expression() || atom.is_variable()
}

fn is_rule(store: &Store, antecedent: Value, consequent: Value) -> bool {
    let (heap, consequent) = (&store.heap, store.heap.deref(consequent));
    let is_operation = |item: Value| item.has_len(2) && rule::Change::named(heap.item(item, 0)).is_some();
    let has_operations = heap.head(consequent).is_some_and(|head| rule::heads_operations(store, head))
        && (1..consequent.len()).all(|index| is_operation(heap.item(consequent, index)));
    conjuncts(store, antecedent).is_some() && (has_operations || conjuncts(store, consequent).is_some())
}

fn fits_rulify(store: &Store, arguments: &[Value]) -> bool {
    let &[_, pattern, templates, antecedent, consequent] = arguments else { return false };
    are_conjunctions(store, &[pattern, templates]) && is_rule(store, antecedent, consequent)
}

/// The space's own expressions of `len` items that start with `head`, oldest first.
fn stored(store: &mut Store, space: Value, head: Value, len: usize) -> Vec<Term> {
    let mut items = vec![head];
    items.resize_with(len, || store.heap.variable(VariableName::default()));
    let (pattern, mut atoms) = (store.heap.expression(&items), Vec::new());
    store.candidates(space, pattern, &mut |owner, atom| {
        if owner == space && atom[0].has_len(len) && atom[1] == head {
            atoms.push(atom.to_vec());
        }
    });
    atoms
}

/// Numbers that are the same for atoms that are equal up to the names of their variables.
fn keys(store: &Store, atom: &[Value]) -> impl Iterator<Item = u64> {
    atom.iter().map(|&token| match token.is_variable() {
        true => Value::variable(token.id(), VariableName::default()).bits(),
        false if token.is_expression() => token.bits(),
        false => store.heap.key(token),
    })
}
