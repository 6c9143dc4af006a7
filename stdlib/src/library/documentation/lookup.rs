//! Finding what `@doc` atoms, or the library's declarations, say of a name.

use mettavm_compiler::syntax::parse_term;
use mettavm_runtime::{Store, Value, sym};

use crate::library::typing::valid_types;
use crate::library::{Package, packages};

/// The texts of a `@doc`.
#[derive(Clone)]
pub struct Texts {
    pub description: Value,
    /// Those of the parameters and then of the result, for a function.
    signature: Vec<Value>,
}

/// A `@doc` with one type of its name.
pub struct Entry {
    pub ty: Value,
    pub texts: Texts,
}

impl Entry {
    /// Each parameter and then the result, as its type and its text.
    pub fn signature(&self, store: &Store) -> Vec<(Value, Value)> {
        let types = if store.heap.is_function_type(self.ty) { &store.heap.items(self.ty)[1..] } else { &[] };
        let types = types.iter().copied().chain(std::iter::repeat(sym::UNDEFINED));
        types.zip(self.texts.signature.iter().copied()).collect()
    }
}

/// `(tag part …)`.
pub fn tagged(store: &mut Store, tag: &str, parts: &[Value]) -> Value {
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

pub fn read_signature(store: &Store, parameters: Value, result: Value) -> Option<Vec<Value>> {
    let parameters = store.heap.as_items(parameters)?.iter().map(|&each| content(store, each, "@param"));
    parameters.chain([content(store, result, "@return")]).collect()
}

fn read_doc(store: &Store, doc: Value) -> Option<Texts> {
    let parts = store.heap.as_items(doc)?;
    let signature = match *parts {
        [_, _, _, parameters, result] => {
            read_signature(store, content(store, parameters, "@params")?, result)?
        }
        _ => Vec::new(),
    };
    Some(Texts { description: content(store, *parts.get(2)?, "@desc")?, signature })
}

/// What the `@doc` atoms of a space say of the names that unify with `name`.
pub fn stored_texts(store: &mut Store, space: Value, name: Value) -> Vec<(Value, Texts)> {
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
    let spelling = store.symbols.name_of(name)?;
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

/// A program's own `@doc`s for a name, one for each of its types, or else the library's.
pub fn entries(store: &mut Store, space: Value, name: Value) -> Vec<Entry> {
    let stored = stored_texts(store, space, name);
    if stored.is_empty() {
        return built_in(store, space, name).into_iter().collect();
    }
    let types = valid_types(store, space, name).into_iter();
    let for_type = |ty| match store.heap.is_function_type(ty) && !name.is_expression() {
        true => as_function(&stored, ty),
        false => as_atom(&stored, ty),
    };
    types.flat_map(for_type).collect()
}

/// As [`entries`], but never from the library, and with no type taken for that of a function.
pub fn atom_entries(store: &mut Store, space: Value, name: Value) -> Vec<Entry> {
    let stored = stored_texts(store, space, name);
    valid_types(store, space, name).into_iter().flat_map(|ty| as_atom(&stored, ty)).collect()
}

fn select(stored: &[(Value, Texts)], ty: Value, has_signature: bool) -> Vec<Entry> {
    let fitting = stored.iter().filter(|(_, texts)| texts.signature.is_empty() != has_signature);
    fitting.map(|(_, texts)| Entry { ty, texts: texts.clone() }).collect()
}

pub fn as_function(stored: &[(Value, Texts)], ty: Value) -> Vec<Entry> {
    select(stored, ty, true)
}

/// A name that is documented only as a function is taken for one of unknown type.
fn as_atom(stored: &[(Value, Texts)], ty: Value) -> Vec<Entry> {
    let plain = select(stored, ty, false);
    if plain.is_empty() { as_function(stored, sym::UNDEFINED) } else { plain }
}
