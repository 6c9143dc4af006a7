//! Forward chaining. It is semi-naive: a round finds only the solutions that use a fact of the round before.

use mettavm_runtime::space::{Age, Goal, Solution, Stamp, is_wild};
use mettavm_runtime::{Store, Term, Value, sym, term};
use mettavm_vm::host::Host;

use super::terms::{conjuncts, is_rule};
use super::triggers::Triggers;

const SOLUTIONS_PER_REPORT: u64 = 1 << 16;
const TOKENS_PER_BATCH: usize = 256;
/// Trying a rule in vain costs about as much as looking up so many tokens of new facts.
const TOKENS_PER_TRY: usize = 8;

struct Rule {
    term: Term,
    /// It has been applied to all the facts older than this.
    applied_until: Stamp,
}

impl Rule {
    fn new(term: &[Value]) -> Rule {
        Rule { term: term.to_vec(), applied_until: Stamp::default() }
    }
}

fn may_match_a_rule(pattern: &[Value]) -> bool {
    is_wild(pattern[0]) || (pattern[0].has_len(3) && (pattern[1] == sym::EQUALS || is_wild(pattern[1])))
}

struct Chainer<'a> {
    host: &'a mut dyn Host,
    space: Value,
    round: u64,
    added: u64,
    solutions: u64,
    /// Conclusions of this round that are rules themselves.
    new_rules: Vec<Rule>,
    /// Conclusions that wait, end to end, to be added together.
    conclusions: Term,
}

impl Chainer<'_> {
    fn report(&mut self) {
        self.host.progress(format_args!("forward-chain: round {}, {} facts added", self.round, self.added));
    }

    /// Applies a rule to the facts older than `now`, in the combinations that it has not seen.
    fn apply(&mut self, store: &mut Store, rule: &mut Rule, now: Stamp) {
        let Some([_, premise, conclusion]) = term::split(&rule.term) else { return };
        if !store.tick(1) {
            return;
        }
        let since = std::mem::replace(&mut rule.applied_until, now);
        let (patterns, variables) = (conjuncts(premise), term::variable_count(&rule.term));
        let mut goals: Vec<Goal> =
            patterns.iter().map(|&pattern| Goal { pattern, age: Age::Before(now) }).collect();
        let broad: Vec<usize> = (0..goals.len()).filter(|&goal| may_match_a_rule(patterns[goal])).collect();
        let space = self.space;
        let mut found = |store: &mut Store, solution: &Solution| {
            if broad.iter().all(|&goal| !is_rule(solution.atom(store, goal))) {
                self.conclude(store, solution, conclusion);
            }
            true
        };
        if since == Stamp::default() {
            return store.for_each_solution(space, &goals, variables, &mut found);
        }
        for first_new in 0..goals.len() {
            goals[first_new].age = Age::Between(since, now);
            store.for_each_solution(space, &goals, variables, &mut found);
            goals[first_new].age = Age::Before(since);
        }
    }

    fn add_conclusions(&mut self, store: &mut Store) {
        self.added += store.add_all_if_absent(self.space, &self.conclusions) as u64;
        store.tick(self.conclusions.len() as u64 / 16);
        self.conclusions.clear();
    }

    #[inline]
    fn conclude(&mut self, store: &mut Store, solution: &Solution, template: &[Value]) {
        let start = self.conclusions.len();
        solution.append(store, template, &mut self.conclusions);
        if is_rule(&self.conclusions[start..]) {
            let rule = self.conclusions.split_off(start);
            self.add_conclusions(store);
            if store.add_if_absent(self.space, &rule) {
                self.added += 1;
                self.new_rules.push(Rule::new(&rule));
            }
        } else if self.conclusions.len() >= TOKENS_PER_BATCH {
            self.add_conclusions(store);
        }
        self.solutions += 1;
        if self.solutions.is_multiple_of(SOLUTIONS_PER_REPORT) {
            self.report();
        }
    }
}

/// Runs rounds until nothing is new, or at most `rounds` of them. Returns how many atoms they added.
pub(super) fn chain(store: &mut Store, host: &mut dyn Host, space: Value, rounds: u64) -> u64 {
    let mut rules: Vec<Rule> = store.atoms(space).filter(|atom| is_rule(atom)).map(Rule::new).collect();
    let (new_rules, conclusions) = Default::default();
    let mut chainer = Chainer { host, space, round: 0, added: 0, solutions: 0, new_rules, conclusions };
    // The rules that have been applied before, and when the last round began.
    let (mut triggers, mut known, mut before) = (Triggers::default(), 0, Stamp::default());
    while chainer.round < rounds && store.tick(1) {
        let now = store.stamp(space);
        chainer.round += 1;
        chainer.report();
        let due = triggers.rules_for(&store.heap, store.atoms_since(space, before), TOKENS_PER_TRY * known);
        for rule in due.unwrap_or_else(|| (0..known).collect()).into_iter().chain(known..rules.len()) {
            chainer.apply(store, &mut rules[rule], now);
        }
        for (number, rule) in rules.iter().enumerate().skip(known) {
            let patterns = conjuncts(term::first(&rule.term[2..]));
            patterns.into_iter().for_each(|pattern| triggers.add(&store.heap, number, pattern));
        }
        (known, before) = (rules.len(), now);
        chainer.add_conclusions(store);
        rules.append(&mut chainer.new_rules);
        if store.stamp(space) == now {
            break;
        }
    }
    chainer.host.progress_done();
    chainer.added
}
