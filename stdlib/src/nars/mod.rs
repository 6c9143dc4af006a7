//! The module `nars`: a bridge to a NARS reasoner that runs as a child process.

mod convert;
mod facts;
mod narsese;
mod reasoner;
#[cfg(test)]
mod tests;
mod words;

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use mettavm_runtime::{Grounded, Store, Term, Value, sym};
use mettavm_vm::{Call, Failure, Outcome, Reply};

use crate::library::{Operation, Package, Section};
use convert::Converter;
use facts::{as_belief, stored_answers, with_truth};
use narsese::Narsese;
use reasoner::{Belief, Reasoner};

const BELIEFS_PULLED: usize = 100;
/// How long the reasoner may think about a question that it cannot answer at once.
const STEPS_PER_QUESTION: usize = 200;
/// How much of an atom a message quotes.
const QUOTED_BYTES: usize = 200;

pub static PACKAGE: Package = Package { name: "nars", sections: &[SECTION], source: "" };

const SECTION: Section = Section {
    title: "A NARS reasoner",
    operations: &[
        Operation::constant("&nars", |call| call.store.heap.host_object(Arc::new(Handle::default())))
            .about("The reasoner that `--nars COMMAND` names. It starts when it is first used.")
            .example("!(get-type &nars)", "[Reasoner]"),
        Operation::function("to-narsese", to_narsese)
            .typed(&["(-> Atom String)"])
            .doc("Writes an atom as a Narsese term.", &["An atom"], "The text of the term")
            .example("!(to-narsese (likes ann tea))", r#"["<(ann * tea) --> likes>"]"#),
        Operation::function("from-narsese", from_narsese)
            .typed(&["(-> String Atom)"])
            .doc("Reads a Narsese term.", &["The text of a term"], "The atom")
            .example(r#"!(from-narsese "<robin --> bird>")"#, "[(--> robin bird)]"),
        Operation::function("nars-push", push)
            .typed(&["(-> Reasoner SpaceType Number)"])
            .writes()
            .doc(
                "Tells the reasoner the facts of a space. One that ends in `(tv frequency confidence)` has \
                 that truth, and any other has 0.9 and 0.9.",
                &["The reasoner", "A space"],
                "How many beliefs it was told",
            )
            .example("(--> robin bird)\n!(nars-push &nars &self)", ""),
        Operation::function("nars-think", think)
            .typed(&["(-> Reasoner Number (->))"])
            .writes()
            .doc("Lets the reasoner draw conclusions.", &["The reasoner", "How many steps to take"], "()")
            .example("!(nars-think &nars 100)", ""),
        Operation::function("nars-pull", pull)
            .typed(&["(-> Reasoner Atom)"])
            .writes()
            .doc(
                "Gives the 100 beliefs to which the reasoner gives the highest priority, highest first.",
                &["The reasoner"],
                "`(statement (tv frequency confidence))` for each",
            )
            .example("!(nars-pull &nars)", ""),
        Operation::function("nars-query", query)
            .typed(&["(-> Reasoner SpaceType Atom Atom)"])
            .writes()
            .doc(
                "Matches a pattern against a space, and asks the reasoner if nothing matches.",
                &["The reasoner", "A space", "A pattern"],
                "`(instance (tv frequency confidence))` for each match, or for the reasoner's best answer",
            )
            .example(
                "(--> robin bird)\n!(nars-query &nars &self (--> robin $what))",
                "[((--> robin bird) (tv 0.9 0.9))]",
            ),
    ],
};

#[derive(Default)]
struct Handle(Arc<Mutex<Reasoner>>);

impl fmt::Display for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("&nars")
    }
}

impl Grounded for Handle {
    fn type_name(&self) -> &str {
        "Reasoner"
    }
}

