//! Rewriting atoms before they are compiled.

use std::sync::Arc;

use hashbrown::HashMap;
use mettavm_runtime::{Store, Term, Value, term};

use super::{Engine, shielded};
use crate::Atom;
use crate::atom::{Exchange, Identity};

/// How many atoms the macros of one statement may produce, which ends a macro that expands to itself.
const MAX_EXPANSION: usize = 1 << 22;

type Expander = dyn Fn(&[Atom]) -> Result<Atom, String> + Send + Sync;

/// The macros of an engine, by the symbol that calls each.
#[derive(Clone, Default)]
pub(super) struct Macros(HashMap<Value, Arc<Expander>>);

impl Engine {
    /// Replaces every `(name argument …)` that is read from now on by what `expand` makes of its arguments.
    ///
    /// Macros expand from the outside in, and their results are expanded in turn.
    pub fn define_macro(
        &mut self,
        name: &str,
        expand: impl Fn(&[Atom]) -> Result<Atom, String> + Send + Sync + 'static,
    ) {
        self.macros.0.insert(self.loader.vm.store.symbols.intern(name), Arc::new(expand));
        let (macros, identity) = (self.macros.clone(), self.identity.clone());
        self.loader.rewriter = Some(Box::new(move |store, term| macros.expand(store, &identity, term)));
    }
}

impl Macros {
    fn expand(&self, store: &mut Store, identity: &Identity, term: &mut Term) -> Result<bool, String> {
        if !term.iter().any(|token| self.0.contains_key(token)) {
            return Ok(false);
        }
        // The tokens still to be looked at, last first.
        let mut rest: Term = term.drain(..).rev().collect();
        let mut produced = 0;
        while let Some(&token) = rest.last() {
            let head = (token.span() > 1).then(|| rest[rest.len() - 2]);
            let Some((&head, expander)) = head.and_then(|head| self.0.get_key_value(&head)) else {
                term.extend(rest.pop());
                continue;
            };
            let call: Term = rest.drain(rest.len() - token.span()..).rev().collect();
            let (name, mut exchange) =
                (format!("the macro `{}`", store.symbols.name(head)), Exchange::new(identity));
            let call = exchange.export_term(store, &call);
            let arguments = &call.items().unwrap_or_default()[1..];
            let expansion =
                shielded(&name, || expander(arguments).map_err(|reason| format!("{name}: {reason}")))?;
            let expansion = exchange.import_term(store, &expansion)?;
            produced += expansion.len();
            if produced > MAX_EXPANSION {
                return Err(format!("{name} expands without end"));
            }
            rest.extend(expansion.into_iter().rev());
        }
        term::normalize(term);
        Ok(produced > 0)
    }
}
