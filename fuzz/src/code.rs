//! Changes to the code in an `.mbc` file that mostly get past the verifier, and so try the machine.

use std::collections::HashMap;

use fastrand::Rng;
use mettavm_compiler::bytecode::{Expected, Instr, Mode, Op, Operand, Resume, Unit};
use mettavm_compiler::mbc::{Image, Record, Statement, TokenName, Writer};
use mettavm_runtime::{Store, Value, term};

enum Part {
    Statement(Statement),
    Unit(Unit),
}

/// Writes the file's program again, with a few changes to one of its units.
pub fn mutate(file: Vec<u8>, random: &mut Rng) -> Option<Vec<u8>> {
    let (mut store, mut names) = (Store::new(), HashMap::new());
    let image = Image::open(file, &mut store).ok()?;
    let mut parts = read(&image, &mut |name| {
        let stand_in = store.new_space(None);
        names.insert(stand_in, name.clone());
        Some(stand_in)
    })?;
    let units =
        parts.iter_mut().filter_map(|part| if let Part::Unit(unit) = part { Some(unit) } else { None });
    let unit = random.choice(units.collect::<Vec<_>>())?;
    for _ in 0..random.u8(1..4) {
        if random.u8(..3) > 0 {
            change_code(unit, random)
        } else {
            change_tables(unit, random)
        };
    }
    let mut writer = Writer::default();
    let number = writer.add_file("fuzz.metta");
    for part in &parts {
        match part {
            Part::Statement(statement) => writer.statement(number, statement),
            Part::Unit(unit) => {
                writer.code(number, &|value| names.get(&value).cloned(), |out| unit.write(out))
            }
        }
    }
    Some(writer.finish(&store))
}

fn read(image: &Image, resolve: &mut dyn FnMut(&TokenName) -> Option<Value>) -> Option<Vec<Part>> {
    let (mut cursor, mut statement, mut parts) = (image.files()[0].start(), Statement::default(), Vec::new());
    while let Some(record) = image.next(&mut cursor, &mut statement).ok()? {
        parts.push(match record {
            Record::Code(code) => Part::Unit(image.decode(code, resolve, |input| Unit::read(input)).ok()??),
            _ => Part::Statement(statement.clone()),
        });
    }
    Some(parts)
}

/// Nearly always a number below `bound`.
fn below(bound: usize, random: &mut Rng) -> u32 {
    if random.u8(..32) == 0 { random.u32(..) >> random.u8(..32) } else { random.u32(..bound.max(1) as u32) }
}

fn any_operand(unit: &Unit, at: usize, operand: Operand, random: &mut Rng) -> u32 {
    use Operand::*;
    let registers = usize::from(unit.frame);
    let (least, choices) = match operand {
        In | Ins => (0, registers),
        Out | Outs | Window | Live => (1, registers.saturating_sub(1)),
        Constant | Name | Native => (0, unit.constants.len()),
        Callee => (0, unit.callees.len()),
        Table => (0, unit.tables.len()),
        Site => (0, unit.sites.len()),
        Target => (1, unit.code.len() - at - 1),
        Sense | Flag => (0, 2),
        Fallback | RunAs => (0, 3),
        Count | Level | Role => (0, 5),
        Relation | Unchecked | Int | Cache => (0, 10),
    };
    below(choices, random).wrapping_add(least)
}

fn change_code(unit: &mut Unit, random: &mut Rng) -> Option<()> {
    let (at, other) = (random.choice(0..unit.code.len())?, random.choice(0..unit.code.len())?);
    let new_op = random.choice(Op::ALL).copied()?;
    let operands: Vec<u32> =
        new_op.operands().iter().map(|&(_, operand)| any_operand(unit, at, operand, random)).collect();
    match random.u8(..8) {
        0 => unit.code[at] = unit.code[other],
        1 => unit.code.swap(at, other),
        2 => unit.code[at].op = new_op,
        3 => unit.code[at] = Instr::with(new_op, &operands),
        4 => insert(unit, at, Instr::with(new_op, &operands))?,
        _ => {
            let &(field, operand) = random.choice(unit.code[at].op.operands())?;
            let value = any_operand(unit, at, operand, random);
            unit.code[at].set(field, value);
        }
    }
    Some(())
}

/// Adds an instruction, and moves along what refers to those after it.
fn insert(unit: &mut Unit, at: usize, instr: Instr) -> Option<()> {
    unit.site_of.insert(at, *unit.site_of.get(at)?);
    unit.code.insert(at, instr);
    for (from, earlier) in unit.code[..at].iter_mut().enumerate() {
        let jumps = earlier.op.operands().iter().any(|&(_, operand)| operand == Operand::Target);
        earlier.j = earlier.j.wrapping_add(u32::from(jumps && from + earlier.j as usize > at));
    }
    let sites = unit.sites.iter_mut().flat_map(|site| [&mut site.start, &mut site.end]);
    let cases = unit.tables.iter_mut().flatten().map(|case| &mut case.target);
    let entries = unit.rules.iter_mut().map(|rule| &mut rule.entry);
    sites.chain(cases).chain(entries).for_each(|pc| *pc = pc.wrapping_add(u32::from(*pc as usize > at)));
    Some(())
}

fn change_tables(unit: &mut Unit, random: &mut Rng) -> Option<()> {
    let (pc, register) = (below(unit.code.len(), random), below(unit.frame.into(), random) as u16);
    let (places, small) = (below(unit.places.len(), random), below(6, random));
    let rule = random.choice(&unit.rules)?.term.clone();
    let token = random.usize(..rule.len());
    let atom = term::first(&rule[token..]).to_vec();
    let names: Vec<Value> = rule.iter().copied().filter(|token| token.is_symbol()).collect();
    let constant = below(unit.constants.len(), random);
    let site = random.choice(&mut unit.sites)?;
    match random.u8(..23) {
        0 => site.start = pc,
        1 => site.end = pc,
        2 => site.register = register,
        3 => site.level = small as u8,
        4 => site.token = token as u32,
        5 => site.places = places,
        6 => site.expected = Expected::Register(register),
        7 => site.expected = Expected::Constant(constant),
        8 => site.resume = Resume::Pattern { places, otherwise: pc },
        9 => {
            site.resume =
                random.choice([Resume::CheckAndEvaluate, Resume::Body, Resume::Run, Resume::Heads])?
        }
        10 => *random.choice(&mut unit.site_of)? = below(unit.sites.len(), random),
        11 => random.choice(&mut unit.places)?.register = register,
        12 => random.choice(&mut unit.places)?.variable = small,
        13 => random.choice(&mut unit.constants)?.term = atom,
        14 => random.choice(&mut unit.constants)?.evaluated ^= true,
        15 => random.choice(&mut unit.callees)?.len = small,
        16 => random.choice(&mut unit.callees)?.head = *atom.last()?,
        17 => {
            random.choice(&mut unit.callees)?.mode = random.choice([Mode::Dynamic, Mode::Step, Mode::Loop])?
        }
        18 => random.choice(&mut unit.rules)?.entry = pc,
        19 => unit.frame = unit.frame.wrapping_add(small as u16),
        20 => unit.lazy ^= true,
        21 => random.choice(&mut unit.constants)?.term = vec![random.choice(names)?.to_operation()],
        _ => unit.assumptions.clear(),
    }
    Some(())
}
