//! The types of an atom, from the inside out.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::{Type, Types, WILDCARD, takes_unevaluated};
use crate::compare::SeenPairs;
use crate::{Heap, Kind, Object, Store, SymbolFlags, Term, Value, sym};

/// Below this depth an atom counts as untyped. That bounds the native stack, and the cost of a check.
const MAX_DEPTH: usize = 256;
/// The most types found for one atom. Tuples and subtypes multiply them.
pub(super) const MAX_TYPES: usize = 1 << 12;
/// The most items in all the types of one tuple, unless it has only one.
const MAX_TUPLE_ITEMS: usize = 1 << 22;

impl Store {
    /// The types of an atom.
    pub fn infer(&mut self, space: Value, atom: Value) -> Types {
        self.infer_at(space, atom, 0)
    }

    /// Whether a symbol is known, without a lookup, to have no type.
    #[inline(always)]
    pub fn is_untyped(&self, symbol: Value) -> bool {
        !self.definitions.odd_types && !self.symbols.has(symbol, SymbolFlags::TYPED)
    }

    /// Whether an expression with this head is known, without a lookup, to have no type.
    #[inline(always)]
    pub fn heads_untyped(&self, head: Value) -> bool {
        const ANY_TYPE: SymbolFlags = SymbolFlags::TYPED.union(SymbolFlags::HEADS_TYPED);
        head.is_symbol() && !self.definitions.odd_types && !self.symbols.has(head, ANY_TYPE)
    }

    /// The declared types of a symbol with their supertypes, or the type of an operation.
    pub fn declared_types(&mut self, space: Value, name: Value) -> Arc<[Term]> {
        if name.is_operation() {
            return self.definitions.operation_types.get(&name).cloned().unwrap_or_default();
        } else if self.is_untyped(name) {
            return Arc::default();
        }
        let known =
            self.definitions.symbol_types.get(&name).into_iter().flatten().find(|entry| entry.0 == space);
        if let Some((_, types)) = known {
            return types.clone();
        }
        let types: Arc<[Term]> =
            self.stored_types(space, name).into_iter().map(|ty| self.heap.to_term(ty)).collect();
        // The cache outlives collections, and a dead space's id would be given to another.
        std::iter::once(&space).chain(types.iter().flatten()).for_each(|&token| self.heap.pin(token));
        self.definitions.symbol_types.entry(name).or_default().push((space, types.clone()));
        types
    }

    fn infer_at(&mut self, space: Value, atom: Value, depth: usize) -> Types {
        let atom = self.heap.deref(atom);
        let ty = match atom.kind() {
            Kind::Int | Kind::Float | Kind::BoxedNumber => sym::NUMBER,
            Kind::Bool => sym::BOOL,
            Kind::String => sym::STRING,
            Kind::Char => sym::CHAR,
            Kind::Space => sym::SPACE_TYPE,
            Kind::Symbol if self.is_untyped(atom) => return Types::new(),
            Kind::Symbol | Kind::Operation => {
                let types = self.declared_types(space, atom);
                return types.iter().map(|ty| Type::valid(self.heap.from_term(ty))).collect();
            }
            Kind::Object => match self.heap.object(atom) {
                Some(&Object::State { ty, .. }) => self.heap.rename(ty, |_| false),
                Some(Object::Host(object)) => self.symbols.intern(object.type_name()),
                _ => sym::UNDEFINED,
            },
            Kind::Expression
                if atom.len() > 0 && depth < MAX_DEPTH && self.tick(1 + atom.len() as u64 / 16) =>
            {
                return self.infer_remembering(space, atom, depth + 1);
            }
            Kind::Expression if depth >= MAX_DEPTH => {
                self.definitions.deep_types.cuts += 1;
                sym::UNDEFINED
            }
            Kind::Expression | Kind::Variable => sym::UNDEFINED,
        };
        if ty == sym::UNDEFINED { Types::new() } else { smallvec![Type::valid(ty)] }
    }

