//! What an engine knows and has done.

use std::collections::BTreeSet;
use std::fmt;

use mettavm_runtime::{SymbolFlags, Value, sym};
use mettavm_stdlib::library;
use mettavm_vm::PendingAlternative;

use super::Engine;
use crate::{CallSite, Error};

/// How many of a space's atoms are searched for names.
const ATOMS_SEARCHED: usize = 100_000;

/// Work that a query has yet to do.
#[derive(Clone, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub struct Alternative {
    /// What kind of work it is, in a few words.
    pub description: String,
    /// The function in which it arose, if that is compiled.
    pub site: Option<CallSite>,
}

impl Alternative {
    pub(super) fn of(pending: &PendingAlternative) -> Alternative {
        Alternative {
            description: pending.description.clone(),
            site: pending.frame.as_ref().map(CallSite::from),
        }
    }
}

impl fmt::Display for Alternative {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.description)?;
        self.site.iter().try_for_each(|site| write!(f, ", in {site}"))
    }
}

impl Engine {
    /// The code of the functions with this name, compiled now if need be.
    pub fn bytecode(&mut self, name: &str) -> Result<String, Error> {
        let (space, function) = (self.space(), self.loader.vm.store.symbols.intern(name));
        let listing = Some(self.loader.vm.listing(space, function)).filter(|listing| !listing.is_empty());
        listing.ok_or_else(|| Error::Invalid(format!("`{name}` has no rules that can be compiled")))
    }

    /// The names that start with `prefix` and mean something here, in order.
    pub fn names(&self, prefix: &str) -> Vec<String> {
        let (store, defined) = (&self.loader.vm.store, SymbolFlags::CALLABLE.union(SymbolFlags::TYPED));
        let means_something = |&word: &Value| {
            store.symbols.has(word, defined) || self.loader.meaning(self.module, word).is_some()
        };
        let words = (0..store.symbols.count() as u32).map(Value::symbol).filter(means_something);
        let stored = store
            .atoms(self.space())
            .take(ATOMS_SEARCHED)
            .flatten()
            .copied()
            .filter(|token| token.is_symbol());
        let names = words.chain(stored).map(|word| store.symbols.name(word));
        let is_wanted =
            |name: &&str| name.starts_with(prefix) && (!prefix.is_empty() || !name.starts_with('_'));
        let names: BTreeSet<&str> =
            names.chain(library::CORE.operations().map(|op| op.name)).filter(is_wanted).collect();
        names.into_iter().map(str::to_owned).collect()
    }

    /// Counters of the work done so far and of the current space, each with its name.
    pub fn statistics(&self) -> Vec<(&'static str, u64)> {
        let (vm, space) = (&self.loader.vm, self.space());
        let rules = vm.store.atoms(space).filter(|atom| atom[0].has_len(3) && atom[1] == sym::EQUALS).count();
        let work = vm.statistics();
        vec![
            ("functions compiled at run time", work.functions_compiled),
            ("reductions", work.reductions),
            ("unifications", work.unifications),
            ("queries", work.searches),
            ("collections", work.collections),
            ("alternatives given to threads", work.alternatives_shared),
            ("atoms", vm.store.atom_count(space) as u64),
            ("rules", rules as u64),
        ]
    }
}
