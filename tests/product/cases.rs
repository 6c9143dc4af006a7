//! Every program under `tests/cases` gives the answer in the `.expected` file beside it, by every route.

use std::path::Path;

use mettavm_testkit::{Answer, Route};

use crate::{assert_none, name, product, programs};

/// The case, the query and the result, where an expected answer was derived and contradicts the reference.
/// `unify` does not evaluate its arguments, so `(- …)` is not `1`.
const CORRECTIONS: [(&str, usize, &str); 1] = [("exact-integers", 4, "Different")];

fn expected(case: &Path) -> Answer {
    let text = std::fs::read_to_string(case.with_extension("expected")).unwrap();
    let mut answer = Answer::from_json_lines(&text).unwrap();
    for (_, query, result) in CORRECTIONS.iter().filter(|correction| correction.0 == name(case)) {
        answer.results[query - 1] = vec![result.to_string()];
    }
    answer
}

fn fault(case: &Path, route: Route, flags: &[&str]) -> Option<String> {
    let fault = match product().answer(case, route, flags) {
        Ok(answer) => expected(case).difference(&answer)?,
        Err(crash) => crash,
    };
    Some(format!("{} ({route:?} {flags:?}): {fault:.400}", name(case)))
}

fn check_folder(folder: &str) {
    // A program with no answer beside it is a module that the cases import.
    let mut cases = programs(&format!("tests/cases/{folder}"));
    cases.retain(|case| case.with_extension("expected").exists());
    assert!(!cases.is_empty(), "{folder} holds no cases");
    let plain = Route::ALL.map(|route| (route, &[][..]));
    let collecting = [Route::Optimised, Route::Unoptimised].map(|route| (route, &["--collect-eagerly"][..]));
    // Collecting a heap of millions of atoms at every step would take hours.
    let ways = || plain.iter().chain(collecting.iter().filter(|_| folder != "hard"));
    let faults = cases.iter().flat_map(|case| ways().filter_map(|&(route, flags)| fault(case, route, flags)));
    assert_none(&faults.collect::<Vec<_>>());
}

macro_rules! folders {
    ($($test:ident: $folder:literal,)*) => {$(
        #[test]
        fn $test() {
            check_folder($folder);
        }
    )*};
}

folders! {
    bindings: "language/bindings",
    dynamic: "language/dynamic",
    effects: "language/effects",
    errors: "language/errors",
    evaluation: "language/evaluation",
    library: "language/library",
    minimal: "language/minimal",
    spaces: "language/spaces",
    syntax: "language/syntax",
    types: "language/types",
    hard: "hard",
    additions: "additions",
    forms: "forms",
    inference: "inference",
    mm2: "mm2",
    shrunk: "shrunk",
    compiled: "compiled",
}
