//! Words that a module reads as other atoms.

use hashbrown::HashMap;
use mettavm_compiler::mbc::{Statement, TokenName};
use mettavm_runtime::term::{self, MAX_TOKENS};
use mettavm_runtime::{SymbolFlags, Term, Value, sym};

use super::{Loader, ModuleId};

const TOO_LARGE: &str = "the atom is too large once its tokens are replaced";

impl Loader {
    /// Makes `module` read `word` as `meaning` from now on.
    pub fn bind(&mut self, module: ModuleId, word: Value, meaning: Term) {
        meaning.iter().for_each(|&token| self.vm.store.heap.pin(token));
        self.vm.store.symbols.set(word, SymbolFlags::TOKEN);
        let scope = self.modules[module].scope;
        self.modules[scope].tokens.insert(word, meaning);
    }

    /// Makes every module read `word` as `meaning`, which is no expression.
    pub fn bind_everywhere(&mut self, word: Value, meaning: Value) {
        self.vm.store.heap.pin(meaning);
        self.vm.store.symbols.set(word, SymbolFlags::TOKEN);
        self.core_tokens.insert(word, meaning);
    }

    /// What `module` reads `word` as, if not as itself.
    #[inline]
    pub fn meaning(&self, module: ModuleId, word: Value) -> Option<&[Value]> {
        if !word.is_symbol() || !self.vm.store.symbols.has(word, SymbolFlags::TOKEN) {
            return None;
        }
        let module = &self.modules[module];
        if word == sym::SELF {
            return Some(std::slice::from_ref(&module.space));
        }
        let own = self.modules[module.scope].tokens.get(&word).map(Vec::as_slice);
        own.or_else(|| self.core_tokens.get(&word).map(std::slice::from_ref))
    }

    /// Whether `module` has `word` from the library or from a built-in module, rather than from `bind!`.
    pub fn is_library_token(&self, module: ModuleId, word: Value) -> bool {
        self.meaning(module, word).is_some()
            && (self.core_tokens.contains_key(&word) || self.modules.any_exports(word))
    }

    /// The words that `module` has bound, oldest first, each with its meaning.
    pub fn bindings(&self, module: ModuleId) -> impl Iterator<Item = (Value, &[Value])> {
        let module = &self.modules[module];
        let own = self.modules[module.scope].tokens.iter().map(|(&word, meaning)| (word, &meaning[..]));
        std::iter::once((sym::SELF, std::slice::from_ref(&module.space))).chain(own)
    }

    /// Replaces the words of a term by what they mean in `module`.
    pub fn resolve_term(&self, module: ModuleId, term: Term) -> Result<Term, &'static str> {
        let mut statement = Statement { term, ..Statement::default() };
        self.resolve(module, &mut statement).map(|()| statement.term)
    }

    #[inline]
    pub(super) fn resolve(&self, module: ModuleId, statement: &mut Statement) -> Result<(), &'static str> {
        for at in 0..statement.term.len() {
            match self.meaning(module, statement.term[at]) {
                None => {}
                Some(&[atom]) if !atom.is_variable() => statement.term[at] = atom,
                Some(_) => return self.splice(module, statement, at),
            }
        }
        Ok(())
    }

    /// Replaces the words from `start` on, when some stand for expressions or variables.
    #[cold]
    fn splice(&self, module: ModuleId, statement: &mut Statement, start: usize) -> Result<(), &'static str> {
        let (mut spliced, mut positions) = (Term::new(), Vec::new());
        for (at, token) in statement.term.iter().enumerate() {
            let meaning = self.meaning(module, *token).filter(|_| at >= start);
            spliced.extend_from_slice(meaning.unwrap_or(std::slice::from_ref(token)));
            if spliced.len() > MAX_TOKENS {
                return Err(TOO_LARGE);
            } else if let Some(&position) = statement.positions.get(at) {
                positions.resize(spliced.len(), position);
            }
        }
        term::normalize(&mut spliced);
        (statement.term, statement.positions) = (spliced, positions);
        Ok(())
    }

    /// The names by which a compiled program can ask for the spaces and objects that tokens stand for.
    pub(super) fn token_names(&self) -> HashMap<Value, TokenName> {
        let name = |module: ModuleId, word| TokenName {
            module: self.modules[module].name.clone(),
            token: self.vm.store.symbols.name(word).to_owned(),
        };
        let mut names = HashMap::new();
        for module in self.modules.ids() {
            for (word, meaning) in self.bindings(module).filter(|(_, meaning)| meaning[0].is_handle()) {
                names.entry(meaning[0]).or_insert_with(|| name(module, word));
            }
        }
        names
    }

    pub(super) fn token_named(&self, name: &TokenName) -> Option<Value> {
        let word = self.vm.store.symbols.find(&name.token)?;
        let meaning = term::first(self.meaning(self.modules.named(&name.module)?, word)?);
        meaning[0].is_handle().then_some(meaning[0])
    }
}
