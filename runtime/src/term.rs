//! Atoms outside the heap.
//!
//! A term lists an atom's tokens in reading order. An expression is a [`Value::header`] followed by its
//! items; variables are numbered from 0 by first appearance; every other atom is its own word. Terms carry
//! no evaluation marks. The collector does not see them: whoever keeps one must trace or
//! [`pin`](Heap::pin) its handles.

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::{Heap, Value};

/// A flat atom. Borrowed, it is a `&[Value]`.
pub type Term = Vec<Value>;

/// The most tokens in one term. Only an atom with exponential sharing comes near it.
pub const MAX_TOKENS: usize = 1 << 27;
/// A term of up to so many tokens is built without being measured first.
const UNMEASURED_TOKENS: usize = 1 << 14;

/// The first atom of a run of tokens.
#[inline]
pub fn first(tokens: &[Value]) -> &[Value] {
    &tokens[..tokens[0].span()]
}

/// The items of a term, or nothing if it is not an expression.
pub fn items(term: &[Value]) -> impl Iterator<Item = &[Value]> + Clone {
    each(&term[1..term[0].span()])
}

/// The terms that lie end to end in a run of tokens.
#[inline]
pub fn each(mut rest: &[Value]) -> impl Iterator<Item = &[Value]> + Clone {
    std::iter::from_fn(move || {
        let (item, after) = rest.split_at(rest.first()?.span());
        rest = after;
        Some(item)
    })
}

/// The items of a term that is an expression of exactly `N` items.
pub fn split<const N: usize>(term: &[Value]) -> Option<[&[Value]; N]> {
    let mut parts = items(term);
    term[0].has_len(N).then(|| std::array::from_fn(|_| parts.next().unwrap_or_default()))
}

/// One more than the highest variable number in the tokens.
pub fn variable_count(tokens: &[Value]) -> usize {
    tokens.iter().filter(|token| token.is_variable()).map(|token| token.id() as usize + 1).max().unwrap_or(0)
}

/// Repairs a term that was put together from pieces: each header gets its span, and each name one variable.
pub fn normalize(term: &mut [Value]) {
    let mut numbers = HashMap::new();
    for token in term.iter_mut().filter(|token| token.is_variable()) {
        let (name, next) = (token.variable_name(), numbers.len() as u32);
        *token = Value::variable(*numbers.entry(name).or_insert(next), name);
    }
    for at in (0..term.len()).rev() {
        if term[at].is_expression() {
            let end = (0..term[at].len()).fold(at + 1, |item, _| item + term[item].span());
            term[at] = Value::header(term[at].len(), end - at - 1);
        }
    }
}

/// The variables met while flattening, in order of first appearance.
#[derive(Default)]
pub struct Numbering {
    variables: SmallVec<[Value; 8]>,
    /// Filled only once a linear search would be slow.
    numbers: Option<HashMap<u32, u32>>,
}

impl Numbering {
    pub fn variables(&self) -> &[Value] {
        &self.variables
    }

    /// The token for a heap variable.
    pub fn token(&mut self, variable: Value) -> Value {
        let next = self.variables.len() as u32;
        let number = if next < 16 {
            self.variables.iter().position(|known| known.id() == variable.id()).map_or(next, |at| at as u32)
        } else {
            let known = || self.variables.iter().map(|known| known.id()).zip(0..).collect();
            *self.numbers.get_or_insert_with(known).entry(variable.id()).or_insert(next)
        };
        if number == next {
            self.variables.push(variable);
        }
        Value::variable(number, variable.variable_name())
    }
}

impl Heap {
    /// The term for an atom, with its bindings applied.
    pub fn to_term(&mut self, value: Value) -> Term {
        let mut term = Term::new();
        self.flatten(value, &mut term, &mut Numbering::default());
        term
    }

    /// [`Heap::to_term`], unless that has over `most` tokens. It takes no longer than they would.
    pub fn to_short_term(&mut self, value: Value, most: usize) -> Option<Term> {
        let (mut rest, mut room) = (SmallVec::<[Value; 16]>::from_slice(&[value]), most.checked_sub(1)?);
        while let Some(next) = rest.pop() {
            let items = self.as_items(self.deref(next)).unwrap_or_default();
            room = room.checked_sub(items.len())?;
            rest.extend_from_slice(items);
        }
        Some(self.to_term(value))
    }

