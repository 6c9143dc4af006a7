//! Spaces whose atoms the host keeps.
//!
//! Such a space is a host object and not a space handle, so the code of built-in spaces never meets one.

use std::fmt;
use std::sync::Arc;

use crate::{Grounded, Store, Value};

/// Where a supplied space keeps its atoms. An `Err` says why it could not do something.
pub trait Backend: Send + Sync {
    /// At least the atoms that unify with `pattern`, each with fresh variables.
    fn candidates(&self, store: &mut Store, pattern: Value) -> Result<Vec<Value>, String>;

    fn add(&self, store: &mut Store, atom: Value) -> Result<(), String>;

    fn remove(&self, store: &mut Store, atom: Value) -> Result<(), String>;
}

/// The grounded atom that stands for a backend.
pub struct SuppliedSpace {
    pub name: String,
    pub backend: Arc<dyn Backend>,
}

impl fmt::Display for SuppliedSpace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl Grounded for SuppliedSpace {
    fn type_name(&self) -> &str {
        "SpaceType"
    }
}

impl Store {
    /// The backend of `atom`, if that is a supplied space.
    pub fn backend(&self, atom: Value) -> Option<Arc<dyn Backend>> {
        self.heap.as_host::<SuppliedSpace>(self.heap.deref(atom)).map(|space| space.backend.clone())
    }
}
