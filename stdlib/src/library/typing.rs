//! Asking about types.

use mettavm_runtime::{Store, Value, sym};
use mettavm_vm::{Call, Outcome, Reply};

use super::arguments::{first, space, truth};
use super::{Operation, Section};

pub const SECTION: Section = Section {
    title: "Types",
    operations: &[
        Operation::function("get-type", get_type)
            .typed(&["(-> Atom %Undefined%)"])
            .doc(
                "Finds the types of an atom, without evaluating it.",
                &["The atom"],
                "Each type: %Undefined% if none is known, and no result if the atom is ill-typed",
            )
            .example("(: plum Fruit)\n!(get-type plum)\n!(get-type (< 1 2))", "[Fruit]\n[Bool]"),
        Operation::function("get-type-space", get_type_in_space)
            .typed(&["(-> SpaceType Atom Atom)"])
            .doc(
                "Like get-type, with the declarations of a given space.",
                &["The space", "The atom"],
                "Each type",
            )
            .example("(: plum Fruit)\n!(get-type-space (new-space) plum)", "[%Undefined%]"),
        Operation::function("get-metatype", |call, arguments| {
            Ok(call.store.metatype(first::<1>(arguments)?[0]).into())
        })
        .typed(&["(-> Atom Atom)"])
        .doc(
            "Tells what kind of atom this is.",
            &["The atom, unevaluated"],
            "Symbol, Variable, Expression or Grounded",
        )
        .example("!(get-metatype (+ 1 1))", "[Expression]"),
        Operation::source("is-function")
            .doc("Tests whether a type starts with ->.", &["The type"], "Whether it does")
            .example("!(is-function (-> Number Bool))", "[True]"),
        Operation::function("_is-arrow", |call, arguments| {
            truth(call.store.heap.head(first::<1>(arguments)?[0]) == Some(sym::ARROW))
        })
        .typed(&["(-> Atom Bool)"]),
        Operation::source("type-cast")
            .doc(
                "Checks that a value has a type or a metatype.",
                &["The value", "The type", "The space of declarations"],
                "The value, or the error BadType",
            )
            .example("!(type-cast 7 Number &self)", "[7]"),
        Operation::function("_has-type", has_type).typed(&["(-> Atom Atom SpaceType Bool)"]),
        Operation::source("match-types")
            .doc(
                "Branches on whether two types unify. %Undefined% and Atom fit any type.",
                &["A type", "Another", "The value if they fit", "The value if they do not"],
                "One of the two values",
            )
            .example("!(match-types (List $t) (List Number) $t none)", "[Number]"),
        Operation::function("_either-is-any", |_, arguments| {
            truth(first::<2>(arguments)?.into_iter().any(is_any))
        })
        .typed(&["(-> Atom Atom Bool)"]),
        Operation::source("match-type-or")
            .doc(
                "One step of a search for a type that fits.",
                &["Whether one was found already", "A type", "Another"],
                "True if one was found, or these two fit",
            )
            .example("!(match-type-or False Number Number)", "[True]"),
        Operation::source("SpaceType")
            .about("The type of spaces.")
            .example("!(get-type &self)", "[SpaceType]"),
        Operation::source("ErrorType")
            .about("The type of errors.")
            .example("!(get-type (Error a b))", "[ErrorType]"),
        Operation::source("BadType")
            .doc(
                "The reason in an error about an atom of the wrong type.",
                &["The type that was wanted", "The type that it has"],
                "The reason",
            )
            .example(
                "!(case (metta 7 String &self) (((Error $atom $reason) $reason)))",
                "[(BadType String Number)]",
            ),
        Operation::source("BadArgType")
            .doc(
                "The reason in an error about an argument of the wrong type.",
                &["Its position, from 1", "The type that was wanted", "The type that it has"],
                "The reason",
            )
            .example(
                "!(case (+ 1 \"2\") (((Error $call $reason) $reason)))",
                "[(BadArgType 2 Number String)]",
            ),
        Operation::source("IncorrectNumberOfArguments")
            .about("The reason in an error about a call with more or fewer arguments than its type has.")
            .example("!(case (+ 1) (((Error $call $reason) $reason)))", "[IncorrectNumberOfArguments]"),
    ],
};

pub(super) fn valid_types(store: &mut Store, space: Value, atom: Value) -> Vec<Value> {
    store.types_of(space, atom).into_iter().flatten().collect()
}

/// Through `eval` it also takes a space, after the atom.
fn get_type(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [atom] = first(arguments)?;
    let space = arguments.get(1).map_or(Ok(call.space), |&given| space(call.store, given))?;
    Ok(Reply::Many(valid_types(call.store, space, atom)))
}

fn get_type_in_space(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [space, atom] = first(arguments)?;
    get_type(call, &[atom, space])
}

fn is_any(ty: Value) -> bool {
    ty == sym::UNDEFINED || ty == sym::ATOM
}

fn has_type(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [atom, wanted, given] = first(arguments)?;
    if wanted == call.store.metatype(atom) {
        return truth(true);
    }
    let space = space(call.store, given)?;
    let mark = call.store.heap.mark();
    let fits =
        valid_types(call.store, space, atom).into_iter().any(|ty| call.store.heap.match_types(ty, wanted));
    call.store.heap.undo(mark);
    truth(fits)
}
