//! Tests of the whole product, through its two binaries. See `docs/testing.md`.

mod bad_calls;
mod cases;
mod files;
mod generated;
mod golden;
mod scheduling;
mod size;
mod workloads;

use std::path::{Path, PathBuf};

use mettavm_testkit::Product;

fn product() -> Product {
    Product::new(env!("CARGO_BIN_EXE_mettavm"))
}

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The programs in a folder of the project, in order of name.
fn programs(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(in_project(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut programs: Vec<_> =
        entries.filter(|path| path.extension().is_some_and(|end| end == "metta" || end == "mm2")).collect();
    assert!(!programs.is_empty(), "{folder} holds no programs");
    programs.sort();
    programs
}

fn name(program: &Path) -> &str {
    program.file_stem().unwrap().to_str().unwrap()
}

#[track_caller]
fn assert_none(faults: &[String]) {
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}
