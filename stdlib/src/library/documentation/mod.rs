//! `get-doc` and `help!`. The library's own documentation becomes atoms only when it is asked for.

mod lookup;

use lookup::{Entry, as_function, atom_entries, entries, read_signature, stored_texts, tagged};
use mettavm_runtime::{Store, Value};
use mettavm_vm::{Call, Outcome, Reply};

use super::arguments::{DONE, first, items, space, truth};
use super::{Operation, Package, Section, packages};

const FORMAL: &str = "A @doc-formal, or no result";
const PART: &str = "A part of a @doc or a @doc-formal";

pub const SECTION: Section = Section {
    title: "Documentation",
    operations: &[
        Operation::source("@doc")
            .doc(
                "Documents a name. Leave out the last two parts for one that is not a function.",
                &["The name", "A @desc", "A @params", "A @return"],
                "Nothing: it is stored, not called",
            )
            .example(
                "(@doc plum (@desc \"A fruit\"))\n!(help! plum)",
                "Atom plum: %Undefined% A fruit\n[()]",
            ),
        Operation::source("@desc")
            .doc("Holds a description.", &["The text"], PART)
            .example("!(get-type (@desc \"Halves\"))", "[DocDescription]"),
        Operation::source("@params")
            .doc("Holds the descriptions of a function's parameters.", &["A list of @param"], PART)
            .example("!(get-type (@params ((@param \"A number\"))))", "[DocParameters]"),
        Operation::source("@param")
            .doc("Describes a parameter. In a @doc-formal it holds a @type and a @desc.", &["The text"], PART)
            .example("!(get-type (@param \"A number\"))", "[DocParameterInformal]"),
        Operation::source("@return")
            .doc("Describes a result. In a @doc-formal it holds a @type and a @desc.", &["The text"], PART)
            .example("!(get-type (@return \"Its half\"))", "[DocReturnInformal]"),
        Operation::source("@doc-formal")
            .doc(
                "A @doc joined with the name's type. Only that of a function has the last two parts.",
                &[
                    "An @item",
                    "(@kind function) or (@kind atom)",
                    "A @type",
                    "A @desc",
                    "A @params",
                    "A @return",
                ],
                "What get-doc gives",
            )
            .example(
                "!(get-type (@doc-formal (@item plum) (@kind atom) (@type Fruit) (@desc \"A fruit\")))",
                "[DocFormal]",
            ),
        Operation::source("@item")
            .doc("Holds the name that is documented.", &["The name"], "A part of a @doc-formal")
            .example("!(get-type (@item plum))", "[DocItem]"),
        Operation::source("@type")
            .doc("Holds a type.", &["The type"], "A part of a @doc-formal")
            .example("!(get-type (@type Fruit))", "[DocType]"),
        Operation::source("get-doc")
            .doc("Finds the documentation of a name.", &["The space to look in", "The name"], FORMAL)
            .example(
                "(@doc plum (@desc \"A fruit\"))\n(: plum Fruit)\n!(get-doc &self plum)",
                "[(@doc-formal (@item plum) (@kind atom) (@type Fruit) (@desc \"A fruit\"))]",
            ),
        Operation::source("get-doc-single-atom")
            .doc("Another name for get-doc.", &["The space to look in", "The name"], FORMAL)
            .example("!(get-doc-single-atom &self stranger)", "[]"),
        Operation::source("get-doc-atom")
            .doc(
                "Like get-doc, but takes no type for that of a function.",
                &["The space to look in", "The name"],
                FORMAL,
            )
            .example(
                "(@doc plum (@desc \"A fruit\"))\n!(get-doc-atom &self plum)",
                "[(@doc-formal (@item plum) (@kind atom) (@type %Undefined%) (@desc \"A fruit\"))]",
            ),
        Operation::source("get-doc-function")
            .doc(
                "Like get-doc, for a function of a given type.",
                &["The space to look in", "The name", "The type"],
                FORMAL,
            )
            .example("(@doc plum (@desc \"A fruit\"))\n!(get-doc-function &self plum (-> Fruit))", "[]"),
        Operation::source("get-doc-params")
            .doc(
                "Joins the texts of a function's @doc with types.",
                &["The list of @param", "The @return", "Their types, in order"],
                "The pair of the list of @param and the @return, with types",
            )
            .example(
                "!(get-doc-params () (@return \"A plum\") (Fruit))",
                "[(() (@return (@type Fruit) (@desc \"A plum\")))]",
            ),
        Operation::source("undefined-doc-function-type")
            .doc(
                "Stands in for the types of a function that has none.",
                &["The list of @param"],
                "%Undefined% for each, and one for the result",
            )
            .example("!(undefined-doc-function-type ((@param \"A number\")))", "[(%Undefined% %Undefined%)]"),
        Operation::function("_documentation", |call, arguments| documentation(call, arguments, entries))
            .typed(&["(-> SpaceType Atom Atom)"]),
        Operation::function("_atom-documentation", |call, arguments| {
            documentation(call, arguments, atom_entries)
        })
        .typed(&["(-> SpaceType Atom Atom)"]),
        Operation::function("_function-documentation", function_documentation)
            .typed(&["(-> SpaceType Atom Atom Atom)"]),
        Operation::function("_typed-parameters", typed_parameters).typed(&["(-> Atom Atom Atom Atom)"]),
        Operation::source("help!")
            .doc(
                "Prints the documentation of a name or a module; with no argument, that of the library.",
                &["The name"],
                "()",
            )
            .example(
                "!(help! not)",
                "Function not: (-> Bool Bool) Swaps True and False.\nParameters:\n  (type Bool) A truth \
                 value\nReturn: (type Bool) The other one\n[()]",
            ),
        Operation::source("help-internal!")
            .doc(
                "Like help!, but silent about a name that is not documented.",
                &["The name"],
                "(), or no result",
            )
            .example("!(help-internal! stranger)", "[]"),
        Operation::function("_explain", explain).typed(&["(-> SpaceType Atom Bool)"]).writes(),
        Operation::source("help-space!")
            .doc("Prints each name that a space documents, with its description.", &["The space"], "()")
            .example("(@doc plum (@desc \"A fruit\"))\n!(help-space! &self)", "plum\n\tA fruit\n[()]"),
        Operation::function("_list-documented", list_documented).typed(&["(-> SpaceType (->))"]).writes(),
        Operation::source("help-param!")
            .doc("Prints one parameter of a @doc-formal.", &["The @param"], "()")
            .example(
                "!(help-param! (@param (@type Number) (@desc \"The whole\")))",
                "  (type Number) The whole\n[()]",
            ),
    ],
};

