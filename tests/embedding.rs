//! The edges of the embedding API. Its ordinary use is tested by the examples in `docs/embedding.md`.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_channel::oneshot;
use mettavm::{Atom, Engine, Error, Limits, Operation, Program, Space, SystemHost};

fn answer(engine: &mut Engine, query: &str) -> String {
    let results: Result<Vec<Atom>, Error> = engine.evaluate(&query.parse().unwrap()).unwrap().collect();
    format!("{:?}", results.unwrap())
}

#[test]
fn an_atom_a_million_deep_needs_no_native_stack() {
    let text = format!("{}a{}", "(S ".repeat(1_000_000), ")".repeat(1_000_000));
    let (atom, mut engine) = (text.parse::<Atom>().unwrap(), Engine::new());
    engine.add(&atom).unwrap();
    assert!(engine.atoms()[0] == atom && atom.to_string() == text);
    let found = engine.query(&"(S $rest)".parse().unwrap()).unwrap().next().unwrap().unwrap();
    assert!(found["rest"] == atom.items().unwrap()[1]);
}

#[test]
fn a_shared_result_stays_shared() {
    let program =
        "(= (double $n $x) (if (== $n 0) $x (double (- $n 1) (P $x $x)))) !(double 80 a) !(double 80 a)";
    let results = Engine::new().run(program).unwrap();
    assert!(results[0] == results[1]);
}

#[test]
fn an_operation_gives_its_caller_the_same_variables_back() {
    let mut engine = Engine::new();
    let swap = |arguments: &[Atom]| Ok(Atom::expression(arguments.iter().rev().cloned()));
    engine.register(Operation::new("swap", swap)).unwrap();
    engine.run("(= (fresh) $x)").unwrap();
    assert_eq!(
        answer(&mut engine, "(let ($a $b) (swap (fresh) $x) (let $x 1 ($a (get-metatype $b))))"),
        "[(1 Variable)]"
    );
    assert!(matches!(engine.register(Operation::new("+", swap)), Err(Error::Invalid(_))));
}

#[test]
fn a_handle_outlives_collections_but_only_in_its_own_engine() {
    let mut engine = Engine::new();
    let state = engine.run("!(new-state kept)").unwrap()[0][0].clone();
    engine
        .run("(= (churn $n) (if (== $n 0) () (let $_ (new-state $n) (churn (- $n 1))))) !(churn 200000)")
        .unwrap();
    let read = Atom::expression([Atom::symbol("get-state"), state]);
    assert_eq!(engine.evaluate(&read).unwrap().next().unwrap().unwrap(), Atom::symbol("kept"));
    assert!(matches!(Engine::new().evaluate(&read), Err(Error::Invalid(_))));
}

/// An engine whose `(meet n)` waits for the next such call, and gives that one's number.
fn with_meetings() -> Engine {
    let (mut engine, waiting) = (Engine::new(), Arc::new(Mutex::new(None::<(Atom, oneshot::Sender<Atom>)>)));
    let meet = move |arguments: Vec<Atom>| {
        let ((sender, receiver), mut waiting) = (oneshot::channel(), waiting.lock().unwrap());
        match waiting.take() {
            Some((other, wake)) => drop((wake.send(arguments[0].clone()), sender.send(other))),
            None => *waiting = Some((arguments[0].clone(), sender)),
        }
        async move { receiver.await.map_err(|error| error.to_string()) }
    };
    engine.register(Operation::future("meet", meet)).unwrap();
    engine
}

#[test]
fn alternatives_wait_for_their_futures_at_the_same_time() {
    let mut engine = with_meetings();
    engine.set_limits(Limits::new().time(Duration::from_secs(60)));
    engine.run("(= (guest) 1) (= (guest) 2) (= (visit $n) (Met $n (+ 10 (meet $n))))").unwrap();
    assert_eq!(answer(&mut engine, "(let $n (guest) (visit $n))"), "[(Met 2 11), (Met 1 12)]");
    assert_eq!(answer(&mut engine, "(collapse (visit (guest)))"), "[((Met 2 11) (Met 1 12))]");
}

#[test]
fn a_future_that_never_ends_can_be_interrupted() {
    let mut engine = with_meetings();
    let flag = engine.interrupter();
    engine
        .register(Operation::future("hang", move |_| {
            flag.store(true, Ordering::Relaxed);
            std::future::pending()
        }))
        .unwrap();
    assert!(matches!(engine.run("!(hang)"), Err(Error::Interrupted(_))));
    engine.set_limits(Limits::new().time(Duration::from_millis(20)));
    assert!(matches!(engine.run("!(meet 1)"), Err(Error::Limit(_))));
    engine.set_limits(Limits::default());
    assert_eq!(answer(&mut engine, "(+ 1 2)"), "[3]");
}

