//! What the tests and benchmarks of the whole product share.
//!
//! It uses none of the product's code, so a bug there cannot hide itself here.

mod answer;
pub mod differential;
pub mod generator;
mod product;
mod tree;
mod workload;

pub use answer::Answer;
pub use product::{Outcome, Product, Route};
pub use workload::{Instance, Workload};
