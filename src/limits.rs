//! What one query may use.

use std::time::Duration;

/// Bounds on each query, for [`Engine::set_limits`](crate::Engine::set_limits).
///
/// Each method takes a bound, or `None` for none.
#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
#[must_use]
pub struct Limits(pub(crate) mettavm_runtime::Limits);

impl Limits {
    /// No bounds.
    pub fn new() -> Limits {
        Limits::default()
    }

    /// Bounds the steps that a query takes.
    pub fn steps(mut self, count: impl Into<Option<u64>>) -> Limits {
        self.0.steps = count.into();
        self
    }

    /// Bounds the memory of the whole engine.
    pub fn memory(mut self, bytes: impl Into<Option<u64>>) -> Limits {
        self.0.memory = bytes.into();
        self
    }

    /// Bounds the atoms in all of the engine's own spaces together.
    pub fn atoms(mut self, count: impl Into<Option<u64>>) -> Limits {
        self.0.atoms = count.into();
        self
    }

    /// Bounds the time that a query takes.
    pub fn time(mut self, duration: impl Into<Option<Duration>>) -> Limits {
        self.0.time = duration.into();
        self
    }
}
