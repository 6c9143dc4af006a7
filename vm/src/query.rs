//! Starting queries, and running them a result at a time.

use mettavm_compiler::Surroundings;
use mettavm_compiler::bytecode::{self, Key};
use mettavm_runtime::{Term, Value, sym};

use crate::code::Context;
use crate::general::{Goal, Next, RESULT, Routine, Then};
use crate::plan::Plan;
use crate::{Frame, Outcome, Stop, Vm};

/// Code is never freed, so a program of countless queries must not compile them all.
const MAX_COMPILED_QUERIES: usize = 1 << 12;

pub(crate) const QUERY_KEY: Key =
    Key { head: sym::BANG, len: 1, mode: bytecode::Mode::Typed(sym::UNDEFINED) };

/// `(= (!) query)`.
pub(crate) fn query_rule(query: &[Value]) -> Term {
    [Value::header(3, query.len() + 3), sym::EQUALS, Value::header(1, 1), sym::BANG]
        .iter()
        .chain(query)
        .copied()
        .collect()
}

/// How a query is evaluated.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Mode {
    Full,
    /// As one instruction of Minimal MeTTa.
    Minimal,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct QueryId(usize);

/// Why [`Vm::resume`] returned.
#[derive(Clone, Debug)]
pub enum Step {
    Result(Value),
    /// The query needs [`Vm::answer`] to a call of the operation that this symbol names.
    Request {
        operation: Value,
        arguments: Vec<Value>,
    },
    Done,
    Stopped(Stop),
}

/// The open queries, other than the one whose plan the machine holds.
#[derive(Default)]
pub(crate) struct Queries {
    /// `None` for the active query and for closed ones.
    pub parked: Vec<Option<Plan>>,
    active: Option<QueryId>,
    compiled: usize,
}

impl Vm {
    /// Opens a query, without running any of it.
    pub fn start(&mut self, space: Value, term: &[Value], mode: Mode) -> QueryId {
        let nested = self.plan.is_waiting() || self.queries.parked.iter().flatten().any(Plan::is_waiting);
        if !nested {
            self.parallel.invited = false;
            self.settle_fuel();
            self.store.start_query(self.limits);
        }
        self.park();
        let parked = &mut self.queries.parked;
        let id = QueryId(parked.iter().position(Option::is_none).unwrap_or(parked.len()));
        parked.resize_with(parked.len().max(id.0 + 1), || None);
        self.queries.active = Some(id);

        let extended = self.registry.dialect(space).extended_patterns;
        let context = self.context(Context { space, root: space, extended });
        let then = if mode == Mode::Full { Then::Evaluate(sym::UNDEFINED) } else { Then::Deliver };
        let writes = self.store.symbols.mention_a_writer(term);
        self.plan.begin(self.code.slack(), writes);
        let atom = self.store.heap.from_term(term);
        self.open_query(atom, Goal { context, then });
        if mode == Mode::Full && !extended && self.is_worth_compiling(term) {
            self.queries.compiled += 1;
            let slot = self.code.slot_for_rule(context, QUERY_KEY, query_rule(term).into());
            self.plan.pc = self.code.entries[slot as usize];
        }
        id
    }

    /// Most queries are one call, or run once. Those with a loop of their own are compiled like a rule.
    fn is_worth_compiling(&self, query: &[Value]) -> bool {
        let is_loop = |token: &Value| [sym::MATCH, sym::SUPERPOSE].map(Value::to_operation).contains(token);
        let is_work = |token: &Value| {
            (token.is_operation() && !is_loop(token))
                || matches!(*token, sym::IF | sym::CASE | sym::LET | sym::LET_STAR)
        };
        let is_form = query
            .get(1)
            .is_some_and(|head| is_loop(head) || matches!(*head, sym::LET | sym::LET_STAR | sym::COLLAPSE));
        let is_wanted =
            self.options.optimize && self.observer.is_none() && self.queries.compiled < MAX_COMPILED_QUERIES;
        // Only compiled code counts results without listing them.
        let may_count = match query {
            [_, name, _, sym::COLLAPSE, ..] if query[0].has_len(2) && name.is_symbol() => true,
            _ => query.contains(&sym::SIZE_ATOM.to_operation()) && query.contains(&sym::COLLAPSE),
        };
        is_wanted && query.iter().any(is_loop) && (may_count || (is_form && query.iter().any(is_work)))
    }

