//! Backward chaining, with a table of answers for each subgoal.
//!
//! A subgoal is solved once, however many proofs need it, so recursive rules cost no more than their
//! answers. Partial proofs are taken shallowest first, so an answer is first found at its least depth.

use std::collections::{BTreeMap, VecDeque};

use hashbrown::{HashMap, HashSet};
use mettavm_runtime::space::{Age, Goal};
use mettavm_runtime::term::{self, Numbering};
use mettavm_runtime::{Store, Term, Value, sym};

use super::terms::{Representatives, Workspace, conjuncts, is_rule};

/// A proof of an instance of a table's goal that still lacks some premises.
struct Proof {
    table: usize,
    /// `(conclusion premise …)`.
    clause: Term,
    /// Its depth, going by the premises proved so far.
    depth: u64,
}

/// A proof that waits for the answers to one item of its clause.
struct Consumer {
    proof: Proof,
    item: usize,
}

#[derive(Default)]
struct Table {
    /// The greatest depth at which its answers are wanted.
    max_depth: u64,
    answers: Vec<(Term, u64)>,
    known: HashSet<Term>,
    consumers: Vec<Consumer>,
}

/// The proofs still to be looked at, by depth.
#[derive(Default)]
struct Agenda {
    proofs: BTreeMap<u64, VecDeque<Proof>>,
    workspace: Workspace,
}

impl Agenda {
    fn push(&mut self, store: &mut Store, proof: Proof) -> bool {
        let goes_on = self.workspace.take(store, proof.clause.len());
        self.proofs.entry(proof.depth).or_default().push_back(proof);
        goes_on
    }

    fn pop(&mut self) -> Option<Proof> {
        let mut shallowest = self.proofs.first_entry()?;
        let proof = shallowest.get_mut().pop_front()?;
        if shallowest.get().is_empty() {
            shallowest.remove();
        }
        Some(proof)
    }

    /// Lets a waiting proof use an answer, if it stays within `max_depth`.
    fn feed(&mut self, store: &mut Store, consumer: &Consumer, answer: &(Term, u64), max_depth: u64) {
        let depth = consumer.proof.depth.max(answer.1 + 1);
        if depth <= max_depth
            && store.meter.exceeded().is_none()
            && let Some(clause) = store.temporarily(|store| discharge(store, consumer, &answer.0))
        {
            self.push(store, Proof { table: consumer.proof.table, clause, depth });
        }
    }
}

/// The consumer's clause without the item that `answer` proves.
fn discharge(store: &mut Store, consumer: &Consumer, answer: &[Value]) -> Option<Term> {
    let (clause, answer) = (store.heap.from_term(&consumer.proof.clause), store.heap.from_term(answer));
    let mut items = store.heap.items(clause).to_vec();
    let is_unified = store.heap.unify(items.remove(consumer.item), answer);
    store.heap.deferred.clear();
    let rest = store.heap.expression(&items);
    is_unified.then(|| store.heap.to_term(rest))
}

/// `(conclusion premise …)`, from parts of one term.
fn clause(conclusion: &[Value], premises: &[&[Value]]) -> Term {
    let mut tokens = vec![Value::UNIT];
    tokens.extend(conclusion.iter().chain(premises.iter().copied().flatten()));
    tokens[0] = Value::header(premises.len() + 1, tokens.len() - 1);
    renumbered(&tokens)
}

/// A part of a term as a term of its own.
fn renumbered(tokens: &[Value]) -> Term {
    let mut numbering = Numbering::default();
    tokens.iter().map(|&token| if token.is_variable() { numbering.token(token) } else { token }).collect()
}

struct Prover {
    space: Value,
    tables: Vec<Table>,
    /// For each subgoal, its table with the greatest `max_depth`.
    table_of: HashMap<Term, usize>,
    agenda: Agenda,
    representatives: Representatives,
}

