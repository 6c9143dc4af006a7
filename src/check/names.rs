//! Calls that look meant for a function, but will stay as data.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};
use mettavm_runtime::{Store, SymbolFlags, Value, sym, term};
use mettavm_stdlib::library::{self, Operation};
use mettavm_stdlib::loader::Loader;

use super::Code;
use super::calls::calls;
use crate::Diagnostic;

/// Shorter names are nearly always one letter from each other.
const SHORTEST_NAME: usize = 3;
/// The library has so many short names that a program's own words would keep coming near them.
const SHORTEST_LIBRARY_NAME: usize = 5;
const LONGEST_NAME: usize = 64;

/// How a program uses its names.
#[derive(Default)]
pub(super) struct Names {
    /// The numbers of arguments for which each function has rules.
    arities: HashMap<Value, BTreeSet<usize>>,
    /// Heads, with their numbers of arguments, that occur as facts or in patterns.
    data: HashSet<(Value, usize)>,
}

impl Names {
    pub fn note_data(&mut self, tokens: &[Value]) {
        let shapes = tokens.windows(2).filter(|pair| pair[0].span() > 1 && pair[1].is_symbol());
        self.data.extend(shapes.map(|pair| (pair[1], pair[0].len() - 1)));
    }

    /// Notes the rules that a statement is or adds, and takes whatever it does not evaluate for data.
    fn note_code(&mut self, code: &Code, calls: &HashSet<usize>) {
        let tokens = &code.statement.term;
        for at in (0..tokens.len()).filter(|at| tokens[*at].span() > 1 && !calls.contains(at)) {
            let is_rule_head = at >= 2 && tokens[at - 2].has_len(3) && tokens[at - 1] == sym::EQUALS;
            if is_rule_head && tokens[at + 1].is_symbol() {
                self.arities.entry(tokens[at + 1]).or_default().insert(tokens[at].len() - 1);
            }
            self.note_data(&tokens[at..at + 2]);
        }
    }

    pub fn warnings(&mut self, loader: &mut Loader, code: &[Code]) -> Vec<Diagnostic> {
        let sites: Vec<HashSet<usize>> =
            code.iter().map(|code| calls(loader, code).iter().map(|call| call.at).collect()).collect();
        code.iter().zip(&sites).for_each(|(code, sites)| self.note_code(code, sites));
        let store = &loader.vm.store;
        let spelling = Spelling::new(store, &self.arities);
        let mut warnings = Vec::new();
        for (code, sites) in code.iter().zip(&sites) {
            for &at in sites {
                warnings.extend(
                    self.judge(store, &spelling, code.atom(at)).map(|warning| code.locate(warning, at + 1)),
                );
            }
        }
        warnings
    }

    fn judge(&self, store: &Store, spelling: &Spelling<'_>, call: &[Value]) -> Option<Diagnostic> {
        let (head, count) = (call[1], call[0].len() - 1);
        if !head.is_symbol()
            || self.data.contains(&(head, count))
            || store.symbols.has(head, SymbolFlags::TYPED)
        {
            return None;
        }
        let name = store.symbols.name(head);
        let Some(arities) = self.arities.get(&head) else {
            let meant =
                spelling.nearest(name, count).filter(|_| !store.symbols.has(head, SymbolFlags::CALLABLE))?;
            let warning = Diagnostic::warning(format!("`{name}` has no rules, so this call stays as it is"));
            return Some(warning.with_hint(format!("did you mean `{meant}`?")));
        };
        if count > 0 && term::items(call).all(|item| self.arities.contains_key(&item[0])) {
            return None; // A list of functions.
        }
        let expected: Vec<String> = arities.iter().map(usize::to_string).collect();
        let plural = if expected == ["1"] { "" } else { "s" };
        let title =
            format!("`{name}` takes {} argument{plural}, but this call gives {count}", expected.join(" or "));
        Some(Diagnostic::warning(title).with_note("no rule will match, so the call stays as it is"))
    }
}

/// The names of all functions, each filed under itself and under each way to drop one letter from it.
struct Spelling<'a> {
    index: HashMap<String, Vec<(&'a str, usize)>>,
}

fn variants(name: &str) -> impl Iterator<Item = String> {
    let dropped =
        name.char_indices().map(|(at, letter)| [&name[..at], &name[at + letter.len_utf8()..]].concat());
    let is_judged = (SHORTEST_NAME..=LONGEST_NAME).contains(&name.chars().count());
    dropped.chain([name.to_owned()]).take(if is_judged { usize::MAX } else { 0 })
}

impl<'a> Spelling<'a> {
    fn new(store: &'a Store, arities: &HashMap<Value, BTreeSet<usize>>) -> Spelling<'a> {
        let own = arities.iter().flat_map(|(&function, counts)| {
            counts.iter().map(move |&count| (store.symbols.name(function), count))
        });
        let is_callable = |operation: &&Operation| {
            operation.name.len() >= SHORTEST_LIBRARY_NAME
                && !operation.is_internal()
                && !operation.result.is_empty()
        };
        let built_in =
            library::CORE.operations().filter(is_callable).map(|op| (op.name, op.parameters.len()));
        let mut index: HashMap<String, Vec<_>> = HashMap::new();
        for function in own.chain(built_in) {
            variants(function.0).for_each(|variant| index.entry(variant).or_default().push(function));
        }
        Spelling { index }
    }

    fn nearest(&self, name: &str, count: usize) -> Option<&'a str> {
        let candidates: Vec<_> =
            variants(name).filter_map(|variant| self.index.get(&variant)).flatten().collect();
        if candidates.iter().any(|(known, _)| *known == name) {
            return None;
        }
        let fits = candidates.into_iter().filter(|(known, arity)| *arity == count && is_slip(name, known));
        fits.map(|(known, _)| *known).min()
    }
}

/// Whether `name` could be `known` mistyped. `Cons` beside `cons`, or `f2` beside `f1`, is deliberate.
fn is_slip(name: &str, known: &str) -> bool {
    let letters = |name: &str| name.replace(|c: char| c.is_ascii_digit() || c == '\'', "");
    let is_capital = |name: &str| name.starts_with(char::is_uppercase);
    strsim::osa_distance(name, known) == 1
        && letters(name) != letters(known)
        && is_capital(name) == is_capital(known)
}