    /// Sets the active query aside. Queries share the heap's trail, so its bindings go with it.
    fn park(&mut self) {
        if let Some(QueryId(index)) = self.queries.active.take() {
            self.parallel.writes += 1;
            self.plan.parked_bindings = self.store.heap.bindings_since(0);
            self.store.heap.undo(0);
            self.queries.parked[index] = Some(std::mem::take(&mut self.plan));
        }
    }

    /// Returns false if the query has been closed.
    fn activate(&mut self, id: QueryId) -> bool {
        if self.queries.active != Some(id)
            && let Some(plan) = self.queries.parked.get_mut(id.0).and_then(Option::take)
        {
            self.park();
            (self.plan, self.queries.active) = (plan, Some(id));
            self.store.heap.replay(std::mem::replace(&mut self.plan.parked_bindings, Value::UNIT));
        }
        self.queries.active == Some(id)
    }

    /// Runs a query until it has something to say. After `Done` or `Stopped` it says `Done`.
    pub fn resume(&mut self, id: QueryId) -> Step {
        if !self.activate(id) {
            return Step::Done;
        }
        self.plan.make_room(self.code.slack());
        self.parallel.writes += u64::from(!self.store.definitions.changes.is_empty());
        self.apply_changes();
        let step = self.execute();
        if let Step::Stopped(_) = step {
            self.plan.backtrace = self.frames();
            self.plan.abandon();
            self.store.heap.undo(0);
        }
        step
    }

    /// Gives the outcome of a [`Step::Request`].
    pub fn answer(&mut self, id: QueryId, outcome: Outcome) {
        if self.activate(id) && self.plan.is_waiting() {
            self.parallel.writes += 1;
            self.accept_answer(outcome);
        }
    }

    /// Instead of an answer: lets the other alternatives of the nearest scope run first, if there are any.
    /// The request is then made again, and [`Vm::ticket`] tells which it is.
    pub fn postpone(&mut self, id: QueryId, ticket: u32) {
        if self.activate(id) && self.plan.is_waiting() {
            self.plan.set(RESULT, Value::int(ticket.into()));
            if let Next::Fail = self.yield_turn() {
                self.plan.pc = Routine::Backtrack.pc();
            }
        }
    }

    /// What the waiting request was last postponed with.
    pub fn ticket(&self, id: QueryId) -> Option<u32> {
        let plan = self.plan_of(id).filter(|plan| plan.is_waiting())?;
        u32::try_from(plan.get(RESULT).as_int()?).ok()
    }

    /// Ends a query, finished or not. Its id may be given to another.
    pub fn close(&mut self, id: QueryId) {
        if self.queries.active == Some(id) {
            self.queries.active = None;
            self.plan.abandon();
            self.store.heap.undo(0);
        } else if let Some(parked) = self.queries.parked.get_mut(id.0) {
            *parked = None;
        }
    }

    pub(crate) fn plan_of(&self, id: QueryId) -> Option<&Plan> {
        if self.queries.active == Some(id) {
            Some(&self.plan)
        } else {
            self.queries.parked.get(id.0)?.as_ref()
        }
    }

    /// The calls, innermost first, that led to the query's last error result or to its being stopped.
    pub fn backtrace(&self, id: QueryId) -> &[Frame] {
        self.plan_of(id).map_or(&[], |plan| &plan.backtrace)
    }

    /// Hands a result to whoever runs the query. Resuming looks for the next.
    pub(crate) fn report(&mut self, result: Value) -> Next {
        self.plan.pc = Routine::Backtrack.pc();
        self.pause(Step::Result(result))
    }

    pub(crate) fn pause(&mut self, step: Step) -> Next {
        self.plan.paused = Some(step);
        Next::Pause
    }

    pub(crate) fn stop(&mut self, why: Stop) -> Next {
        self.pause(Step::Stopped(why))
    }
}
