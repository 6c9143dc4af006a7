//! Equality and hashing of atoms.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::unify::STEPS_BEFORE_MEMO;
use crate::{Heap, Object, Value};

/// The pairs of expressions that a long walk has already visited.
#[derive(Default)]
pub(crate) struct SeenPairs {
    steps: usize,
    seen: Option<HashSet<(Value, Value)>>,
}

impl SeenPairs {
    /// `steps` is the work that the pair will take, apart from what lies deeper.
    #[inline(always)]
    pub fn is_new(&mut self, left: Value, right: Value, steps: usize) -> bool {
        self.steps += steps;
        self.steps < STEPS_BEFORE_MEMO || self.remember(left, right)
    }

    #[cold]
    fn remember(&mut self, left: Value, right: Value) -> bool {
        self.seen.get_or_insert_default().insert((left, right))
    }
}

/// States are compared by content, and may hold themselves.
const MAX_STATE_NESTING: usize = 64;
/// Enough of an atom to tell it from others, whatever its size.
const MAX_HASHED_TOKENS: usize = 256;

impl Heap {
    /// MeTTa's `==`: the same structure and the same variables. `1` equals `1.0`.
    #[inline]
    pub fn equal(&self, left: Value, right: Value) -> bool {
        self.compare(left, right, 0, &mut |a, b| a.id() == b.id())
    }

    /// Equality up to a one-to-one renaming of variables.
    pub fn alpha_equal(&self, left: Value, right: Value) -> bool {
        let (mut forward, mut backward) = (HashMap::new(), HashMap::new());
        self.compare(left, right, 0, &mut |a, b| {
            *forward.entry(a.id()).or_insert(b.id()) == b.id()
                && *backward.entry(b.id()).or_insert(a.id()) == a.id()
        })
    }

    fn compare(
        &self,
        left: Value,
        right: Value,
        nesting: usize,
        same: &mut dyn FnMut(Value, Value) -> bool,
    ) -> bool {
        let (mut a, mut b) = (self.deref(left), self.deref(right));
        let mut rest: SmallVec<[(Value, Value); 16]> = SmallVec::new();
        let mut seen = SeenPairs::default();
        loop {
            if a.is_expression() {
                if !b.has_len(a.len()) {
                    return false;
                }
                if a.len() > 0 && (a.offset() != b.offset() || a.is_open()) && seen.is_new(a, b, 1) {
                    if a.len() > 1 {
                        rest.push((a.tail(), b.tail()));
                    }
                    (a, b) = (self.item(a, 0), self.item(b, 0));
                    continue;
                }
            } else if a.is_variable() {
                if !b.is_variable() || !same(a, b) {
                    return false;
                }
            } else if !self.nested_leaves_equal(a, b, nesting) {
                return false;
            }
            match rest.pop() {
                Some(pair) => (a, b) = pair,
                None => return true,
            }
        }
    }

    /// Equality of two atoms or tokens of which at least one is neither an expression nor a variable.
    #[inline]
    pub fn leaves_equal(&self, left: Value, right: Value) -> bool {
        self.nested_leaves_equal(left, right, 0)
    }

    #[inline]
    fn nested_leaves_equal(&self, left: Value, right: Value, nesting: usize) -> bool {
        if left.is_canonical() && right.is_canonical() {
            left == right
        } else {
            self.objects_equal(left, right, nesting)
        }
    }

    fn objects_equal(&self, left: Value, right: Value, nesting: usize) -> bool {
        if let (Some(a), Some(b)) = (self.number(left), self.number(right)) {
            return a.compare(&b) == Some(std::cmp::Ordering::Equal);
        }
        left == right
            || match (self.object(left), self.object(right)) {
                (Some(Object::Host(a)), Some(Object::Host(b))) => a.equals(&**b),
                (Some(&Object::State { content: a, ty: s }), Some(&Object::State { content: b, ty: t })) => {
                    let equal = |x, y| self.compare(x, y, nesting + 1, &mut |a, b| a.id() == b.id());
                    nesting < MAX_STATE_NESTING && equal(a, b) && equal(s, t)
                }
                _ => false,
            }
    }

    /// A word that is the same for equal leaves, and for expressions of one length. Variables share one.
    #[inline]
    pub fn key(&self, token: Value) -> u64 {
        const EXACT_IN_A_FLOAT: u64 = 1 << 53;
        match token.as_int() {
            Some(n) if n.unsigned_abs() < EXACT_IN_A_FLOAT => token.bits(),
            None if token.is_canonical() || token.is_space() => token.bits(),
            None if token.is_expression() => Value::header(token.len(), 0).bits(),
            _ => match self.number(token).map(|n| n.to_f64()) {
                Some(x) if x.fract() == 0.0 && x.abs() < EXACT_IN_A_FLOAT as f64 => {
                    Value::int(x as i64).bits()
                }
                Some(x) => x.to_bits().rotate_left(2) & !3 | 1,
                None => Value::NONE.bits(),
            },
        }
    }

    /// A hash that agrees with [`Heap::equal`] and [`Heap::alpha_equal`].
    pub fn hash(&self, value: Value) -> u64 {
        let mut rest: SmallVec<[Value; 16]> = smallvec::smallvec![value];
        let mut hash = 0u64;
        for _ in 0..MAX_HASHED_TOKENS {
            let Some(next) = rest.pop().map(|next| self.deref(next)) else { break };
            let wide = u128::from(hash ^ self.key(next) ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
            hash = wide as u64 ^ (wide >> 64) as u64;
            rest.extend(
                self.as_items(next).unwrap_or_default().iter().take(MAX_HASHED_TOKENS).rev().copied(),
            );
        }
        hash
    }
}
