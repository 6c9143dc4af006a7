//! Small programs, for what the recorded cases leave open.

use mettavm_compiler::syntax::{Position, SyntaxErrorKind};
use mettavm_runtime::{Exceeded, Limits, Store, Value};
use mettavm_vm::Stop;
use mettavm_vm::host::Host;

use super::{Program, Reader, RunError, encoding, lines, syntax};

#[derive(Default)]
struct Warnings(Vec<String>);

impl Host for Warnings {
    fn print(&mut self, _: &str) {}

    fn trace(&mut self, line: &str) {
        self.0.push(line.to_owned());
    }
}

fn load(text: &str) -> (Store, Value, Program) {
    let mut store = Store::new();
    let space = store.new_space(None);
    let (mut program, mut reader) = (Program::new(&mut store, space), Reader::new(text));
    while let Some(atom) = reader.next(&mut store.symbols).unwrap() {
        program.add(&mut store, atom);
    }
    (store, space, program)
}

/// The final atoms that start with `prefix`, on one line.
fn found(text: &str, prefix: &str) -> String {
    let (mut store, space, mut program) = load(text);
    program.run(&mut store, &mut Warnings::default()).unwrap();
    lines(&store, space).filter(|line| line.starts_with(prefix)).collect::<Vec<_>>().join(" ")
}

fn failure(text: &str, limits: Limits) -> RunError {
    let (mut store, _, mut program) = load(text);
    store.meter.start(limits);
    program.run(&mut store, &mut Warnings::default()).unwrap_err()
}

