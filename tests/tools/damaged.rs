//! Compiled files that are damaged and yet have the right checksum, as the fuzzer makes them.

use mettavm::{Engine, Host, Limits, Program};

const HEADER_BYTES: usize = 24;

const PROGRAM: &str = "
(: g (-> Number Number))
(= (g $n) (if (< $n 2) $n (+ (g (- $n 1)) 1)))
(= (h (C $a $b)) (case (g $a) ((1 (superpose ($a $b))) (Empty no) ($x (P $x (h $b))))))
(= (h N) (collapse (match &self (k $y) (let ($p $q) $y (cons-atom $q (car-atom ($y $p)))))))
(k (1 2))
!(h (C 3 (C 1 N)))";

/// Refuses whatever damaged code may ask of the outside world.
struct Sealed;

impl Host for Sealed {
    fn print(&mut self, _: &str) {}
    fn trace(&mut self, _: &str) {}
}

/// Whether the file was accepted and gave a result.
fn gives_a_result(mut bytes: Vec<u8>) -> bool {
    let checksum = crc32fast::hash(&bytes[HEADER_BYTES..]);
    bytes[HEADER_BYTES - 4..HEADER_BYTES].copy_from_slice(&checksum.to_le_bytes());
    let mut engine = Engine::with_host(Sealed);
    engine.set_limits(Limits::new().steps(1000).memory(16 << 20));
    let results = Program::from_bytes("damaged.mbc", bytes).and_then(|program| engine.run(program));
    results.is_ok_and(|queries| queries.iter().any(|results| !results.is_empty()))
}

#[test]
fn no_changed_byte_makes_the_machine_panic_or_hang() {
    let whole = Engine::new().compile(PROGRAM).unwrap().bytes;
    assert!(gives_a_result(whole.clone()));
    let changes: [fn(u8) -> u8; 2] = [|_| 0, |byte| byte.wrapping_add(1)];
    let mut outcomes = [0, 0];
    for (at, change) in (HEADER_BYTES..whole.len()).flat_map(|at| changes.map(|change| (at, change))) {
        let mut bytes = whole.clone();
        bytes[at] = change(bytes[at]);
        outcomes[usize::from(gives_a_result(bytes))] += 1;
    }
    // Some damage must get past the verifier, or the machine has not been tried.
    assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
}
