//! An antecedent and a consequent, and what firing them does to a space.

use mettavm_runtime::{Store, Term, Value, sym, term};
use mettavm_vm::Call;

use crate::firing::{Query, Solver, parts};

/// What one operation of an `(O …)` does with its atom.
#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    Add,
    Remove,
}

impl Change {
    /// A program's `+` and `-` are read as operations; in text that was only loaded they are symbols.
    pub fn named(sign: Value) -> Option<Change> {
        match if sign.is_operation() { sign.to_symbol() } else { sign } {
            sym::PLUS => Some(Change::Add),
            sym::MINUS => Some(Change::Remove),
            _ => None,
        }
    }
}

/// Whether `head` is the `O` of `(O operation …)`.
pub fn heads_operations(store: &Store, head: Value) -> bool {
    head.is_symbol() && store.symbols.name(head) == "O"
}

/// Something that a rule has done.
pub enum Event<'a> {
    /// An operation on an atom, and how many copies it added or removed.
    Applied(Change, &'a [Value], usize),
    /// All the operations for one solution have run.
    Solved,
}

pub struct Rule<'a> {
    atom: &'a [Value],
    goals: Vec<&'a [Value]>,
    operations: Vec<(Change, &'a [Value])>,
    /// Whether the consequent is a conjunction, not an `(O …)`.
    pub has_templates: bool,
}

impl<'a> Rule<'a> {
    /// Reads the last two items of an expression.
    pub fn parse(store: &Store, atom: &'a [Value]) -> Option<Rule<'a>> {
        let mut last_two = term::items(atom).skip(atom[0].len().checked_sub(2)?);
        let (goals, consequent) = (parts(last_two.next()?, sym::COMMA)?, last_two.next()?);
        if let Some(templates) = parts(consequent, sym::COMMA) {
            let operations = templates.into_iter().map(|template| (Change::Add, template)).collect();
            return Some(Rule { atom, goals, operations, has_templates: true });
        }
        let head = consequent.get(1).copied().filter(|&head| heads_operations(store, head))?;
        let read =
            |operation| term::split(operation).and_then(|[sign, atom]| Some((Change::named(sign[0])?, atom)));
        let operations = parts(consequent, head)?.into_iter().map(read).collect::<Option<_>>()?;
        Some(Rule { atom, goals, operations, has_templates: false })
    }

    pub fn only_adds(&self) -> bool {
        self.operations.iter().all(|&(operation, _)| operation == Change::Add)
    }

    /// With `skip_old`, leaves out the solutions for which this solver has already fired the rule.
    pub fn fire(
        &self,
        call: &mut Call<'_>,
        solver: &mut Solver,
        skip_old: bool,
        mut observe: impl FnMut(&mut Store, Event<'_>),
    ) {
        let query = Query { rule: self.atom, goals: &self.goals, only_adds: skip_old && self.only_adds() };
        let (space, mut atom, mut has_removed) = (solver.space(), Term::new(), false);
        solver.solve(call.store, call.host, &query, |store, solution| {
            for &(operation, template) in &self.operations {
                solution.fill(store, template, &mut atom);
                let copies = match operation {
                    Change::Add => store.add_if_absent(space, &atom).into(),
                    Change::Remove => store.remove_all(space, &atom),
                };
                has_removed |= operation == Change::Remove && copies > 0;
                observe(store, Event::Applied(operation, &atom, copies));
            }
            observe(store, Event::Solved);
        });
        if has_removed {
            solver.forget();
        }
    }
}
