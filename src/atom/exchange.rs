//! Carries atoms into and out of a store.

use std::sync::Arc;

use hashbrown::HashMap;
use mettavm_runtime::{Kind, Number, Object, Store, Term, Value, term};

use super::{Atom, Handle};
use crate::Bindings;

/// How much of a state's content its handle shows.
const HANDLE_TEXT_BYTES: usize = 1 << 12;

/// Tells one engine from another.
#[derive(Clone, Default)]
pub(crate) struct Identity(Arc<()>);

impl PartialEq for Identity {
    fn eq(&self, other: &Identity) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// One round of conversions, in which a name always means the same variable.
pub(crate) struct Exchange<'a> {
    engine: &'a Identity,
    names: HashMap<u32, Arc<str>>,
    variables: HashMap<Arc<str>, Value>,
    /// The next number to try for another variable of each name.
    copies: HashMap<Arc<str>, usize>,
    /// The spaces and states met, which the store must keep.
    handles: Vec<Value>,
}

impl<'a> Exchange<'a> {
    pub fn new(engine: &'a Identity) -> Exchange<'a> {
        let (names, variables, copies, handles) = Default::default();
        Exchange { engine, names, variables, copies, handles }
    }

    /// An atom of the heap, with its bindings applied. What is shared there stays shared.
    pub fn export(&mut self, store: &mut Store, value: Value) -> Atom {
        let mut finished: HashMap<Value, Atom> = HashMap::new();
        // Each unfinished expression, and where its items start in `ready`.
        let (mut open, mut ready): (Vec<(Value, usize)>, Vec<Atom>) = Default::default();
        let mut next = store.heap.deref(value);
        loop {
            match finished.get(&next) {
                Some(atom) => ready.push(atom.clone()),
                None if next.is_expression() => open.push((next, ready.len())),
                None => ready.push(self.leaf(store, next)),
            }
            while let Some((expression, start)) =
                open.pop_if(|(whole, start)| ready.len() - *start == whole.len())
            {
                let atom = Atom::expression(ready.drain(start..));
                ready.push(atom.clone());
                finished.insert(expression, atom);
            }
            let Some(&(expression, start)) = open.last() else { break };
            next = store.heap.item(expression, ready.len() - start);
        }
        self.pin_handles(store);
        ready.swap_remove(0)
    }

    /// The value of each variable, by its name.
    pub fn export_bindings(&mut self, store: &mut Store, variables: &[Value]) -> Bindings {
        let binding = |&variable: &Value| {
            (store.symbols.variable_text(variable.variable_name()).to_owned(), self.export(store, variable))
        };
        variables.iter().map(binding).collect()
    }

    /// An atom of a term. Its handles are good only once [`Exchange::pin_handles`] has been called.
    pub fn export_term(&mut self, store: &Store, term: &[Value]) -> Atom {
        self.names.clear();
        self.variables.clear();
        self.copies.clear();
        // The atom is built from the right, but copies of a name are numbered from the left.
        for &variable in term.iter().filter(|token| token.is_variable()) {
            self.name(store, variable);
        }
        let mut ready = Vec::new();
        for &token in term.iter().rev() {
            let atom = match token.is_expression() {
                true => Atom::expression(ready.drain(ready.len() - token.len()..).rev()),
                false => self.leaf(store, token),
            };
            ready.push(atom);
        }
        ready.swap_remove(0)
    }

    pub fn pin_handles(&mut self, store: &mut Store) {
        self.handles.drain(..).for_each(|handle| store.heap.pin(handle));
    }

    fn leaf(&mut self, store: &Store, value: Value) -> Atom {
        match (value.kind(), store.heap.object(value), store.heap.number(value)) {
            (_, _, Some(Number::Int(n))) => Atom::Integer(n),
            (_, _, Some(Number::Big(n))) => Atom::BigInteger(n),
            (_, _, Some(Number::Float(x))) => Atom::Float(x),
            (_, Some(Object::String(text)), _) => Atom::String(text.clone()),
            (_, Some(Object::Host(object)), _) => Atom::Custom(object.clone()),
            (Kind::Symbol, ..) => Atom::symbol(store.symbols.name(value)),
            (Kind::Operation, ..) => Atom::Operation(store.symbols.name(value).into()),
            (Kind::Variable, ..) => Atom::Variable(self.name(store, value)),
            (Kind::Bool, ..) => Atom::Bool(value == Value::TRUE),
            (Kind::Char, ..) => Atom::Char(value.as_char().unwrap_or(char::REPLACEMENT_CHARACTER)),
            _ => {
                self.handles.push(value);
                let text = store.show_at_most(value, HANDLE_TEXT_BYTES).into();
                Atom::Handle(Handle { engine: self.engine.clone(), value, text })
            }
        }
    }

    /// Distinct variables of one name become `x`, `x#2`, `x#3`.
    fn name(&mut self, store: &Store, variable: Value) -> Arc<str> {
        if let Some(name) = self.names.get(&variable.id()) {
            return name.clone();
        }
        let mut name: Arc<str> = store.symbols.variable_text(variable.variable_name()).into();
        if self.variables.contains_key(&name) {
            let stem: Arc<str> = name.split('#').next().unwrap_or_default().into();
            let copy = self.copies.entry(stem.clone()).or_insert(1);
            while self.variables.contains_key(&name) {
                *copy += 1;
                name = format!("{stem}#{copy}").into();
            }
        }
        self.variables.insert(name.clone(), variable);
        self.names.insert(variable.id(), name.clone());
        name
    }

    /// Builds an atom on the heap. A variable that was exported in this round comes back as itself, and
    /// a symbol such as `+` becomes its operation.
    pub fn import(&self, store: &mut Store, atom: &Atom) -> Result<Value, String> {
        let mut term = self.import_term(store, atom)?;
        for word in term.iter_mut().filter(|word| store.names_operation(**word)) {
            *word = word.to_operation();
        }
        let mut slots = vec![Value::NONE; term::variable_count(&term)];
        for token in term.iter().filter(|token| token.is_variable()) {
            let known = self.variables.get(store.symbols.variable_text(token.variable_name()));
            slots[token.id() as usize] = known.copied().unwrap_or(Value::NONE);
        }
        Ok(store.heap.instantiate(&term, &mut slots))
    }

    /// The term of an atom. Its strings and numbers are not pinned.
    pub fn import_term(&self, store: &mut Store, atom: &Atom) -> Result<Term, String> {
        let (mut term, mut pending) = (Term::new(), vec![atom]);
        while let Some(atom) = pending.pop() {
            term.push(self.token(store, atom)?);
            pending.extend(atom.items().unwrap_or_default().iter().rev());
            if term.len() + pending.len() > term::MAX_TOKENS {
                return Err(format!("an atom holds at most {} atoms at all depths", term::MAX_TOKENS));
            }
        }
        term::normalize(&mut term);
        Ok(term)
    }

    fn token(&self, store: &mut Store, atom: &Atom) -> Result<Value, String> {
        Ok(match atom {
            Atom::Symbol(name) => store.symbols.intern(name),
            Atom::Operation(name) => store.symbols.intern(name).to_operation(),
            Atom::Variable(name) => Value::variable(0, store.symbols.variable_name(name)),
            Atom::Expression(items) if items.len() <= Value::MAX_LEN => Value::header(items.len(), 0),
            Atom::Expression(_) => {
                return Err(format!("an expression holds at most {} items", Value::MAX_LEN));
            }
            Atom::Integer(n) => store.heap.integer(*n),
            Atom::BigInteger(n) => store.heap.from_number(Number::from((**n).clone())),
            Atom::Float(x) => store.heap.float(*x),
            Atom::Bool(truth) => Value::bool(*truth),
            Atom::Char(c) => Value::char(*c),
            Atom::String(text) => store.heap.string(text),
            Atom::Custom(value) => store.heap.host_object(value.clone()),
            Atom::Handle(handle) if handle.engine == *self.engine => handle.value,
            Atom::Handle(handle) => return Err(format!("{} belongs to another engine", handle.text)),
        })
    }
}
