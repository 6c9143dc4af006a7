//! The one table of instructions, from which encoding, verifying, linking and listing all work.
//!
//! `R[x]` is a register, `K[k]` a constant, `F[k]` a function. To *restart* is to abandon the compiled
//! form of the expression at hand, before it has done anything, and evaluate it the general way: see
//! [`Site`](super::Site).

/// One instruction. Fields that its opcode does not use are zero.
///
/// Once linked, the last three fields of a call are, word for word, the header of the callee's frame.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[repr(C, align(16))]
pub struct Instr {
    pub op: Op,
    pub n: u8,
    pub c: u16,
    pub k: u32,
    pub j: u32,
    pub a: u16,
    pub b: u16,
}

/// A field of [`Instr`]. `D` and `E` are the halves of `j`.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Field {
    A,
    B,
    C,
    D,
    E,
    J,
    K,
    N,
}

/// What a field means.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Operand {
    /// A register that is read.
    In,
    /// A register that is written.
    Out,
    /// The first of `c` registers that are read.
    Ins,
    /// The first of `c` registers that are written.
    Outs,
    /// A register that is overwritten, followed by `c` arguments. The callee's frame starts there.
    Window,
    Count,
    /// The number of registers in use.
    Live,
    Constant,
    /// A constant that is a variable, of which only the name matters.
    Name,
    /// A constant that is a native operation.
    Native,
    /// An entry in the unit's callees.
    Callee,
    /// An inline cache, which the linker assigns.
    Cache,
    Table,
    Site,
    Int,
    /// An instruction, relative to this one.
    Target,
    /// Whether to jump on true or on false.
    Sense,
    /// How many evaluations of this frame enclose the instruction.
    Level,
    /// One bit for each register operand that is a variable not yet known to hold a value.
    Unchecked,
    Flag,
    Role,
    Fallback,
    Relation,
    RunAs,
}

macro_rules! opcodes {
    ($($op:ident $name:literal [$($field:ident $operand:ident),*] $effect:literal;)*) => {
        /// An opcode. Any change to the table makes the code in older `.mbc` files be compiled again.
        #[derive(Clone, Copy, PartialEq, Eq, Debug)]
        #[repr(u8)]
        pub enum Op { $(#[doc = concat!("`", $effect, "`")] $op,)* }

        impl Op {
            pub const ALL: &[Op] = &[$(Op::$op,)*];

            pub const fn name(self) -> &'static str {
                match self { $(Op::$op => $name,)* }
            }

            pub const fn effect(self) -> &'static str {
                match self { $(Op::$op => $effect,)* }
            }

            pub const fn operands(self) -> &'static [(Field, Operand)] {
                match self { $(Op::$op => &[$((Field::$field, Operand::$operand)),*],)* }
            }
        }
    };
}