    /// Evaluation asks for the type of each level of an atom in turn. In a very deep one, each question
    /// would go down to [`MAX_DEPTH`] afresh.
    #[inline]
    fn infer_remembering(&mut self, space: Value, expression: Value, depth: usize) -> Types {
        let cuts = self.definitions.deep_types.cuts;
        if let Some(ty) = self.deep_type(space, expression) {
            return (ty != sym::UNDEFINED).then(|| Type::valid(ty)).into_iter().collect();
        }
        let types = self.infer_expression(space, expression, depth);
        if self.definitions.deep_types.cuts != cuts && depth <= MAX_DEPTH / 2 {
            self.remember_deep_type(space, expression, &types);
        }
        types
    }

    fn infer_expression(&mut self, space: Value, expression: Value, depth: usize) -> Types {
        let head = self.heap.item(expression, 0);
        if self.heads_untyped(head) {
            return Types::new();
        }
        let (functions, values): (Types, Types) = self
            .infer_at(space, head, depth)
            .into_iter()
            .partition(|found| self.heap.is_function_type(found.ty));
        let declared = self.definitions.odd_types
            || (head.is_symbol() && self.symbols.has(head, SymbolFlags::HEADS_TYPED));
        if let ([function], [], false, false) =
            (&functions[..], &values[..], declared, expression.is_pending())
            && let Some(ty) = self.checked_application_type(space, expression, function.ty, depth)
        {
            return smallvec![Type::valid(ty)];
        }

        let mut parts: Vec<Types> = vec![values];
        for index in 1..expression.len() {
            if functions.is_empty() && parts[index - 1].is_empty() {
                break;
            }
            parts.push(self.infer_at(space, self.heap.item(expression, index), depth));
        }
        let mut plain = self.heap.tuple_types(&parts);
        if declared {
            plain.extend(self.stored_types(space, expression));
        }
        self.add_supertypes(space, &mut plain);
        let mut types: Types = plain.into_iter().map(Type::valid).collect();
        for function in functions {
            self.heap.application_types(expression, function.ty, &parts, &mut types);
        }
        types
    }

    /// The type of an application that evaluation has already checked. It looks at only as many arguments
    /// as the result type depends on, so the type of a long typed list costs the same as a short one's.
    fn checked_application_type(
        &mut self,
        space: Value,
        call: Value,
        function: Value,
        depth: usize,
    ) -> Option<Value> {
        if function.len() != call.len() + 1 {
            return None;
        }
        let mark = self.heap.mark();
        let mut result = self.heap.item(function, call.len());
        let mut order: SmallVec<[usize; 8]> = (1..call.len()).collect();
        order.sort_by_key(|&index| self.heap.item(call, index).is_expression());
        let settled = order.into_iter().all(|index| {
            let parameter = self.heap.item(function, index);
            if !result.is_open() || !parameter.is_open() {
                return true;
            }
            let fits = match self.infer_at(space, self.heap.item(call, index), depth)[..] {
                [] => true,
                [Type { ty, error: None }] => self.heap.match_loosely(ty, parameter),
                _ => false,
            };
            result = self.heap.resolve(result);
            fits
        });
        self.heap.undo(mark);
        settled.then_some(result)
    }

    /// Every `object` of a stored `(relation subject object)`.
    fn related(&mut self, space: Value, relation: Value, subject: Value) -> Vec<Value> {
        let (pattern, object) = self.relation_pattern(relation, subject);
        let (mark, mut found) = (self.heap.mark(), Vec::new());
        let mut search = self.search(space, pattern);
        while search.next(self, pattern) {
            found.push(self.heap.resolve(object));
            self.heap.undo(mark);
        }
        found.retain(|&ty| ty != object);
        found
    }

    fn stored_types(&mut self, space: Value, atom: Value) -> Vec<Value> {
        let mut types = self.related(space, sym::COLON, atom);
        types.retain(|&ty| ty != sym::UNDEFINED);
        self.add_supertypes(space, &mut types);
        types
    }

