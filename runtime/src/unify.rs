//! Two-way unification with the occurs check, and substitution.

use hashbrown::HashMap;

use crate::{Heap, Value};

/// After this many steps a walk starts to remember where it has been, so that sharing cannot make it
/// exponential.
pub(crate) const STEPS_BEFORE_MEMO: usize = 1 << 16;

impl Heap {
    /// Unifies two atoms. On failure some bindings may remain: undo them, or use [`Heap::try_unify`].
    ///
    /// A space unifies with whatever matches one of its atoms, which can happen in many ways. Such pairs
    /// count as unified here and are pushed on [`Heap::deferred`], for the caller to solve or clear.
    #[inline]
    pub fn unify(&mut self, left: Value, right: Value) -> bool {
        let (left, right) = (self.deref(left), self.deref(right));
        if left.is_expression() && right.is_expression() {
            left.len() == right.len() && self.unify_expressions(left, right)
        } else {
            self.unify_leaves(left, right)
        }
    }

    /// Unifies two atoms, or changes nothing.
    pub fn try_unify(&mut self, left: Value, right: Value) -> bool {
        let (mark, deferred) = (self.mark(), self.deferred.len());
        let unified = self.unify(left, right);
        if !unified {
            self.undo(mark);
            self.deferred.truncate(deferred);
        }
        unified
    }

    fn unify_expressions(&mut self, mut left: Value, mut right: Value) -> bool {
        let base = self.pairs.len();
        let mut seen = crate::compare::SeenPairs::default();
        loop {
            if left.offset() != right.offset() && seen.is_new(left, right, left.len()) {
                for index in 0..left.len() {
                    let (a, b) = (self.item(left, index), self.item(right, index));
                    if a.is_expression() && b.has_len(a.len()) {
                        self.pairs.push((a, b));
                    } else if !self.unify_leaves(a, b) {
                        self.pairs.truncate(base);
                        return false;
                    }
                }
            }
            if self.pairs.len() == base {
                return true;
            }
            (left, right) = self.pairs.pop().unwrap_or((left, right));
        }
    }

    /// Unifies dereferenced atoms that are not expressions of one length.
    #[inline]
    fn unify_leaves(&mut self, left: Value, right: Value) -> bool {
        match (left.is_variable(), right.is_variable()) {
            // The younger variable gives way, so that the names in a query outlast those in rules.
            (true, true) => {
                match left.offset().cmp(&right.offset()) {
                    std::cmp::Ordering::Less => self.bind(right, left),
                    std::cmp::Ordering::Greater => self.bind(left, right),
                    std::cmp::Ordering::Equal => {}
                }
                true
            }
            (true, false) => self.bind_checked(left, right),
            (false, true) => self.bind_checked(right, left),
            _ if left == right && left.is_canonical() => true,
            _ if left != right && (left.is_space() || right.is_space()) => {
                self.deferred.push(if left.is_space() { (left, right) } else { (right, left) });
                true
            }
            _ => self.leaves_equal(left, right),
        }
    }

    /// Binds an unbound variable to a dereferenced non-variable, unless it occurs there.
    #[inline]
    pub fn bind_checked(&mut self, variable: Value, value: Value) -> bool {
        let cyclic = value.is_open() && self.occurs(variable, value);
        if !cyclic {
            self.bind(variable, value);
        }
        !cyclic
    }

    fn occurs(&mut self, variable: Value, mut expression: Value) -> bool {
        let base = self.scratch.len();
        let mut seen = crate::compare::SeenPairs::default();
        loop {
            if seen.is_new(expression, expression, expression.len()) {
                for index in 0..expression.len() {
                    let item = self.item(expression, index);
                    if item.is_variable() {
                        if item.offset() == variable.offset() {
                            self.scratch.truncate(base);
                            return true;
                        }
                    } else if item.is_open() {
                        self.scratch.push(item);
                    }
                }
            }
            if self.scratch.len() == base {
                return false;
            }
            expression = self.scratch.pop().unwrap_or(expression);
        }
    }

    /// The atom with every bound variable replaced by its value, so that backtracking cannot change it.
    #[inline]
    pub fn resolve(&mut self, value: Value) -> Value {
        if value.is_open() { self.substitute(value, |_, unbound| unbound) } else { value }
    }

    /// Like [`Heap::resolve`], and replaces each unbound variable by what `replace` gives for it, which
    /// must be the same each time. Expressions keep their marks, and unchanged parts are shared.
    pub fn substitute(&mut self, value: Value, mut replace: impl FnMut(&mut Heap, Value) -> Value) -> Value {
        let mut current = self.deref(value);
        if current.is_variable() {
            return replace(self, current);
        } else if !current.is_open() {
            return current;
        }
        let mut done = std::mem::take(&mut self.scratch);
        let mut parents: smallvec::SmallVec<[(Value, usize); 16]> = smallvec::SmallVec::new();
        let mut memo: Option<HashMap<Value, Value>> = None;
        let (mut start, mut steps) = (done.len(), 0);
        loop {
            let index = done.len() - start;
            if index < current.len() {
                let item = self.item(current, index);
                if item.is_variable() {
                    done.push(replace(self, item));
                } else if !item.is_open() {
                    done.push(item);
                } else if let Some(&copy) = memo.as_ref().and_then(|memo| memo.get(&item)) {
                    done.push(copy);
                } else {
                    parents.push((current, start));
                    (current, start) = (item, done.len());
                }
                continue;
            }
            let items = &done[start..];
            let unchanged = items == self.items(current) && items.iter().any(|item| item.is_open());
            let copy = if unchanged { current } else { self.expression(items).marked_like(current) };
            done.truncate(start);
            steps += current.len();
            if steps > STEPS_BEFORE_MEMO {
                memo.get_or_insert_default().insert(current, copy);
            }
            match parents.pop() {
                Some(parent) => (current, start) = parent,
                None => {
                    self.scratch = done;
                    return copy;
                }
            }
            done.push(copy);
        }
    }

    /// The atom with fresh variables for all its unbound ones but those that `keep` accepts.
    pub fn rename(&mut self, value: Value, mut keep: impl FnMut(Value) -> bool) -> Value {
        let mut fresh: HashMap<u32, Value> = HashMap::new();
        self.substitute(value, |heap, variable| match keep(variable) {
            true => variable,
            false => *fresh.entry(variable.id()).or_insert_with(|| heap.variable(variable.variable_name())),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wide_part_that_is_shared_is_walked_only_a_few_times() {
        const WIDTH: usize = 20_000;
        let mut heap = Heap::default();
        let variable = heap.variable(Default::default());
        let row = heap.expression(&[variable; WIDTH]);
        let square = heap.expression(&[row; WIDTH]);
        let mut visits = 0;
        let filled = heap.substitute(square, |_, _| {
            visits += 1;
            Value::TRUE
        });
        assert!(visits < 10 * WIDTH, "{visits}");
        assert!(heap.unify(square, filled) && heap.deref(variable) == Value::TRUE);
    }
}