opcodes! {
    Move "move" [A Out, B In] "R[a] = R[b]";
    Load "load" [A Out, K Constant] "R[a] = K[k]";
    Fresh "fresh" [A Out, K Name] "R[a] = a new variable";
    Deref "deref" [A Out, B In] "R[a] = what R[b] is bound to";

    Pass "pass" [A Out, B In] "R[a] = R[b] if that is a value; else restart";
    Require "require" [B In, K Constant] "restart unless R[b] is a value that fits the type K[k]";
    RequireKind "require-kind" [B In, K Constant] "restart unless the metatype of R[b] is K[k]";
    RequireNumbers "require-nums" [A In, B In, C In] "restart unless all three are numbers";
    RequireFit "require-fit" [B In, K Site, N Flag] "restart unless the atom of site k fits that site's type; with n, an untyped head R[b] is enough";
    Expect "expect" [B In, K Constant] "restart unless the type K[k] matches the type R[b]";
    TypeOf "type-of" [A Out, B In] "R[a] = the one type of the value R[b], or a new variable; else restart";
    Check "check" [A Outs, C Count, D Count, B In, N Flag] "type the site's call, which depends on the d values R[a..] and, with n, on the expected type R[b]; R[a..] = the types of its parameters and result; else restart";
    Restart "restart" [K Site] "evaluate site k the general way";

    Eval "eval" [A Out, B In, C Role, N Level, D Flag] "R[a] = R[b] evaluated; with d, in tail position";
    EvalAs "eval-as" [A Out, B In, K Constant, C Role, N Level, D Flag] "likewise, expecting the type K[k]";
    EvalIn "eval-in" [A Out, B In, E In, C Role, N Level, D Flag] "likewise, expecting the type R[e]";
    Run "run" [A Out, B In, C RunAs, N Level, D Flag] "R[a] = R[b] run as Minimal MeTTa; with d, in tail position";

    Add "add" [A Out, B In, C In, N Fallback] "R[a] = R[b] + R[c]";
    Subtract "sub" [A Out, B In, C In, N Fallback] "R[a] = R[b] - R[c]";
    Multiply "mul" [A Out, B In, C In, N Fallback] "R[a] = R[b] * R[c]";
    Divide "div" [A Out, B In, C In, N Fallback] "R[a] = R[b] / R[c]";
    Remainder "rem" [A Out, B In, C In, N Fallback] "R[a] = R[b] % R[c]";
    AddInt "addi" [A Out, B In, K Int, N Fallback] "R[a] = R[b] + k";
    SubtractInt "subi" [A Out, B In, K Int, N Fallback] "R[a] = R[b] - k";
    MultiplyInt "muli" [A Out, B In, K Int, N Fallback] "R[a] = R[b] * k";
    DivideInt "divi" [A Out, B In, K Int, N Fallback] "R[a] = R[b] / k";
    RemainderInt "remi" [A Out, B In, K Int, N Fallback] "R[a] = R[b] % k";
    Compare "compare" [A Out, B In, D Relation, C In, N Fallback] "R[a] = whether R[b] stands in relation d to R[c]";
    Not "not" [A Out, B In, N Fallback] "R[a] = not R[b]";

    Jump "jump" [J Target] "go to j";
    JumpLess "jump-lt" [B In, C In, N Sense, J Target] "go to j if (R[b] < R[c]) is n; restart on other atoms";
    JumpAtMost "jump-le" [B In, C In, N Sense, J Target] "likewise for <=";
    JumpGreater "jump-gt" [B In, C In, N Sense, J Target] "likewise for >";
    JumpAtLeast "jump-ge" [B In, C In, N Sense, J Target] "likewise for >=";
    JumpEqual "jump-eq" [B In, C In, N Sense, J Target] "likewise for ==";
    JumpLessInt "jump-lti" [B In, K Int, N Sense, J Target] "go to j if (R[b] < k) is n; restart on other atoms";
    JumpAtMostInt "jump-lei" [B In, K Int, N Sense, J Target] "likewise for <=";
    JumpGreaterInt "jump-gti" [B In, K Int, N Sense, J Target] "likewise for >";
    JumpAtLeastInt "jump-gei" [B In, K Int, N Sense, J Target] "likewise for >=";
    JumpEqualInt "jump-eqi" [B In, K Int, N Sense, J Target] "likewise for ==";
    JumpIs "jump-is" [B In, K Constant, N Sense, J Target] "likewise for == with the untyped atom K[k]";
    Test "test" [B In, N Sense, J Target, C Fallback] "go to j if R[b] is the Bool n; for other atoms, apply the site's `if` to it";

    MatchAtom "match-atom" [B In, K Constant, J Target] "go to j unless R[b] unifies with K[k]";
    MatchSame "match-same" [B In, C In, J Target] "go to j unless R[b] unifies with R[c]";
    Split "split" [A Outs, B In, C Count, J Target] "R[a..] = the c items of R[b]; go to j if it has not that many";
    Unpack "unpack" [A Outs, B In, K Constant, C Count, J Target] "R[a..] = the c items after the head K[k] of R[b]; else go to j";
    Switch "switch" [B In, K Table, J Target] "go to the case for R[b] in table k, or to j";
    Unify "unify" [] "unify the site's pattern, or the heads of all rules, the general way";
    Stuck "stuck" [] "return the call, which no rule matches";

    List "list" [A Out, B Ins, C Count, N Flag] "R[a] = the expression of R[b..]; with n, marked as evaluated";
    Tuple "tuple" [A Out, B Ins, C Count] "R[a] = the value (R[b..]) if its head means nothing; else restart";
    Make "make" [A Out, K Constant, B Ins, C Count, N Flag] "R[a] = the value (K[k] R[b..]); with n, whatever its items";
    Make1 "make1" [A Out, K Constant, B In, N Unchecked] "R[a] = the value (K[k] R[b])";
    Make2 "make2" [A Out, K Constant, B In, C In, N Unchecked] "R[a] = the value (K[k] R[b] R[c])";
    Make3 "make3" [A Out, K Constant, B In, C In, D In, N Unchecked] "R[a] = the value (K[k] R[b] R[c] R[d])";
    Cons "cons" [A Out, B In, C In] "R[a] = R[b] in front of the expression R[c]; else restart";
    Decons "decons" [A Outs, B In, C Count, J Target] "if R[b] has items, R[a], R[a+1] = its head and tail, and go to j";
    Size "size" [A Out, B In] "R[a] = the length of the expression R[b]; else restart";

    Call "call" [B Out, K Callee, A Window, C Count, N Level] "R[b] = F[k](R[a+1..])";
    TailCall "tail-call" [K Callee, B Ins, C Count] "return F[k](R[b..])";
    TailCall1 "tail-call1" [K Callee, A In, N Unchecked] "return F[k](R[a])";
    TailCall2 "tail-call2" [K Callee, A In, B In, N Unchecked] "return F[k](R[a], R[b])";
    TailCall3 "tail-call3" [K Callee, A In, B In, C In, N Unchecked] "return F[k](R[a], R[b], R[c])";
    TailCall4 "tail-call4" [K Callee, A In, B In, C In, D In, N Unchecked] "return F[k](R[a], R[b], R[c], R[d])";
    Callee "callee" [A Out, B In] "R[a] = R[b] if that is a value with no function type; else restart";
    Dispatch "dispatch" [B Out, A Window, C Count, N Level, K Cache] "R[b] = R[a] applied to the values R[a+1..], expecting the site's type";
    DispatchChecked "dispatch-checked" [B Out, A Window, C Count, N Level, K Cache] "likewise, but restart unless all are values that fit";
    Native "native" [B Out, K Native, A Window, C Count, N Level, D Flag] "R[b] = K[k](R[a+1..]); with d, as `eval` would";
    Return "return" [B In] "return R[b]";
    ReturnEval "return-eval" [B In, C Role] "return R[b] evaluated";
    ReturnAs "return-as" [B In, K Constant, C Role] "return R[b] evaluated, expecting the type K[k]";

    Try "try" [J Target, C Live, N Level] "leave an alternative that starts at j";
    Each "each" [A Out, B In, C Live, N Level] "R[a] = each item of R[b] in turn";
    Search "search" [A In, B In, C Live, N Level] "bind the pattern R[b] to each match in the space R[a] in turn";
    Fail "fail" [] "take the next alternative";
    Raise "raise" [B In] "set the error R[b] aside, and fail";
    Leave "leave" [B In, C Live, N Level] "the evaluation at level n has the result R[b]";
    Catch "catch" [A Out, J Target, C Live, N Level] "if nothing reaches `end-catch`, go to j with R[a] = each error";
    CatchEmpty "catch-empty" [A Out, J Target, C Live, N Level] "likewise, or with R[a] = Empty if there is no error";
    EndCatch "end-catch" [] "leave the innermost `catch`";
    Collect "collect" [A Out, J Target, C Live, N Level] "when all inside is done, go to j with R[a] = the kept results, or the errors";
    Count "count" [A Out, J Target, C Live, N Level] "likewise, with R[a] = how many they are";
    Once "once" [C Live, N Level] "start a search of which one result is wanted";
    EndOnce "end-once" [] "drop the alternatives made since the innermost `once`";
    Keep "keep" [B In] "add R[b] to the innermost `collect`, and fail";
    RequireFinal "require-final" [B In] "restart if R[b] is a value with variables in it";

    Link "link" [] "internal: find or compile a function's code";
    Remake "remake" [] "internal: a `make` whose head has gained rules";
    Routine "routine" [] "internal: one step of evaluating an atom that was built at run time";
}

