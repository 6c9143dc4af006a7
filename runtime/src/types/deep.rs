//! The types of expressions that are too deep to be inferred in full.

use hashbrown::HashMap;

use super::Type;
use crate::{Store, Value, sym};

const MAX_REMEMBERED: usize = 1 << 12;

#[derive(Clone, Default)]
pub(crate) struct DeepTypes {
    /// How often inference has given up on a part for its depth.
    pub(super) cuts: u64,
    types: HashMap<Value, Value>,
    /// What `types` hold for.
    era: (u32, u64, u64),
}

impl Store {
    fn era(&self, space: Value) -> (u32, u64, u64) {
        (space.id(), self.heap.collections(), self.types_version())
    }

    #[inline]
    pub(super) fn deep_type(&self, space: Value, expression: Value) -> Option<Value> {
        let deep = &self.definitions.deep_types;
        (deep.cuts > 0 && deep.era == self.era(space)).then(|| deep.types.get(&expression).copied())?
    }

    /// Keeps only an answer that is no type or one symbol, which holds no variable and no error.
    #[cold]
    pub(super) fn remember_deep_type(&mut self, space: Value, expression: Value, types: &[Type]) {
        let ty = match *types {
            [] => sym::UNDEFINED,
            [Type { ty, error: None }] if ty.is_symbol() => ty,
            _ => return,
        };
        let (era, deep) = (self.era(space), &mut self.definitions.deep_types);
        if std::mem::replace(&mut deep.era, era) != era || deep.types.len() >= MAX_REMEMBERED {
            deep.types.clear();
        }
        deep.types.insert(expression, ty);
    }
}
