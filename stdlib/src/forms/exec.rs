//! `exec`, `rulify` and `run-execs`: the forms that change a space.

use mettavm_runtime::{Store, Term, Value};
use mettavm_vm::{Call, Failure, Outcome, Reply};
use xxhash_rust::xxh3::xxh3_128;

use super::agenda::Agenda;
use super::rule::{Change, Event, Rule};
use crate::firing::Solver;

/// The call of a form, as the atom that a space would hold.
fn as_atom(store: &mut Store, name: &str, arguments: &[Value]) -> Term {
    let call = [&[store.symbols.intern(name)], arguments].concat();
    let call = store.heap.expression(&call);
    store.heap.to_term(call)
}

pub fn exec(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let atom = as_atom(call.store, "exec", arguments);
    let rule =
        Rule::parse(call.store, &atom).filter(|_| arguments.len() == 3).ok_or(Failure::NotReducible)?;
    // The results end to end, since the heap keeps nothing that is built during a join.
    let mut results = Term::new();
    rule.fire(call, &mut Solver::new(call.space), false, |store, event| {
        match event {
            Event::Applied(_, instance, _) if rule.has_templates => results.extend_from_slice(instance),
            Event::Solved if !rule.has_templates => results.push(Value::UNIT),
            _ => {}
        }
        crate::firing::charge(store, size_of_val(&results[..]));
    });
    call.host.progress_done();
    let mut rest = if call.store.meter.exceeded().is_none() { &results[..] } else { &[] };
    let results = std::iter::from_fn(|| rest.split_off(..rest.first()?.span()));
    Ok(Reply::Many(results.map(|result| call.store.heap.from_term(result)).collect()))
}

/// A lasting rule is the call itself, kept in the space.
pub fn rulify(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    if !super::fits_rulify(call.store, arguments) {
        return Err(Failure::NotReducible);
    }
    let atom = as_atom(call.store, "rulify", arguments);
    call.store.add_if_absent(call.space, &atom);
    Ok(Value::UNIT.into())
}

pub fn run_execs(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let mut solver = match *arguments {
        [space] if space.is_space() => Solver::new(space),
        _ => return Err(Failure::NotReducible),
    };
    fire_waiting(call, &mut solver);
    while call.store.tick(1) && apply_lasting(call, &mut solver) {}
    call.host.progress_done();
    Ok(Value::UNIT.into())
}

fn fire_waiting(call: &mut Call<'_>, solver: &mut Solver) {
    let (space, head) = (solver.space(), call.store.symbols.intern("exec"));
    let mut agenda = Agenda::default();
    super::stored(call.store, space, head, 4).iter().for_each(|exec| agenda.push(call.store, exec));
    while call.store.tick(1)
        && let Some(exec) = agenda.pop()
    {
        // Any other atom that starts with `exec` is data.
        let Some(rule) = Rule::parse(call.store, &exec) else { continue };
        call.store.remove_term(space, &exec);
        rule.fire(call, solver, false, |store, event| match event {
            Event::Applied(operation, atom, 1..) if atom[0].has_len(4) && atom[1] == head => {
                match operation {
                    Change::Add => agenda.push(store, atom),
                    Change::Remove => agenda.withdraw(store, atom),
                }
            }
            _ => {}
        });
    }
}

/// Applies each lasting rule once, and says whether the space has changed.
///
/// A round that removes an atom and puts it back changes nothing. So the hashes of all that is added and
/// removed are summed, which needs no copy of the atoms.
fn apply_lasting(call: &mut Call<'_>, solver: &mut Solver) -> bool {
    let (space, head) = (solver.space(), call.store.symbols.intern("rulify"));
    let (mut balance, mut bytes) = (0u128, Vec::new());
    for atom in super::stored(call.store, space, head, 6) {
        let Some(rule) = Rule::parse(call.store, &atom) else { continue };
        rule.fire(call, solver, true, |store, event| {
            if let Event::Applied(operation, atom, copies @ 1..) = event {
                bytes.clear();
                super::keys(store, atom).for_each(|key| bytes.extend(key.to_le_bytes()));
                let amount = xxh3_128(&bytes).wrapping_mul(copies as u128);
                balance = match operation {
                    Change::Add => balance.wrapping_add(amount),
                    Change::Remove => balance.wrapping_sub(amount),
                };
            }
        });
    }
    balance != 0
}
