//! Mining closed frequent patterns.
//!
//! The most specific pattern for a set of facts is their least general generalisation. The search starts
//! from all the facts, and narrows a set in each way that its pattern can be made one step more specific:
//! by filling a variable with a leaf or an expression, or by making two variables one.

use hashbrown::{DefaultHashBuilder, HashSet};
use indexmap::{IndexMap, IndexSet};
use mettavm_runtime::{Store, Term, Value};

use super::terms::{Representatives, Workspace, is_rule};

/// The number of an atom in a [`Forest`]. Equal atoms have the same one.
type AtomId = u32;

/// What each fact of a set has at one position.
type Column = Vec<AtomId>;

type Columns = IndexSet<Column, DefaultHashBuilder>;

/// Every distinct part of every fact, as its leaf or its length, and its items.
#[derive(Default)]
struct Forest {
    atoms: IndexSet<(Value, Box<[AtomId]>), DefaultHashBuilder>,
    representatives: Representatives,
}

impl Forest {
    fn add(&mut self, store: &Store, fact: &[Value]) -> AtomId {
        let mut ready = Vec::new();
        for &token in fact.iter().rev() {
            let atom = match token.is_expression() {
                true => {
                    (Value::header(token.len(), 0), ready.drain(ready.len() - token.len()..).rev().collect())
                }
                false => (self.representatives.token(&store.heap, token), Box::default()),
            };
            ready.push(self.atoms.insert_full(atom).0 as AtomId);
        }
        ready[0]
    }

    fn token(&self, atom: AtomId) -> Value {
        self.atoms[atom as usize].0
    }

    /// The least general generalisation of some facts, and the column behind each of its variables.
    fn generalise(&self, facts: &[AtomId]) -> (Term, Columns) {
        let (mut pattern, mut variables) = (Term::new(), IndexSet::default());
        // Each unfinished expression: where its header is, its column, and how many items are done.
        let mut open: Vec<(usize, Column, usize)> = Vec::new();
        let mut column = facts.to_vec();
        loop {
            let token = self.token(column[0]);
            if token.is_variable() || column.iter().any(|&atom| self.token(atom) != token) {
                pattern.push(Value::variable(variables.insert_full(column).0 as u32, Default::default()));
            } else {
                open.extend(token.is_expression().then_some((pattern.len(), column, 0)));
                pattern.push(token);
            }
            loop {
                let Some((header, parents, done)) = open.last_mut() else { return (pattern, variables) };
                let len = pattern[*header].len();
                if *done < len {
                    column = parents.iter().map(|&parent| self.atoms[parent as usize].1[*done]).collect();
                    *done += 1;
                    break;
                }
                pattern[*header] = Value::header(len, pattern.len() - *header - 1);
                open.pop();
            }
        }
    }

    /// The facts, grouped by the leaf or the length that they have in a column.
    fn group_by_token(&self, facts: &[AtomId], column: &Column) -> Vec<Vec<AtomId>> {
        let mut groups = IndexMap::<Value, Vec<AtomId>, DefaultHashBuilder>::default();
        for (&fact, &atom) in facts.iter().zip(column).filter(|(_, atom)| !self.token(**atom).is_variable()) {
            groups.entry(self.token(atom)).or_default().push(fact);
        }
        groups.into_values().collect()
    }
}

/// The facts that have the same atom in two columns.
fn agreeing(facts: &[AtomId], first: &Column, later: &Column) -> Vec<AtomId> {
    (0..facts.len()).filter(|&at| first[at] == later[at]).map(|at| facts[at]).collect()
}

fn name_variables(store: &mut Store, pattern: &[Value]) -> Term {
    let mut named = |number: u32| {
        let name = ["x", "y", "z"]
            .get(number as usize)
            .map_or_else(|| format!("x{}", number + 1), |&name| name.into());
        Value::variable(number, store.symbols.variable_name(&name))
    };
    pattern.iter().map(|&token| if token.is_variable() { named(token.id()) } else { token }).collect()
}

struct Miner {
    forest: Forest,
    min_support: usize,
    /// Sets of facts whose patterns have yet to be found.
    waiting: Vec<Vec<AtomId>>,
    workspace: Workspace,
}

impl Miner {
    fn consider(&mut self, store: &mut Store, facts: Vec<AtomId>) {
        if facts.len() >= self.min_support {
            self.workspace.take(store, facts.len());
            self.waiting.push(facts);
        }
    }

    fn narrow(&mut self, store: &mut Store, facts: &[AtomId], columns: &Columns) {
        for (at, column) in columns.iter().enumerate().rev() {
            for group in self.forest.group_by_token(facts, column).into_iter().rev() {
                self.consider(store, group);
            }
            for later in &columns[at + 1..] {
                if !store.tick(1 + facts.len() as u64 / 16) {
                    return;
                }
                self.consider(store, agreeing(facts, column, later));
            }
        }
    }
}

/// Each pattern that generalises at least `min_support` facts and is the most specific to generalise just
/// those, with their number.
pub(super) fn closed_patterns(store: &mut Store, space: Value, min_support: usize) -> Vec<(Term, usize)> {
    let mut forest = Forest::default();
    let facts =
        store.atoms(space).filter(|atom| !is_rule(atom)).map(|fact| forest.add(store, fact)).collect();
    let (waiting, workspace) = Default::default();
    let mut miner = Miner { forest, min_support: min_support.max(1), waiting, workspace };
    miner.workspace.take(store, 6 * miner.forest.atoms.len());
    miner.consider(store, facts);
    let (mut seen, mut found) = (HashSet::new(), Vec::new());
    while let Some(facts) = miner.waiting.pop() {
        miner.workspace.give_back(facts.len());
        let (pattern, columns) = miner.forest.generalise(&facts);
        if !store.tick((facts.len() * pattern.len()) as u64 / 16 + 1) {
            break;
        } else if seen.contains(&pattern) {
            continue;
        }
        if !pattern[0].is_variable() {
            found.push((name_variables(store, &pattern), facts.len()));
        }
        miner.workspace.take(store, 2 * pattern.len());
        seen.insert(pattern);
        if facts.len() > miner.min_support {
            miner.narrow(store, &facts, &columns);
        }
    }
    found
}
