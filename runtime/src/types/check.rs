//! The checks made before a call is evaluated, and on a finished result.

use smallvec::{SmallVec, smallvec};

use super::infer::MAX_TYPES;
use super::{Type, Types, takes_unevaluated};
use crate::{Store, Value, sym};

/// How an expression is to be evaluated.
#[derive(Default, Debug)]
pub struct CallTyping {
    /// The first function type of its head that fits. That type's variables stay bound.
    pub function: Option<Value>,
    /// Whether, failing that, to evaluate every item as in an untyped call.
    pub untyped: bool,
    /// Why the function types did not fit.
    pub errors: Vec<Value>,
}

impl Store {
    /// Types a non-empty expression that is about to be evaluated to an atom of type `expected`.
    pub fn check_call(&mut self, space: Value, call: Value, expected: Value) -> CallTyping {
        let types = self.infer(space, self.heap.item(call, 0));
        let mut typing = CallTyping { untyped: types.is_empty(), ..CallTyping::default() };
        if types.iter().all(|found| found.error.is_some()) {
            typing.errors.extend(types.iter().filter_map(|found| found.error));
            return typing;
        }
        for found in types.iter().filter(|found| found.error.is_none()) {
            if !self.heap.is_function_type(found.ty) {
                typing.untyped = true;
            } else if self.fits(space, call, found.ty, expected, &mut typing.errors) {
                return CallTyping { function: Some(found.ty), ..CallTyping::default() };
            }
        }
        typing
    }

    /// Whether a call fits a function type. If so the type's variables stay bound; if not, `errors` say why.
    pub fn fits(
        &mut self,
        space: Value,
        call: Value,
        function: Value,
        expected: Value,
        errors: &mut Vec<Value>,
    ) -> bool {
        if function.len() != call.len() + 1 {
            errors.push(self.heap.error(call, sym::INCORRECT_NUMBER_OF_ARGUMENTS));
            return false;
        }
        let mut parts: SmallVec<[Types; 4]> = SmallVec::new();
        // For each argument entered: the next of its types to try, and the trail before it.
        let mut path: SmallVec<[(usize, usize); 8]> = smallvec![(0, self.heap.mark())];
        while let Some(&(next, mark)) = path.last() {
            self.heap.undo(mark);
            let index = path.len();
            let parameter = self.heap.items(function)[index];
            if index == call.len() {
                if self.heap.match_types(parameter, expected) {
                    return true;
                }
                errors.push(self.heap.bad_type(call, expected, parameter));
                path.pop();
                continue;
            }
            if parts.len() < index {
                parts.push(self.argument_types(space, self.heap.item(call, index), parameter));
            }
            path[index - 1].0 += 1;
            match parts[index - 1].get(next).filter(|_| errors.len() < MAX_TYPES) {
                None => drop(path.pop()),
                Some(&Type { error: Some(error), .. }) => errors.push(error),
                Some(found) if self.heap.match_types(parameter, found.ty) => path.push((0, self.heap.mark())),
                Some(found) => errors.push(self.heap.bad_argument(call, index, parameter, found.ty)),
            }
        }
        false
    }

    fn argument_types(&mut self, space: Value, argument: Value, parameter: Value) -> Types {
        // Only errors matter to an untyped parameter, and a value or a list of numbers has none.
        let unchecked = takes_unevaluated(parameter, argument)
            || (parameter == sym::UNDEFINED
                && self.heap.head(argument).is_some_and(|head| !argument.is_pending() || head.is_number()));
        let types = if unchecked { Types::new() } else { self.infer(space, argument) };
        if types.is_empty() { smallvec![Type::valid(sym::UNDEFINED)] } else { types }
    }

    /// Checks a symbol or a grounded atom against an expected type, whose variables it may bind.
    pub fn cast(&mut self, space: Value, atom: Value, expected: Value) -> Result<(), Vec<Value>> {
        if expected == sym::UNDEFINED || takes_unevaluated(expected, atom) {
            return Ok(());
        }
        let types = self.infer(space, atom);
        if types.is_empty() || types.iter().any(|found| self.heap.match_types(expected, found.ty)) {
            return Ok(());
        }
        Err(types.iter().map(|found| self.heap.bad_type(atom, expected, found.ty)).collect())
    }
}
