//! The commands, as a user meets them. Review changed snapshots with `cargo insta review`.
#![cfg(unix)]

mod check;
mod command_line;
mod compiled;
mod damaged;
mod errors;
mod folder;
mod limits;
mod manual;
mod modules;
mod network;
mod outputs;
mod repl;
mod sandbox;
mod saved;
mod watching;