fn with_reasoner<T>(
    call: &mut Call<'_>,
    handle: Value,
    work: impl FnOnce(&mut Call<'_>, &mut Reasoner) -> Result<T, String>,
) -> Result<T, Failure> {
    let shared = call.store.heap.as_host::<Handle>(handle).ok_or("expected the reasoner, &nars")?.0.clone();
    Ok(work(call, &mut shared.lock().unwrap_or_else(PoisonError::into_inner))?)
}

fn to_narsese(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let &[atom] = arguments else { return Err("expected one atom".into()) };
    let term =
        Converter::for_beliefs().term(call.store, atom).map_err(|why| format!("no Narsese term: {why}"))?;
    Ok(call.store.heap.string(&term.to_string()).into())
}

fn from_narsese(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let text = if let &[text] = arguments { call.store.heap.as_str(text) } else { None };
    let term = Narsese::parse(text.ok_or("expected one string")?)?;
    Ok(Converter::for_beliefs().atom(call.store, &term).into())
}

fn push(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let (handle, space) = match *arguments {
        [handle, space] if space.is_space() => (handle, space),
        _ => return Err("expected the reasoner and a space".into()),
    };
    let is_fact =
        |atom: &Term| !(atom[0].has_len(3) && [sym::EQUALS, sym::COLON, sym::SUBTYPE].contains(&atom[1]));
    let facts: Vec<Term> = call.store.atoms(space).map(Term::from).filter(is_fact).collect();
    with_reasoner(call, handle, |call, reasoner| {
        let mut beliefs = Vec::new();
        for fact in facts {
            let fact = call.store.heap.from_term(&fact);
            match as_belief(call.store, reasoner, fact) {
                Ok(belief) => beliefs.push(belief),
                Err(why) => {
                    let fact = call.store.show_at_most(fact, QUOTED_BYTES);
                    call.host.trace(&format!("warning: nars-push leaves out {fact}: {why}"));
                }
            }
        }
        reasoner.tell(call, &beliefs)?;
        Ok(Value::int(beliefs.len() as i64).into())
    })
}

fn think(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let &[handle, steps] = arguments else { return Err("expected the reasoner and a number".into()) };
    let steps =
        steps.as_int().and_then(|n| usize::try_from(n).ok()).ok_or("expected a whole number of steps")?;
    with_reasoner(call, handle, |call, reasoner| reasoner.think(call, steps))?;
    Ok(Value::UNIT.into())
}

fn pull(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let &[handle] = arguments else { return Err("expected the reasoner".into()) };
    let beliefs = with_reasoner(call, handle, |call, reasoner| reasoner.beliefs(call))?;
    let as_atom = |belief: &Belief| {
        let statement = Converter::for_beliefs().atom(call.store, &belief.term);
        with_truth(call.store, statement, belief.truth)
    };
    Ok(Reply::Many(beliefs.iter().take(BELIEFS_PULLED).map(as_atom).collect()))
}

fn query(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let (handle, space, pattern) = match *arguments {
        [handle, space, pattern] if space.is_space() => (handle, space, pattern),
        _ => return Err("expected the reasoner, a space and a pattern".into()),
    };
    let mut results = stored_answers(call.store, space, pattern);
    if results.is_empty() {
        results
            .extend(with_reasoner(call, handle, |call, reasoner| reasoned_answer(call, reasoner, pattern))?);
    }
    Ok(Reply::Bound(results))
}

fn reasoned_answer(
    call: &mut Call<'_>,
    reasoner: &mut Reasoner,
    pattern: Value,
) -> Result<Option<(Value, Value)>, String> {
    let cannot_ask = |why| format!("cannot ask the reasoner this: {why}");
    let mut converter = Converter::for_questions();
    let term = converter.term(call.store, pattern).map_err(cannot_ask)?;
    let question = reasoner.admit(term.clone()).map_err(cannot_ask)?;
    let mut answer = reasoner.ask(call, &question)?;
    if answer.is_none() {
        reasoner.think(call, STEPS_PER_QUESTION)?;
        answer = reasoner.ask(call, &question)?;
    }
    let Some(answer) = answer else { return Ok(None) };
    let (mark, store) = (call.store.heap.mark(), &mut *call.store);
    let bound = bind(store, &mut converter, &mut Converter::for_beliefs(), &term, &answer.term);
    let result = bound.then(|| {
        let instance = store.heap.resolve(pattern);
        (with_truth(store, instance, answer.truth), store.heap.bindings_since(mark))
    });
    store.heap.undo(mark);
    Ok(result)
}

/// Binds the question's variables by comparing terms, not atoms: one term may have several spellings.
fn bind(
    store: &mut Store,
    asked: &mut Converter,
    told: &mut Converter,
    question: &Narsese,
    answer: &Narsese,
) -> bool {
    match (question, answer) {
        (Narsese::Compound(joint, parts), Narsese::Compound(same, answers)) if joint == same => {
            parts.len() == answers.len()
                && parts.iter().zip(answers).all(|(part, answer)| bind(store, asked, told, part, answer))
        }
        _ => {
            let (question, answer) = (asked.atom(store, question), told.atom(store, answer));
            store.heap.unify(question, answer)
        }
    }
}
