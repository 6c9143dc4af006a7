//! The flags that bound a query.

use crate::folder::Folder;

const PROGRAM: &str = "
(= (spin $n) (spin (+ $n 1)))
(= (grow $list) (grow (S $list)))
(= (fill $n) (let $_ (add-atom &self (n $n)) (fill (+ $n 1))))
(= (double $n $x) (if (== $n 0) $x (double (- $n 1) (P $x $x))))
(= (join $list) (join (union-atom $list $list)))
(= (copies $list) (map-atom $list $item (cons-atom $item $list)))
(= (range $n $list) (if (== $n 0) $list (let $more (cons-atom $n $list) (range (- $n 1) $more))))
(= (widen $n $list) (if (== $n 0) $list (let $more (union-atom $list $list) (widen (- $n 1) $more))))
(= (store-doubles $x) (let $_ (add-atom &self $x) (store-doubles ($x $x))))
(t z)
(= (square $n $x) (if (== $n 0) $x (square (- $n 1) (* $x $x))))
(= (again $n) (let $_ (capture (+ 1 1)) (again (+ $n 1))))";

/// Not every system can set this.
const SMALL_MACHINE: &str = "ulimit -v 600000 2>/dev/null";

#[test]
#[cfg(target_os = "linux")]
fn a_system_that_refuses_memory_ends_only_the_query() {
    let folder = Folder::with(&[("a.metta", PROGRAM)]);
    let deep = "(= (deep $list) (S (deep (cons-atom a (1 2 3 4 5 6 7 8 9)))))";
    for (query, cause) in [("(deep ())", "`deep` recursed"), ("(grow Z)", "the operating system allows")] {
        let output = folder
            .run(&format!("{SMALL_MACHINE}; mettavm --keep-going a.metta -e '{deep} !{query} !(+ 1 2)'"));
        assert!(output.contains(cause) && output.ends_with("[3]\n[exit 1]\n"), "{output}");
    }
}

#[test]
fn counting_matches_builds_no_list() {
    let digits: String = (0..10).map(|digit| format!("(d {digit})")).collect();
    let folder = Folder::with(&[("a.metta", &format!("{digits} (= (length $list) (size-atom $list))"))]);
    let all = "(collapse (match &self (, (d $a) (d $b) (d $c) (d $d) (d $e) (d $f)) ($a $b)))";
    for count in ["(let $all ALL (size-atom $all))", "(+ 0 (let $all ALL (size-atom $all)))", "(length ALL)"]
    {
        let query = count.replace("ALL", all);
        assert_eq!(folder.run(&format!("mettavm --max-memory 4M a.metta -e '!{query}'")), "[1000000]\n");
    }
}

#[test]
fn each_limit_names_its_flag_and_leaves_the_engine_usable() {
    let folder = Folder::with(&[("a.metta", PROGRAM)]);
    for (limit, query) in [
        ("--max-steps 10000", "(spin 0)"),
        ("--max-steps 10000", "(case (spin 0) (($any caught)))"),
        ("--max-steps 10000", "(again 0)"),
        ("--max-steps 10000", "(capture (spin 0))"),
        ("--timeout 0.5", "(spin 0)"),
        ("--timeout 0.5", "(again 0)"),
        ("--max-memory 16M", "(grow Z)"),
        ("--max-memory 16M", "(double 60 a)"),
        ("--max-memory 16M", "(let $x (double 25 a) (add-atom &self $x))"),
        ("--max-memory 16M --threads 2", "(hyperpose ((grow Z) (grow Y)))"),
        ("--timeout 0.5 --threads 2", "(hyperpose ((spin 0) (spin 1)))"),
        ("--max-memory 16M", "(join (a))"),
        ("--max-memory 16M", "(let $list (range 100000 ()) (copies $list))"),
        ("--max-steps 20000", "(let $n (square 19 3) (repr ($n $n $n $n $n)))"),
        ("--max-memory 16M", "(let* (($row (range 20000 ())) ($rows (widen 15 ($row)))) (get-type $rows))"),
        ("--max-steps 1000", "(store-doubles a)"),
        (
            "--max-steps 1000",
            "(let $_ (rulify r (, $a) (, $b) (, (t $x)) (O (- (t $x)) (+ (t ($x $x))))) (run-execs &self))",
        ),
        ("--max-atoms 50", "(fill 0)"),
    ] {
        let command = format!("mettavm {limit} --keep-going a.metta -e '!{query} !(+ 1 2)'");
        let output = folder.run(&format!("{SMALL_MACHINE}; {command}"));
        let flag = limit.split(' ').next().unwrap();
        assert!(output.contains(flag) && output.ends_with("[3]\n[exit 1]\n"), "{limit} {query}: {output}");
    }
}

#[test]
fn loading_is_held_to_the_limit_on_atoms() {
    let folder = Folder::with(&[("a.metta", "(a) (b) (c)\n(d) !(+ 1 2)")]);
    assert_eq!(folder.run("mettavm --max-atoms 4 a.metta"), "[3]\n");
    insta::assert_snapshot!(
        folder
            .transcript(&["mettavm --max-atoms 3 a.metta", "mettavm --max-atoms 3 -e '!(import! &self a)'"])
    );
}

