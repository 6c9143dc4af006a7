//! The fuzzers, in one binary so that they share a build. `FUZZ_TARGET` chooses one; `fuzz/run` sets it.

#![no_main]

use std::sync::OnceLock;
use std::time::Duration;

use mettavm::{Atom, Engine, Event, Format, Host, Limits, Program};

/// Limits hold for each query, and a program may have many.
const MAX_EVENTS: usize = 200;
const MBC_HEADER_BYTES: usize = 24;

static TARGET: OnceLock<fn(&[u8])> = OnceLock::new();

libfuzzer_sys::fuzz_target!(|input: &[u8]| TARGET.get_or_init(chosen_target)(input));

fn chosen_target() -> fn(&[u8]) {
    match std::env::var("FUZZ_TARGET").as_deref() {
        Ok("parser") => parser,
        Ok("json") => json,
        Ok("mbc") => mbc,
        Ok("program") => program,
        _ => panic!("FUZZ_TARGET must be parser, json, mbc or program"),
    }
}

/// Refuses files, imports, the network and child processes, as every host does by default.
struct Sealed;

impl Host for Sealed {
    fn print(&mut self, _: &str) {}
    fn trace(&mut self, _: &str) {}
}

fn engine() -> Engine {
    let mut engine = Engine::with_host(Sealed);
    engine.set_limits(
        Limits::new().steps(5_000).memory(16 << 20).atoms(10_000).time(Duration::from_millis(200)),
    );
    engine
}

/// Any bytes are read or refused, and what is printed reads back as itself.
fn parser(input: &[u8]) {
    if let Err(error) = Program::from_bytes("fuzz.metta", input.to_vec()) {
        let _ = error.to_string();
    }
    let text = String::from_utf8_lossy(input);
    mettavm::is_incomplete(&text);
    match format!("({text}\n)").parse::<Atom>() {
        Ok(atom) => {
            let printed = atom.to_string();
            let again = printed.parse::<Atom>().expect("printed text parses");
            assert_eq!(again.to_string(), printed);
        }
        Err(error) => drop(error.to_string()),
    }
}

fn json(input: &[u8]) {
    let mut engine = engine();
    match engine.load_bytes("fuzz.json", input.to_vec(), Format::Json) {
        Ok(()) => engine.atoms().iter().for_each(|atom| drop(atom.to_string())),
        Err(error) => drop(error.to_string()),
    }
}

/// The header's length and checksum are made right, so that damage reaches the verifier and the machine.
fn mbc(input: &[u8]) {
    let mut bytes = input.to_vec();
    if let Some((header, rest)) = bytes.split_at_mut_checked(MBC_HEADER_BYTES) {
        header[12..20].copy_from_slice(&(rest.len() as u64).to_le_bytes());
        header[20..].copy_from_slice(&crc32fast::hash(rest).to_le_bytes());
    }
    if let Some(program) = Program::from_bytes("fuzz.mbc", bytes).ok().filter(Program::is_compiled) {
        let _ = engine().disassemble(program.clone());
        run(engine(), program);
    }
}

/// The length chooses whether to optimise, and a first line of `;mm2` chooses that language.
fn program(input: &[u8]) {
    let name = if input.starts_with(b";mm2") { "fuzz.mm2" } else { "fuzz.metta" };
    let Ok(program) = Program::from_bytes(name, input.to_vec()) else { return };
    let mut engine = engine();
    engine.set_optimization(!input.len().is_multiple_of(4));
    run(engine, program);
}

fn run(mut engine: Engine, program: Program) {
    let Ok(mut execution) = engine.start(program) else { return };
    for _ in 0..MAX_EVENTS {
        match execution.next_event() {
            Ok(None) => break,
            Ok(Some(Event::Result(mut answer))) => drop(answer.append_to(&mut String::new())),
            Ok(Some(Event::FinalSpace(space))) => space.lines().for_each(drop),
            Ok(Some(_)) => {}
            Err(error) => drop(error.to_string()),
        }
    }
}
