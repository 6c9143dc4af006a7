//! The edges of the embedding API. Its ordinary use is tested by the examples in `docs/embedding.md`.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_channel::oneshot;
use mettavm::{Atom, Engine, Error, Limits, Operation};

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
    engine.set_limits(Limits { time: Some(Duration::from_secs(60)), ..Limits::default() });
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
    engine.set_limits(Limits { time: Some(Duration::from_millis(20)), ..Limits::default() });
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
