//! Every name of the library, called with arguments of every kind and number, directly and through `eval`.

use mettavm_stdlib::library::{CORE, packages};

use crate::{assert_none, product};

const SETUP: &str = "!(import! &self random)\n!(bind! &other (new-space))\n!(bind! &state (new-state 1))";

const ARGUMENTS: &[&str] = &[
    "-1",
    "2.5",
    "word",
    "Empty",
    "$x",
    "True",
    "\"text\"",
    "()",
    "(1 $y)",
    "((a b))",
    "(Error a b)",
    "&other",
    "+",
    "'c'",
    "100000000000000000000000",
    "&state",
    "&rng",
];

/// All choices of up to two arguments. Longer lists go on by repeating those two, or by stepping from them.
fn argument_lists() -> Vec<String> {
    let kinds = ARGUMENTS.len();
    let list = |count: usize, choice: usize| {
        let pick = |at: usize| ARGUMENTS[([choice, choice / kinds][at % 2] + at / 2 * (choice % 5)) % kinds];
        (0..count).map(pick).collect::<Vec<_>>().join(" ")
    };
    (0..=6)
        .flat_map(|count| (0..kinds.pow(count.min(2))).map(move |choice| list(count as usize, choice)))
        .collect()
}

#[test]
fn every_bad_call_gives_a_result_or_an_error() {
    let (folder, lists) = (tempfile::tempdir().unwrap(), argument_lists());
    let mut faults = Vec::new();
    for package in packages() {
        let module = if package.name == CORE.name { "json" } else { package.name };
        for name in package.operations().filter(|known| !known.is_internal()).map(|known| known.name) {
            // `collapse` keeps the errors from being reported one by one.
            let calls = lists
                .iter()
                .map(|list| format!("!(collapse ({name} {list}))\n!(collapse (eval ({name} {list})))\n"));
            let setup = format!("!(import! &self {module})\n{SETUP}\n");
            let program: String = std::iter::once(setup).chain(calls).collect();
            std::fs::write(folder.path().join("calls.metta"), program).unwrap();
            let flags = ["run", "--json", "--sandbox", "--keep-going", "--max-steps=100000", "calls.metta"];
            let outcome = product().mettavm(folder.path(), &flags);
            let answered = outcome.stdout.lines().filter(|line| line.starts_with("{\"results\"")).count();
            if answered != 1 + SETUP.lines().count() + 2 * lists.len() || !matches!(outcome.code, Some(0 | 1))
            {
                faults.push(format!(
                    "{name}: {answered} answers, exit {:?}: {:.300}",
                    outcome.code, outcome.stderr
                ));
            }
        }
    }
    assert_none(&faults);
}
