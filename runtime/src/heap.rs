//! The heap of expressions and variables, and the trail that undoes bindings.

use hashbrown::HashSet;

use crate::collector::Schedule;
use crate::memory::make_headroom;
use crate::objects::Objects;
use crate::{Value, VariableName, sym};

/// A point in the history of bindings, to which [`Heap::undo`] returns.
pub type TrailMark = usize;

/// Holds the items of expressions and the cells of variables.
///
/// Allocation never collects: values stay valid until the owner calls
/// [`Store::collect`](crate::Store::collect), which moves them.
#[derive(Clone, Default)]
pub struct Heap {
    pub(crate) cells: Vec<Value>,
    /// The cell of every bound variable, oldest binding first.
    pub(crate) trail: Vec<u32>,
    /// The trail below this point has not changed since the last collection.
    pub(crate) settled_trail: usize,
    /// Cells below this point have survived a collection.
    pub(crate) old: usize,
    /// Old cells that `cons` has filled since the last collection.
    pub(crate) remembered: Vec<u32>,
    pub(crate) objects: Objects,
    pub(crate) pinned: HashSet<Value>,
    pub(crate) schedule: Schedule,
    /// Pairs of a space and an atom that unification met and left to its caller. See [`Heap::unify`].
    pub deferred: Vec<(Value, Value)>,
    pub(crate) oversized: bool,
    /// How far sharing may blow a term up under the memory limit.
    pub(crate) max_shared_tokens: Option<usize>,
    pub(crate) pairs: Vec<(Value, Value)>,
    pub(crate) scratch: Vec<Value>,
}

/// Whether the items may hold a variable, and whether nothing but variables is pending among them.
#[inline(always)]
fn summarize(items: &[Value]) -> (bool, bool) {
    let (mut open, mut clean) = (false, true);
    for item in items {
        open |= item.is_open();
        clean &= !item.is_pending() | item.is_variable();
    }
    (open, clean)
}

impl Heap {
    /// A new pending expression.
    #[inline]
    pub fn expression(&mut self, items: &[Value]) -> Value {
        if items.len().wrapping_sub(1) >= Value::MAX_LEN {
            self.oversized |= !items.is_empty();
            return Value::UNIT;
        }
        let offset = self.cells.len();
        self.cells.extend_from_slice(items);
        let (open, clean) = summarize(items);
        Value::slice(offset, items.len(), open, clean)
    }

    /// [`Heap::expression`] for a length that is known when compiling, which unrolls it.
    #[inline(always)]
    pub fn tuple<const N: usize>(&mut self, items: [Value; N]) -> Value {
        const { assert!(N > 0) };
        let offset = self.cells.len();
        self.cells.extend_from_slice(&items);
        let (open, clean) = summarize(&items);
        Value::slice(offset, N, open, clean)
    }

    /// `(Error culprit reason)`.
    pub fn error(&mut self, culprit: Value, reason: Value) -> Value {
        self.tuple([sym::ERROR, culprit, reason])
    }

    /// Whether, since the last call, an expression or a term was dropped for its size.
    pub fn take_oversized(&mut self) -> bool {
        std::mem::take(&mut self.oversized)
    }

    /// A new unbound variable.
    #[inline]
    pub fn variable(&mut self, name: VariableName) -> Value {
        self.cells.push(Value::NONE);
        Value::variable(self.cells.len() as u32 - 1, name)
    }

    /// The items of an expression. They may be bound variables: see [`Heap::deref`] and [`Heap::resolve`].
    #[inline(always)]
    pub fn items(&self, expression: Value) -> &[Value] {
        debug_assert!(expression.is_expression());
        &self.cells[expression.offset()..expression.offset() + expression.len()]
    }

    /// The items of `value`, if it is an expression.
    #[inline]
    pub fn as_items(&self, value: Value) -> Option<&[Value]> {
        value.is_expression().then(|| self.items(value))
    }

    /// One item of an expression that is known to have it, dereferenced.
    #[inline(always)]
    pub fn item(&self, expression: Value, index: usize) -> Value {
        debug_assert!(expression.is_expression() && index < expression.len());
        self.deref(self.cells[expression.offset() + index])
    }

    /// The first item, dereferenced, if `value` is a non-empty expression.
    #[inline(always)]
    pub fn head(&self, value: Value) -> Option<Value> {
        (value.is_expression() && value.len() > 0).then(|| self.item(value, 0))
    }