impl Op {
    /// Whether only the machine itself may use this opcode.
    pub const fn is_internal(self) -> bool {
        self as u8 >= Op::Link as u8
    }

    /// Whether it becomes a tail call when a `return` of its result follows.
    pub const fn may_call_last(self) -> bool {
        matches!(self, Op::Eval | Op::EvalAs | Op::EvalIn | Op::Run | Op::Dispatch | Op::DispatchChecked)
    }

    /// Whether the next instruction is never reached from this one.
    pub const fn ends_path(self) -> bool {
        use Op::*;
        matches!(self, Jump | Switch | Unify | Stuck | Restart | Fail | Raise | Keep)
            || matches!(self, Return | ReturnEval | ReturnAs)
            || matches!(self, TailCall | TailCall1 | TailCall2 | TailCall3 | TailCall4)
    }
}

impl Instr {
    pub const fn new(op: Op) -> Instr {
        Instr { op, n: 0, c: 0, k: 0, j: 0, a: 0, b: 0 }
    }

    #[inline(always)]
    pub const fn d(&self) -> u16 {
        self.j as u16
    }

    #[inline(always)]
    pub const fn e(&self) -> u16 {
        (self.j >> 16) as u16
    }

    pub const fn get(&self, field: Field) -> u32 {
        match field {
            Field::A => self.a as u32,
            Field::B => self.b as u32,
            Field::C => self.c as u32,
            Field::D => self.d() as u32,
            Field::E => self.e() as u32,
            Field::J => self.j,
            Field::K => self.k,
            Field::N => self.n as u32,
        }
    }

    /// Sets a field to as much of `value` as it can hold.
    pub const fn set(&mut self, field: Field, value: u32) {
        match field {
            Field::A => self.a = value as u16,
            Field::B => self.b = value as u16,
            Field::C => self.c = value as u16,
            Field::D => self.j = self.j & !0xFFFF | value & 0xFFFF,
            Field::E => self.j = self.j & 0xFFFF | value << 16,
            Field::J => self.j = value,
            Field::K => self.k = value,
            Field::N => self.n = value as u8,
        }
    }

    /// An instruction with its operands in the order of the table. Missing ones are zero.
    pub fn with(op: Op, operands: &[u32]) -> Instr {
        let mut instr = Instr::new(op);
        op.operands().iter().zip(operands).for_each(|(&(field, _), &value)| instr.set(field, value));
        instr
    }
}
