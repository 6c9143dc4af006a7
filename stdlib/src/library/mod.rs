//! The operations that every program can use, and the built-in modules.
//!
//! Each name is declared once, as an [`Operation`]. What is written in MeTTa is in `prelude.metta`.

mod alternatives;
pub(crate) mod arguments;
mod arithmetic;
mod assertions;
mod bag;
mod catalog;
mod control;
mod documentation;
mod fileio;
mod install;
mod instructions;
mod json;
mod lists;
mod loading;
mod math;
mod operation;
mod random;
mod skel;
mod spaces;
mod text;
mod typing;

pub use install::Loaded;
pub(crate) use install::{install, install_module};
pub use operation::{Body, Fits, Operation, Package, Section};

/// What every module sees without importing it.
pub static CORE: Package = Package {
    name: "corelib",
    sections: &[
        control::SECTION,
        alternatives::SECTION,
        arithmetic::SECTION,
        math::SECTION,
        lists::SECTION,
        spaces::SECTION,
        crate::forms::SECTION,
        typing::SECTION,
        text::SECTION,
        assertions::SECTION,
        loading::SECTION,
        documentation::SECTION,
        instructions::SECTION,
    ],
    source: include_str!("prelude.metta"),
};

/// What `import!` finds by name before it looks for a file.
pub static MODULES: &[&Package] = &[
    &random::PACKAGE,
    &json::PACKAGE,
    &fileio::PACKAGE,
    &crate::inference::PACKAGE,
    &crate::nars::PACKAGE,
    &skel::PACKAGE,
    &catalog::PACKAGE,
];

/// Whether `name` is a built-in module that hyperon lacks, so that a project may have its own of that name.
pub(crate) fn is_added_module(name: &str) -> bool {
    [&crate::inference::PACKAGE, &crate::nars::PACKAGE].iter().any(|module| module.name == name)
}

pub(crate) fn find_module(name: &str) -> Option<&'static Package> {
    MODULES.iter().copied().find(|module| module.name == name)
}

/// The core library and then each built-in module.
pub fn packages() -> impl Iterator<Item = &'static Package> {
    std::iter::once(&CORE).chain(MODULES.iter().copied())
}
