//! Assertions, for tests written in MeTTa.

use mettavm_runtime::{Store, Value};
use mettavm_vm::{Call, Failure, Outcome};

use super::arguments::{DONE, Text, first, items};
use super::bag::{Likeness, pair_off};
use super::{Operation, Section};

const VERDICT: &str = "(), or an error that lists what is missing and what is extra";
const OWN_VERDICT: &str = "(), or an error with the given reason";
const ACTUAL: &str = "The atom to test";
const EXPECTED: &str = "An atom that has the right results";
const LISTED: &str = "The list of the right results, unevaluated";
const REASON: &str = "The reason to give on failure";

pub const SECTION: Section = Section {
    title: "Assertions",
    operations: &[
        Operation::source("assert")
            .doc("Checks that each result of an atom is True.", &[ACTUAL], "(), or an error")
            .example("!(assert (< 1 2))", "[()]"),
        Operation::source("assertEqual")
            .doc("Checks that two atoms have the same results, in any order.", &[ACTUAL, EXPECTED], VERDICT)
            .example("!(assertEqual (+ 1 (superpose (1 2))) (superpose (3 2)))", "[()]"),
        Operation::source("assertEqualMsg")
            .doc("assertEqual, with a reason of your own.", &[ACTUAL, EXPECTED, REASON], OWN_VERDICT)
            .example(
                "!(case (assertEqualMsg 1 2 \"off by one\") (((Error $call $why) $why)))",
                "[\"off by one\"]",
            ),
        Operation::source("assertEqualToResult")
            .doc(
                "Checks that an atom has exactly the listed results, in any order.",
                &[ACTUAL, LISTED],
                VERDICT,
            )
            .example("!(assertEqualToResult (superpose (a b)) (b a))", "[()]"),
        Operation::source("assertEqualToResultMsg")
            .doc("assertEqualToResult, with a reason of your own.", &[ACTUAL, LISTED, REASON], OWN_VERDICT)
            .example("!(assertEqualToResultMsg (empty) () \"found one\")", "[()]"),
        Operation::source("assertAlphaEqual")
            .doc("assertEqual, ignoring the names of variables.", &[ACTUAL, EXPECTED], VERDICT)
            .example("!(assertAlphaEqual (f $a $a) (f $b $b))", "[()]"),
        Operation::source("assertAlphaEqualMsg")
            .doc("assertAlphaEqual, with a reason of your own.", &[ACTUAL, EXPECTED, REASON], OWN_VERDICT)
            .example("!(assertAlphaEqualMsg (f $a) (f $b) \"another shape\")", "[()]"),
        Operation::source("assertAlphaEqualToResult")
            .doc("assertEqualToResult, ignoring the names of variables.", &[ACTUAL, LISTED], VERDICT)
            .example("!(assertAlphaEqualToResult (f $a) ((f $b)))", "[()]"),
        Operation::source("assertAlphaEqualToResultMsg")
            .doc(
                "assertAlphaEqualToResult, with a reason of your own.",
                &[ACTUAL, LISTED, REASON],
                OWN_VERDICT,
            )
            .example("!(assertAlphaEqualToResultMsg (f $a) ((f $b)) \"another shape\")", "[()]"),
        Operation::source("assertIncludes")
            .doc(
                "Checks that an atom has at least the listed results.",
                &[ACTUAL, "The list of results that must be there"],
                "(), or an error that lists what is missing",
            )
            .example("!(assertIncludes (superpose (a b c)) (c a))", "[()]"),
        Operation::function("_expect", |call, arguments| expect(call, arguments, Likeness::Equal)),
        Operation::function("_expect-alpha", |call, arguments| expect(call, arguments, Likeness::Alpha)),
    ],
};

/// Takes the actual results, the expected ones, the assertion to blame and perhaps the reason to give.
fn expect(call: &mut Call<'_>, arguments: &[Value], likeness: Likeness) -> Outcome {
    let [actual, expected, assertion] = first(arguments)?;
    let (actual, expected) = (items(call.store, actual)?.to_vec(), items(call.store, expected)?.to_vec());
    let (_, missing) = pair_off(call.store, &expected, &actual, likeness)?;
    if missing.is_empty() && actual.len() == expected.len() {
        return DONE;
    }
    let reason = match arguments.get(3) {
        Some(&reason) => reason,
        None => {
            let (_, extra) = pair_off(call.store, &actual, &expected, likeness)?;
            let mut parts = vec![("expected", expected), (", got", actual)];
            parts.extend(
                [("; missing", missing), ("; extra", extra)].into_iter().filter(|part| !part.1.is_empty()),
            );
            let report = Text::build(call.store, |store, out| {
                parts.iter().try_for_each(|(label, results)| list_results(store, out, label, results))
            })?;
            call.store.heap.string(&report)
        }
    };
    Ok(call.store.heap.error(assertion, reason).into())
}

fn list_results(store: &Store, out: &mut Text, label: &str, results: &[Value]) -> Result<(), Failure> {
    out.push(label)?;
    out.push(" [")?;
    for (at, &result) in results.iter().enumerate() {
        out.push(if at == 0 { "" } else { ", " })?;
        out.atom(store, result)?;
    }
    out.push("]")
}
