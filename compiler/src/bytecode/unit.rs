//! The compiled form of one function.

use std::sync::Arc;

use mettavm_runtime::definitions::Head;
use mettavm_runtime::{Term, Value};

use super::{Instr, Register};
use crate::syntax::Position;

/// What the caller wants of a function's results. A function is compiled once for each mode in use.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Mode {
    /// Full evaluation to the type that this symbol names, often `%Undefined%`.
    Typed(Value),
    /// Full evaluation to a type that is passed after the arguments.
    Dynamic,
    /// One step, as by `eval`.
    Step,
    /// One step inside a `function`, which goes on until it returns.
    Loop,
}

/// Names a piece of code within a space.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Key {
    pub head: Head,
    /// The length of the call, head included.
    pub len: u32,
    pub mode: Mode,
}

impl Key {
    /// How many items of the call are passed: a head is, only if it is an expression.
    pub fn arguments(&self) -> usize {
        self.len as usize - usize::from(self.head != Value::UNIT)
    }

    /// How many registers the caller fills.
    pub fn parameters(&self) -> usize {
        self.arguments() + usize::from(self.mode == Mode::Dynamic)
    }
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Constant {
    pub term: Term,
    /// Whether it and every expression in it are marked as evaluated.
    pub evaluated: bool,
}

/// One of the rules that a unit was compiled from.
#[derive(Clone, Debug)]
pub struct SourceRule {
    pub term: Term,
    /// Of the matching rules that share a group other than 0, only the first fires.
    pub group: u32,
    /// Whether its module has extended patterns.
    pub extended: bool,
    /// Where its body starts.
    pub entry: u32,
    /// Where the body expects the variables of the head.
    pub places: u32,
    pub file: Option<Arc<str>>,
}

pub const NO_PLACE: u32 = u32::MAX;

/// A link in a list that says which register holds which variable of a rule.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub variable: u32,
    pub register: Register,
    /// An earlier place, or [`NO_PLACE`].
    pub rest: u32,
}

/// The type that a site's result must have.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Expected {
    Any,
    Constant(u32),
    Register(Register),
}

/// What the general way is, for a site.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Resume {
    /// Evaluate the atom.
    Evaluate,
    /// Likewise, but first raise the type errors that its caller would have found in it.
    CheckAndEvaluate,
    /// Treat the atom, a rule's body, as the result of the call.
    Body,
    /// Run the atom as an instruction.
    Run,
    /// Unify the atom, a pattern, with the site's register. Success puts the variables in `places` and
    /// goes to the site's end.
    Pattern { places: u32, otherwise: u32 },
    /// Unify the arguments with the head of every rule.
    Heads,
}

/// A piece of source, with all that is needed to run it without its compiled code.
///
/// Compiled code handles the usual case, and falls back on its site for the rest: ill-typed or
/// unevaluated operands, unbound variables, or definitions that changed during the call.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub resume: Resume,
    pub rule: u32,
    /// Where the atom starts in the rule's term.
    pub token: u32,
    /// The variables that have registers when the site starts.
    pub places: u32,
    pub expected: Expected,
    /// Where the result goes; 0 means that it is returned.
    pub register: Register,
    /// The level that encloses the site.
    pub level: u8,
    pub start: u32,
    pub end: u32,
    pub position: Position,
}

impl Site {
    /// Whether its first instruction becomes a `restart` once the unit's assumptions no longer hold.
    pub fn restarts_when_retired(&self) -> bool {
        self.start < self.end
            && matches!(self.resume, Resume::Evaluate | Resume::CheckAndEvaluate | Resume::Body)
    }
}

/// One entry of a `switch`: an atom (`len` 0), or expressions of `len` items with this head
/// ([`Value::UNIT`] for any head).
#[derive(Clone, Copy, Debug)]
pub struct SwitchCase {
    pub head: Value,
    pub len: u32,
    pub target: u32,
}

/// Something that was true when a unit was compiled, and that its code relies on.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum Assumption {
    /// A symbol has exactly these types.
    Types(Value, Vec<Term>),
    /// No expression with this head and length has a declared type.
    NoTypedApplications(Head, u32),
    /// No rule matches an expression with this head and length.
    NoRules(Head, u32),
    /// Only the library has rules for it.
    LibraryRules(Head, u32),
    /// This is its one rule.
    OnlyRule(Head, u32, Term),
    /// Whether this name still means what is built in.
    BuiltIn(Value, bool),
}

/// The code of one function in one [`Mode`].
#[derive(Clone, Debug)]
pub struct Unit {
    pub key: Key,
    /// The space whose rules and types apply.
    pub space: Value,
    /// The space of the running query, which `eval`, `case` and `collapse` use.
    pub root: Value,
    /// The number of registers. Register 0 is the frame's header, and the parameters follow.
    pub frame: Register,
    /// Whether some parameter arrives unevaluated.
    pub lazy: bool,
    /// Whether it may call functions that its rules do not name.
    pub reflective: bool,
    pub code: Vec<Instr>,
    /// For each instruction, its site.
    pub site_of: Vec<u32>,
    pub sites: Vec<Site>,
    pub places: Vec<Place>,
    pub constants: Vec<Constant>,
    pub callees: Vec<Key>,
    pub tables: Vec<Vec<SwitchCase>>,
    pub rules: Vec<SourceRule>,
    pub assumptions: Vec<Assumption>,
}

impl Unit {
    /// A unit with no rules and no code yet.
    pub fn empty(key: Key, space: Value, root: Value) -> Unit {
        Unit {
            key,
            space,
            root,
            frame: 0,
            lazy: false,
            reflective: false,
            code: Vec::new(),
            site_of: Vec::new(),
            sites: Vec::new(),
            places: Vec::new(),
            constants: Vec::new(),
            callees: Vec::new(),
            tables: Vec::new(),
            rules: Vec::new(),
            assumptions: Vec::new(),
        }
    }

    /// The tokens of a site's atom.
    pub fn atom_of(&self, site: &Site) -> &[Value] {
        mettavm_runtime::term::first(&self.rules[site.rule as usize].term[site.token as usize..])
    }

    /// A list of places, newest first.
    pub fn places_from(&self, first: u32) -> impl Iterator<Item = &Place> {
        std::iter::successors(self.places.get(first as usize), |place| self.places.get(place.rest as usize))
    }
}
