//! Generated programs give the same results, in the same order, by every route.

use mettavm_testkit::differential::shrink;
use mettavm_testkit::generator;

use crate::product;

#[test]
fn the_routes_agree() {
    let product = product();
    for seed in 0..500 {
        let program = generator::program(seed);
        match product.agreed_answer(&program) {
            Ok(answer) => {
                let queries = program.lines().filter(|line| line.starts_with('!')).count();
                assert_eq!(answer.results.len(), queries, "seed {seed} left queries unanswered:\n{program}");
            }
            Err(fault) => {
                let small = shrink(&program, |program| product.agreed_answer(program).is_err());
                panic!("seed {seed}: {fault}\nshrunk to:\n{small}");
            }
        }
    }
}
