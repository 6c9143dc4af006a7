//! Base cases that do not end a recursion, because every matching rule fires.

use hashbrown::HashMap;
use mettavm_runtime::{Value, term};
use mettavm_stdlib::loader::Loader;

use super::Code;
use super::calls::calls;
use crate::Diagnostic;

pub(super) fn warnings(loader: &mut Loader, code: &[Code]) -> Vec<Diagnostic> {
    let mut functions: HashMap<(Value, usize), Vec<&Code>> = HashMap::new();
    for rule in code {
        if let Some(function) = rule.defines()
            && !loader.vm.dialect(loader.space(rule.module)).first_match
        {
            functions.entry(function).or_default().push(rule);
        }
    }
    functions.values().filter_map(|rules| warning(loader, rules)).collect()
}

fn warning(loader: &mut Loader, rules: &[&Code]) -> Option<Diagnostic> {
    let base = rules.iter().find(|rule| !matches_anything(rule) && !always_recurses(loader, rule))?;
    let general = rules.iter().find(|rule| matches_anything(rule) && always_recurses(loader, rule))?;
    let [base_call, general_call] = [base, general].map(|rule| loader.vm.store.show_term(rule.atom(2)));
    let title =
        format!("`{general_call}` also matches the base case `{base_call}`, so the recursion never ends");
    let warning = Diagnostic::warning(title)
        .with_note(format!(
            "every matching rule fires; the base case is on line {}",
            base.statement.position().line
        ))
        .with_hint("test for the base case with `if`, or use `!(pragma! rules first-match)`");
    Some(general.locate(warning, 2))
}

/// Whether the arguments in a rule's head are all different variables.
fn matches_anything(rule: &Code) -> bool {
    let call = rule.atom(2);
    call[2..].iter().all(|token| token.is_variable()) && term::variable_count(call) == call.len() - 2
}

fn always_recurses(loader: &mut Loader, rule: &Code) -> bool {
    let head = &rule.atom(2)[..2];
    let is_same = |call: &[Value]| call[1] == head[1] && call[0].len() == head[0].len();
    calls(loader, rule).iter().any(|call| call.is_certain && is_same(rule.atom(call.at)))
}
