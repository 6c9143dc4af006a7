//! Integers of 8 to 128 bits. They are computed in 128 bits and cut to size, so they wrap.

use super::{Bytes, Miss, Type, comparison, parse, read, truth};

/// The size of an integer type, in bytes.
#[derive(Clone, Copy)]
pub struct Width(usize);

/// The type of counts of bits.
pub const COUNT: Width = Width(4);

impl Width {
    pub fn named(bits: &str) -> Option<Width> {
        ["8", "16", "32", "64", "128"].iter().position(|known| *known == bits).map(|power| Width(1 << power))
    }

    /// How many of 128 bits the type leaves unused.
    fn spare(self) -> u32 {
        128 - 8 * self.0 as u32
    }

    pub fn range(self) -> std::ops::RangeInclusive<i128> {
        i128::MIN >> self.spare()..=i128::MAX >> self.spare()
    }

    fn unsigned(self, bytes: &[u8]) -> Result<u128, Miss> {
        let number = bytes.iter().fold(0, |number, &byte| number << 8 | u128::from(byte));
        if bytes.len() == self.0 { Ok(number) } else { Err(Miss::Arguments) }
    }

    pub fn signed(self, bytes: &[u8]) -> Result<i128, Miss> {
        Ok(((self.unsigned(bytes)? << self.spare()) as i128) >> self.spare())
    }

    pub fn write(self, number: i128) -> Bytes {
        Bytes::from_slice(&number.to_be_bytes()[16 - self.0..])
    }

    fn read<const N: usize>(self, arguments: &[&[u8]]) -> Result<[i128; N], Miss> {
        read(arguments, |bytes| self.signed(bytes))
    }

    fn fold(self, arguments: &[&[u8]], start: i128, step: fn(i128, i128) -> i128) -> Result<i128, Miss> {
        arguments.iter().try_fold(start, |total, bytes| Ok(step(total, self.signed(bytes)?)))
    }

    pub fn convert(self, operation: &str, arguments: &[&[u8]]) -> Result<Bytes, Miss> {
        let argument = || self.read(arguments).map(|[x]| x);
        Ok(match (operation, operation.strip_prefix("as_").and_then(Type::named)) {
            ("one", _) => self.read(arguments).map(|[]| self.write(1))?,
            ("to_string", _) => Bytes::from_slice(argument()?.to_string().as_bytes()),
            ("from_string", _) => match read(arguments, parse)? {
                [x] if self.range().contains(&x) => self.write(x),
                _ => return Err(Miss::Arguments),
            },
            (_, Some(Type::Signed(target))) => target.write(argument()?),
            (_, Some(Type::F32)) => Bytes::from_slice(&(argument()? as f32).to_be_bytes()),
            (_, Some(Type::F64)) => Bytes::from_slice(&(argument()? as f64).to_be_bytes()),
            _ => return Err(Miss::Name),
        })
    }

    pub fn arithmetic(self, operation: &str, arguments: &[&[u8]]) -> Result<Bytes, Miss> {
        if let Some(holds) = comparison(operation) {
            return self.read(arguments).map(|[x, y]| truth(holds(&x, &y)));
        }
        let unary = |apply: fn(i128) -> i128| self.read(arguments).map(|[x]| apply(x));
        let binary = |apply: &dyn Fn(i128, i128) -> Option<i128>| {
            self.read(arguments).and_then(|[x, y]| apply(x, y).ok_or(Miss::Arguments))
        };
        let result = match operation {
            "neg" => unary(i128::wrapping_neg),
            "abs" => unary(i128::wrapping_abs),
            "signum" => unary(i128::signum),
            "sub" => binary(&|x, y| Some(x.wrapping_sub(y))),
            "div" => binary(&|x, y| x.checked_div(y).filter(|quotient| self.range().contains(quotient))),
            "mod" => binary(&i128::checked_rem),
            "pow" => binary(&|x, exponent| Some(x.wrapping_pow(exponent as u32))),
            "clamp" => match self.read(arguments)? {
                [x, low, high] if low <= high => Ok(x.clamp(low, high)),
                _ => Err(Miss::Arguments),
            },
            "sum" => self.fold(arguments, 0, i128::wrapping_add),
            "product" => self.fold(arguments, 1, i128::wrapping_mul),
            "max" => self.fold(arguments, *self.range().start(), i128::max),
            "min" => self.fold(arguments, *self.range().end(), i128::min),
            _ => Err(Miss::Name),
        };
        result.map(|number| self.write(number))
    }

    pub fn logic(self, operation: &str, arguments: &[&[u8]]) -> Result<Bytes, Miss> {
        let spare = self.spare();
        // With the bits at the top of the word, counting and reversing need not know the width.
        let aligned = || self.read(arguments).map(|[x]| x << spare);
        let count = |bits: u32| Ok(COUNT.write(bits.min(128 - spare).into()));
        let binary = |apply: fn(i128, i128) -> i128| self.read(arguments).map(|[x, y]| apply(x, y));
        let result = match operation {
            "leading_zeros" => return count(aligned()?.leading_zeros()),
            "leading_ones" => return count(aligned()?.leading_ones()),
            "count_zeros" => return count(aligned()?.count_zeros() - spare),
            "count_ones" => return count(aligned()?.count_ones()),
            "eq" => return self.read(arguments).map(|[x, y]| truth(x == y)),
            "zeros" => self.read(arguments).map(|[]| 0),
            "ones" => self.read(arguments).map(|[]| !0),
            "not" => self.read(arguments).map(|[x]| !x),
            "swap_bytes" => aligned().map(i128::swap_bytes),
            "reverse_bits" => aligned().map(i128::reverse_bits),
            "nand" => binary(|x, y| !(x & y)),
            "andn" => binary(|x, y| x & !y),
            "nor" => binary(|x, y| !(x | y)),
            "xor" => binary(|x, y| x ^ y),
            "xnor" => binary(|x, y| !(x ^ y)),
            "shl" => self.shift(arguments, |x, by| x << by),
            "shr" => self.shift(arguments, |x, by| x >> by),
            "and" => self.fold(arguments, !0, |x, y| x & y),
            "or" => self.fold(arguments, 0, |x, y| x | y),
            "parity" => self.fold(arguments, 0, |x, y| x ^ y),
            "ternarylogic" => self.by_truth_table(arguments),
            _ => Err(Miss::Name),
        };
        result.map(|number| self.write(number))
    }

    fn shift(self, arguments: &[&[u8]], apply: fn(u128, u128) -> u128) -> Result<i128, Miss> {
        let [x, by] = arguments else { return Err(Miss::Arguments) };
        let (x, by) = (self.unsigned(x)?, COUNT.unsigned(by)?);
        if by < 8 * self.0 as u128 { Ok(apply(x, by) as i128) } else { Err(Miss::Arguments) }
    }

    /// Bit `4x + 2y + z` of the last argument is the result for the bits `x`, `y` and `z`.
    fn by_truth_table(self, arguments: &[&[u8]]) -> Result<i128, Miss> {
        let [inputs @ .., [table]] = arguments else { return Err(Miss::Arguments) };
        let [x, y, z] = self.read(inputs)?;
        let select = |row: u8, bit: u8, input: i128| if row & bit != 0 { input } else { !input };
        let rows = (0..8).filter(|row| table >> row & 1 == 1);
        Ok(rows.fold(0, |result, row| result | select(row, 4, x) & select(row, 2, y) & select(row, 1, z)))
    }
}