    /// Goes up a generation at a time. A type reached twice in one generation is listed twice.
    fn add_supertypes(&mut self, space: Value, types: &mut Vec<Value>) {
        let mut from = 0;
        while self.definitions.subtypes && from < types.len() && types.len() < MAX_TYPES {
            let known = types.len();
            for index in from..known {
                for supertype in self.related(space, sym::SUBTYPE, types[index]) {
                    if !types[..known].iter().any(|&ty| self.heap.equal(ty, supertype)) {
                        types.push(supertype);
                    }
                }
            }
            from = known;
        }
    }
}

impl Heap {
    /// One tuple for each way to pick a type for every part.
    fn tuple_types(&mut self, parts: &[Types]) -> Vec<Value> {
        let count = parts.iter().fold(1usize, |count, types| count.saturating_mul(types.len()));
        let mut picked = vec![Value::NONE; parts.len()];
        let tuples = (0..count.min((MAX_TUPLE_ITEMS / parts.len()).clamp(1, MAX_TYPES))).map(|mut rest| {
            for (slot, types) in picked.iter_mut().zip(parts).rev() {
                *slot = types[rest % types.len()].ty;
                rest /= types.len();
            }
            self.expression(&picked)
        });
        tuples.collect()
    }

    /// Adds the result type for each way in which the arguments fit `function`, or why they do not.
    fn application_types(&mut self, call: Value, function: Value, parts: &[Types], types: &mut Types) {
        if function.len() != call.len() + 1 {
            let error = self.error(call, sym::INCORRECT_NUMBER_OF_ARGUMENTS);
            return types.push(Type { ty: function, error: Some(error) });
        }
        // For each argument entered: the next of its types to try, the trail before it, whether one fitted.
        let mut path: SmallVec<[(usize, usize, bool); 8]> = smallvec![(0, self.mark(), false)];
        while let Some(&(next, mark, fitted)) = path.last() {
            self.undo(mark);
            let index = path.len();
            if index == call.len() {
                let result = self.item(function, index);
                types.push(Type::valid(self.resolve(result)));
                path.pop();
                continue;
            }
            let (parameter, actual) = (self.items(function)[index], &parts[index]);
            let unchecked = actual.is_empty()
                || parameter == sym::UNDEFINED
                || takes_unevaluated(parameter, self.item(call, index));
            if next >= if unchecked { 1 } else { actual.len() } || types.len() >= MAX_TYPES {
                for found in actual.iter().filter(|_| !fitted) {
                    let reason =
                        self.tuple([sym::BAD_ARG_TYPE, Value::int(index as i64), parameter, found.ty]);
                    types.push(Type { ty: function, error: Some(self.error(call, reason)) });
                }
                path.pop();
                continue;
            }
            let fits = unchecked || self.match_loosely(actual[next].ty, parameter);
            path[index - 1] = (next + 1, mark, fitted || fits);
            if fits {
                path.push((0, self.mark(), false));
            }
        }
    }

    /// Unifies two types, in which `%Undefined%` fits anything at any depth. Failure may leave bindings.
    pub(super) fn match_loosely(&mut self, left: Value, right: Value) -> bool {
        self.match_parts(left, right, |ty| ty == sym::UNDEFINED || ty == WILDCARD)
    }

    /// Unifies two types, in which the parts that are `wild` fit anything. Failure may leave bindings.
    pub(super) fn match_parts(&mut self, left: Value, right: Value, wild: impl Fn(Value) -> bool) -> bool {
        let mut rest: SmallVec<[(Value, Value); 8]> = smallvec![(left, right)];
        let (mut fits, mut seen) = (true, SeenPairs::default());
        while fits && let Some((a, b)) = rest.pop() {
            let [a, b] = [a, b].map(|ty| self.deref(ty)).map(|ty| if wild(ty) { WILDCARD } else { ty });
            let is_waived = (a == WILDCARD && !b.is_variable()) || (b == WILDCARD && !a.is_variable());
            if a != b && a.is_expression() && b.has_len(a.len()) {
                if seen.is_new(a, b, a.len()) {
                    rest.extend(self.items(a).iter().copied().zip(self.items(b).iter().copied()).rev());
                }
            } else {
                fits = is_waived || self.unify(a, b);
            }
        }
        self.deferred.clear();
        fits
    }
}
