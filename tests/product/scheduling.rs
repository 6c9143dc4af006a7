//! Threads, fair search and `once`, where the order of results is the point.

use crate::{in_project, name, product, programs};

/// The standard output and the standard error of a program.
fn run(flags: &[&str], program: &str) -> (String, String) {
    let outcome = product().mettavm(&in_project(""), &[flags, &["-e", program]].concat());
    (outcome.stdout, outcome.stderr)
}

/// Enough work in each branch for another thread to be given some.
const WORK: &str = "(= (fib $n) (if (< $n 2) $n (+ (fib (- $n 1)) (fib (- $n 2)))))
    (= (pick $n) (if (> $n 0) (superpose ($n (pick (- $n 1)))) (empty)))
    (= (slow $x) (let $done (fib 24) $x))";

#[track_caller]
fn assert_threads_change_nothing(query: &str, expected: &str) {
    let program = format!("{WORK} {query}");
    assert_eq!(run(&["--threads", "1"], &program).0, expected);
    let (output, statistics) = run(&["--threads", "3", "--stats"], &program);
    assert_eq!(output, expected);
    assert!(!statistics.contains("alternatives given to threads: 0\n"), "no thread was used");
}

#[test]
fn threads_keep_the_order_of_results() {
    assert_threads_change_nothing("!(slow (pick 6))", "[6, 5, 4, 3, 2, 1]\n");
    assert_threads_change_nothing("!(collapse (slow (pick 6)))", "[(6 5 4 3 2 1)]\n");
    assert_threads_change_nothing("!(let $all (collapse (slow (pick 6))) (size-atom $all))", "[6]\n");
    let counted = "(= (count) (let $all (collapse (slow (pick 6))) (size-atom $all))) !(count)";
    assert_threads_change_nothing(counted, "[6]\n");
}

#[test]
fn threads_send_back_new_strings_symbols_and_big_integers() {
    let query = r#"!(let $n (pick 3) (slow (Got (repr $n) (* $n 100000000000000000000) (quote (+ $n 1)))))"#;
    let result = |n| format!(r#"(Got "{n}" {n}00000000000000000000 (quote (+ {n} 1)))"#);
    assert_threads_change_nothing(query, &format!("[{}]\n", [3, 2, 1].map(result).join(", ")));
}

#[test]
fn side_effects_run_in_order() {
    let query = "(= (say $x) (println! (slow $x))) !(hyperpose ((say a) (say b) (say c)))";
    assert_threads_change_nothing(query, "a\nb\nc\n[(), (), ()]\n");
    let query = "!(bind! &n (new-state 0))
        !(hyperpose ((let $s (change-state! &n (slow 7)) written) (slow (get-state &n))))";
    assert_threads_change_nothing(query, "[()]\n[written, 7]\n");
}

#[test]
fn hyperpose_keeps_bindings_and_errors() {
    assert_threads_change_nothing(
        "!((hyperpose ((let $x (slow 1) a) (let $x (slow 2) b))) $x)",
        "[(a 1), (b 2)]\n",
    );
    assert_threads_change_nothing("!(hyperpose ((/ (slow 1) 0) (slow b) (/ (slow 2) 0)))", "[b]\n");
    let errors = "[(Error (/ 1 0) DivisionByZero), (Error (/ 2 0) DivisionByZero)]\n";
    assert_threads_change_nothing("!(hyperpose ((/ (slow 1) 0) (/ (slow 2) 0)))", errors);
}

#[test]
fn limits_hold_across_threads() {
    let program = "(= (spin $n) (spin (+ $n 1))) !(hyperpose ((spin 0) (spin 0)))";
    assert!(run(&["--threads", "2", "--max-steps", "1000000"], program).1.contains("--max-steps"));
}

#[test]
fn fair_search_is_not_hidden_by_an_endless_branch_inside_a_scope() {
    for endless in [
        "(spin 0)",
        "(case (spin 0) ((1 a)))",
        "(collapse (superpose ((spin 0) (spin 1))))",
        "(once (spin 0))",
    ] {
        let program = format!("(= (spin $n) (spin (+ $n 1))) (= (f) {endless}) (= (f) 42) !(once (f))");
        for level in ["-O0", "-O1"] {
            assert_eq!(
                run(&[level, "--pragma", "search=fair", "--max-steps", "1000000"], &program).0,
                "[42]\n"
            );
        }
    }
}

#[test]
fn gathered_results_wait_with_their_branch_when_search_turns_fair() {
    let program = "(= (spin $n) (if (== $n 0) 2 (spin (- $n 1))))
        (= (fairly) (let $_ (pragma! search fair) (spin 100000)))
        (= (noisy) (let $x (superpose (1 (fairly))) (let $_ (add-atom &self (saw $x)) $x)))
        !(collapse (superpose ((noisy) a b)))";
    assert_eq!(run(&[], program), ("[(a b 1 2)]\n".into(), String::new()));
}

#[test]
fn fair_search_finds_the_same_results() {
    let program = "(= (wait $n $x) (if (== $n 0) $x (wait (- $n 1) $x)))
        (= (late $x) (case (wait 300 (superpose ($x (Error $x no)))) ((2 (wait 200 (/ 1 0))) ($y (Got $y)))))
        (= (group $x) (let $all (collapse (late (wait 150 (superpose ($x 2 $x))))) (size-atom $all)))
        !(let $all (collapse (+ (group (superpose (1 2 3))) (wait 500 (superpose (10 20)))))
           (foldl-atom $all 0 $sum $n (+ $sum $n)))";
    assert_eq!(run(&[], program).0, "[104]\n");
    assert_eq!(run(&["--pragma", "search=fair"], program).0, "[104]\n");
    assert_eq!(run(&["--pragma", "search=fair", "-O0"], program).0, "[104]\n");
}

#[test]
fn once_does_no_more_work() {
    let program =
        "(= (say $x) (println! $x)) (= (f) (let $x (once (superpose ((say a) (say b)))) (say c))) !(f)";
    assert_eq!(run(&[], program).0, "a\nc\n[()]\n");
    let program = "(= (f) (pair (once (superpose ((/ 1 0) 1 2))) (superpose (a b)))) !(f)";
    assert_eq!(run(&[], program).0, "[(pair 1 a), (pair 1 b)]\n");
}

#[test]
fn each_way_of_writing_a_cliff_program_gives_its_plain_answer() {
    let answer = |program: &std::path::Path| {
        let output = product().mettavm(&in_project(""), &[program.to_str().unwrap()]).stdout;
        output.lines().last().map(str::to_owned)
    };
    for program in programs("benches/cliffs").iter().filter(|program| !name(program).ends_with(".plain")) {
        let family = name(program).split('.').next().unwrap();
        let plain = answer(&program.with_file_name(format!("{family}.plain.metta")));
        assert!(plain.is_some());
        assert_eq!(answer(program), plain, "{}", name(program));
    }
}
