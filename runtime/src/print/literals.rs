//! Characters, strings and integers as text that reads back.

use std::fmt::{self, Write};

use num_bigint::{BigInt, BigUint};
use num_traits::{Euclid, Signed, Zero};

/// How many digits of a long integer are written at once.
pub(super) const PIECE_DIGITS: usize = 1 << 12;

/// Writes a character literal that reads back as `c`.
pub fn write_character(out: &mut impl Write, c: char) -> fmt::Result {
    if c.is_whitespace() || c.is_control() || "()';".contains(c) {
        write!(out, "'{}'", c.escape_unicode())
    } else {
        write!(out, "'{c}'")
    }
}

/// Writes a string literal that reads back as `text`.
pub fn write_quoted(out: &mut impl Write, text: &str) -> fmt::Result {
    out.write_char('"')?;
    for c in text.chars() {
        match c {
            '"' | '\\' => write!(out, "\\{c}")?,
            '\n' => out.write_str("\\n")?,
            '\r' => out.write_str("\\r")?,
            '\t' => out.write_str("\\t")?,
            c if c.is_control() => write!(out, "\\u{{{:x}}}", c as u32)?,
            c => out.write_char(c)?,
        }
    }
    out.write_char('"')
}

/// Writes a piece at a time, and an empty one after each slow step, so that the writer can end the work.
pub(super) fn write_integer(out: &mut impl Write, n: &BigInt) -> fmt::Result {
    if n.bits() <= 3 * PIECE_DIGITS as u64 {
        return write!(out, "{n}");
    }
    out.write_str(if n.is_negative() { "-" } else { "" })?;
    // Each power of ten is the square of the one before, and the square of the last exceeds the integer.
    let mut powers = vec![BigUint::from(10u8).pow(PIECE_DIGITS as u32)];
    while let Some(last) = powers.last().filter(|last| 2 * (last.bits() - 1) < n.bits()) {
        powers.push(last * last);
        out.write_str("")?;
    }
    let (mut waiting, mut width) = (vec![(n.magnitude().clone(), powers.len())], 0);
    while let Some((part, halvings)) = waiting.pop() {
        if let Some(power) = powers[..halvings].last() {
            let (high, low) = part.div_rem_euclid(power);
            waiting.extend([(low, halvings - 1), (high, halvings - 1)]);
            out.write_str("")?;
        } else if width > 0 || !part.is_zero() {
            write!(out, "{part:0width$}")?;
            width = PIECE_DIGITS;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_integer_has_the_digits_that_it_has_when_written_at_once() {
        for digits in [3700, 4096, 8191, 8192, 16_384, 40_000] {
            let power = BigInt::from(10).pow(digits);
            for n in [&power - 1, &power + 1, -(&power / 7u8), power] {
                let mut text = String::new();
                write_integer(&mut text, &n).unwrap();
                assert!(text == n.to_string(), "{digits}");
            }
        }
    }
}
