//! Types as small numbers, so that a check which has been made once costs a lookup.

use hashbrown::{DefaultHashBuilder, HashMap};
use indexmap::IndexSet;
use smallvec::SmallVec;

use super::Type;
use crate::{Kind, Object, Store, Term, Value, sym, term};

/// Stands for a type, up to the names of its variables. Valid until [`Store::types_version`] changes.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug, Default)]
pub struct TypeId(u32);

impl TypeId {
    pub const UNDEFINED: TypeId = TypeId(0);
    const NUMBER: TypeId = TypeId(1);
    const BOOL: TypeId = TypeId(2);
    const STRING: TypeId = TypeId(3);
}

const FIRST_TYPES: [Value; 4] = [sym::UNDEFINED, sym::NUMBER, sym::BOOL, sym::STRING];
/// Types that grow with their values, such as those of sized vectors, would fill any table.
const MAX_REMEMBERED: usize = 1 << 14;
const MAX_TYPE_TOKENS: usize = 64;
const MAX_DEPTH: usize = 16;
/// How far into a list or a tree to look for an element that has a type.
const MAX_UNIFORM_DEPTH: usize = 3;

/// How the type of an evaluated application follows from its arguments.
#[derive(Clone, Copy)]
enum Verdict {
    Is(TypeId),
    /// The function type so far is `function`, and this argument is next.
    Examine {
        function: TypeId,
        argument: u16,
        is_uniform: bool,
    },
    Unknown,
}

#[derive(Clone, Default)]
pub(crate) struct TypeMemo {
    types: IndexSet<Term, DefaultHashBuilder>,
    /// By space, symbol, and the length of its application, or 0 for the symbol itself.
    heads: HashMap<(u32, u32, u32), Verdict>,
    /// By function type, argument and that argument's type.
    steps: HashMap<(TypeId, u16, TypeId), Verdict>,
    /// Ground types on the heap, as of some collection.
    words: HashMap<Value, TypeId>,
    collections: u64,
    version: u64,
}

impl TypeMemo {
    /// A declaration has changed.
    pub fn forget(&mut self) {
        self.heads.clear();
        self.version += 1;
    }
}

impl Store {
    /// Changes whenever the type of some atom may have.
    pub fn types_version(&self) -> u64 {
        self.definitions.memo.version
    }

    /// The id of a type, unless it is too large to be worth one.
    #[inline]
    pub fn intern_type(&mut self, ty: Value) -> Option<TypeId> {
        let (memo, ty) = (&mut self.definitions.memo, self.heap.deref(ty));
        if let Some(index) = FIRST_TYPES.iter().position(|&first| first == ty) {
            return Some(TypeId(index as u32));
        } else if memo.collections == self.heap.collections()
            && let Some(&id) = memo.words.get(&ty)
        {
            return Some(id);
        }
        self.intern_new_type(ty)
    }

    fn intern_new_type(&mut self, ty: Value) -> Option<TypeId> {
        let (memo, mut tokens) = (&mut self.definitions.memo, self.heap.to_short_term(ty, MAX_TYPE_TOKENS)?);
        if memo.types.is_empty() {
            memo.types.extend(FIRST_TYPES.map(|first| vec![first]));
        }
        if std::mem::replace(&mut memo.collections, self.heap.collections()) != memo.collections {
            memo.words.clear();
        }
        let fits = !tokens.iter().any(|token| token.is_handle());
        tokens
            .iter_mut()
            .filter(|token| token.is_variable())
            .for_each(|token| *token = Value::variable(token.id(), Default::default()));
        let known = memo.types.get_index_of(&tokens);
        let id = TypeId(known.or_else(|| {
            (fits && memo.types.len() < MAX_REMEMBERED).then(|| memo.types.insert_full(tokens).0)
        })? as u32);
        if !ty.is_open() {
            memo.words.insert(ty, id);
        }
        Some(id)
    }

    fn type_of_id(&mut self, id: TypeId) -> Value {
        match FIRST_TYPES.get(id.0 as usize) {
            Some(&first) => first,
            None => self.heap.from_term(&self.definitions.memo.types[id.0 as usize]),
        }
    }

    /// The one type of a value. `None` if it has several, or if only [`Store::infer`] can tell.
    #[inline]
    pub fn type_id(&mut self, space: Value, value: Value) -> Option<TypeId> {
        if value.is_number() { Some(TypeId::NUMBER) } else { self.type_id_at(space, value, 0) }
    }

