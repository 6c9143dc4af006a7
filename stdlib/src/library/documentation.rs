//! `get-doc` and `help!`. The library's own documentation becomes atoms only when it is asked for.

use mettavm_compiler::syntax::parse_term;
use mettavm_runtime::{Store, Value, sym};
use mettavm_vm::{Call, Outcome, Reply};

use super::arguments::{DONE, first, space, truth};
use super::typing::valid_types;
use super::{Operation, Package, Section, packages};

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
            .doc(
                "Finds the documentation of a name.",
                &["The space to look in", "The name"],
                "A @doc-formal, or no result",
            )
            .example(
                "(@doc plum (@desc \"A fruit\"))\n(: plum Fruit)\n!(get-doc &self plum)",
                "[(@doc-formal (@item plum) (@kind atom) (@type Fruit) (@desc \"A fruit\"))]",
            ),
        Operation::function("_documentation", documentation).typed(&["(-> SpaceType Atom Atom)"]),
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

/// The texts of a `@doc`.
#[derive(Clone)]
struct Texts {
    description: Value,
    /// Those of the parameters and then of the result, for a function.
    signature: Vec<Value>,
}

/// A `@doc` with one type of its name.
struct Entry {
    ty: Value,
    texts: Texts,
}

impl Entry {
    /// Each parameter and then the result, as its type and its text.
    fn signature(&self, store: &Store) -> Vec<(Value, Value)> {
        let types = if store.heap.is_function_type(self.ty) { &store.heap.items(self.ty)[1..] } else { &[] };
        let types = types.iter().copied().chain(std::iter::repeat(sym::UNDEFINED));
        types.zip(self.texts.signature.iter().copied()).collect()
    }
}

fn tagged(store: &mut Store, tag: &str, parts: &[Value]) -> Value {
    let items = [&[store.symbols.intern(tag)], parts].concat();
    store.heap.expression(&items)
}

/// The `x` of `(tag x)`.
fn content(store: &Store, atom: Value, tag: &str) -> Option<Value> {
    match store.heap.as_items(atom)? {
        &[head, content] if Some(head) == store.symbols.find(tag) => Some(content),
        _ => None,
    }
}

fn read_doc(store: &Store, doc: Value) -> Option<Texts> {
    let parts = store.heap.as_items(doc)?;
    let description = content(store, *parts.get(2)?, "@desc")?;
    let mut signature = Vec::new();
    if let &[_, _, _, parameters, result] = parts {
        for &parameter in store.heap.as_items(content(store, parameters, "@params")?)? {
            signature.push(content(store, parameter, "@param")?);
        }
        signature.push(content(store, result, "@return")?);
    }
    Some(Texts { description, signature })
}

/// What the `@doc` atoms of a space say of the names that unify with `name`.
fn stored_texts(store: &mut Store, space: Value, name: Value) -> Vec<(Value, Texts)> {
    let mut found = Vec::new();
    for parts in [3, 1] {
        let mut pattern = vec![name];
        pattern.extend((0..parts).map(|_| store.heap.variable(Default::default())));
        let pattern = tagged(store, "@doc", &pattern);
        let (mut search, mark) = (store.search(space, pattern), store.heap.mark());
        while search.next(store, pattern) {
            let doc = store.heap.resolve(pattern);
            found.extend(read_doc(store, doc).map(|texts| (store.heap.item(doc, 1), texts)));
            store.heap.undo(mark);
        }
    }
    found
}

fn built_in(store: &mut Store, space: Value, name: Value) -> Option<Entry> {
    let spelling = (name.is_symbol() || name.is_operation()).then(|| store.symbols.name(name))?;
    let operation = packages().flat_map(Package::operations).find(|known| known.name == spelling)?;
    if operation.is_internal() {
        return None;
    }
    let ty = match operation.types.first() {
        Some(text) => parse_term(store, text).ok().flatten().map(|term| store.heap.from_term(&term))?,
        None => *valid_types(store, space, name).first()?,
    };
    let result = (!operation.result.is_empty()).then_some(&operation.result);
    let signature = operation.parameters.iter().chain(result).map(|text| store.heap.string(text)).collect();
    Some(Entry { ty, texts: Texts { description: store.heap.string(operation.description), signature } })
}

fn entries(store: &mut Store, space: Value, name: Value) -> Vec<Entry> {
    let stored = stored_texts(store, space, name);
    if stored.is_empty() {
        return built_in(store, space, name).into_iter().collect();
    }
    let has_plain = stored.iter().any(|(_, texts)| texts.signature.is_empty());
    let mut entries = Vec::new();
    for ty in valid_types(store, space, name) {
        let is_function = store.heap.is_function_type(ty) && !name.is_expression();
        let wants_plain = !is_function && has_plain;
        let ty = if is_function || wants_plain { ty } else { sym::UNDEFINED };
        let fitting = stored.iter().filter(|(_, texts)| texts.signature.is_empty() == wants_plain);
        entries.extend(fitting.map(|(_, texts)| Entry { ty, texts: texts.clone() }));
    }
    entries
}

fn described(store: &mut Store, tag: &str, (ty, text): (Value, Value)) -> Value {
    let parts = [tagged(store, "@type", &[ty]), tagged(store, "@desc", &[text])];
    tagged(store, tag, &parts)
}

fn formal(store: &mut Store, name: Value, entry: &Entry) -> Value {
    let mut parameters = entry.signature(store);
    let result = parameters.pop();
    let kind = store.symbols.intern(if result.is_some() { "function" } else { "atom" });
    let parts = [("@item", name), ("@kind", kind), ("@type", entry.ty), ("@desc", entry.texts.description)];
    let mut parts = parts.map(|(tag, part)| tagged(store, tag, &[part])).to_vec();
    if let Some(result) = result {
        let parameters: Vec<Value> =
            parameters.into_iter().map(|each| described(store, "@param", each)).collect();
        let parameters = store.heap.expression(&parameters);
        parts.extend([tagged(store, "@params", &[parameters]), described(store, "@return", result)]);
    }
    tagged(store, "@doc-formal", &parts)
}

fn documentation(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [source, name] = first(arguments)?;
    let entries = entries(call.store, space(call.store, source)?, name);
    Ok(Reply::Many(entries.iter().map(|entry| formal(call.store, name, entry)).collect()))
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