    /// Appends the tokens of an atom. If they are too many, it appends `()` and flags the heap as oversized.
    pub fn flatten(&mut self, value: Value, out: &mut Term, numbering: &mut Numbering) {
        let (start, mut leaf) =
            (out.len(), |value: Value| if value.is_variable() { numbering.token(value) } else { value });
        let value = self.deref(value);
        out.push(leaf(value));
        if !value.is_expression() || value.len() == 0 {
            return;
        }
        // For each unfinished expression, the cells still to be read and where its header is.
        let mut open: SmallVec<[(usize, usize, usize); 8]> = SmallVec::new();
        let (mut at, mut end, mut header) = (value.offset(), value.offset() + value.len(), start);
        // Only sharing can make a term longer than the heap.
        let mut most = self.cells.len().clamp(UNMEASURED_TOKENS, MAX_TOKENS);
        loop {
            if out.len() - start > most {
                let Some(count) = self.token_count(value) else { break };
                most = count;
            }
            if at < end {
                let item = self.deref(self.cells[at]);
                at += 1;
                if item.is_expression() && item.len() > 0 {
                    open.push((at, end, header));
                    (at, end, header) = (item.offset(), item.offset() + item.len(), out.len());
                }
                out.push(leaf(item));
            } else {
                out[header] = Value::header(out[header].len(), out.len() - header - 1);
                let Some(outer) = open.pop() else { return };
                (at, end, header) = outer;
            }
        }
        out.truncate(start);
        out.push(Value::UNIT);
        self.oversized = true;
    }

    /// How long an expression's term would be, if that is within bounds. A shared part is read only once.
    #[cold]
    fn token_count(&self, expression: Value) -> Option<usize> {
        let most = self.max_shared_tokens.unwrap_or(MAX_TOKENS).min(MAX_TOKENS);
        let mut counts: HashMap<Value, usize> = HashMap::new();
        // For each unfinished expression: itself, its next item, and the count before it.
        let (mut open, mut count) = (vec![(expression, 0, 0)], 1);
        while let Some((current, index, before)) = open.pop() {
            if count > most {
                return None;
            } else if index == current.len() {
                counts.insert(current, count - before);
                continue;
            }
            open.push((current, index + 1, before));
            let item = self.item(current, index);
            let known = if item.is_expression() { counts.get(&item).copied() } else { Some(1) };
            if known.is_none() {
                open.push((item, 0, count));
            }
            count += known.unwrap_or(1);
        }
        Some(count)
    }

    /// The term for an atom, with the marks of evaluation kept on its headers. `None` if it has variables.
    pub fn to_marked_term(&mut self, value: Value) -> Option<Term> {
        let (mut term, mut rest) = (self.to_term(value), vec![value]);
        for token in &mut term {
            let atom = rest.pop().map(|atom| self.deref(atom)).filter(|atom| !atom.is_variable())?;
            if let Some(items) = self.as_items(atom) {
                *token = token.marked_like(atom);
                rest.extend(items.iter().rev());
            }
        }
        (!self.take_oversized()).then_some(term)
    }

    /// Builds a term whose headers carry marks of evaluation. Each variable token is a new variable.
    pub fn from_marked_term(&mut self, term: &[Value]) -> Value {
        let mut ready: Vec<Value> = Vec::new();
        for &token in term.iter().rev() {
            let value = if token.is_expression() {
                let start = ready.len() - token.len();
                ready[start..].reverse();
                let expression = self.expression(&ready[start..]).marked_like(token);
                ready.truncate(start);
                expression
            } else {
                self.from_term(&[token])
            };
            ready.push(value);
        }
        ready.pop().unwrap_or(Value::UNIT)
    }

    /// Builds a term on the heap, pending, with fresh variables.
    pub fn from_term(&mut self, term: &[Value]) -> Value {
        self.instantiate(term, &mut SmallVec::<[Value; 16]>::from_elem(Value::NONE, variable_count(term)))
    }

    /// Builds the first atom of `tokens` on the heap. Variable number `n` stands for `slots[n]`; where that
    /// is [`Value::NONE`], a fresh variable is made and stored there.
    #[inline]
    pub fn instantiate(&mut self, tokens: &[Value], slots: &mut [Value]) -> Value {
        if tokens[0].is_expression() { self.build(first(tokens), slots) } else { self.leaf(tokens[0], slots) }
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
    fn build(&mut self, term: &[Value], slots: &mut [Value]) -> Value {
        let mut ready = std::mem::take(&mut self.scratch);
        for &token in term.iter().rev() {
            let value = if token.is_expression() {
                let start = ready.len() - token.len();
                ready[start..].reverse();
                let expression = self.expression(&ready[start..]);
                ready.truncate(start);
                expression
            } else {
                self.leaf(token, slots)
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
