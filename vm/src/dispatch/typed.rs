//! The type checks that are left for run time, and the caches that make a repeated one cheap.

use hashbrown::HashMap;
use mettavm_compiler::bytecode::{Instr, Site};
use mettavm_runtime::types::{TypeId, is_metatype};
use mettavm_runtime::{Store, Term, Value, sym};

use super::glance::Glances;
use crate::Vm;
use crate::general::Next;

const FIT_ENTRIES: usize = 256;
/// The most variables that a cached `check` may depend on.
const MAX_LEAVES: usize = 7;
const MAX_CHECKS: usize = 1 << 14;
/// A type may double with each constructor. A call with larger types than this is checked the general way.
const MAX_CHECKED_TOKENS: usize = 1 << 12;

/// An instruction has seen a symbol, or an expression with this head and length, fit a type.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Fit {
    head: Value,
    ty: Value,
    pc: u32,
    len: u32,
}

impl Fit {
    const NONE: Fit = Fit { head: Value::NONE, ty: Value::NONE, pc: 0, len: 0 };

    #[inline(always)]
    pub fn new(store: &Store, pc: u32, value: Value, ty: Value) -> Fit {
        match store.heap.as_items(value) {
            Some([head, ..]) => Fit { head: *head, ty, pc, len: value.len() as u32 },
            _ => Fit { head: value, ty, pc, len: 0 },
        }
    }

    #[inline(always)]
    fn index(&self) -> usize {
        (self
            .pc
            .wrapping_mul(8)
            .wrapping_add(self.head.id())
            .wrapping_add(self.len)
            .wrapping_add(self.ty.id().wrapping_mul(17)) as usize)
            % FIT_ENTRIES
    }
}

type LeafTypes = [TypeId; MAX_LEAVES + 1];

/// What a `check` found for some types of its variables.
#[derive(Clone)]
enum Checked {
    /// The types of the parameters and the result, among the machine's constants.
    Ground(usize),
    /// The expected type followed by those, with variables.
    Open(Term),
    Fails,
}

#[derive(Clone, Default)]
pub(crate) struct TypeCaches {
    /// Empty until a typed program needs it.
    fits: Vec<Fit>,
    pub glances: Glances,
    checks: HashMap<(u32, LeafTypes), Checked>,
    /// Whether a value's type fits another.
    pairs: HashMap<(TypeId, TypeId), bool>,
    /// The constants that hold ground results, by their ids.
    results: HashMap<Term, usize>,
    version: u64,
}

impl TypeCaches {
    #[inline(always)]
    pub fn has(&self, fit: Fit) -> bool {
        self.fits.get(fit.index()) == Some(&fit)
    }

    fn remember(&mut self, fit: Fit) {
        self.fits.resize(FIT_ENTRIES, Fit::NONE);
        self.fits[fit.index()] = fit;
    }

    /// A collection has moved the types that are expressions.
    pub fn forget_words(&mut self) {
        self.glances.forget();
        self.fits.iter_mut().filter(|fit| fit.ty.is_expression()).for_each(|fit| *fit = Fit::NONE);
    }

    pub fn keep_up(&mut self, version: u64) {
        if std::mem::replace(&mut self.version, version) != version {
            self.fits.clear();
            self.glances.forget();
            self.checks.clear();
        }
    }
}

/// Whether an atom is untyped, or has a valid type that unifies with `ty`. It leaves nothing bound.
fn infers_fit(store: &mut Store, space: Value, atom: Value, ty: Value) -> bool {
    let (types, mark) = (store.infer(space, atom), store.heap.mark());
    let fits = types.is_empty()
        || types.iter().any(|found| found.error.is_none() && store.heap.try_unify(found.ty, ty));
    store.heap.undo(mark);
    fits
}

impl Vm {
    /// Whether a value fits a ground type, both as an argument and as a result.
    pub(super) fn value_fits(&mut self, value: Value, ty: Value) -> bool {
        let (space, store) = (self.space(), &mut self.store);
        let ids = store.type_id(space, value).zip(store.intern_type(ty));
        let fits = ids.and_then(|ids| self.types.pairs.get(&ids).copied()).unwrap_or_else(|| {
            let fits = infers_fit(store, space, value, ty);
            self.types.pairs.extend(ids.map(|ids| (ids, fits)));
            fits
        });
        let fit = Fit::new(store, self.plan.pc, value, ty);
        // What is found for one application holds for all with that head, unless its arguments mattered.
        if fits
            && !value.is_pending()
            && !ty.is_open()
            && fit.head.is_symbol()
            && store.is_monomorphic(space, fit.head, fit.len as usize)
        {
            self.types.remember(fit);
        }
        fits
    }

    /// Whether `(-> $t $t Bool)` accepts two values.
    pub(super) fn have_one_type(&mut self, left: Value, right: Value) -> bool {
        let (space, store) = (self.space(), &mut self.store);
        // The cheaper side first: a long list's type is as long as the list.
        let (left, right) = if left.is_expression() { (right, left) } else { (left, right) };
        let this = store.type_id(space, left);
        let fits = this
            .is_some_and(|this| this == TypeId::UNDEFINED || Some(this) == store.type_id(space, right))
            || {
                let these = store.infer(space, left);
                let those = if these.is_empty() { these.clone() } else { store.infer(space, right) };
                let mark = store.heap.mark();
                let mut pairs = these.iter().flat_map(|this| those.iter().map(move |that| (this, that)));
                let fits = those.is_empty()
                    || pairs
                        .any(|(a, b)| a.error.or(b.error).is_none() && store.heap.match_types(a.ty, b.ty));
                store.heap.undo(mark);
                fits
            };
        if fits && left.is_symbol() && right.is_symbol() {
            self.types.remember(Fit::new(store, self.plan.pc, left, right));
        }
        fits
    }

