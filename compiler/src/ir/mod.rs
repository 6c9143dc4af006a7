//! Minimal MeTTa with its specialisations, between lowering and register allocation.
//!
//! A `chain` is a [`Step::Let`], a `unify` against a known pattern is a [`Kind::Cases`], an `eval` of a
//! known function is a [`Kind::Call`], and `collapse-bind` is a [`Kind::Collapse`] or a [`Kind::Catch`].
//! Every node lives in the compiler's arena.

mod print;

use mettavm_runtime::number::Arithmetic;
use mettavm_runtime::{Value, VariableName};

pub(crate) use print::print_rule;

use crate::bytecode::{Fallback, Key, Relation, Resume, Role, RunAs};
use crate::node::Node;

/// A variable of the rule, by its number in the rule's term, or a temporary, numbered after those.
pub type Local = u32;

/// The type that a result must have.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Expect {
    Any,
    /// A ground type.
    Type(Value),
    /// A type known only at run time.
    In(Local),
}

#[derive(Clone, Copy)]
pub struct Expr<'a> {
    pub kind: &'a Kind<'a>,
    /// Whether it may leave alternatives behind.
    pub chooses: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Arithmetic(Arithmetic),
    Relation(Relation),
}

#[derive(Clone, Copy)]
pub enum Kind<'a> {
    Local(Local),
    /// A variable that must turn out to hold a value, or else the site restarts.
    Checked(Local),
    Constant {
        value: Value,
        evaluated: bool,
    },
    Fresh(VariableName),
    /// An expression that is built and not evaluated.
    List {
        items: &'a [Expr<'a>],
        evaluated: bool,
    },
    /// Values whose head is expected to mean nothing, or else the site restarts.
    Tuple(&'a [Expr<'a>]),
    /// A piece of source that can restart.
    Site {
        node: Node,
        resume: Resume,
        expect: Expect,
        body: Expr<'a>,
    },
    Restart,
    Block {
        steps: &'a [Step<'a>],
        result: Expr<'a>,
    },
    Eval {
        atom: Expr<'a>,
        expect: Expect,
        role: Role,
    },
    Run {
        atom: Expr<'a>,
        how: RunAs,
    },
    Binary {
        operator: Operator,
        left: Expr<'a>,
        right: Expr<'a>,
        fallback: Fallback,
    },
    Not {
        operand: Expr<'a>,
        fallback: Fallback,
    },
    If {
        test: &'a Test<'a>,
        then: Expr<'a>,
        otherwise: Expr<'a>,
    },
    /// The first arm whose pattern unifies with the subject.
    Cases {
        subject: Expr<'a>,
        arms: &'a [(Node, Expr<'a>)],
        otherwise: Expr<'a>,
    },
    /// An expression whose head has no rules. `lazy` if some items are not meant to be evaluated.
    Make {
        head: Value,
        items: &'a [Expr<'a>],
        lazy: bool,
    },
    Cons {
        head: Expr<'a>,
        tail: Expr<'a>,
    },
    Size(Expr<'a>),
    Call {
        key: Key,
        arguments: &'a [Expr<'a>],
    },
    /// A head that must be a value with no function type, or else the site restarts.
    Callee(Local),
    /// A call whose head is known only at run time. If `checked`, the items are not yet evaluated.
    Dispatch {
        items: &'a [Expr<'a>],
        checked: bool,
    },
    Native {
        operation: Value,
        arguments: &'a [Expr<'a>],
        raw: bool,
    },
    Superpose(&'a [Expr<'a>]),
    /// Each item of an expression.
    Each(Expr<'a>),
    /// The list of the results, or its length if it only `counts`.
    Collapse {
        body: Expr<'a>,
        counts: bool,
    },
    /// The first result.
    Once(Expr<'a>),
    /// The results; failing any, the errors as results; failing those, `Empty` if `or_empty`.
    Catch {
        body: Expr<'a>,
        or_empty: bool,
    },
    Raise(Expr<'a>),
    Fail,
}

/// The condition of an `if`. All but `Value` restart on operands that they cannot handle.
#[derive(Clone, Copy)]
pub enum Test<'a> {
    Value(Expr<'a>, Fallback),
    Compare(Relation, Expr<'a>, Expr<'a>),
    /// `==` with an atom that has no type.
    Is(Expr<'a>, Value),
    Not(&'a Test<'a>),
    /// `and` if true, else `or`, where skipping the second operand is known to be harmless.
    Both(bool, &'a Test<'a>, &'a Test<'a>),
}

#[derive(Clone, Copy)]
pub enum Step<'a> {
    Let(Local, Expr<'a>),
    /// Fails unless the pattern unifies with the value.
    Unify(Node, Expr<'a>),
    /// Puts the head and tail of `list` in two locals. If it has none, `otherwise` gives the pair, or restarts.
    Decons {
        head: Local,
        tail: Local,
        list: Local,
        otherwise: Option<(Node, Expr<'a>)>,
    },
    /// Binds the pattern, in each way, and then reads the values of `found`.
    Search {
        space: Expr<'a>,
        pattern: Expr<'a>,
        found: &'a [Local],
    },
    /// The steps below restart the site unless what they say holds.
    Require(Local, Value),
    RequireKind(Local, Value),
    /// It is no value with variables in it.
    RequireFinal(Local),
    RequireNumbers(&'a [Local]),
    /// An argument fits a type. An untyped `head` is proof enough.
    RequireFit {
        argument: Node,
        ty: Value,
        head: Option<Local>,
    },
    /// The site's call is well typed, which depends on `leaves`. Gives its parameters' and result's types.
    Check {
        leaves: &'a [Local],
        types: &'a [Local],
    },
    /// A type matches the expected one.
    Expect(Local, Value),
    TypeOf {
        ty: Local,
        of: Local,
    },
}

impl Step<'_> {
    /// The local of a `Let`.
    pub fn named(&self) -> Option<Local> {
        if let Step::Let(local, _) = *self { Some(local) } else { None }
    }

    pub fn chooses(&self) -> bool {
        match self {
            Step::Let(_, value) | Step::Unify(_, value) => value.chooses,
            Step::Search { .. } => true,
            _ => false,
        }
    }
}

impl Kind<'_> {
    /// Whether some part of it, as opposed to a call that it makes last, may leave alternatives behind.
    pub fn chooses_inside(&self) -> bool {
        let any = |parts: &[Expr<'_>]| parts.iter().any(|part| part.chooses);
        match *self {
            Kind::Superpose(_) | Kind::Each(_) => true,
            Kind::Site { body, .. } | Kind::Catch { body, .. } => body.chooses,
            Kind::Block { steps, result } => result.chooses || steps.iter().any(Step::chooses),
            Kind::Eval { atom: part, .. }
            | Kind::Run { atom: part, .. }
            | Kind::Not { operand: part, .. } => part.chooses,
            Kind::Binary { left, right, .. } => any(&[left, right]),
            Kind::If { test, then, otherwise } => {
                any(&[then, otherwise]) || matches!(test, Test::Value(value, _) if value.chooses)
            }
            Kind::Cases { subject, arms, otherwise } => {
                any(&[subject, otherwise]) || arms.iter().any(|arm| arm.1.chooses)
            }
            Kind::Make { items, .. } | Kind::Dispatch { items, .. } => any(items),
            Kind::Call { arguments, .. } | Kind::Native { arguments, .. } => any(arguments),
            _ => false,
        }
    }
}