fn described(store: &mut Store, tag: &str, (ty, text): (Value, Value)) -> Value {
    let parts = [tagged(store, "@type", &[ty]), tagged(store, "@desc", &[text])];
    tagged(store, tag, &parts)
}

/// The list of typed `@param`, and the typed `@return`.
fn typed_signature(store: &mut Store, signature: &[(Value, Value)]) -> Option<[Value; 2]> {
    let (&result, parameters) = signature.split_last()?;
    let parameters: Vec<Value> = parameters.iter().map(|&each| described(store, "@param", each)).collect();
    Some([store.heap.expression(&parameters), described(store, "@return", result)])
}

fn formal(store: &mut Store, name: Value, entry: &Entry) -> Value {
    let signature = typed_signature(store, &entry.signature(store));
    let kind = store.symbols.intern(if signature.is_some() { "function" } else { "atom" });
    let parts = [("@item", name), ("@kind", kind), ("@type", entry.ty), ("@desc", entry.texts.description)];
    let mut parts = parts.map(|(tag, part)| tagged(store, tag, &[part])).to_vec();
    if let Some([parameters, result]) = signature {
        parts.extend([tagged(store, "@params", &[parameters]), result]);
    }
    tagged(store, "@doc-formal", &parts)
}

fn documentation(
    call: &mut Call<'_>,
    arguments: &[Value],
    find: impl FnOnce(&mut Store, Value, Value) -> Vec<Entry>,
) -> Outcome {
    let [source, name] = first(arguments)?;
    let source = space(call.store, source)?;
    let entries = find(call.store, source, name);
    Ok(Reply::Many(entries.iter().map(|entry| formal(call.store, name, entry)).collect()))
}

fn function_documentation(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [_, _, ty] = first(arguments)?;
    documentation(call, arguments, |store, space, name| as_function(&stored_texts(store, space, name), ty))
}

fn typed_parameters(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [parameters, result, types] = first(arguments)?;
    let texts = read_signature(call.store, parameters, result).ok_or("these are not @param and @return")?;
    if items(call.store, types)?.len() < texts.len() {
        return Err("there are too few types".into());
    }
    let signature: Vec<_> = items(call.store, types)?.iter().copied().zip(texts).collect();
    let parts = typed_signature(call.store, &signature).ok_or("there is no @return")?;
    Ok(call.store.heap.tuple(parts).into())
}

fn print_entry(call: &mut Call<'_>, name: Value, entry: &Entry) {
    let store = &*call.store;
    let mut parameters = entry.signature(store);
    let result = parameters.pop();
    let line = |(ty, text)| format!("(type {}) {}", store.show(ty), store.show_unquoted(text));
    let kind = if result.is_some() { "Function" } else { "Atom" };
    let [name, ty, description] =
        [name, entry.ty, entry.texts.description].map(|part| store.show_unquoted(part));
    call.host.print(&format!("{kind} {name}: {ty} {description}"));
    if let Some(result) = result {
        call.host.print("Parameters:");
        parameters.into_iter().for_each(|parameter| call.host.print(&format!("  {}", line(parameter))));
        call.host.print(&format!("Return: {}", line(result)));
    }
}

/// Prints what is known of a name or a built-in module, and says whether there was anything.
fn explain(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [source, name] = first(arguments)?;
    let entries = entries(call.store, space(call.store, source)?, name);
    entries.iter().for_each(|entry| print_entry(call, name, entry));
    let package =
        packages().find(|package| name.is_symbol() && call.store.symbols.name(name) == package.name);
    for operation in package.into_iter().flat_map(Package::operations).filter(|known| !known.is_internal()) {
        call.host.print(&format!("{}\n\t{}", operation.name, operation.description));
    }
    truth(package.is_some() || !entries.is_empty())
}

fn list_documented(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [source] = first(arguments)?;
    let any_name = call.store.heap.variable(Default::default());
    for (name, texts) in stored_texts(call.store, space(call.store, source)?, any_name) {
        call.host.print(&format!(
            "{}\n\t{}",
            call.store.show(name),
            call.store.show_unquoted(texts.description)
        ));
    }
    DONE
}