    /// `require-fit`.
    pub(super) fn argument_fits(&mut self, instr: Instr) -> bool {
        let linked = self.code.linked_at(self.plan.pc);
        let (site, space) = (linked.unit.sites[instr.k as usize], linked.unit.space);
        let (len, ty, head) =
            (linked.unit.atom_of(&site)[0].len(), self.expected(&site), self.operand(instr.b));
        // If such a call is itself ill-typed, its own evaluation will say so.
        if instr.n != 0 && self.store.always_returns(space, head, len, ty) {
            self.types.remember(Fit::new(&self.store, self.plan.pc, head, Value::NONE));
            return true;
        }
        let atom = self.atom_of(&site);
        infers_fit(&mut self.store, space, atom, ty)
    }

    /// Replaces the first `count` registers, the values of a `check`, by its outcome, if that is remembered.
    #[cold]
    #[inline(never)]
    pub(super) fn recall_check(
        &self,
        pc: u32,
        expected: Value,
        registers: &mut [Value],
        count: usize,
    ) -> Option<()> {
        self.write_recalled(pc, expected, registers, count)
    }

    /// Apart from its cold caller, so that it is compiled for speed.
    #[inline(never)]
    fn write_recalled(&self, pc: u32, expected: Value, registers: &mut [Value], count: usize) -> Option<()> {
        let types = self.types.glances.find(&self.store, pc, expected, registers.get(..count)?)?;
        let types = self.store.heap.items(self.code.constants[types as usize]);
        match (registers, types) {
            ([a, b, c], &[_, x, y, z]) => (*a, *b, *c) = (x, y, z),
            ([a, b, c, d], &[_, w, x, y, z]) => (*a, *b, *c, *d) = (w, x, y, z),
            (registers, _) => {
                registers.iter_mut().zip(&types[1..]).for_each(|(register, &ty)| *register = ty)
            }
        }
        Some(())
    }

    /// `check`: types the site's call, whose function type has variables.
    pub(super) fn check(&mut self, instr: Instr) -> Next {
        let site = self.site();
        let (space, expected) = (self.space(), self.expected(&site));
        let (first, count) = (usize::from(instr.a), usize::from(instr.c));
        let leaves = usize::from(instr.d()).min(count);
        let key = self.leaf_types(expected, first, leaves).map(|ids| (self.plan.pc, ids));
        let fresh;
        let checked = match key.and_then(|key| self.types.checks.get(&key)) {
            Some(checked) => checked,
            None => {
                fresh = self.check_afresh(&site, expected);
                if let Some(key) = key.filter(|_| self.types.checks.len() < MAX_CHECKS) {
                    self.types.checks.insert(key, fresh.clone());
                }
                &fresh
            }
        };
        let seen = if instr.n == 0 { Value::NONE } else { self.plan.get(instr.b) };
        if let (&Checked::Ground(types), true) = (checked, key.is_some() && !seen.is_open()) {
            let values = self.plan.registers(first, leaves);
            self.types.glances.remember(&mut self.store, space, (self.plan.pc, seen), values, types as u32);
        }
        let heap = &mut self.store.heap;
        let types = match checked {
            Checked::Fails => return self.restart(),
            &Checked::Ground(index) => self.code.constants[index],
            Checked::Open(term) => {
                let types = heap.from_term(term);
                heap.unify(heap.item(types, 0), expected);
                types
            }
        };
        for (index, &ty) in heap.items(types)[1..].iter().take(count).enumerate() {
            self.plan.set(first + index, ty);
        }
        self.skip(1)
    }

    /// What decides a `check`: the expected type, and the types of `count` registers.
    fn leaf_types(&mut self, expected: Value, first: usize, count: usize) -> Option<LeafTypes> {
        let (space, mut ids) = (self.space(), [TypeId::UNDEFINED; MAX_LEAVES + 1]);
        ids[0] = self.store.intern_type(expected)?;
        for (id, &leaf) in ids.get_mut(1..=count)?.iter_mut().zip(self.plan.registers(first, count)) {
            *id = self.store.type_id(space, leaf)?;
        }
        Some(ids)
    }

    fn check_afresh(&mut self, site: &Site, expected: Value) -> Checked {
        let (call, space, mark) = (self.atom_of(site), self.space(), self.store.heap.mark());
        let function =
            self.store.heap.head(call).and_then(|_| self.store.check_call(space, call, expected).function);
        let Some(function) = function else { return Checked::Fails };
        let heap = &mut self.store.heap;
        let mut parts = heap.items(function).to_vec();
        // A parameter that turns out to be a metatype takes its argument unevaluated.
        let surprising = parts.iter().any(|&part| {
            part.is_variable() && (is_metatype(heap.deref(part)) || heap.deref(part) == sym::ATOM)
        });
        parts[0] = expected;
        let types = heap.expression(&parts);
        let term = heap.to_short_term(types, MAX_CHECKED_TOKENS);
        heap.undo(mark);
        let Some(term) = term else { return Checked::Fails };
        if surprising || term.iter().any(|token| token.is_handle()) {
            return Checked::Fails;
        } else if expected.is_open()
            || term.iter().any(|token| token.is_variable())
            || self.types.results.len() >= MAX_CHECKS
        {
            return Checked::Open(term);
        }
        Checked::Ground(*self.types.results.entry(term).or_insert_with_key(|term| {
            self.code.constants.push(heap.from_term(term));
            self.code.constants.len() - 1
        }))
    }
}
