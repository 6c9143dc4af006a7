//! A shortcut through the type check, for calls whose function types are the usual sort.

use hashbrown::HashMap;
use mettavm_runtime::types::takes_unevaluated;
use mettavm_runtime::{Value, sym};

use crate::Vm;
use crate::code::ContextId;

/// Typed calls nested deeper than this as arguments get the full check.
const MAX_DEPTH: usize = 4;

/// For each head that has one function type with no variable in its parameters, that type among the
/// machine's constants. Nothing binds the variable that its result may be.
#[derive(Clone, Default)]
pub(crate) struct Signatures {
    known: HashMap<(ContextId, Value), Option<usize>>,
    version: u64,
}

impl Vm {
    fn signature(&mut self, context: ContextId, head: Value) -> Option<Value> {
        let (signatures, store) = (&mut self.signatures, &mut self.store);
        if std::mem::replace(&mut signatures.version, store.types_version()) != signatures.version {
            signatures.known.retain(|(_, head), _| head.is_operation());
        }
        let index = signatures.known.entry((context, head)).or_insert_with(|| {
            let types = store.declared_types(self.code.context(context).space, head);
            let [ty] = &types[..] else { return None };
            let (&last, others) = ty.split_last()?;
            let is_last_part = mettavm_runtime::term::items(ty).last()?.len() == 1;
            (ty.len() > 2 && ty[1] == sym::ARROW && !others.iter().any(|token| token.is_variable()))
                .then_some(())?;
            (is_last_part || !last.is_variable()).then_some(())?;
            self.code.constants.push(store.heap.from_term(ty));
            Some(self.code.constants.len() - 1)
        });
        index.map(|index| self.code.constants[index])
    }

    /// The function type of a call that is seen at a glance to fit it, and the type of its result.
    pub(super) fn plain_typing(
        &mut self,
        call: Value,
        expected: Value,
        context: ContextId,
        depth: usize,
    ) -> Option<(Value, Value)> {
        let head = self.store.heap.item(call, 0);
        (head.is_operation()
            || (head.is_symbol() && (depth == 0 || self.store.has_untyped_applications(head))))
        .then_some(())?;
        let function = self.signature(context, head).filter(|function| function.len() == call.len() + 1)?;
        for index in 1..call.len() {
            let (argument, parameter) =
                (self.store.heap.item(call, index), self.store.heap.item(function, index));
            self.plainly_passes(argument, parameter, context, depth).then_some(())?;
        }
        match self.store.heap.item(function, call.len()) {
            result if result.is_variable() => {
                (!expected.is_open() && expected != sym::EXPRESSION).then_some((function, expected))
            }
            // The checker for arguments does not let `Atom` pass for other types.
            result
                if result == expected
                    || expected == sym::UNDEFINED
                    || result == sym::UNDEFINED
                    || (result == sym::ATOM && depth == 0) =>
            {
                Some((function, if result == sym::EXPRESSION { sym::UNDEFINED } else { result }))
            }
            _ => None,
        }
    }

    fn plainly_passes(
        &mut self,
        argument: Value,
        parameter: Value,
        context: ContextId,
        depth: usize,
    ) -> bool {
        match self.store.heap.head(argument) {
            _ if takes_unevaluated(parameter, argument) || argument.is_variable() => true,
            None if argument.is_symbol() => parameter == sym::UNDEFINED || self.store.is_untyped(argument),
            None => match parameter {
                sym::NUMBER => argument.is_number(),
                sym::BOOL => argument.is_bool(),
                sym::SPACE_TYPE => argument.is_space(),
                _ => parameter == sym::UNDEFINED,
            },
            Some(inner) if self.store.heads_untyped(inner) => true,
            Some(_) => {
                depth < MAX_DEPTH && self.plain_typing(argument, parameter, context, depth + 1).is_some()
            }
        }
    }
}
