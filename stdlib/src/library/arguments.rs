//! Taking the arguments of a native apart. Through `eval` they may be of any kind and number.

use std::fmt::Write;

use mettavm_runtime::print::{MeteredText, Printer};
use mettavm_runtime::{Grounded, Number, Store, Value};
use mettavm_vm::{Failure, Outcome, Reply};

pub(super) const DONE: Outcome = Ok(Reply::One(Value::UNIT));

/// Ends an operation that the meter has stopped. The machine throws the result away.
pub(crate) const STOPPED: Failure = Failure::NotReducible;

pub(super) fn truth(holds: bool) -> Outcome {
    Ok(Value::bool(holds).into())
}

/// The first `N` arguments.
pub(crate) fn first<const N: usize>(arguments: &[Value]) -> Result<[Value; N], Failure> {
    let too_few = || format!("needs {N} argument{}", if N == 1 { "" } else { "s" }).into();
    arguments.first_chunk().copied().ok_or_else(too_few)
}

pub(crate) fn mismatch(store: &Store, value: Value, wanted: &str) -> Failure {
    format!("{} is not {wanted}", store.show_at_most(value, 60)).into()
}

pub(super) fn number(store: &Store, value: Value) -> Result<Number, Failure> {
    store.heap.number(value).ok_or_else(|| mismatch(store, value, "a number"))
}

/// A number without its fraction, or the nearest that fits.
pub(super) fn whole_number(store: &Store, value: Value) -> Result<i64, Failure> {
    Ok(match number(store, value)? {
        Number::Int(n) => n,
        other => other.to_f64() as i64,
    })
}

pub(super) fn items(store: &Store, value: Value) -> Result<&[Value], Failure> {
    store.heap.as_items(value).ok_or_else(|| mismatch(store, value, "an expression"))
}

pub(super) fn string(store: &Store, value: Value) -> Result<&str, Failure> {
    store.heap.as_str(value).ok_or_else(|| mismatch(store, value, "a string"))
}

pub(crate) fn space(store: &Store, value: Value) -> Result<Value, Failure> {
    if value.is_space() {
        return Ok(value);
    }
    let is_supplied = store.backend(value).is_some();
    Err(mismatch(store, value, if is_supplied { "a built-in space, which this needs" } else { "a space" }))
}

pub(super) fn variable(store: &Store, value: Value) -> Result<Value, Failure> {
    if value.is_variable() { Ok(value) } else { Err(mismatch(store, value, "a variable")) }
}

pub(super) fn object<'a, T: Grounded>(
    store: &'a Store,
    value: Value,
    wanted: &str,
) -> Result<&'a T, Failure> {
    store.heap.as_host(value).ok_or_else(|| mismatch(store, value, wanted))
}

pub(super) fn tick(store: &mut Store, steps: usize) -> Result<(), Failure> {
    if store.tick(steps as u64) { Ok(()) } else { Err(STOPPED) }
}

/// Checks that an expression of so many items would fit under the memory limit.
pub(super) fn reserve(store: &mut Store, items: usize) -> Result<(), Failure> {
    if store.tick_before_allocating(0, items * size_of::<Value>()) { Ok(()) } else { Err(STOPPED) }
}

/// Text that an operation builds, within the query's limits.
pub(super) struct Text<'a>(MeteredText<'a>);

impl Text<'_> {
    /// Runs `write`, and charges its work to the store's meter.
    pub fn build(
        store: &mut Store,
        write: impl FnOnce(&Store, &mut Text) -> Result<(), Failure>,
    ) -> Result<String, Failure> {
        let mut text = String::new();
        // Most texts are then copied into a string atom.
        let mut out = Text(MeteredText::new(store, &mut text, 2));
        let written = write(store, &mut out);
        store.meter = out.0.into_meter();
        written.map(|()| text)
    }

    pub fn push(&mut self, piece: &str) -> Result<(), Failure> {
        self.0.write_str(piece).map_err(|_| STOPPED)
    }

    pub fn atom(&mut self, store: &Store, atom: Value) -> Result<(), Failure> {
        Printer::new(store, &mut self.0).atom(atom).map_err(|_| STOPPED)
    }

    /// Like [`Text::atom`], but a string loses its quotes.
    pub fn unquoted(&mut self, store: &Store, atom: Value) -> Result<(), Failure> {
        match store.heap.as_str(atom) {
            Some(text) => self.push(text),
            None => self.atom(store, atom),
        }
    }
}
