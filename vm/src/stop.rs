//! Why a query was ended early, and how that is put to the user.

use std::fmt;

use mettavm_runtime::term::MAX_TOKENS;
use mettavm_runtime::{Exceeded, Limits, Value};

/// Why a query was ended. A program cannot catch it.
#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Stop {
    Limit(Exceeded),
    /// The stack grew past any honest use. `overlapping` if each call also left an alternative behind.
    Recursion {
        function: String,
        overlapping: bool,
    },
    /// The operating system will give no more.
    OutOfMemory,
    /// An atom was too large to build.
    Oversized,
    /// Code from a file did something that compiled code never does.
    BadCode,
}

impl Stop {
    /// Under a memory limit that the largest atom would pass, that limit is what was reached first.
    pub fn for_oversized_atom(limits: &Limits) -> Stop {
        let limit = limits.memory.filter(|&limit| limit / 16 < MAX_TOKENS as u64);
        limit.map_or(Stop::Oversized, |limit| Stop::Limit(Exceeded::Memory(limit)))
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stop::Limit(Exceeded::Steps(n)) => {
                write!(f, "the query took more than {n} steps; raise --max-steps to go further")
            }
            Stop::Limit(Exceeded::Memory(n)) => {
                write!(
                    f,
                    "the query needed more than {:.1} MB of memory; raise --max-memory to go further",
                    *n as f64 / f64::from(1 << 20)
                )
            }
            Stop::Limit(Exceeded::Atoms(n)) => {
                write!(f, "the spaces reached their limit of {n} atoms; raise --max-atoms to go further")
            }
            Stop::Limit(Exceeded::Time(time)) => {
                write!(
                    f,
                    "the query ran for more than {} s; raise --timeout to go further",
                    time.as_secs_f64()
                )
            }
            Stop::Limit(Exceeded::Interrupted) => f.write_str("the query was interrupted"),
            Stop::Recursion { function, overlapping: false } => {
                write!(f, "`{function}` recursed without end; if it does end, raise --max-memory")
            }
            Stop::Recursion { function, overlapping: true } => write!(
                f,
                "`{function}` recursed without end; its rules overlap, and every rule that matches fires, so a base \
                 case does not stop the recursive rule: guard that rule with `if`, or use `(pragma! rules first-match)`"
            ),
            Stop::OutOfMemory => f.write_str("the query needed more memory than the operating system allows"),
            Stop::Oversized => {
                let (items, tokens) = (Value::MAX_LEN, MAX_TOKENS);
                write!(
                    f,
                    "an atom grew too large: an expression holds at most {items} items, and a stored atom \
                     {tokens} at all depths together"
                )
            }
            Stop::BadCode => f.write_str("the compiled program is damaged"),
        }
    }
}