impl Prover {
    fn record_answer(&mut self, store: &mut Store, proof: Proof) {
        let answer = (proof.clause[1..].to_vec(), proof.depth);
        if !self.tables[proof.table].known.insert(self.representatives.term(&store.heap, &answer.0)) {
            return self.agenda.workspace.give_back(proof.clause.len());
        }
        self.agenda.workspace.take(store, answer.0.len());
        for consumer in &self.tables[proof.table].consumers {
            self.agenda.feed(store, consumer, &answer, self.tables[consumer.proof.table].max_depth);
        }
        self.tables[proof.table].answers.push(answer);
    }

    /// Makes a proof wait for its most definite premise, which is the likeliest to have few answers.
    fn await_premise(&mut self, store: &mut Store, proof: Proof) {
        let max_depth = self.tables[proof.table].max_depth;
        let premises = term::items(&proof.clause).enumerate().skip(1);
        let vagueness = |premise: &[Value]| premise.iter().filter(|token| token.is_variable()).count();
        let Some((item, premise)) = premises.min_by_key(|(_, premise)| vagueness(premise)) else { return };
        if max_depth > 1 {
            let table = self.table_for(store, &renumbered(premise), max_depth - 1);
            let (table, consumer) = (&mut self.tables[table], Consumer { proof, item });
            table.answers.iter().for_each(|answer| self.agenda.feed(store, &consumer, answer, max_depth));
            table.consumers.push(consumer);
        }
    }

    fn table_for(&mut self, store: &mut Store, goal: &[Value], max_depth: u64) -> usize {
        let key = self.representatives.term(&store.heap, goal);
        if let Some(&table) =
            self.table_of.get(&key).filter(|&&table| self.tables[table].max_depth >= max_depth)
        {
            return table;
        }
        let table = self.tables.len();
        self.agenda.workspace.take(store, key.len() + size_of::<Table>() / size_of::<Value>());
        self.tables.push(Table { max_depth, ..Table::default() });
        self.table_of.insert(key, table);
        self.start_from_facts(store, goal, table);
        self.start_from_rules(store, goal, table);
        table
    }

    fn start_from_facts(&mut self, store: &mut Store, goal: &[Value], table: usize) {
        let (goals, template) = ([Goal { pattern: goal, age: Age::Any }], clause(goal, &[]));
        store.for_each_solution(self.space, &goals, term::variable_count(goal), &mut |store, solution| {
            let mut clause = Term::new();
            solution.fill(store, &template, &mut clause);
            is_rule(solution.atom(store, 0)) || self.agenda.push(store, Proof { table, clause, depth: 1 })
        });
    }

    fn start_from_rules(&mut self, store: &mut Store, goal: &[Value], table: usize) {
        let variables = term::variable_count(goal);
        let premise = Value::variable(variables as u32, Default::default());
        let pattern = [&[Value::header(3, goal.len() + 2), sym::EQUALS, premise], goal].concat();
        let (goals, mut rule) = ([Goal { pattern: &pattern, age: Age::Any }], Term::new());
        store.for_each_solution(self.space, &goals, variables + 1, &mut |store, solution| {
            solution.fill(store, &pattern, &mut rule);
            let Some([_, premise, conclusion]) = term::split(&rule) else { return true };
            let proof = Proof { table, clause: clause(conclusion, &conjuncts(premise)), depth: 1 };
            !is_rule(solution.atom(store, 0)) || self.agenda.push(store, proof)
        });
    }
}

/// The instances of a goal, or of a conjunction of goals, that have proofs of at most `max_depth`.
pub(super) fn prove(store: &mut Store, space: Value, goal: &[Value], max_depth: u64) -> Vec<Term> {
    // The question is asked as the premise of one more rule, which adds one to the depth.
    let tables = vec![Table { max_depth: max_depth.saturating_add(1), ..Table::default() }];
    let (table_of, agenda, representatives) = Default::default();
    let mut prover = Prover { space, tables, table_of, agenda, representatives };
    prover.agenda.push(store, Proof { table: 0, clause: clause(goal, &conjuncts(goal)), depth: 1 });
    while store.tick(1)
        && let Some(proof) = prover.agenda.pop()
    {
        match proof.clause[0].len() {
            0 => {}
            1 => prover.record_answer(store, proof),
            _ => prover.await_premise(store, proof),
        }
    }
    prover.tables.swap_remove(0).answers.into_iter().map(|(answer, _)| answer).collect()
}
