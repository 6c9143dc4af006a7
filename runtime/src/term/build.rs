//! From terms to atoms on the heap.

use smallvec::SmallVec;

use super::{first, variable_count};
use crate::{Heap, Value};

impl Heap {
    /// Builds a term whose headers carry marks of evaluation. Each variable token is a new variable.
    pub fn from_marked_term(&mut self, term: &[Value]) -> Value {
        self.build::<true>(term, |heap, token| heap.from_term(&[token]))
    }

    /// Builds a term on the heap, pending, with fresh variables.
    pub fn from_term(&mut self, term: &[Value]) -> Value {
        self.instantiate(term, &mut SmallVec::<[Value; 16]>::from_elem(Value::NONE, variable_count(term)))
    }

    /// Builds the first atom of `tokens` on the heap. Variable number `n` stands for `slots[n]`; where that
    /// is [`Value::NONE`], a fresh variable is made and stored there.
    #[inline]
    pub fn instantiate(&mut self, tokens: &[Value], slots: &mut [Value]) -> Value {
        if !tokens[0].is_expression() {
            return self.leaf(tokens[0], slots);
        }
        self.build::<false>(first(tokens), |heap, token| heap.leaf(token, slots))
    }

    #[inline(always)]
    fn leaf(&mut self, token: Value, slots: &mut [Value]) -> Value {
        if !token.is_variable() {
            return token;
        }
        let slot = &mut slots[token.id() as usize];
        if *slot == Value::NONE {
            *slot = self.variable(token.variable_name());
        }
        self.deref(*slot)
    }

    /// Reads the term backwards, so that an expression's items are ready when its header comes.
    fn build<const KEEPS_MARKS: bool>(
        &mut self,
        term: &[Value],
        mut leaf: impl FnMut(&mut Heap, Value) -> Value,
    ) -> Value {
        let mut ready = std::mem::take(&mut self.scratch);
        for &token in term.iter().rev() {
            let value = if token.is_expression() {
                let start = ready.len() - token.len();
                ready[start..].reverse();
                let expression = self.expression(&ready[start..]);
                ready.truncate(start);
                if KEEPS_MARKS { expression.marked_like(token) } else { expression }
            } else {
                leaf(self, token)
            };
            ready.push(value);
        }
        let value = ready.pop().unwrap_or(Value::UNIT);
        self.scratch = ready;
        value
    }

    /// Unifies the first atom of `tokens` with `value`, building only the parts that meet a variable.
    /// `slots` are as for [`Heap::instantiate`]; failure and spaces are as for [`Heap::unify`].
    pub fn unify_term(&mut self, tokens: &[Value], slots: &mut [Value], value: Value) -> bool {
        // What remains of each heap expression that has been entered.
        let mut open: SmallVec<[Value; 8]> = SmallVec::new();
        let (mut at, mut value, mut rest) = (0, self.deref(value), Value::UNIT);
        loop {
            let token = tokens[at];
            if token.is_expression() && value.is_expression() {
                if token.len() != value.len() {
                    return false;
                }
                if rest != Value::UNIT {
                    open.push(rest);
                }
                rest = value;
                at += 1;
            } else if token.is_variable() && slots[token.id() as usize] == Value::NONE {
                slots[token.id() as usize] = value;
                at += 1;
            } else {
                if token != value || !token.is_canonical() {
                    let built = self.instantiate(&tokens[at..], slots);
                    if !self.unify(built, value) {
                        return false;
                    }
                }
                at += token.span();
            }
            if rest == Value::UNIT {
                match open.pop() {
                    Some(outer) => rest = outer,
                    None => return true,
                }
            }
            (value, rest) = (self.item(rest, 0), rest.tail());
        }
    }
}
