//! The one-word atom.
//!
//! ```text
//!  63              32 31            8 7 6 5 4 3 2 1 0
//! [                integer, 63 bits                 0]
//! [                float, rotated                 0 1]
//! [       id        |       0       |kind |0 0 0 1 1]  symbol, operation, Bool, string, space, ...
//! [       id        |       0       |0 0 0|0 0 1 1 1]  the symbols Empty and NotReducible
//! [   heap offset   |       name        |0|1 0 1 1 1]  variable
//! [   heap offset   |      length       |C|O 1 P 1 1]  expression
//! ```
//!
//! An expression has no header on the heap: it is a slice, so its tail is another word and no copy.
//! `P`, pending, says that it has not been evaluated; `O`, open, that it may hold variables; `C`, clean,
//! that none of its items is pending. The three low bits are all set exactly when evaluation has
//! something to do, which makes "is this already a value?" one test.

/// An atom, or one token of a flat [`Term`](crate::Term).
///
/// `==` compares words. Use [`Heap::equal`](crate::Heap::equal) for MeTTa's equality.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Value(u64);

/// What a [`Value`] is.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    Int,
    Float,
    Symbol,
    /// A native operation. It shares its id with the symbol that names it.
    Operation,
    Bool,
    Char,
    String,
    Space,
    /// An integer or a float that does not fit in a word.
    BoxedNumber,
    /// A state, saved bindings or a host's value.
    Object,
    Variable,
    Expression,
}

/// The spelling of a variable, which matters only for printing and for `remove-atom`.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug, Default)]
pub struct VariableName(pub u32);

const SYMBOL: u64 = 0x03;
const OPERATION: u64 = 0x23;
const BOOL: u64 = 0x43;
const CHAR: u64 = 0x63;
const STRING: u64 = 0x83;
const SPACE: u64 = 0xA3;
const BOXED_NUMBER: u64 = 0xC3;
const OBJECT: u64 = 0xE3;
const VARIABLE: u64 = 0x17;
const EXPRESSION: u64 = 0x0B;
const PENDING: u64 = 0x04;
const OPEN: u64 = 0x10;
const CLEAN: u64 = 0x20;
const LENGTH_SHIFT: u32 = 6;

/// Subtracting this leaves the exponent of every float between 1e-77 and 1e77 starting with the tag.
const FLOAT_BIAS: u64 = 1 << 60;
const FLOAT_ZERO: u64 = 1;

impl Value {
    pub const MAX_INT: i64 = i64::MAX >> 1;
    pub const MIN_INT: i64 = i64::MIN >> 1;
    /// The most items that one expression can hold.
    pub const MAX_LEN: usize = (1 << 26) - 1;

    pub const TRUE: Value = Value::tagged(BOOL, 1);
    /// The only empty expression, on the heap and in terms alike.
    pub const UNIT: Value = Value(EXPRESSION | CLEAN);
    /// Not an atom: the content of an unbound variable's cell, and "nothing" in tables of values.
    pub const NONE: Value = Value::tagged(BOOL, 2);
    /// Not an atom: spare room in front of a list.
    pub(crate) const ROOM: Value = Value::tagged(BOOL, 3);

    const fn tagged(tag: u64, id: u32) -> Value {
        Value((id as u64) << 32 | tag)
    }

    #[inline(always)]
    pub const fn bits(self) -> u64 {
        self.0
    }

    /// The word must have come from [`Value::bits`], or be even.
    #[inline(always)]
    pub const fn from_bits(bits: u64) -> Value {
        Value(bits)
    }

    /// An integer known to lie between [`Value::MIN_INT`] and [`Value::MAX_INT`].
    #[inline(always)]
    pub const fn int(n: i64) -> Value {
        Value((n << 1) as u64)
    }

    #[inline(always)]
    pub fn checked_int(n: i64) -> Option<Value> {
        n.checked_mul(2).map(|doubled| Value(doubled as u64))
    }

    #[inline(always)]
    pub fn checked_float(x: f64) -> Option<Value> {
        let word = x.to_bits().wrapping_sub(FLOAT_BIAS).rotate_left(3);
        if word & 3 == 1 && word != FLOAT_ZERO { Some(Value(word)) } else { Value::zero_float(x) }
    }

    #[cold]
    fn zero_float(x: f64) -> Option<Value> {
        (x.to_bits() == 0).then_some(Value(FLOAT_ZERO))
    }

    #[inline(always)]
    pub const fn bool(truth: bool) -> Value {
        Value::tagged(BOOL, truth as u32)
    }

    pub const fn char(c: char) -> Value {
        Value::tagged(CHAR, c as u32)
    }

    /// Ids 0 and 1 are `Empty` and `NotReducible`, which evaluation must notice.
    #[inline]
    pub const fn symbol(id: u32) -> Value {
        Value::tagged(if id < 2 { SYMBOL | PENDING } else { SYMBOL }, id)
    }

    /// The native operation that this symbol names.
    pub const fn to_operation(self) -> Value {
        Value::tagged(OPERATION, self.id())
    }