#[test]
fn every_word_is_a_symbol() {
    assert_eq!(found("1 1.0 \"1\" 01 ! a;b ; c\n\"x \\\" (y\"", ""), r#"! 1 01 "1" 1.0 a;b "x \" (y""#);
}

#[test]
fn syntax_errors_have_a_place() {
    let unclosed = SyntaxErrorKind::UnclosedBracket { next_item: Some(Position { line: 3, column: 1 }) };
    for (text, kind, line, column) in [
        ("(a)\n (b\n(c)", unclosed, 2, 2),
        ("(é))", SyntaxErrorKind::UnexpectedBracket, 1, 4),
        ("(a \"b\\", SyntaxErrorKind::UnclosedString, 1, 4),
    ] {
        let (mut store, mut reader) = (Store::new(), Reader::new(text));
        let mut items =
            std::iter::from_fn(|| reader.next(&mut store.symbols).map(|atom| atom.map(drop)).transpose());
        let error = items.find_map(Result::err).unwrap();
        assert_eq!((error.kind, error.position), (kind, Position { line, column }));
    }
}

#[test]
fn the_listing_has_the_order_of_the_encodings() {
    let (long, longer) = ("w".repeat(63), "v".repeat(300));
    let items = [
        "b",
        "aa",
        "$x",
        "$y",
        "()",
        "(a)",
        "($x b)",
        &long,
        &longer,
        "one-shared-long-start-b",
        "one-shared-long-start-a",
    ];
    let text: String =
        items.iter().flat_map(|a| items.map(|b| format!("{a} ({a} {b}) (p q r {a} {b})"))).collect();
    let (store, space, _) = load(&text);
    let by_encoding = encoding::sorted(&store.symbols, store.atoms(space));
    assert!(lines(&store, space).eq(by_encoding.iter().map(|atom| syntax::show(&store.symbols, atom))));
    assert_eq!(found("(k zz) (k a) ($x $y) ($x $x) ($x (a))", ""), "($a (a)) ($a $a) ($a $b) (k a) (k zz)");
}

#[test]
fn sinks_finish_in_order_after_every_addition() {
    assert_eq!(found("(exec 0 (,) (O (- (x)) (+ (x))))", ""), "");
    assert_eq!(found("(x) (exec 0 (,) (O (- (x)) (head 1 (x))))", ""), "(x)");
    assert_eq!(found("(exec 0 (,) (O (head 1 (x)) (- (x))))", ""), "");
}

#[test]
fn a_removed_rule_does_not_fire() {
    assert_eq!(found("(exec 0 (, (exec 1 $p $t)) (O (- (exec 1 $p $t)))) (exec 1 (,) (, fired))", ""), "");
}

#[test]
fn a_rule_that_comes_again_restores_what_was_removed() {
    let program = "(a 1) (again 1) (again 3)
        (exec 0 (, (again $n)) (, (exec (at $n) (,) (, (exec () (, (a $x)) (, (b $x)))))))
        (exec (at 2) (,) (O (- (b 1)) (+ (a 2))))";
    assert_eq!(found(program, "(b"), "(b 1) (b 2)");
}

#[test]
fn sources_compare_stored_atoms() {
    let with =
        |sources| found(&format!("(v a) (v b) (w $any) (exec 0 (I {sources}) (, (got $x $y)))"), "(got");
    assert_eq!(with("(!= (v $x) (v $y))"), "(got a b) (got b a)");
    assert_eq!(with("(BTM (v $x)) (== (v $x) $y)"), "(got a (v a)) (got b (v b))");
    assert_eq!(with("(!= (w a) (w b))"), "");
}

#[test]
fn atoms_set_aside_are_read_back_but_not_listed() {
    let program = "(n 1) (n 2) (exec 0 (, (n $x)) (O (ACT kept (old $x)) (- (n $x))))
        (exec 1 (,) (O (ACT kept (old 3)) (ACT other (old 4))))
        (exec () (,) (, (exec 2 (I (ACT kept (old $x)) (ACT other (old $y))) (, (new $x $y)))))";
    assert_eq!(found(program, ""), "(new 3 4)");
}

#[test]
fn sinks_gather_distinct_instances() {
    let facts = "(paid ann 3 mon) (paid ann 3 tue) (paid ann 10 wed) (paid bo 4 mon)";
    for (sink, expected) in [
        ("(count (got $who $n) $n $day)", "(got bo 1) (got ann 3)"),
        ("(count (got $who) 3 $day)", "(got ann)"),
        ("(count (got $who) $unused $day)", "(got bo) (got ann)"),
        ("(sum (got $who $n) $n $sum)", "(got bo 4) (got ann 13)"),
        ("(fsum (got $n) $n $sum)", "(got 17)"),
        ("(fprod (got $n) $n $sum)", "(got 120)"),
        ("(fmin (got $n) $n $sum)", "(got 3)"),
        ("(fmax (got $n) $n $sum)", "(got 10)"),
        ("(and (got $n) $n $sum)", "(got 0)"),
        ("(head 2 (got $sum))", "(got 3) (got 4)"),
        ("(tail 1 (got $sum))", "(got 10)"),
        ("(AU (got (by $who) $sum $who))", "(got (by $a) $b $a)"),
        ("(U (got $who))", ""),
    ] {
        assert_eq!(
            found(&format!("{facts} (exec 0 (, (paid $who $sum $day)) (O {sink}))"), "(got"),
            expected,
            "{sink}"
        );
    }
    assert_eq!(
        found("(p ($x b $z)) (p (a $y $y)) (exec 0 (, (p $p)) (O (U (got $p))))", "(got"),
        "(got (a b b))"
    );
}

#[test]
fn equal_sets_have_equal_hashes() {
    let program = "(in s 1) (in s 2) (in t 2) (in t 1) (in u 1)
        (exec 0 (, (in $set $x)) (O (hash (sum $set $h) $h $x)))
        (exec 1 (, (sum s $h) (sum $set $h)) (, (got $set)))";
    assert_eq!(found(program, "(got"), "(got s) (got t)");
}

#[test]
fn formulas_compute_on_bytes() {
    for (formula, expected) in [
        ("(i8_to_string (sum_i8 (i8_from_string 127) (i8_one)))", "-128"),
        ("(i64_to_string (f32_as_i64 (sqrt_f32 (i16_as_f32 (i16_from_string 90)))))", "9"),
        ("(f64_to_string (div_f64 (f64_from_string 1) (f64_from_string 8)))", "0.125"),
        ("(i32_to_string (u16_leading_zeros (u16_shl (i16_one) (i32_from_string 4))))", "11"),
        (
            "(encode_hex (u8_ternarylogic (decode_hex f0) (decode_hex cc) (decode_hex aa) (decode_hex 1b)))",
            "1b",
        ),
        ("(ifnz (lt_i8 (i8_one) (i8_one)) then yes else (tuple no (' (f $x))))", "(no (f $a))"),
        ("(reverse_symbol (collapse_symbol (explode_symbol live)))", "evil"),
        ("(decode_base64url (encode_base64url é))", "é"),
        ("(i32_from_string 10280)", r"\x00\x00\x28\x28"),
        ("(decode_hex ff41)", r"\xffA"),
        ("(div_i8 (i8_one) (i8_from_string 0))", ""),
        ("(i8_from_string 128)", ""),
        ("(neg_i8 (i16_one))", ""),
        ("(ifnz (u8_zeros) then yes)", ""),
    ] {
        assert_eq!(found(&format!("(exec 0 (,) (O (pure $v $v {formula})))"), ""), expected, "{formula}");
    }
}

#[test]
fn rules_that_do_nothing_are_reported_once() {
    let (mut store, space, mut program) =
        load("a b (exec 0 x y) (exec 1 (, $s) (O (pure $v $v (revers $s))))");
    let mut warnings = Warnings::default();
    program.run(&mut store, &mut warnings).unwrap();
    assert_eq!(store.atom_count(space), 2);
    assert_eq!(
        warnings.0,
        [
            "warning: (exec 0 x y) does nothing: an exec takes (, …) or (I …), then (, …) or (O …)",
            "warning: the sink pure has no function revers"
        ]
    );
}

#[test]
fn a_rule_that_cannot_run_is_named() {
    for (rule, message) in [
        ("(,) (O (z3 a b))", "this sink needs an outside program: (z3 a b)"),
        ("(,) (O (head 0 b))", "this sink needs a count above zero: (head 0 b)"),
        ("(,) (O (sum $n $n x))", "sum takes whole numbers, none below zero: x"),
        ("(I (ACT gone $x)) (,)", "no ACT sink of this run has written: gone"),
        ("(I x) (,)", "a source is (BTM p), (== p q), (!= p q) or (ACT name p): x"),
    ] {
        let error = failure(&format!("(exec 7 {rule})"), Limits::default());
        assert_eq!(error.to_string(), format!("in (exec 7 …): {message}"));
    }
}

#[test]
fn limits_end_an_endless_program_and_a_huge_join() {
    let endless = "(exec 0 (, (exec 0 $p $t)) (, (exec 0 $p $t)))";
    let steps = Limits { steps: Some(1000), ..Limits::default() };
    assert_eq!(failure(endless, steps), RunError::Stopped(Stop::Limit(Exceeded::Steps(1000))));
    let huge =
        "0 1 2 3 4 5 6 7 8 9 (exec 0 (, $a $b $c $d $e $f $g $h $i) (O (- ($a $b $c $d $e $f $g $h $i))))";
    let memory = Limits { memory: Some(1 << 20), ..Limits::default() };
    assert_eq!(failure(huge, memory), RunError::Stopped(Stop::Limit(Exceeded::Memory(1 << 20))));
}

#[test]
fn deep_atoms_need_no_native_stack() {
    let (open, close) = ("(tuple ".repeat(100_000), ")".repeat(100_000));
    let program =
        format!("(deep {open}a{close}) (deep {open}b{close}) (exec 0 (, (deep $x)) (O (AU (got $x))))");
    assert_eq!(found(&program, "(got"), format!("(got {open}$a{close})"));
}
