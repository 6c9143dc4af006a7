//! Compares the product with itself and with the reference, on generated programs.

mod reference;
mod shrink;

pub use reference::Reference;
pub use shrink::shrink;

use crate::answer::canonical;
use crate::tree::{Tree, join};
use crate::{Answer, Product, Route};

impl Product {
    /// What a generated program answers. An error does not stop it.
    pub fn answer_text(&self, program: &str, route: Route) -> Result<Answer, String> {
        let folder = tempfile::tempdir().expect("a scratch folder can be made");
        let path = folder.path().join("generated.metta");
        std::fs::write(&path, program).expect("a scratch file can be written");
        self.answer(&path, route, &["--keep-going"]).map_err(|crash| format!("{route:?} {crash}"))
    }

    /// The answer that every route gives, with results in the same order; or how they disagree.
    pub fn agreed_answer(&self, program: &str) -> Result<Answer, String> {
        let optimised = self.answer_text(program, Route::Optimised)?;
        for route in [Route::Unoptimised, Route::Compiled] {
            let other = normalise(program, &self.answer_text(program, route)?, false);
            if let Some(difference) = normalise(program, &optimised, false).difference_in_order(&other) {
                return Err(format!("{route:?} differs from Optimised: {difference}"));
            }
        }
        Ok(optimised)
    }
}

/// How our answer to a generated program differs from the reference's, beyond what is documented.
pub fn difference(program: &str, reference: &Answer, ours: &Answer) -> Option<String> {
    normalise(program, reference, true).difference(&normalise(program, ours, true))
}

/// Removes the wording of error messages, the culprit of `NoReturn`, the content of states, and which
/// variables the results that a query collapses share. If `sort`, their order goes too.
fn normalise(program: &str, answer: &Answer, sort: bool) -> Answer {
    let queries = program.lines().filter(|line| line.starts_with('!'));
    let results = answer.results.iter().zip(queries.chain(std::iter::repeat(""))).map(|(atoms, query)| {
        atoms.iter().map(|atom| normalise_atom(atom, query.starts_with("!(collapse "), sort)).collect()
    });
    Answer {
        results: results.collect(),
        printed: answer.printed.iter().map(|line| normalise_atom(line, false, false)).collect(),
    }
}

fn normalise_atom(atom: &str, is_collapsed: bool, sort: bool) -> String {
    let mut trees = Tree::parse(atom);
    for tree in &mut trees {
        tree.change_lists(&mut |items| {
            let is_free_text = |reason: &[Tree]| {
                reason.len() > 1 || join(reason).starts_with('"') || join(reason).contains('…')
            };
            if items.len() > 2 && items[0].is_word("Error") && is_free_text(&items[2..]) {
                items.splice(2.., [Tree::word("message")]);
            } else if items.len() == 3 && items[2].is_word("NoReturn") {
                items[1] = Tree::word("culprit");
            } else if items.len() == 2 && items[0].is_word("State") {
                items.pop();
            }
        });
        if let (Tree::List(items), true) = (tree, is_collapsed) {
            items.iter_mut().for_each(|item| *item = Tree::Word(canonical(&item.to_string())));
            if sort {
                items.sort();
            }
        }
    }
    join(&trees)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn differs(query: &str, reference: &str, ours: &str) -> bool {
        let answer = |atom: &str| Answer { results: vec![vec![atom.into()]], printed: Vec::new() };
        difference(query, &answer(reference), &answer(ours)).is_some()
    }

    #[test]
    fn order_is_ignored_only_in_what_a_query_collapses() {
        assert!(!differs("!(collapse (f))", "(a (b $x))", "((b $y) a)"));
        assert!(differs("!(collapse (f))", "((a b))", "((b a))"));
        assert!(differs("!(f)", "(a b)", "(b a)"));
    }

    #[test]
    fn only_free_text_is_ignored_in_errors() {
        assert!(!differs("!(f)", "(Error (f) their own words)", "(Error (f) \"ours\")"));
        assert!(differs("!(f)", "(Error (f) DivisionByZero)", "(Error (f) \"ours\")"));
        assert!(differs("!(f)", "(Error (f) \"theirs\")", "(Error (g) \"ours\")"));
    }
}