    /// The symbol that names this operation.
    pub const fn to_symbol(self) -> Value {
        Value::symbol(self.id())
    }

    pub(crate) const fn string(id: u32) -> Value {
        Value::tagged(STRING, id)
    }

    pub(crate) const fn space(id: u32) -> Value {
        Value::tagged(SPACE, id)
    }

    pub(crate) const fn boxed_number(id: u32) -> Value {
        Value::tagged(BOXED_NUMBER, id)
    }

    pub(crate) const fn object(id: u32) -> Value {
        Value::tagged(OBJECT, id)
    }

    /// On the heap `place` is the variable's cell; in a term it is the variable's number.
    #[inline]
    pub const fn variable(place: u32, name: VariableName) -> Value {
        Value::tagged(VARIABLE | (name.0 as u64 & Value::MAX_LEN as u64) << LENGTH_SHIFT, place)
    }

    /// The token that opens an expression of `len` items in a term, followed there by `span` tokens.
    #[inline]
    pub const fn header(len: usize, span: usize) -> Value {
        if len == 0 { Value::UNIT } else { Value::slice(span, len, false, false) }
    }

    /// A pending expression.
    #[inline(always)]
    pub(crate) const fn slice(offset: usize, len: usize, open: bool, clean: bool) -> Value {
        let flags = EXPRESSION | PENDING | (open as u64 * OPEN) | (clean as u64 * CLEAN);
        Value((offset as u64) << 32 | (len as u64) << LENGTH_SHIFT | flags)
    }

    #[inline]
    pub const fn kind(self) -> Kind {
        if self.is_int() {
            return Kind::Int;
        } else if self.is_float() {
            return Kind::Float;
        } else if self.is_expression() {
            return Kind::Expression;
        } else if self.is_variable() {
            return Kind::Variable;
        }
        match self.0 & 0xE3 {
            SYMBOL => Kind::Symbol,
            OPERATION => Kind::Operation,
            BOOL => Kind::Bool,
            CHAR => Kind::Char,
            STRING => Kind::String,
            SPACE => Kind::Space,
            BOXED_NUMBER => Kind::BoxedNumber,
            _ => Kind::Object,
        }
    }

    #[inline(always)]
    pub const fn is_int(self) -> bool {
        self.0 & 1 == 0
    }

    /// Whether this is a float held in the word itself.
    #[inline(always)]
    pub const fn is_float(self) -> bool {
        self.0 & 3 == 1
    }

    #[inline(always)]
    pub const fn is_number(self) -> bool {
        self.0 & 3 != 3 || self.0 as u8 == BOXED_NUMBER as u8
    }

    #[inline(always)]
    pub const fn is_symbol(self) -> bool {
        self.0 & 0xFB == SYMBOL
    }

    #[inline(always)]
    pub const fn is_operation(self) -> bool {
        self.0 as u8 == OPERATION as u8
    }

    #[inline(always)]
    pub const fn is_bool(self) -> bool {
        self.0 as u8 == BOOL as u8
    }

    #[inline(always)]
    pub const fn is_string(self) -> bool {
        self.0 as u8 == STRING as u8
    }

    #[inline(always)]
    pub const fn is_space(self) -> bool {
        self.0 as u8 == SPACE as u8
    }

    #[inline(always)]
    pub const fn is_variable(self) -> bool {
        self.0 & 0x1F == VARIABLE
    }

    #[inline(always)]
    pub const fn is_expression(self) -> bool {
        self.0 & EXPRESSION == EXPRESSION
    }

    /// Whether this is an expression of exactly `len` items.
    #[inline(always)]
    pub const fn has_len(self, len: usize) -> bool {
        (self.0 & !(PENDING | OPEN | CLEAN)) as u32 == (len as u32) << LENGTH_SHIFT | EXPRESSION as u32
    }

    /// Whether this refers to the object table or to a space, which the collector must know of.
    #[inline(always)]
    pub const fn is_handle(self) -> bool {
        self.0 & 0x9F == STRING
    }

    /// Whether this points into the heap.
    #[inline(always)]
    pub(crate) const fn is_pointer(self) -> bool {
        (self.is_expression() && self.len() != 0) || self.is_variable()
    }

    /// Whether evaluation has to look at this: a variable, a pending expression, `Empty` or `NotReducible`.
    #[inline(always)]
    pub const fn is_pending(self) -> bool {
        self.0 & 7 == 7
    }

    /// Whether this is a variable, or an expression that may hold one.
    #[inline(always)]
    pub const fn is_open(self) -> bool {
        self.0 & (OPEN | 3) == OPEN | 3
    }

    /// Whether this is an evaluated expression that may hold a variable.
    #[inline(always)]
    pub const fn is_open_value(self) -> bool {
        self.is_open() && !self.is_pending()
    }

    /// Whether this expression is known to hold nothing pending but variables.
    #[inline(always)]
    pub const fn is_clean(self) -> bool {
        self.0 & CLEAN != 0
    }

