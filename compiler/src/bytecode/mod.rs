//! Register bytecode: the instructions, the unit that holds one function's code, and their file form.
//!
//! `docs/bytecode.md` describes all three.

mod disassemble;
mod encoding;
mod opcodes;
mod unit;

pub use opcodes::{Field, Instr, Op, Operand};
pub use unit::{
    Assumption, Constant, Expected, Key, Mode, NO_PLACE, Place, Resume, Site, SourceRule, SwitchCase, Unit,
};

use mettavm_runtime::number::Arithmetic;
use mettavm_runtime::{Value, sym};

pub type Register = u16;

/// The deepest nesting of evaluations that one frame tells apart. Deeper ones count as their parent.
pub const MAX_LEVEL: u8 = 31;

macro_rules! small_enum {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Debug)]
        pub enum $name { $($(#[$about])* $variant,)* }

        impl $name {
            pub const ALL: &[$name] = &[$($name::$variant,)*];

            /// Reads an operand that the verifier has checked.
            #[inline(always)]
            pub fn from_code(code: u8) -> $name {
                Self::ALL[usize::from(code).min(Self::ALL.len() - 1)]
            }
        }
    };
}

small_enum! {
    /// Where an atom stands when it is evaluated, which decides what `Empty`, `Error` and the like mean.
    Role {
        /// An item of an untyped expression.
        Item,
        /// An argument of a typed function, which takes a literal `Empty` or `Error` as it is.
        Argument,
        /// The result of a rule or a native operation. A `(function …)` is run first.
        Result,
        /// The result of an instruction.
        Branch,
        /// The result of a `case` clause, where `NotReducible` means no result.
        Clause,
    }
}

small_enum! {
    /// What a built-in operation does with operands that it cannot handle.
    Fallback {
        /// They are not yet evaluated: it restarts its site.
        Restart,
        /// They are evaluated: the call stays unreduced, or raises an error.
        Stay,
        /// It runs under `eval`: `NotReducible` or the error is an ordinary result, and a `test` counts as false.
        Raw,
    }
}

small_enum! {
    /// An operation from two atoms to a Bool.
    Relation {
        Less, AtMost, Greater, AtLeast, Equal, NotEqual,
        /// Equal up to the names of variables.
        Alike,
        And, Or, Xor,
    }
}

small_enum! {
    /// What is done with an atom that `run` is given.
    RunAs {
        /// It is run if it is an instruction.
        Instruction,
        /// It is run if it is a `(function …)`.
        RuleResult,
        /// It is run again and again, until it is a `(return …)`.
        FunctionBody,
    }
}

impl Relation {
    pub const fn symbol(self) -> Value {
        match self {
            Relation::Less => sym::LESS,
            Relation::AtMost => sym::AT_MOST,
            Relation::Greater => sym::GREATER,
            Relation::AtLeast => sym::AT_LEAST,
            Relation::Equal => sym::EQUAL,
            Relation::NotEqual => sym::NOT_EQUAL,
            Relation::Alike => sym::ALIKE,
            Relation::And => sym::AND,
            Relation::Or => sym::OR,
            Relation::Xor => sym::XOR,
        }
    }

    pub const fn is_ordering(self) -> bool {
        matches!(self, Relation::Less | Relation::AtMost | Relation::Greater | Relation::AtLeast)
    }

    pub const fn is_logical(self) -> bool {
        matches!(self, Relation::And | Relation::Or | Relation::Xor)
    }
}

/// Each arithmetic operation, with its opcodes for a register and for an integer as the right operand.
pub const ARITHMETIC: [(Arithmetic, Op, Op); 5] = [
    (Arithmetic::Add, Op::Add, Op::AddInt),
    (Arithmetic::Subtract, Op::Subtract, Op::SubtractInt),
    (Arithmetic::Multiply, Op::Multiply, Op::MultiplyInt),
    (Arithmetic::Divide, Op::Divide, Op::DivideInt),
    (Arithmetic::Remainder, Op::Remainder, Op::RemainderInt),
];

/// Likewise for the comparisons that jump.
pub const JUMPS: [(Relation, Op, Op); 5] = [
    (Relation::Less, Op::JumpLess, Op::JumpLessInt),
    (Relation::AtMost, Op::JumpAtMost, Op::JumpAtMostInt),
    (Relation::Greater, Op::JumpGreater, Op::JumpGreaterInt),
    (Relation::AtLeast, Op::JumpAtLeast, Op::JumpAtLeastInt),
    (Relation::Equal, Op::JumpEqual, Op::JumpEqualInt),
];
