//! Finding the rules and the types of a function in a space.

use smallvec::SmallVec;

use super::{Head, head_of, is_variadic};
use crate::{Store, SymbolFlags, Term, Value, sym};

/// A rule `(= call result)` and the space that owns it.
#[derive(Clone, PartialEq, Debug)]
pub struct Rule {
    pub owner: Value,
    pub term: Term,
}

impl Store {
    /// `(relation subject $_)`.
    pub(crate) fn relation_pattern(&mut self, relation: Value, subject: Value) -> (Value, Value) {
        let object = self.heap.variable(Default::default());
        (self.heap.tuple([relation, subject, object]), object)
    }

    /// `(relation subject $_)`, for any subject of `len` items with this head.
    fn pattern_about(&mut self, relation: Value, (head, len): (Head, usize)) -> Value {
        let mut items: SmallVec<[Value; 8]> =
            (0..len).map(|_| self.heap.variable(Default::default())).collect();
        if head != Value::UNIT {
            items[0] = head;
        }
        let subject = self.heap.expression(&items);
        self.relation_pattern(relation, subject).0
    }

    /// Calls `visit` with each stored `(relation subject _)` whose subject could be an expression of `len`
    /// items with this head.
    fn for_each_about(
        &mut self,
        space: Value,
        relation: Value,
        (head, len): (Head, usize),
        visit: &mut dyn FnMut(Value, &[Value]),
    ) {
        let variadic = relation == sym::EQUALS && self.definitions.variadic_rules;
        let pattern = if variadic {
            self.heap.variable(Default::default())
        } else {
            self.pattern_about(relation, (head, len))
        };
        self.candidates(space, pattern, &mut |owner, atom| {
            if atom[0].has_len(3)
                && atom[1] == relation
                && (atom[2].is_variable() || atom[2].has_len(len) || (variadic && is_variadic(&atom[2..])))
                && head_of(&atom[2..]).is_none_or(|found| found == head)
            {
                visit(owner, atom);
            }
        });
    }

    /// The rules that `space` sees for calls of `len` items with this head, in order.
    pub fn rules(&mut self, space: Value, head: Head, len: usize) -> Vec<Rule> {
        let mut rules = Vec::new();
        if !self.is_inert_head(head) {
            self.for_each_about(space, sym::EQUALS, (head, len), &mut |owner, atom| {
                rules.push(Rule { owner, term: atom.to_vec() });
            });
        }
        rules
    }

    /// Whether [`Store::rules`] would find any, at a cost that does not grow with their number.
    pub fn has_rules(&mut self, space: Value, head: Head, len: usize) -> bool {
        self.count_rules(space, head, len, 1) > 0
    }

    /// How many rules there are for such calls, counting no further than `enough`.
    pub fn count_rules(&mut self, space: Value, head: Head, len: usize, enough: usize) -> usize {
        if self.is_inert_head(head) {
            return 0;
        } else if head == Value::UNIT || self.definitions.variadic_rules {
            return self.rules(space, head, len).len().min(enough);
        }
        let pattern = self.pattern_about(sym::EQUALS, (head, len));
        let (mark, mut search, mut count) = (self.heap.mark(), self.search(space, pattern), 0);
        while count < enough && search.next(self, pattern) {
            self.heap.undo(mark);
            count += 1;
        }
        count
    }

    /// Whether some expression of `len` items with this head has a declared type.
    pub fn has_typed_applications(&mut self, space: Value, head: Head, len: usize) -> bool {
        let mut found = false;
        if self.definitions.odd_types
            || (head.is_symbol() && self.symbols.has(head, SymbolFlags::HEADS_TYPED))
        {
            self.for_each_about(space, sym::COLON, (head, len), &mut |_, _| found = true);
        }
        found
    }
}
