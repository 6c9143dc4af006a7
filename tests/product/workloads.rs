//! The benchmarks compute what `baseline.lua` computes.

use mettavm_testkit::{Instance, Route, Workload};

use crate::{assert_none, in_project, product};

#[test]
fn tiny_workloads_are_right_by_every_route() {
    check(&Route::ALL, |workload| &workload.tiny);
}

#[test]
fn medium_workloads_are_right() {
    check(&[Route::Optimised, Route::Compiled], |workload| &workload.medium);
}

#[test]
fn compiled_workloads_compile_nothing_as_they_run() {
    let names = ["fib", "collatz", "trees", "sorting", "higher-order", "rewrite", "queens"];
    let (folder, workloads) = (tempfile::tempdir().unwrap(), all());
    for name in names {
        let workload = workloads.iter().find(|workload| workload.name == name).unwrap();
        std::fs::write(folder.path().join("w.metta"), &workload.tiny.program).unwrap();
        assert_eq!(product().mettac(folder.path(), &["w.metta"]).code, Some(0));
        std::fs::remove_file(folder.path().join("w.metta")).unwrap();
        let outcome = product().mettavm(folder.path(), &["run", "--stats", "w.mbc"]);
        assert!(outcome.stdout.ends_with(&format!("[{}]\n", workload.tiny.answer)), "{name}: {outcome:?}");
        assert!(outcome.stderr.contains("functions compiled at run time: 0\n"), "{name}: {outcome:?}");
    }
}

fn all() -> Vec<Workload> {
    Workload::all(&in_project("benches/workloads"))
}

fn check(routes: &[Route], size: fn(&Workload) -> &Instance) {
    let (folder, mut faults) = (tempfile::tempdir().unwrap(), Vec::new());
    for workload in all() {
        let (path, instance) = (folder.path().join("w.metta"), size(&workload));
        std::fs::write(&path, &instance.program).unwrap();
        for &route in routes {
            let last = product().answer(&path, route, &[]).map(|mut answer| answer.results.pop());
            if last != Ok(Some(vec![instance.answer.clone()])) {
                faults.push(format!(
                    "{} ({route:?}): expected {}, got {last:?}",
                    workload.name, instance.answer
                ));
            }
        }
    }
    assert_none(&faults);
}
