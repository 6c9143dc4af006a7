//! What the cases in `cases/forms` and `cases/mm2` leave open.

use mettavm::{Engine, Program};

/// The results of a program's last query.
fn last(program: impl Into<Program>) -> String {
    let results = Engine::new().run(program).unwrap().pop().unwrap();
    results.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}

fn mm2(text: &str) -> Program {
    Program::from_bytes("rules.mm2", text.into()).unwrap()
}

#[test]
fn priorities_compare_by_kind_and_equals_keep_their_order() {
    let rules = ["\"s\"", "(1 (a))", "(1 0)", "(1)", "b", "aa", "2", "2.0", "-1.5"]
        .map(|priority| format!("(exec {priority} (,) (, (fired ({priority} {}))))", priority.len()))
        .concat();
    assert_eq!(
        last(format!("{rules} !(run-execs &self) !(match &self (fired ($p $_)) $p)")),
        "-1.5, 2, 2.0, aa, b, (1), (1 0), (1 (a)), \"s\""
    );
}

#[test]
fn stored_rules_add_and_remove_others() {
    let program =
        "(exec 0 (,) (O (- (exec 2 (, $other) (, (got removed)))) (+ (exec 1 (,) (, (got added))))))
        (exec 2 (, $x) (, (got removed))) (exec 3 (,) (, (got last))) (exec is not (a rule))
        !(run-execs &self) !(superpose ((match &self (got $x) $x) (match &self (exec $p $_ $__) $p)))";
    assert_eq!(last(program), "added, last, is");
}

#[test]
fn lasting_rules_stop_when_a_round_restores_the_space() {
    let program = "(on) !(rulify off (, on) (,) (, (on)) (O (- (on)) (+ (off))))
        !(rulify on (, off) (,) (, (off)) (O (- (off)) (+ (on))))
        !(run-execs &self) !(match &self ($state) $state)";
    assert_eq!(last(program), "on");
}

#[test]
fn a_lasting_rule_adds_again_what_another_removed() {
    let program = "(a) (fuse) !(rulify copy (, a) (,) (, (a)) (, (b)))
        !(rulify burn (, b) (,) (, (b) (fuse)) (O (- (b)) (- (fuse))))
        !(run-execs &self) !(match &self ($x) $x)";
    assert_eq!(last(program), "a, b");
}

#[test]
fn forms_do_not_see_the_library() {
    assert_eq!(last("!(lookup (: if $type) (, library) (, own))"), "own");
    assert_eq!(last("!(exec 0 (, (: if $type)) (, $type))"), "");
    assert_eq!(last(mm2("(exec 0 (I (== (: if $type) $atom)) (, $atom))")), "");
}

#[test]
fn lookup_and_coalg_bind_their_callers_variables() {
    assert_eq!(last("(n 1) (n 2) !(let $_ (lookup (n $x) (, found) (,)) $x)"), "1, 2");
    assert_eq!(last("!(let $_ (coalg (pair $a $a) (, $a) (pair 3 $x)) $x)"), "3");
}

#[test]
fn rules_that_exec_adds_take_effect() {
    assert_eq!(last("(= (f) 1) !(f) !(exec 0 (,) (O (- (= (f) 1)) (+ (= (f) 2)))) !(f)"), "2");
}

#[test]
fn a_deep_atom_unfolds() {
    let (open, close) = ("(S ".repeat(200_000), ")".repeat(200_000));
    assert_eq!(last(format!("(coalg (S $n) (, $n)) !(unfold {open}Z{close})")), "Z");
}

#[test]
fn an_mm2_program_leaves_its_atoms_in_the_engine() {
    let mut engine = Engine::new();
    engine.run(mm2("(cat tom) (exec 0 (, (cat $x)) (, (pet $x)))")).unwrap();
    assert_eq!(engine.run("!(match &self (pet $x) $x)").unwrap()[0][0].to_string(), "tom");
    assert!(engine.run(mm2("")).unwrap_err().to_string().contains("must start in an empty space"));
}
