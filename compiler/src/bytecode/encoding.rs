//! Units in `.mbc` files. Reading checks only the form; the machine's verifier checks the sense.

use std::sync::Arc;

use mettavm_runtime::{Term, Value};

use super::*;
use crate::mbc::{FormatError, Sink, Source};
use crate::syntax::Position;

type Read<T> = Result<T, FormatError>;

const UNKNOWN_TAG: FormatError = FormatError::Damaged("its code holds an unknown tag");

trait Encode: Sized {
    fn put(&self, out: &mut impl Sink);
    fn take(input: &mut impl Source) -> Read<Self>;
}

macro_rules! integers {
    ($($int:ty),*) => {$(
        impl Encode for $int {
            fn put(&self, out: &mut impl Sink) {
                out.uint(u64::from(*self));
            }

            fn take(input: &mut impl Source) -> Read<Self> {
                input.uint()?.try_into().map_err(|_| FormatError::Damaged("a number in its code is too large"))
            }
        }
    )*};
}

macro_rules! structs {
    ($($name:ident { $($field:ident),* })*) => {$(
        impl Encode for $name {
            fn put(&self, out: &mut impl Sink) {
                $(self.$field.put(out);)*
            }

            fn take(input: &mut impl Source) -> Read<Self> {
                Ok($name { $($field: Encode::take(input)?),* })
            }
        }
    )*};
}

macro_rules! enums {
    ($($name:ident { $($tag:literal $variant:ident $(($($item:ident),*))? $({$($field:ident),*})?,)* })*) => {$(
        impl Encode for $name {
            fn put(&self, out: &mut impl Sink) {
                match self {$(
                    $name::$variant $(($($item),*))? $({$($field),*})? => {
                        out.uint($tag);
                        $($($item.put(out);)*)? $($($field.put(out);)*)?
                    }
                )*}
            }

            fn take(input: &mut impl Source) -> Read<Self> {
                match input.uint()? {
                    $($tag => {
                        $($(let $item = Encode::take(input)?;)*)? $($(let $field = Encode::take(input)?;)*)?
                        Ok($name::$variant $(($($item),*))? $({$($field),*})?)
                    })*
                    _ => Err(UNKNOWN_TAG),
                }
            }
        }
    )*};
}

integers!(u8, u16, u32);

structs! {
    Key { head, len, mode }
    Position { line, column }
    Constant { term, evaluated }
    SourceRule { term, group, extended, entry, places, file }
    Place { variable, register, rest }
    Site { resume, rule, token, places, expected, register, level, start, end, position }
    SwitchCase { head, len, target }
    Unit {
        key, space, root, frame, lazy, reflective, code, site_of, sites, places, constants, callees, tables,
        rules, assumptions
    }
}

enums! {
    Mode { 0 Typed(ty), 1 Dynamic, 2 Step, 3 Loop, }
    Expected { 0 Any, 1 Constant(index), 2 Register(register), }
    Resume { 0 Evaluate, 1 CheckAndEvaluate, 2 Body, 3 Run, 4 Pattern { places, otherwise }, 5 Heads, }
    Assumption {
        0 Types(name, types), 1 NoTypedApplications(head, len), 2 NoRules(head, len), 3 LibraryRules(head, len),
        4 BuiltIn(name, holds), 5 OnlyRule(head, len, rule),
    }
}

/// What may stand in a list. A list of values is a term instead.
trait Item: Encode {}
impl Item for u32 {}
impl Item for Instr {}
impl Item for Site {}
impl Item for Place {}
impl Item for Constant {}
impl Item for Key {}
impl Item for SwitchCase {}
impl Item for Vec<SwitchCase> {}
impl Item for SourceRule {}
impl Item for Assumption {}
impl Item for Term {}

impl<T: Item> Encode for Vec<T> {
    fn put(&self, out: &mut impl Sink) {
        out.uint(self.len() as u64);
        self.iter().for_each(|item| item.put(out));
    }

    fn take(input: &mut impl Source) -> Read<Self> {
        (0..input.uint()?).map(|_| T::take(input)).collect()
    }
}

impl Encode for Term {
    fn put(&self, out: &mut impl Sink) {
        out.term(self);
    }

    fn take(input: &mut impl Source) -> Read<Self> {
        input.term()
    }
}

impl Encode for Value {
    fn put(&self, out: &mut impl Sink) {
        out.term(&[*self]);
    }

    fn take(input: &mut impl Source) -> Read<Self> {
        match input.term()?[..] {
            [leaf] if !leaf.is_variable() => Ok(leaf),
            _ => Err(FormatError::Damaged("its code has an expression or a variable in place of a name")),
        }
    }
}

impl Encode for bool {
    fn put(&self, out: &mut impl Sink) {
        out.uint(u64::from(*self));
    }

    fn take(input: &mut impl Source) -> Read<Self> {
        Ok(input.uint()? != 0)
    }
}

impl Encode for Option<Arc<str>> {
    fn put(&self, out: &mut impl Sink) {
        out.text(self.as_deref().unwrap_or_default());
    }

    fn take(input: &mut impl Source) -> Read<Self> {
        Ok(Some(input.text()?).filter(|text| !text.is_empty()).map(Arc::from))
    }
}

impl Encode for Instr {
    fn put(&self, out: &mut impl Sink) {
        out.uint(self.op as u64);
        self.op.operands().iter().for_each(|&(field, _)| self.get(field).put(out));
    }

    fn take(input: &mut impl Source) -> Read<Self> {
        let op = *Op::ALL.get(usize::from(u8::take(input)?)).ok_or(UNKNOWN_TAG)?;
        let mut instr = Instr::new(op);
        for &(field, _) in op.operands() {
            instr.set(field, u32::take(input)?);
        }
        Ok(instr)
    }
}

impl Unit {
    pub fn write(&self, out: &mut impl Sink) {
        self.put(out);
    }

    pub fn read(input: &mut impl Source) -> Result<Unit, FormatError> {
        Unit::take(input)
    }
}