#[test]
fn a_panic_in_a_future_or_a_macro_is_an_error() {
    let mut engine = Engine::new();
    engine.register(Operation::future("later", |_| async { panic!("late") })).unwrap();
    engine.define_macro("sooner", |_| panic!("soon"));
    engine.define_macro("forever", |_| Ok(Atom::expression([Atom::symbol("forever")])));
    assert_eq!(answer(&mut engine, "(later)"), "[(Error (later) later panicked: late)]");
    assert!(engine.run("(sooner)").unwrap_err().to_string().contains("`sooner` panicked: soon"));
    assert!(engine.run("(forever)").unwrap_err().to_string().contains("expands without end"));
}

#[test]
fn a_panic_in_any_other_callback_ends_the_query_and_spares_the_engine() {
    let mut engine = Engine::with_host(SystemHost::new().output(|_: &str| panic!("no paper")));
    engine.explain_joins(|_| panic!("no words"));
    engine.run("(e a b) (e b c) (= (spin) (spin)) (= (one) 1)").unwrap();
    let assert_ends = |engine: &mut Engine, query: &str, title: &str| {
        let Err(Error::Panicked(diagnostic)) = engine.run(query) else { panic!("{query} went on") };
        assert_eq!(diagnostic.title, title);
        assert_eq!(answer(engine, "(+ 1 2)"), "[3]");
    };
    assert_ends(&mut engine, "!(println! a)", "the host panicked: no paper");
    assert_ends(&mut engine, "!(let $_ (println! a) (spin))", "the host panicked: no paper");
    assert_ends(
        &mut engine,
        "!(match &self (, (e $x $y) (e $y $z)) $z)",
        "the explainer of joins panicked: no words",
    );
    engine.observe(|_| panic!("no eyes"));
    assert_ends(&mut engine, "!(one)", "an observer panicked: no eyes");

    let mut engine = Engine::new();
    engine.on_error(|_| panic!("no nerve"));
    assert!(matches!(engine.run("!(/ 1 0)"), Err(Error::Failed(_))));
}

#[test]
fn text_is_read_as_a_file_is() {
    let text = "\u{feff}#!/usr/bin/env mettavm\r; a note\r!(+ 1 2)";
    let mut engine = Engine::new();
    assert_eq!(engine.run(text).unwrap(), [[Atom::from(3)]]);
    assert!(engine.atoms().is_empty());
}

#[test]
fn every_character_reads_back_from_its_text() {
    let characters = Atom::expression(('\0'..='\u{3000}').chain([char::MAX]).map(Atom::from));
    assert!(characters.to_string().parse::<Atom>().unwrap() == characters);
    assert!(matches!(r"'\u{d800}'".parse::<Atom>(), Err(Error::Syntax(_))));
}

#[test]
fn a_query_that_is_dropped_halfway_leaves_nothing_behind() {
    let mut engine = Engine::new();
    engine.run("(n 1) (n 2)").unwrap();
    for _ in 0..3 {
        let first = engine.evaluate(&"(match &self (n $x) $x)".parse().unwrap()).unwrap().next();
        assert_eq!(first.unwrap().unwrap(), Atom::from(1));
        assert_eq!(engine.query(&"(, (n $x) (n $y))".parse().unwrap()).unwrap().take(3).count(), 3);
    }
    assert!(Engine::new().atoms().is_empty());
}

/// Keeps its atoms as text, as a database would, and notes each pattern that it is asked for.
#[derive(Clone, Default)]
struct Rows {
    texts: Vec<String>,
    asked: Arc<Mutex<Vec<String>>>,
}

impl Space for Rows {
    fn candidates(&mut self, pattern: &Atom) -> Result<Vec<Atom>, String> {
        self.asked.lock().unwrap().push(pattern.to_string());
        Ok(self.texts.iter().map(|text| text.parse().unwrap()).collect())
    }

    fn add(&mut self, atom: Atom) -> Result<(), String> {
        self.texts.push(atom.to_string());
        Ok(())
    }

    fn remove(&mut self, atom: &Atom) -> Result<(), String> {
        self.texts.iter().position(|text| *text == atom.to_string()).map(|at| self.texts.remove(at));
        Ok(())
    }
}

