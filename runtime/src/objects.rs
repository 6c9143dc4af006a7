//! Grounded atoms that do not fit in a word.

use std::any::Any;
use std::fmt::Display;
use std::sync::Arc;

use hashbrown::HashMap;
use num_bigint::BigInt;

use crate::{Heap, Value};

/// A value of a library module or of the host: a file, a random generator, anything.
pub trait Grounded: Any + Display + Send + Sync {
    /// The name of its MeTTa type.
    fn type_name(&self) -> &str;

    /// Whether it equals a different object. Every object equals itself.
    fn equals(&self, _other: &dyn Grounded) -> bool {
        false
    }
}

/// What a handle refers to.
#[derive(Clone)]
pub enum Object {
    Vacant,
    String(Arc<str>),
    BigInt(Arc<BigInt>),
    Float(f64),
    /// A mutable cell, and its type `(StateMonad t)`.
    State {
        content: Value,
        ty: Value,
    },
    /// Bindings saved by `collapse-bind`, as made by [`Heap::bindings_since`].
    Bindings(Value),
    Host(Arc<dyn Grounded>),
}

impl Object {
    pub(crate) fn for_each_value(&mut self, mut visit: impl FnMut(&mut Value)) {
        match self {
            Object::State { content, ty } => [content, ty].into_iter().for_each(visit),
            Object::Bindings(pairs) => visit(pairs),
            _ => {}
        }
    }

    fn bytes(&self) -> usize {
        64 + match self {
            Object::String(text) => text.len(),
            Object::BigInt(n) => n.bits() as usize / 8,
            _ => 0,
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Objects {
    pub slots: Vec<Object>,
    vacant: Vec<u32>,
    /// Strings are interned, so that equal strings are equal words.
    strings: HashMap<Arc<str>, u32>,
    /// Objects that may point into the young part of the heap.
    pub touched: Vec<u32>,
    pub bytes: usize,
}

impl Objects {
    fn add(&mut self, object: Object) -> u32 {
        self.bytes += object.bytes();
        let holds_values = matches!(object, Object::State { .. } | Object::Bindings(_));
        let id = self.vacant.pop().unwrap_or_else(|| {
            self.slots.push(Object::Vacant);
            self.slots.len() as u32 - 1
        });
        self.slots[id as usize] = object;
        if holds_values {
            self.touched.push(id);
        }
        id
    }

    pub fn sweep(&mut self, live: &[bool]) {
        for (id, slot) in self.slots.iter_mut().enumerate() {
            if !live[id] && !matches!(slot, Object::Vacant) {
                self.bytes -= slot.bytes();
                if let Object::String(text) = std::mem::replace(slot, Object::Vacant) {
                    self.strings.remove(&text);
                }
                self.vacant.push(id as u32);
            }
        }
    }
}

impl Heap {
    pub fn string(&mut self, text: &str) -> Value {
        if let Some(&id) = self.objects.strings.get(text) {
            return Value::string(id);
        }
        let text: Arc<str> = text.into();
        let handle = self.add_object(Object::String(text.clone()));
        self.objects.strings.insert(text, handle.id());
        handle
    }

    pub(crate) fn add_object(&mut self, object: Object) -> Value {
        let handle = match object {
            Object::String(_) => Value::string,
            Object::BigInt(_) | Object::Float(_) => Value::boxed_number,
            _ => Value::object,
        };
        self.note_outside_allocation(object.bytes());
        handle(self.objects.add(object))
    }

    /// A new state, whose type is `ty`.
    pub fn state(&mut self, content: Value, ty: Value) -> Value {
        self.add_object(Object::State { content, ty })
    }

    pub fn bindings_object(&mut self, pairs: Value) -> Value {
        self.add_object(Object::Bindings(pairs))
    }

    pub fn host_object(&mut self, object: Arc<dyn Grounded>) -> Value {
        self.add_object(Object::Host(object))
    }

    /// What a string, a boxed number or an object refers to.
    #[inline]
    pub fn object(&self, handle: Value) -> Option<&Object> {
        if handle.is_handle() && !handle.is_space() {
            self.objects.slots.get(handle.id() as usize)
        } else {
            None
        }
    }

    pub fn as_str(&self, value: Value) -> Option<&str> {
        match self.object(value) {
            Some(Object::String(text)) => Some(text),
            _ => None,
        }
    }

    pub fn as_host<T: Grounded>(&self, value: Value) -> Option<&T> {
        match self.object(value) {
            Some(Object::Host(object)) => (&**object as &dyn Any).downcast_ref(),
            _ => None,
        }
    }

    pub fn state_content(&self, state: Value) -> Option<Value> {
        match self.object(state) {
            Some(Object::State { content, .. }) => Some(*content),
            _ => None,
        }
    }

    /// Returns false if `state` is not a state.
    pub fn change_state(&mut self, state: Value, new: Value) -> bool {
        if self.state_content(state).is_none() {
            return false;
        }
        if let Object::State { content, .. } = &mut self.objects.slots[state.id() as usize] {
            *content = new;
        }
        if new.is_pointer() && self.objects.touched.last() != Some(&state.id()) {
            self.objects.touched.push(state.id());
            self.note_outside_allocation(4);
        }
        true
    }
}
