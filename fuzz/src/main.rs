//! The fuzzers, in one binary so that they share a build. `FUZZ_TARGET` chooses one; `fuzz/run` sets it.

#![no_main]

mod code;
mod text;

use std::sync::LazyLock;
use std::time::Duration;

use fastrand::Rng;
use libfuzzer_sys::{fuzz_crossover, fuzz_mutator, fuzz_target, fuzzer_mutate};
use mettavm::{Atom, Engine, Error, Event, Format, Host, Limits, Program};

/// Limits hold for each query, and a program may have many.
const MAX_EVENTS: usize = 200;
const MAX_ERRORS: usize = 3;
const MBC_HEADER_BYTES: usize = 24;

struct Target {
    run: fn(&[u8]),
    /// Changes an input as its structure suggests, perhaps with parts of a second one.
    mutate: fn(&[u8], &[u8], &mut Rng) -> Option<Vec<u8>>,
    /// How many changes in ten are left to libFuzzer, which sees only bytes.
    blind_share: u8,
}

static TARGET: LazyLock<Target> = LazyLock::new(|| match std::env::var("FUZZ_TARGET").as_deref() {
    Ok("parser") => Target { run: parser, mutate: mutate_metta, blind_share: 8 },
    Ok("json") => Target { run: json, mutate: mutate_json, blind_share: 4 },
    Ok("mbc") => Target { run: mbc, mutate: mutate_mbc, blind_share: 2 },
    Ok("program") => Target { run: program, mutate: mutate_metta, blind_share: 1 },
    _ => panic!("FUZZ_TARGET must be parser, json, mbc or program"),
});
static LIBRARY_NAMES: LazyLock<Vec<String>> = LazyLock::new(|| engine().names(""));

fuzz_target!(|input: &[u8]| (TARGET.run)(input));

fuzz_mutator!(|buffer: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let (input, mut random) = (&buffer[..size], Rng::with_seed(seed.into()));
    let is_blind = random.u8(..10) < TARGET.blind_share;
    let changed = if is_blind { None } else { (TARGET.mutate)(input, input, &mut random) };
    deliver(changed, &mut buffer[..max_size]).unwrap_or_else(|| fuzzer_mutate(buffer, size, max_size))
});

fuzz_crossover!(|input: &[u8], other: &[u8], buffer: &mut [u8], seed: u32| {
    deliver((TARGET.mutate)(input, other, &mut Rng::with_seed(seed.into())), buffer).unwrap_or(0)
});

/// Copies a new input to libFuzzer's buffer, if it fits, and gives its size.
fn deliver(input: Option<Vec<u8>>, buffer: &mut [u8]) -> Option<usize> {
    let input = input.filter(|input| !input.is_empty())?;
    buffer.get_mut(..input.len())?.copy_from_slice(&input);
    Some(input.len())
}

fn mutate_metta(input: &[u8], other: &[u8], random: &mut Rng) -> Option<Vec<u8>> {
    text::mutate(input, other, &LIBRARY_NAMES, random)
}

fn mutate_json(input: &[u8], other: &[u8], random: &mut Rng) -> Option<Vec<u8>> {
    text::mutate(input, other, &[], random)
}

fn mutate_mbc(input: &[u8], _: &[u8], random: &mut Rng) -> Option<Vec<u8>> {
    code::mutate(sealed(input), random)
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
        Limits::new().steps(2_000).memory(16 << 20).atoms(10_000).time(Duration::from_millis(100)),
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

/// A space that loads can be saved, and then loads as the same atoms.
fn json(input: &[u8]) {
    let mut first = engine();
    if let Err(error) = first.load_bytes("fuzz.json", input.to_vec(), Format::Json) {
        return drop(error.to_string());
    }
    let path = std::env::temp_dir().join(format!("mettavm-fuzz-{}.json", std::process::id()));
    match first.save(&path) {
        Err(Error::Unsaveable { .. }) => return,
        saved => saved.expect("the space is saved"),
    }
    let mut second = engine();
    second.load(&path).expect("a saved space loads");
    std::fs::remove_file(path).expect("the saved space is removed");
    assert_eq!(format!("{:?}", second.atoms()), format!("{:?}", first.atoms()));
}

/// Makes the header's length and checksum right, so that damage reaches the verifier and the machine.
fn sealed(input: &[u8]) -> Vec<u8> {
    let mut bytes = input.to_vec();
    if let Some((header, rest)) = bytes.split_at_mut_checked(MBC_HEADER_BYTES) {
        header[12..20].copy_from_slice(&(rest.len() as u64).to_le_bytes());
        header[20..].copy_from_slice(&crc32fast::hash(rest).to_le_bytes());
    }
    bytes
}

fn mbc(input: &[u8]) {
    let Some(program) = Program::from_bytes("fuzz.mbc", sealed(input)).ok().filter(Program::is_compiled)
    else {
        return;
    };
    let mut engine = engine();
    match variant(input) {
        0 => return drop(engine.disassemble(program)),
        1 => engine.collect_eagerly(),
        _ => {}
    }
    run(engine, program);
}

/// A first line of `;mm2` chooses that language.
fn program(input: &[u8]) {
    let name = if input.starts_with(b";mm2") { "fuzz.mm2" } else { "fuzz.metta" };
    let source = Program::from_bytes(name, input.to_vec()).ok().filter(|program| !program.is_compiled());
    let Some(mut program) = source else { return };
    let (mut engine, variant) = (engine(), variant(input));
    match variant {
        0 => engine.set_optimization(false),
        1 => engine.collect_eagerly(),
        2 => {
            let Ok(compiled) = self::engine().compile(program) else { return };
            program = Program::from_bytes("fuzz.mbc", compiled.bytes).expect("a compiled program opens");
        }
        _ => {}
    }
    let errors = run(engine, program);
    assert!(!errors.iter().any(|error| matches!(error, Error::Format { .. })), "sound code is refused");
}

/// One of eight ways to run an input, which is always the same for it.
fn variant(input: &[u8]) -> u32 {
    crc32fast::hash(input) % 8
}

fn run(mut engine: Engine, program: Program) -> Vec<Error> {
    let mut execution = match engine.start(program) {
        Ok(execution) => execution,
        Err(error) => return vec![error],
    };
    let mut errors = Vec::new();
    for _ in 0..MAX_EVENTS {
        match execution.next_event() {
            Ok(None) => break,
            Ok(Some(Event::Result(mut answer))) => drop(answer.append_to(&mut String::new())),
            Ok(Some(Event::FinalSpace(space))) => space.lines().for_each(drop),
            Ok(Some(Event::QueryEnded(Some(failure)))) => drop(Error::Failed(failure).to_string()),
            Ok(Some(_)) => {}
            Err(_) if errors.len() == MAX_ERRORS => break,
            Err(error) => errors.push(error),
        }
    }
    errors.iter().for_each(|error| drop(error.to_string()));
    errors
}
