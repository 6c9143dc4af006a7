//! Random atoms, and what a space should answer: a plain list and nested loops.

use fastrand::Rng;
use mettavm_runtime::{Store, Term, Value};

use crate::normal_form;

/// Draws from so few names that atoms often match.
pub struct Atoms {
    pub rng: Rng,
    /// How many different numbers there are.
    pub numbers: u32,
}

impl Atoms {
    /// `variables` is the percentage of leaves that are variables.
    pub fn item(&mut self, depth: u32, variables: u32) -> String {
        if self.rng.u32(..100) < variables {
            return format!("${}", ["x", "y", "z", "w"][self.rng.usize(..4)]);
        }
        match self.rng.u32(..12) {
            0..=2 if depth > 0 => {
                let items: Vec<_> = (0..self.rng.u32(..3)).map(|_| self.item(depth - 1, variables)).collect();
                format!("({})", items.join(" "))
            }
            3 => format!("{}.0", self.rng.u32(..self.numbers)),
            4 => ["a", "b", "r"][self.rng.usize(..3)].to_owned(),
            _ => self.rng.u32(..self.numbers).to_string(),
        }
    }

    pub fn fact(&mut self, depth: u32, variables: u32) -> String {
        let head = match self.rng.u32(..40) {
            0 => return self.item(depth, variables),
            1 => self.item(depth, 2 * variables),
            n => ["r", "r", "s"][n as usize % 3].to_owned(),
        };
        let arity = [2, 2, 2, 1, 3][self.rng.usize(..5)];
        let arguments: Vec<_> = (0..arity).map(|_| self.item(depth, variables)).collect();
        format!("({head} {})", arguments.join(" "))
    }
}

/// The instances of `whole` under each way to match every pattern with an atom of its list.
pub fn solutions(store: &mut Store, goals: &[(Value, &[Term])], whole: Value) -> Vec<Term> {
    let Some((&(pattern, atoms), rest)) = goals.split_first() else { return vec![normal_form(store, whole)] };
    let mut found = Vec::new();
    for atom in atoms {
        let (mark, atom) = (store.heap.mark(), store.heap.from_term(atom));
        if store.heap.unify(atom, pattern) {
            found.extend(solutions(store, rest, whole));
        }
        store.heap.undo(mark);
    }
    found
}

/// Removes the oldest atom that prints the same, but for `1` against `1.0`.
pub fn remove(store: &Store, atoms: &mut Vec<Term>, atom: &[Value]) -> bool {
    let same = |(a, b): (&Value, &Value)| a == b || (a.is_number() && store.heap.leaves_equal(*a, *b));
    let found =
        atoms.iter().position(|stored| stored.len() == atom.len() && stored.iter().zip(atom).all(same));
    found.map(|at| atoms.remove(at)).is_some()
}
