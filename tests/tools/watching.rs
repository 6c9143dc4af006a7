//! Tracing, breakpoints and profiles.

use insta::assert_snapshot;

use crate::folder::Folder;
use crate::repl::Terminal;

const PROGRAM: &str = "(= (coin) 1)
(= (coin) 2)
(= (sum $n) (if (== $n 0) 0 (+ $n (sum (- $n 1)))))
(= (toss) (Sum (sum (coin))))
!(toss)";

#[test]
fn a_trace_follows_backtracking() {
    let folder = Folder::with(&[("a.metta", PROGRAM)]);
    assert_eq!(folder.run("mettac a.metta && mettavm -t a.mbc"), folder.run("mettavm run -t a.metta"));
    assert_snapshot!(folder.transcript(&[
        "mettavm run --trace a.metta",
        "mettavm run --trace=coin --trace=toss a.metta",
        "mettavm -t -e '(= (spin $n) (spin (+ $n 1))) !(spin 0)' 2>&1 | head -n 65 | tail -n 5",
    ]));
}

#[test]
fn the_debugger_takes_its_commands_from_a_pipe() {
    assert_snapshot!(Folder::with(&[("a.metta", PROGRAM)]).transcript(&[
        r"printf 'b\nw\np\ns\nn\nn\nc\nq\n' | mettavm --break '(sum 1)' a.metta",
        "mettavm --break '(coin)' a.metta",
        "mettavm --break sum a.metta",
    ]));
}

#[test]
fn the_debugger_works_at_a_terminal() {
    let folder = Folder::with(&[("a.metta", PROGRAM)]);
    let mut user = Terminal::start(&folder, "mettavm run --break '(sum 2)' a.metta");
    for (command, answer) in [
        ("bindings", "$n = 2"),
        ("step", "at (sum 1)"),
        ("where", "(toss)"),
        ("continue", "[(Sum 1), (Sum 3)]"),
    ] {
        user.sees("(break) ");
        user.press(&format!("{command}\r"));
        user.sees(answer);
    }
    user.ends();
}

#[test]
fn the_repl_stops_at_a_breakpoint_and_goes_on() {
    let folder = Folder::with(&[("a.metta", PROGRAM)]);
    let mut user = Terminal::start(&folder, "mettavm repl a.metta");
    user.enter(":break (sum 7)");
    user.enter("!(sum 9)");
    user.sees("(break) ");
    user.press("quit\r");
    user.sees("interrupted");
    user.enter(":break");
    user.enter("!(sum 9)");
    user.sees("[45]");
    user.enter(":quit");
    user.ends();
}

#[test]
fn ctrl_c_at_a_breakpoint_stops_the_query() {
    let folder = Folder::with(&[("a.metta", &format!("{PROGRAM} (= (spin) (spin))"))]);
    let mut user = Terminal::start(&folder, "mettavm repl a.metta");
    user.enter(":break (sum 7)");
    user.enter("!(sum 9)");
    user.sees("(break) ");
    user.press("\x03");
    user.sees("interrupted");
    user.enter(":break");
    user.enter("!(let $_ (println! (sum 9)) (spin))");
    user.sees("45");
    user.press("\x03");
    user.sees("interrupted");
    user.enter(":quit");
    user.ends();
}

#[test]
fn the_repl_traces_and_disassembles() {
    let script =
        "(= (twice $x) (* 2 $x))\n:trace\n!(twice 2)\n:trace\n!(twice 3)\n:bytecode nothing\n:break twice";
    let folder = Folder::with(&[("script", script)]);
    assert_snapshot!(folder.run("mettavm repl < script"));
    assert!(
        folder.run("(head -n 1 script; echo :bytecode twice) | mettavm repl").starts_with("function twice/1")
    );
}

#[test]
fn explain_describes_a_join_beside_its_results() {
    let folder = Folder::with(&[("a.metta", "(e a b) (e b c) !(match &self (, (e $x $y) (e $y $z)) $z)")]);
    assert_eq!(folder.run("mettavm --explain a.metta 2>plan"), "[c]\n");
    assert!(folder.read("plan").contains("look up (e $y $z)"));
}

#[test]
fn a_profile_counts_calls_exactly() {
    let folder = Folder::with(&[("a.metta", PROGRAM)]);
    let counts =
        folder.run("mettavm --profile a.metta 2>&1 >/dev/null | awk 'NR > 1 { print $4, $1 }' | sort");
    assert_eq!(counts, "coin 1\nsum 5\ntoss 1\n");
}

#[test]
fn a_flame_graph_stacks_callers_and_keeps_names_as_text() {
    let program =
        "(= (<b>&work $n) (if (== $n 0) 0 (<b>&work (- $n 1)))) (= (main) (Done (<b>&work 2000))) !(main)";
    let folder = Folder::with(&[("a.metta", program)]);
    assert_eq!(folder.run("mettavm --flamegraph a.svg a.metta"), "[(Done 0)]\n");
    let svg = folder.read("a.svg");
    let titles: Vec<&str> =
        svg.split("<title>").skip(1).map(|title| title.split([':']).next().unwrap()).collect();
    assert_eq!(titles, ["all", "main", "&lt;b&gt;&amp;work"]);
    assert!(svg.contains("2001 calls") && !svg.contains("<b>"));
}

#[test]
fn a_variable_or_a_number_that_is_called_is_traced_as_itself() {
    let folder = Folder::with(&[("a.metta", "(= 6 six) !(eval 6) !(once (let done (eval $any) ok))")]);
    let output = folder.run("mettavm --trace a.metta");
    assert!(output.starts_with("6\n") && output.contains("\n$any\n"), "{output:.500}");
    assert!(!output.contains("panicked"), "{output:.500}");
}
