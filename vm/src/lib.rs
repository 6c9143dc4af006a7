//! The register machine that runs MeTTa.

pub mod host;
mod native;

pub use native::{Action, Call, Failure, Native, NativeFn, Outcome, Reach, Reply};
