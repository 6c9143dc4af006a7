//! The operations that every program can use, and the built-in modules.

mod operation;

pub use operation::{Body, Fits, Operation, Package, Section};

/// What every module sees without importing it.
pub static CORE: Package = Package { name: "corelib", sections: &[], source: "" };

/// What `import!` finds by name before it looks for a file.
pub static MODULES: &[&Package] = &[];