#[test]
fn a_supplied_space_answers_as_a_built_in_one_does() {
    let program = r#"
        (= (next $space $x) (match $space (edge $x $y) $y))
        (= (reach $x) $x)
        (= (reach $x) (match &db (edge $x $y) (reach $y)))
        (= (count) (let $all (collapse (match &db (edge $x $y) $x)) (size-atom $all)))
        !(add-atoms &db ((edge a b) (edge b c) (edge b c) (same $x $x) (sum (+ 1 2)) (say "hi" 1.5)))
        !(get-type &db) !(next &db a) !(next &db z) !(reach a) !(count)
        !(match &db (, (edge $x $y) (, (edge $y $z) (same $z $w))) ($x $w))
        !(match &db (, (same 1 $a) (same 2 $b)) ($a $b))
        !(match &db (sum (+ $a $b)) $b) !(match &db (sum $call) $call) !(match &db (,) always)
        !(let $found (match &db (edge a $to) yes) ($found $to))
        !(once (match &db (edge $x $y) $x))
        !(match &db (edge a $y) (add-atom &db (edge a (after $y))))
        !(remove-atom &db (edge b c)) !(remAtom &db (same $x $x)) !(get-atoms &db)
        !(hyperpose ((reach a) (reach b) (count)))
        !(pragma! patterns extended) !(match &db (say ... $last) $last)"#;
    let mut built_in = Engine::new();
    built_in.create_space("&db", []).unwrap();
    let expected = built_in.run(program).unwrap();
    let compiled = Program::from_bytes("db.mbc", Engine::new().compile(program).unwrap().bytes).unwrap();
    for (program, optimize, threads) in [
        (program.into(), true, 1),
        (program.into(), false, 1),
        (program.into(), true, 4),
        (compiled, true, 1),
    ] {
        let mut engine = Engine::new();
        engine.set_optimization(optimize);
        engine.set_threads(threads);
        engine.supply_space("&db", Rows::default()).unwrap();
        assert_eq!(engine.run(program).unwrap(), expected);
    }
}

#[test]
fn a_supplied_space_is_asked_with_what_is_bound_and_obeys_limits() {
    let (rows, mut engine) = (Rows::default(), Engine::new());
    engine.supply_space("&db", rows.clone()).unwrap();
    engine
        .run("!(add-atoms &db ((edge a b) (edge b c))) !(match &db (, (edge a $x) (edge $x $y)) $y)")
        .unwrap();
    assert_eq!(*rows.asked.lock().unwrap(), ["(edge a $x)", "(edge b $y)"]);

    engine.set_limits(Limits::new().steps(10_000));
    let product: String = (0..40).map(|n| format!("$x{n} ")).collect();
    assert!(matches!(engine.run(format!("!(match &db (, {product}) found)")), Err(Error::Limit(_))));
    assert!(engine.supply_space("&db", rows).is_err() && engine.switch_space("&db").is_err());
}

#[test]
fn a_supplied_space_that_fails_gives_error_results() {
    struct Broken;
    impl Space for Broken {
        fn candidates(&mut self, pattern: &Atom) -> Result<Vec<Atom>, String> {
            if pattern.items().is_some() { Err("offline".into()) } else { panic!("too many") }
        }
    }
    let mut engine = Engine::new();
    engine.supply_space("&db", Broken).unwrap();
    assert_eq!(answer(&mut engine, "(get-atoms &db)"), "[(Error (get-atoms &db) &db panicked: too many)]");
    assert_eq!(answer(&mut engine, "(match &db (a) b)"), "[(Error (match &db (a) b) offline)]");
    assert_eq!(answer(&mut engine, "(add-atom &db a)"), "[(Error (add-atom &db a) the space is read-only)]");
}

#[test]
fn a_visit_to_a_space_leaves_it_as_it_was() {
    let mut engine = Engine::new();
    engine.create_space("&kb", ["(= (f) (if True 1 2))".parse().unwrap()]).unwrap();
    for _ in 0..2 {
        engine.switch_space("&kb").unwrap();
        assert_eq!(answer(&mut engine, "(f)"), "[1]");
        engine.switch_space("&self").unwrap();
        assert_eq!(answer(&mut engine, "(match &kb $atom found)"), "[found]");
    }
}

#[test]
fn an_operation_may_return_a_call_of_another() {
    let mut engine = Engine::new();
    engine.register(Operation::new("sum", |_| Ok("(+ 1 (* 2 3))".parse().unwrap()))).unwrap();
    assert_eq!(answer(&mut engine, "(sum)"), "[7]");
}