    /// Whether this equals, and unifies with, nothing but the same word and the atoms for which this is
    /// false: floats, boxed numbers, spaces, objects and variables. Expressions are not covered.
    #[inline(always)]
    pub const fn is_canonical(self) -> bool {
        self.is_int() || (self.0 & 0x1B == SYMBOL && (self.0 as u8) < SPACE as u8)
    }

    /// This expression, marked as evaluated.
    #[inline(always)]
    pub const fn evaluated(self) -> Value {
        Value(self.0 & !PENDING)
    }

    /// This atom, with the mark of evaluation taken off if it is an expression.
    #[inline]
    pub const fn unevaluated(self) -> Value {
        if self.is_expression() && self.len() > 0 { Value(self.0 | PENDING) } else { self }
    }

    /// This expression, marked as evaluated if nothing in it is pending.
    #[inline(always)]
    pub const fn evaluated_if_clean(self) -> Value {
        Value(self.0 & !((self.0 & CLEAN) >> 3))
    }

    /// This expression, with the mark of `original`.
    #[inline]
    pub const fn marked_like(self, original: Value) -> Value {
        Value(self.0 & !PENDING | original.0 & PENDING)
    }

    /// The number of items of an expression.
    #[inline(always)]
    #[expect(clippy::len_without_is_empty, reason = "`Empty` means something else in MeTTa")]
    pub const fn len(self) -> usize {
        (self.0 as u32 >> LENGTH_SHIFT) as usize
    }

    /// All but the first item of a non-empty heap expression, pending.
    #[inline(always)]
    pub const fn tail(self) -> Value {
        if self.len() == 1 {
            Value::UNIT
        } else {
            Value((self.0 + (1 << 32) - (1 << LENGTH_SHIFT)) | PENDING)
        }
    }

    /// The id of a symbol, operation or handle, or the number of a variable in a term.
    #[inline(always)]
    pub const fn id(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    pub(crate) const fn offset(self) -> usize {
        (self.0 >> 32) as usize
    }

    pub(crate) const fn with_offset(self, offset: usize) -> Value {
        Value::tagged(self.0 as u32 as u64, offset as u32)
    }

    /// How many tokens of a term the atom that starts with this token takes.
    #[inline(always)]
    pub const fn span(self) -> usize {
        if self.is_expression() { self.offset() + 1 } else { 1 }
    }

    pub const fn variable_name(self) -> VariableName {
        VariableName(self.len() as u32)
    }

    #[inline(always)]
    pub const fn as_int(self) -> Option<i64> {
        if self.is_int() { Some(self.0 as i64 >> 1) } else { None }
    }

    #[inline(always)]
    pub const fn as_float(self) -> Option<f64> {
        if !self.is_float() {
            None
        } else if self.0 == FLOAT_ZERO {
            Some(0.0)
        } else {
            Some(self.unrotated())
        }
    }

    /// Two floats at once, if both are the usual sort.
    #[inline(always)]
    pub const fn as_nonzero_floats(left: Value, right: Value) -> Option<(f64, f64)> {
        if ((left.0 ^ 1) | (right.0 ^ 1)) & 3 == 0 && left.0 != FLOAT_ZERO && right.0 != FLOAT_ZERO {
            Some((left.unrotated(), right.unrotated()))
        } else {
            None
        }
    }

    #[inline(always)]
    const fn unrotated(self) -> f64 {
        f64::from_bits(self.0.rotate_right(3).wrapping_add(FLOAT_BIAS))
    }

    pub const fn as_bool(self) -> Option<bool> {
        if self.is_bool() { Some(self.id() == 1) } else { None }
    }

    pub const fn as_char(self) -> Option<char> {
        if self.0 as u8 == CHAR as u8 { char::from_u32(self.id()) } else { None }
    }
}

impl std::fmt::Debug for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.as_int(), self.as_float(), self.kind()) {
            (Some(n), _, _) => write!(f, "{n}"),
            (_, Some(x), _) => write!(f, "{x:?}"),
            (_, _, Kind::Expression) => write!(f, "Expression({} at {})", self.len(), self.id()),
            (_, _, kind) => write!(f, "{kind:?}({})", self.id()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_survive_the_word_or_are_refused() {
        for x in [0.0, 1.0, -1.5, 1e-70, 3e70, std::f64::consts::PI] {
            assert_eq!(Value::checked_float(x).unwrap().as_float().unwrap().to_bits(), x.to_bits());
        }
        for x in [-0.0, 1e300, 1e-300, f64::NAN, f64::INFINITY] {
            assert_eq!(Value::checked_float(x), None);
        }
    }

    #[test]
    fn only_what_evaluation_must_see_is_pending() {
        let list = Value::slice(8, 3, false, true);
        for pending in [list, Value::variable(4, VariableName(0)), Value::symbol(0), Value::symbol(1)] {
            assert!(pending.is_pending());
        }
        for done in [list.evaluated_if_clean(), Value::UNIT, Value::int(-1), Value::symbol(2), Value::TRUE] {
            assert!(!done.is_pending());
        }
    }
}
