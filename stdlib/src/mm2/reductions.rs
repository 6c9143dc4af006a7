//! The sinks `(name output slot input)`, which compute a value and put it in their output.

use mettavm_runtime::{Symbols, Term, Value, term};
use xxhash_rust::xxh3::Xxh3;

use super::{encoding, shapes};

/// A value that is computed from all the distinct inputs that share an output.
#[derive(Clone, Copy, PartialEq)]
pub enum Reduction {
    Count,
    Sum,
    And,
    Hash,
    FloatSum,
    FloatProduct,
    FloatMin,
    FloatMax,
}

/// An instance of a sink, taken apart.
pub struct Instance<'a> {
    pub output: &'a [Value],
    pub slot: &'a [Value],
    pub input: &'a [Value],
}

impl<'a> Instance<'a> {
    pub fn new(sink: &'a [Value]) -> Instance<'a> {
        let output = term::first(&sink[2..]);
        let slot = term::first(&sink[2 + output.len()..]);
        Instance { output, slot, input: &sink[2 + output.len() + slot.len()..] }
    }

    /// Whether the slot is a variable that the output does not hold, so that no value is needed.
    pub fn ignores_value(&self) -> bool {
        self.slot[0].is_variable() && !self.output.contains(&self.slot[0])
    }

    /// The output with the value in place of the slot. A slot that is no variable must equal the value.
    pub fn complete(&self, value: &[Value]) -> Option<Term> {
        match self.slot[0].is_variable() {
            true => Some(shapes::substitute(self.output, self.slot[0], value)),
            false => (self.slot == value).then(|| self.output.to_vec()),
        }
    }
}

/// An input that a reduction cannot use, and what it expected.
pub type BadInput<'a> = (&'static str, &'a [Value]);

impl Reduction {
    pub fn named(name: &str) -> Option<Reduction> {
        Some(match name {
            "count" => Reduction::Count,
            "sum" => Reduction::Sum,
            "and" => Reduction::And,
            "hash" => Reduction::Hash,
            "fsum" => Reduction::FloatSum,
            "fprod" => Reduction::FloatProduct,
            "fmin" => Reduction::FloatMin,
            "fmax" => Reduction::FloatMax,
            _ => return None,
        })
    }

    /// The atoms to add, given the sink's distinct instances in MORK's order.
    pub fn outputs<'a>(
        self,
        symbols: &mut Symbols,
        sinks: &[&'a [Value]],
    ) -> Result<Vec<Term>, BadInput<'a>> {
        let instances: Vec<Instance<'a>> = sinks.iter().map(|sink| Instance::new(sink)).collect();
        let mut outputs = Vec::new();
        for same_output in instances.chunk_by(|a, b| a.output == b.output) {
            for group in same_output.chunk_by(|a, b| a.slot == b.slot) {
                if group[0].ignores_value() {
                    outputs.push(group[0].output.to_vec());
                } else {
                    // A count takes in the instances with other slots too.
                    let value =
                        self.reduce(symbols, if self == Reduction::Count { same_output } else { group })?;
                    outputs.extend(group[0].complete(&[encoding::symbol(symbols, &value)]));
                }
            }
        }
        Ok(outputs)
    }

    fn reduce<'a>(self, symbols: &Symbols, group: &[Instance<'a>]) -> Result<Vec<u8>, BadInput<'a>> {
        let mut inputs = group.iter().map(|instance| instance.input);
        let floats = |start: f64, step: fn(f64, f64) -> f64| {
            let add = |total, input| Ok(step(total, number(symbols, input, "this sink takes numbers")?));
            inputs.clone().try_fold(start, add).map(|total| total.to_string().into_bytes())
        };
        match self {
            Reduction::FloatSum => floats(0.0, |a, b| a + b),
            Reduction::FloatProduct => floats(1.0, |a, b| a * b),
            Reduction::FloatMin => floats(f64::MAX, f64::min),
            Reduction::FloatMax => floats(f64::MIN, f64::max),
            Reduction::Count => Ok(group.len().to_string().into_bytes()),
            Reduction::Sum => {
                let read = |input| number::<u64>(symbols, input, "sum takes whole numbers, none below zero");
                Ok(inputs
                    .map(|input| read(input).map(u128::from))
                    .sum::<Result<u128, _>>()?
                    .to_string()
                    .into_bytes())
            }
            Reduction::And => inputs.try_fold(vec![u8::MAX], |mut mask, input| {
                let first_byte =
                    input[0].is_symbol().then(|| encoding::bytes(symbols, input[0]).first().copied());
                mask[0] &= first_byte.flatten().ok_or(("and takes symbols", input))?;
                Ok(mask)
            }),
            Reduction::Hash => {
                let mut hasher = Xxh3::new();
                inputs.for_each(|input| hasher.update(&encoding::encode(symbols, input)));
                Ok(hasher.digest128().to_be_bytes().into())
            }
        }
    }
}

fn number<'a, T: std::str::FromStr>(
    symbols: &Symbols,
    input: &'a [Value],
    expected: &'static str,
) -> Result<T, BadInput<'a>> {
    input[0].is_symbol().then(|| symbols.name(input[0]).parse().ok()).flatten().ok_or((expected, input))
}