#[test]
fn an_atom_too_large_to_store_leaves_the_space_as_it_was() {
    let folder = Folder::with(&[("a.metta", PROGRAM)]);
    for operation in ["add-atom", "remove-atom"] {
        let queries = format!(
            "!(bind! &kb (new-space)) !(add-atom &kb ()) !(let $x (double 60 a) ({operation} &kb $x)) \
             !(get-atoms &kb)"
        );
        let output = folder.run(&format!("mettavm --keep-going a.metta -e '{queries}'"));
        assert!(output.contains("grew too large") && output.ends_with("\n[()]\n[exit 1]\n"), "{output}");
    }
}

#[test]
fn a_shared_atom_that_fits_is_stored_whole() {
    let queries = "!(let $x (double 16 a) (add-atom &self (tree $x))) \
                   !(match &self (tree $x) (== $x (double 16 a)))";
    let folder = Folder::with(&[("a.metta", PROGRAM)]);
    assert_eq!(folder.run(&format!("mettavm --max-memory 16M a.metta -e '{queries}'")), "[()]\n[True]\n");
}

#[test]
fn checking_the_types_of_a_deep_call_takes_few_steps_a_level() {
    let depth = 20_000;
    let sum = format!("!{}0{}", "(+ 1 ".repeat(depth), ")".repeat(depth));
    let folder = Folder::with(&[("a.metta", &sum)]);
    assert_eq!(folder.run(&format!("mettavm --max-steps {} a.metta", 20 * depth)), format!("[{depth}]\n"));
}

#[test]
fn a_rule_that_matches_every_call_is_not_inlined() {
    let program = "(= $e ($f ($f $x)))
                   !(let $pick (|-> ($x) (superpose (((if True $x $x)) $x none))) ($pick 7))";
    let folder = Folder::with(&[("a.metta", program)]);
    let output = folder.run("mettavm --max-steps 2000 a.metta");
    assert!(output.ends_with("7, none]\n"), "{output:.500}");
    assert_eq!(output, folder.run("mettavm -O0 --max-steps 2000 a.metta"));
}

#[test]
fn a_type_that_doubles_sixty_times_is_checked_without_being_spelt_out() {
    let twins = format!("{}1{}", "(Twin ".repeat(60), ")".repeat(60));
    let program = format!(
        "(: Twin (-> $a (Pair $a $a)))
         (: wrap (-> Number $t Bool))
         (= (wrap $n $x) (if (== $n 0) True (wrap (- $n 1) (Twin $x))))
         !(== {twins} {twins}) !(wrap 60 1)"
    );
    let folder = Folder::with(&[("a.metta", &program)]);
    assert_eq!(folder.run("mettavm --max-memory 16M a.metta"), "[True]\n[True]\n");
}

#[test]
fn calls_that_the_compiler_tries_twice_may_nest() {
    let nest = format!("{}$x{}", "(module-space-no-deps (same ".repeat(40), "))".repeat(40));
    let program = format!(
        "(: same (-> $t $t)) (= (same $x) $x) (= (own $x) {nest}) (fact 1) !(match (own &self) (fact $n) $n)"
    );
    let folder = Folder::with(&[("a.metta", &program)]);
    assert_eq!(folder.run("mettac a.metta && mettavm a.mbc"), "[1]\n");
}

#[test]
fn spaces_that_nothing_holds_do_not_count_as_atoms() {
    let program = "(= (waste $n) (if (== $n 0) done (let $_ (add-atom (new-space) a) (waste (- $n 1)))))
                   !(waste 1000) !(add-atom &self b)";
    assert_eq!(Folder::with(&[("a.metta", program)]).run("mettavm --max-atoms 10 a.metta"), "[done]\n[()]\n");
}

#[test]
fn an_mm2_program_that_makes_too_large_an_atom_says_so() {
    let (wholes, halves): (String, String) =
        (0..28).map(|n| (format!(" $x{}", n + 1), format!(" ($x{n} $x{n})"))).unzip();
    let program = format!("(t ({wholes}) ({halves})) (exec 0 (, (t $a $a)) (O (+ (r $a))))");
    let output = Folder::with(&[("a.mm2", &program)]).run("mettavm a.mm2");
    assert!(output.contains("grew too large") && output.ends_with("[exit 1]\n"), "{output:.500}");
}

#[test]
fn deep_branches_take_turns_under_fair_search() {
    let program = "!(pragma! search fair)
                   (= (count $n) (if (== $n 0) 0 (+ 1 (count (- $n 1)))))
                   (= (endless) (+ 1 (endless)))
                   !(once (superpose ((endless) (count 1000000))))";
    assert_eq!(Folder::with(&[("a.metta", program)]).run("mettavm a.metta"), "[()]\n[1000000]\n");
}
