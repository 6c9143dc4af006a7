//! Recognising atoms that evaluate to themselves, so that they need no frames.

use mettavm_runtime::Value;
use smallvec::SmallVec;

use crate::Vm;
use crate::dispatch::settled;

impl Vm {
    /// The value of an atom, if evaluating it would call nothing.
    #[inline]
    pub(crate) fn as_data(&mut self, atom: Value) -> Option<Value> {
        settled(&self.store, atom).or_else(|| self.as_data_unless_futile(atom))
    }

    /// A call deep inside would be found again from every level above it, so those levels do not look.
    fn as_data_unless_futile(&mut self, atom: Value) -> Option<Value> {
        let expression = self.constructed(atom)?;
        if self.futile_depth > 0 {
            self.futile_depth -= 1;
            return None;
        }
        self.mark_data(expression).map_err(|depth| self.futile_depth = depth).ok()
    }

    /// [`Vm::as_data`] for a whole result, which is always worth a look.
    pub(super) fn result_as_data(&mut self, atom: Value) -> Option<Value> {
        settled(&self.store, atom).or_else(|| self.mark_data(self.constructed(atom)?).ok())
    }

    /// The dereferenced atom, if it is an expression whose head means nothing.
    fn constructed(&self, atom: Value) -> Option<Value> {
        let atom = self.store.heap.deref(atom);
        self.is_data_head(self.store.heap.head(atom)?).then_some(atom)
    }

    /// Rebuilds an expression of nothing but constructors with every part marked as evaluated. The error
    /// is the depth at which it holds something else.
    fn mark_data(&mut self, expression: Value) -> Result<Value, usize> {
        let mut done = SmallVec::<[Value; 16]>::new();
        // Each unfinished expression, and where its finished items start in `done`.
        let mut parents = SmallVec::<[(Value, usize); 8]>::new();
        let (mut current, mut start) = (expression, 0);
        loop {
            let (items, is_plain) =
                (self.store.heap.items(current), current.is_clean() && !current.is_open());
            if let Some(&item) = items.get(done.len() - start).filter(|_| !is_plain) {
                if let Some(value) = settled(&self.store, item) {
                    done.push(value);
                } else {
                    let inner = self.constructed(item).filter(|_| self.store.tick(1)).ok_or(parents.len())?;
                    parents.push((current, start));
                    (current, start) = (inner, done.len());
                }
                continue;
            }
            let is_same = is_plain || done[start..] == *items;
            let value =
                if is_same { current } else { self.store.heap.expression(&done[start..]) }.evaluated();
            done.truncate(start);
            let Some(parent) = parents.pop() else { return Ok(value) };
            (current, start) = parent;
            done.push(value);
        }
    }

    /// Whether no type and no rule applies to an expression with this head.
    pub(crate) fn is_data_head(&self, head: Value) -> bool {
        self.store.is_inert_head(head)
            || self.store.heap.head(head).is_some_and(|inner| {
                let untyped = self.store.heads_untyped(inner) || inner.is_number() || inner.is_string();
                untyped && self.store.is_inert_head(inner) && !self.store.has_curried_rules()
            })
            || head.is_variable()
    }
}
