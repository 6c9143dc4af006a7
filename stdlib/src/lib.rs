//! Everything between the machine and a whole program: the library, modules, and `.mm2` files.
//!
//! | Module | Holds |
//! |---|---|
//! | [`library`] | each operation's declaration, the native ones' code, and the prelude |
//! | [`loader`] | reading programs and their imports, to run, compile or check them |
//! | [`mm2`] | MORK's language |
//! | `forms`, `inference`, `nars` | the rule forms, and the two larger built-in modules |
//!
//! ```
//! use mettavm_stdlib::loader::{Event, Loader, ModuleId, Program, Run};
//! # struct Silent;
//! # impl mettavm_vm::host::Host for Silent {
//! #     fn print(&mut self, _: &str) {}
//! #     fn trace(&mut self, _: &str) {}
//! # }
//!
//! let mut loader = Loader::new(Box::new(Silent));
//! let program = Program::from_text("!(car-atom (a b))".into());
//! let mut run = Run::of_program(&mut loader, program, ModuleId::TOP).unwrap();
//! let Ok(Event::Result(first)) = run.step(&mut loader) else { panic!() };
//! assert_eq!(loader.vm.store.show(first), "a");
//! run.close(&mut loader);
//! ```

mod firing;
mod forms;
mod inference;
pub mod library;
pub mod loader;
pub mod mm2;
mod nars;
