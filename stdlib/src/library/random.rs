//! The module `random`.

use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use mettavm_runtime::{Grounded, Store, Value};
use mettavm_vm::{Call, Failure, Outcome};
use rand::SeedableRng;
use rand::distr::uniform::{SampleRange, SampleUniform};
use rand::rngs::StdRng;

use super::arguments::{DONE, first, number, object, truth, whole_number};
use super::{Operation, Package, Section};

const DRAW: &[&str] = &["(-> RandomGenerator Number Number Number)"];
const RANGE: &[&str] = &["The generator", "The lowest value", "The bound, which is never drawn"];

pub static PACKAGE: Package = Package { name: "random", sections: &[SECTION], source: "" };

const SECTION: Section = Section {
    title: "Random numbers",
    operations: &[
        Operation::constant("&rng", |call| make_generator(call.store, call.host.entropy()))
            .typed(&["RandomGenerator"])
            .about("A generator that starts differently on every run.")
            .example("!(random-int &rng 4 5)", "[4]"),
        Operation::function("new-random-generator", new_generator)
            .typed(&["(-> Number RandomGenerator)"])
            .writes()
            .doc("Makes a generator. The same seed gives the same numbers.", &["The seed"], "The generator")
            .example(
                "!(== (random-int (new-random-generator 7) 0 1000) (random-int (new-random-generator 7) 0 \
                 1000))",
                "[True]",
            ),
        Operation::function("random-int", random_int)
            .typed(DRAW)
            .writes()
            .doc("Draws an integer.", RANGE, "The integer, or the error RangeIsEmpty")
            .example("!(< (random-int &rng 0 6) 6)", "[True]"),
        Operation::function("random-float", random_float)
            .typed(DRAW)
            .writes()
            .doc("Draws a float.", RANGE, "The float, or the error RangeIsEmpty")
            .example("!(floor-math (random-float &rng 2 3))", "[2.0]"),
        Operation::function("set-random-seed", set_seed)
            .typed(&["(-> RandomGenerator Number (->))"])
            .writes()
            .doc("Restarts a generator from a seed.", &["The generator", "The seed"], "()")
            .example("!(set-random-seed &rng 7)", "[()]"),
        Operation::function("reset-random-generator", reset)
            .typed(&["(-> RandomGenerator ())"])
            .writes()
            .doc("Restarts a generator from a seed that nobody knows.", &["The generator"], "()")
            .example("!(reset-random-generator &rng)", "[()]"),
        Operation::function("flip", |call, _| truth(call.host.entropy().count_ones() % 2 == 1))
            .typed(&["(-> Bool)"])
            .writes()
            .doc("Tosses a fair coin.", &[], "True or False")
            .example("!(let $side (flip) (or $side (not $side)))", "[True]"),
    ],
};

struct Generator(Mutex<StdRng>);

impl Grounded for Generator {
    fn type_name(&self) -> &str {
        "RandomGenerator"
    }
}

impl fmt::Display for Generator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("RandomGenerator")
    }
}

fn make_generator(store: &mut Store, seed: u64) -> Value {
    store.heap.host_object(std::sync::Arc::new(Generator(Mutex::new(StdRng::seed_from_u64(seed)))))
}

fn generator(store: &Store, value: Value) -> Result<MutexGuard<'_, StdRng>, Failure> {
    let Generator(state) = object(store, value, "a random generator")?;
    Ok(state.lock().unwrap_or_else(PoisonError::into_inner))
}

fn new_generator(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [seed] = first(arguments)?;
    Ok(make_generator(call.store, whole_number(call.store, seed)? as u64).into())
}

fn draw<T: SampleUniform>(store: &Store, source: Value, range: impl SampleRange<T>) -> Result<T, Failure> {
    let mut generator = generator(store, source)?;
    if range.is_empty() {
        return Err("RangeIsEmpty".into());
    }
    range.sample_single(&mut *generator).map_err(|_| "the range is not finite".into())
}

fn random_int(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [source, low, high] = first(arguments)?;
    let drawn = draw(call.store, source, whole_number(call.store, low)?..whole_number(call.store, high)?)?;
    Ok(call.store.heap.integer(drawn).into())
}

fn random_float(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [source, low, high] = first(arguments)?;
    let drawn =
        draw(call.store, source, number(call.store, low)?.to_f64()..number(call.store, high)?.to_f64())?;
    Ok(call.store.heap.float(drawn).into())
}

fn set_seed(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [target, seed] = first(arguments)?;
    *generator(call.store, target)? = StdRng::seed_from_u64(whole_number(call.store, seed)? as u64);
    DONE
}

fn reset(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [target] = first(arguments)?;
    *generator(call.store, target)? = StdRng::seed_from_u64(call.host.entropy());
    DONE
}