    fn type_id_at(&mut self, space: Value, value: Value, depth: usize) -> Option<TypeId> {
        let value = self.heap.deref(value);
        let (head, len) = match value.kind() {
            Kind::Int | Kind::Float | Kind::BoxedNumber => return Some(TypeId::NUMBER),
            Kind::Bool => return Some(TypeId::BOOL),
            Kind::String => return Some(TypeId::STRING),
            Kind::Variable => return Some(TypeId::UNDEFINED),
            Kind::Symbol => (value, 0),
            Kind::Expression if value.len() == 0 => return Some(TypeId::UNDEFINED),
            Kind::Expression if !value.is_pending() && depth < MAX_DEPTH => {
                (self.heap.item(value, 0), value.len())
            }
            Kind::Expression => return None,
            _ => match self.heap.object(value) {
                Some(&Object::State { ty, .. }) if !ty.is_open() => return self.intern_type(ty),
                _ => return self.only_type_id(space, value),
            },
        };
        if self.heads_untyped(head) {
            return Some(TypeId::UNDEFINED);
        }
        head.is_symbol().then_some(())?;
        let mut verdict = self.head_verdict(space, head, len);
        while let Verdict::Examine { function, argument, is_uniform } = verdict {
            let skipped = is_uniform && depth >= MAX_UNIFORM_DEPTH;
            let found = if skipped {
                TypeId::UNDEFINED
            } else {
                self.type_id_at(space, self.heap.item(value, argument.into()), depth + 1)?
            };
            verdict =
                self.definitions.memo.steps.get(&(function, argument, found)).copied().unwrap_or_else(|| {
                    let verdict = self.step(function, argument, found).unwrap_or(Verdict::Unknown);
                    self.definitions.memo.steps.insert((function, argument, found), verdict);
                    verdict
                });
        }
        if let Verdict::Is(id) = verdict { Some(id) } else { None }
    }

    #[inline]
    fn head_verdict(&mut self, space: Value, head: Value, len: usize) -> Verdict {
        let key = (space.id(), head.id(), len as u32);
        self.definitions.memo.heads.get(&key).copied().unwrap_or_else(|| {
            let verdict = self.first_verdict(space, head, len).unwrap_or(Verdict::Unknown);
            self.definitions.memo.heads.insert(key, verdict);
            verdict
        })
    }

    /// Whether all evaluated applications of a symbol that have `len` items have the same types. With
    /// `len` 0 it is the symbol itself that is meant.
    pub fn is_monomorphic(&mut self, space: Value, head: Value, len: usize) -> bool {
        len == 0 || matches!(self.head_verdict(space, head, len), Verdict::Is(_))
    }

    /// The one item of an evaluated application that its type depends on, if [`Store::type_id`] has found
    /// that one is enough. Item 0, the head, if none is needed.
    pub fn deciding_item(&mut self, space: Value, application: Value) -> Option<usize> {
        let head = self.heap.head(application).filter(|head| head.is_symbol())?;
        match self.head_verdict(space, head, application.len()) {
            Verdict::Is(_) => Some(0),
            Verdict::Examine { function, argument, .. } => {
                let found = self.type_id(space, self.heap.item(application, argument.into()))?;
                matches!(self.definitions.memo.steps.get(&(function, argument, found)), Some(Verdict::Is(_)))
                    .then_some(argument.into())
            }
            Verdict::Unknown => None,
        }
    }

    fn only_type_id(&mut self, space: Value, atom: Value) -> Option<TypeId> {
        match self.infer(space, atom)[..] {
            [] => Some(TypeId::UNDEFINED),
            [Type { ty, error: None }] => self.intern_type(ty),
            _ => None,
        }
    }

    fn first_verdict(&mut self, space: Value, head: Value, len: usize) -> Option<Verdict> {
        self.has_untyped_applications(head).then_some(())?;
        let id = self.only_type_id(space, head)?;
        if len == 0 || id == TypeId::UNDEFINED {
            return Some(Verdict::Is(id));
        }
        let function = self.type_of_id(id);
        (self.heap.is_function_type(function) && function.len() == len + 1).then_some(())?;
        self.verdict(function)
    }

    fn step(&mut self, function: TypeId, argument: u16, found: TypeId) -> Option<Verdict> {
        let (function, found, mark) = (self.type_of_id(function), self.type_of_id(found), self.heap.mark());
        let parameter = self.heap.item(function, argument.into());
        let fits = found == sym::UNDEFINED || self.heap.match_loosely(found, parameter);
        // Done with, the parameter must not be picked again.
        let mut parts: SmallVec<[Value; 8]> = self.heap.items(function).into();
        parts[usize::from(argument)] = sym::UNDEFINED;
        let function = self.heap.expression(&parts);
        let function = self.heap.resolve(function);
        self.heap.undo(mark);
        self.verdict(function).filter(|_| fits)
    }

    /// Picks the argument that is likely to say most about the result: one whose type is a bare variable.
    fn verdict(&mut self, function: Value) -> Option<Verdict> {
        let (parts, last) = (self.heap.items(function), function.len() - 1);
        let result = parts[last];
        let open = (1..last).filter(|&index| parts[index].is_open() && result.is_open());
        let Some(argument) = open.min_by_key(|&index| !parts[index].is_variable()) else {
            return self.intern_type(result).map(Verdict::Is);
        };
        let is_uniform = self.heap.equal(parts[argument], result) && result.is_expression();
        Some(Verdict::Examine {
            function: self.intern_type(function)?,
            argument: argument.try_into().ok()?,
            is_uniform,
        })
    }

    /// Whether every application of `head` to `len - 1` arguments that is well typed has the ground type `ty`.
    pub fn always_returns(&mut self, space: Value, head: Value, len: usize, ty: Value) -> bool {
        if !(head.is_symbol() || head.is_operation()) || self.has_typed_applications(space, head, len) {
            return false;
        }
        let (wanted, types) = (self.heap.to_term(ty), self.declared_types(space, head));
        match &types[..] {
            [] => true,
            [only] => {
                let result = term::items(only).last().unwrap_or_default();
                only[0].has_len(len + 1)
                    && only[1] == sym::ARROW
                    && (result == wanted || result == [sym::UNDEFINED])
            }
            _ => false,
        }
    }
}
