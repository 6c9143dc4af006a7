//! What the dispatch loop can tell of its operands, or compute from them, on the spot.
//!
//! What is out of line is marked cold, so that the loop's own state stays in the processor's registers.

use mettavm_compiler::bytecode::Relation;
use mettavm_runtime::number::Arithmetic;
use mettavm_runtime::{Store, Value, sym};

/// The value that an atom evaluates to, if that takes no work: it is one already, or is a list of values
/// whose head means nothing.
#[inline(always)]
pub(crate) fn settled(store: &Store, atom: Value) -> Option<Value> {
    if atom.is_pending() { settle_pending(store, atom) } else { Some(atom) }
}

#[cold]
#[inline(never)]
fn settle_pending(store: &Store, atom: Value) -> Option<Value> {
    let atom = store.heap.deref(atom);
    if !atom.is_pending() || atom.is_variable() {
        return Some(atom);
    }
    let is_data = atom.is_expression()
        && atom.is_clean()
        && !atom.is_open()
        && store.is_inert_head(store.heap.item(atom, 0));
    is_data.then(|| atom.evaluated())
}

/// Whether a value is seen at a glance to pass for a type.
#[inline(always)]
pub(super) fn plainly_fits(value: Value, ty: Value) -> bool {
    if value.is_number() {
        ty == sym::NUMBER || ty == sym::UNDEFINED
    } else {
        !value.is_pending() && (ty == sym::UNDEFINED || (value.is_bool() && ty == sym::BOOL))
    }
}

/// Integers are stored doubled, which addition, subtraction and remainder do not mind.
#[inline(always)]
pub(super) fn on_ints(op: Arithmetic, left: Value, right: Value) -> Option<Value> {
    let (a, b) = (left.bits() as i64, right.bits() as i64);
    let doubled = match op {
        Arithmetic::Add => a.checked_add(b),
        Arithmetic::Subtract => a.checked_sub(b),
        Arithmetic::Multiply => a.checked_mul(b >> 1),
        Arithmetic::Divide => a.checked_div(b)?.checked_mul(2),
        Arithmetic::Remainder => a.checked_rem(b),
    };
    doubled.map(|doubled| Value::from_bits(doubled as u64))
}

fn as_float(value: Value) -> Option<f64> {
    value.as_float().or_else(|| value.as_int().map(|n| n as f64))
}

/// Arithmetic on numbers that are not both integers.
#[inline(always)]
pub(super) fn on_floats(op: Arithmetic, left: Value, right: Value) -> Option<Value> {
    match Value::as_nonzero_floats(left, right).filter(|_| op != Arithmetic::Remainder) {
        Some((left, right)) => Value::checked_float(op.on_floats(left, right)),
        None => on_mixed(op, left, right),
    }
}

#[cold]
#[inline(never)]
fn on_mixed(op: Arithmetic, left: Value, right: Value) -> Option<Value> {
    Value::checked_float(op.on_floats(as_float(left)?, as_float(right)?))
}

#[inline(always)]
pub(super) fn holds_of_floats(relation: Relation, left: Value, right: Value) -> Option<bool> {
    match Value::as_nonzero_floats(left, right) {
        Some((left, right)) => Some(holds(relation, left, right)),
        None => holds_of_mixed(relation, left, right),
    }
}

#[cold]
#[inline(never)]
fn holds_of_mixed(relation: Relation, left: Value, right: Value) -> Option<bool> {
    Some(holds(relation, as_float(left)?, as_float(right)?))
}

#[inline(always)]
pub(super) fn holds<T: PartialOrd>(relation: Relation, a: T, b: T) -> bool {
    match relation {
        Relation::Less => a < b,
        Relation::AtMost => a <= b,
        Relation::Greater => a > b,
        Relation::AtLeast => a >= b,
        Relation::NotEqual => a != b,
        _ => a == b,
    }
}
