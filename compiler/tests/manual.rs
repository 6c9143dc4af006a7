//! Keeps the manual's table of instructions equal to the compiler's.

use mettavm_compiler::bytecode::Op;

#[test]
fn the_manual_lists_every_instruction() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/bytecode.md");
    let page = std::fs::read_to_string(path).unwrap();
    let (before, rest) = page.split_once("<!-- instructions -->\n").unwrap();
    let (_, after) = rest.split_once("<!-- end -->").unwrap();
    let rows = Op::ALL
        .iter()
        .filter(|op| !op.is_internal())
        .map(|op| format!("| `{}` | {} |\n", op.name(), op.effect()));
    let table = format!("| Instruction | Effect |\n|---|---|\n{}", rows.collect::<String>());
    let current = format!("{before}<!-- instructions -->\n{table}<!-- end -->{after}");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, current).unwrap();
    } else {
        assert!(page == current, "docs/bytecode.md is stale: run this test with UPDATE_DOCS=1");
    }
}