    #[inline]
    pub fn is_error(&self, value: Value) -> bool {
        self.head(value) == Some(sym::ERROR)
    }

    /// Follows bindings until it reaches an unbound variable or another kind of atom.
    #[inline(always)]
    pub fn deref(&self, mut value: Value) -> Value {
        while value.is_variable() {
            match self.cells[value.offset()] {
                Value::NONE => break,
                bound => value = bound,
            }
        }
        value
    }

    /// The pending expression that has `head` in front of the items of `tail`, in amortised constant time.
    #[inline]
    pub fn cons(&mut self, head: Value, tail: Value) -> Value {
        let (len, mut offset) = (tail.len() + 1, tail.offset().wrapping_sub(1));
        if len > Value::MAX_LEN {
            self.oversized = true;
            return tail;
        }
        match self.cells.get_mut(offset) {
            Some(room) if *room == Value::ROOM => {
                *room = head;
                if offset < self.old && head.is_pointer() {
                    self.remembered.push(offset as u32);
                }
            }
            _ => offset = self.copy_with_room(head, tail),
        }
        let (open, clean) = summarize(&[head]);
        Value::slice(offset, len, open | tail.is_open(), clean & tail.is_clean())
    }

    #[cold]
    fn copy_with_room(&mut self, head: Value, tail: Value) -> usize {
        let offset = self.cells.len() + tail.len() / 2 + 3;
        self.cells.resize(offset, Value::ROOM);
        self.cells.push(head);
        self.cells.extend_from_within(tail.offset()..tail.offset() + tail.len());
        offset
    }

    /// Binds an unbound variable, with no occurs check.
    #[inline(always)]
    pub fn bind(&mut self, variable: Value, value: Value) {
        debug_assert!(variable.is_variable() && self.cells[variable.offset()] == Value::NONE);
        self.cells[variable.offset()] = value;
        self.trail.push(variable.id());
    }

    #[inline(always)]
    pub fn mark(&self) -> TrailMark {
        self.trail.len()
    }

    /// Unbinds every variable that was bound after `mark`.
    #[inline(always)]
    pub fn undo(&mut self, mark: TrailMark) {
        if mark < self.trail.len() {
            for cell in self.trail.drain(mark..) {
                self.cells[cell as usize] = Value::NONE;
            }
            self.settled_trail = self.settled_trail.min(mark);
        }
    }

    /// The bindings made after `mark`, as an expression of alternating variables and values.
    pub fn bindings_since(&mut self, mark: TrailMark) -> Value {
        let (offset, len) = (self.cells.len(), 2 * (self.trail.len() - mark));
        if len.wrapping_sub(1) >= Value::MAX_LEN {
            self.oversized |= len != 0;
            return Value::UNIT;
        }
        for &cell in &self.trail[mark..] {
            let pair = [Value::variable(cell, VariableName::default()), self.cells[cell as usize]];
            self.cells.extend_from_slice(&pair);
        }
        Value::slice(offset, len, true, false)
    }

    /// Makes saved bindings again. Returns false, with some of them made, if they contradict present ones.
    pub fn rebind(&mut self, pairs: Value) -> bool {
        (pairs.offset()..pairs.offset() + pairs.len()).step_by(2).all(|at| {
            let (variable, value) = (self.cells[at], self.cells[at + 1]);
            self.unify(variable, value)
        })
    }

    /// Makes saved bindings again, in the very state in which they were first made.
    pub fn replay(&mut self, pairs: Value) {
        for at in (pairs.offset()..pairs.offset() + pairs.len()).step_by(2) {
            self.bind(self.cells[at], self.cells[at + 1]);
        }
    }

    /// Keeps a string, number, object or space alive for good, for terms that the collector cannot see.
    pub fn pin(&mut self, token: Value) {
        if token.is_handle() {
            self.pinned.insert(token);
        }
    }

    pub fn pinned(&self) -> &HashSet<Value> {
        &self.pinned
    }

    /// A heap with this one's strings and numbers and none of its expressions, for scratch work on terms.
    pub fn blank(&self) -> Heap {
        Heap { objects: self.objects.clone(), ..Heap::default() }
    }

    /// [`make_headroom`] for the cells and the trail.
    pub fn make_headroom(&mut self) -> bool {
        make_headroom(&mut self.cells) && make_headroom(&mut self.trail)
    }

    /// The memory in use, in bytes.
    pub fn bytes(&self) -> usize {
        self.cells.len() * 8 + self.trail.len() * 4 + self.objects.bytes
    }
}
