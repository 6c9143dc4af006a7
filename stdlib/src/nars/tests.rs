//! The conversions, and the conversation with a reasoner that is only a script.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use mettavm_compiler::syntax::parse_term;
use mettavm_vm::host::{Host, Process};

use super::*;

fn atom(store: &mut Store, text: &str) -> Value {
    let term = parse_term(store, text).unwrap().unwrap();
    store.heap.from_term(&term)
}

fn written(store: &Store, atom: Value) -> String {
    Converter::for_beliefs().term(store, atom).unwrap().to_string()
}

fn read(store: &mut Store, text: &str) -> Value {
    Converter::for_beliefs().atom(store, &Narsese::parse(text).unwrap())
}

#[test]
fn atoms_and_terms_convert_both_ways() {
    for (metta, narsese) in [
        ("(--> robin bird)", "<robin --> bird>"),
        ("(bird tweety)", "<{tweety} --> bird>"),
        ("(gives ann bo 3)", "<((ann * bo) * 3) --> gives>"),
        ("(==> (--> $x bird) (-- (<-> $x $y)))", "<<$1 --> bird> ==> (! <$1 <-> $2>)>"),
        (
            "(&& (--> (# $x) ([] red)) (--> ({} a b) (/1 eats c)))",
            "(<#1 --> [red]> && <{a,b} --> (eats /1 c)>)",
        ),
        ("(--> (× a b) (& p q))", "<(a * b) --> (p & q)>"),
        ("(f (* 2 3) 4)", "<(<(2 * 3) --> 0s_2a> * 4) --> f>"),
    ] {
        let store = &mut Store::new();
        let original = atom(store, metta);
        assert_eq!(written(store, original), narsese);
        let back = read(store, narsese);
        assert!(store.heap.alpha_equal(original, back), "{}", store.show(back));
    }
}

#[test]
fn other_spellings_are_read() {
    let store = &mut Store::new();
    let (infix, prefix) = (atom(store, "(robin --> bird)"), read(store, "(--,<(*,a,b,c)-->r>)"));
    assert_eq!(written(store, infix), "<robin --> bird>");
    assert_eq!(store.show(prefix), "(-- (r a b c))");
}

#[test]
fn any_text_survives_as_one_word() {
    let store = &mut Store::new();
    let texts = ["a b", "<a --> b>.\n*reset", "0sx", "7", "a--", "^go", "$1", "é_%", "_41", "True", ""];
    let mut atoms: Vec<Value> =
        texts.iter().flat_map(|text| [store.symbols.intern(text), store.heap.string(text)]).collect();
    atoms.extend(
        ["7", "-7", "7.0", "True", "\"\"", "123456789012345678901234567890"].map(|text| atom(store, text)),
    );
    atoms.extend("a (';\n".chars().map(Value::char));
    atoms.extend([f64::NEG_INFINITY, f64::NAN].map(|x| store.heap.float(x)));
    for original in atoms {
        let word = written(store, original);
        assert!(word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'), "{word}");
        let back = read(store, &word);
        assert_eq!((back.kind(), store.show(back)), (original.kind(), store.show(original)));
    }
}

#[test]
fn bad_narsese_is_refused_with_its_place() {
    assert_eq!(Narsese::parse("<a -> b>").unwrap_err(), "not Narsese: expected a copula at character 4");
    assert_eq!(Narsese::parse("{a").unwrap_err(), "not Narsese: expected a term at character 3");
    for huge in ["{".repeat(100_000), format!("(*{})", ",a".repeat(100_000))] {
        assert!(Narsese::parse(&huge).unwrap_err().contains("less nesting"));
    }
}

/// A host whose reasoner says some lines and then fails in one way.
#[derive(Clone)]
struct Scripted {
    command: Option<&'static str>,
    lines: VecDeque<&'static str>,
    end: io::ErrorKind,
}

impl Host for Scripted {
    fn print(&mut self, _: &str) {}

    fn trace(&mut self, _: &str) {}

    fn variable(&self, _: &str) -> Option<String> {
        self.command.map(str::to_owned)
    }

    fn spawn(&mut self, program: &str, _: &[String]) -> io::Result<Box<dyn Process>> {
        if program == "my nar" { Ok(Box::new(self.clone())) } else { Err(io::Error::other("not found")) }
    }
}

impl Process for Scripted {
    fn send(&mut self, _: &str) -> io::Result<()> {
        Ok(())
    }

    fn receive(&mut self, _: Duration) -> io::Result<String> {
        self.lines.pop_front().map(str::to_owned).ok_or(self.end.into())
    }
}

#[test]
fn a_reasoner_that_is_missing_hangs_or_dies_gives_a_clear_error() {
    use io::ErrorKind::{TimedOut, UnexpectedEof};
    let named = Some("'my nar' shell");
    for (command, lines, end, message) in [
        (None, &[][..], TimedOut, "no reasoner is named: give its command, as in --nars 'NAR shell'"),
        (Some("other"), &[], TimedOut, "cannot start the reasoner `other`: not found"),
        (named, &["hello"], TimedOut, "the reasoner did not answer within 10 seconds, and was stopped"),
        (named, &[], UnexpectedEof, "the reasoner ended without answering"),
        (named, &["Out of memory."], UnexpectedEof, "the reasoner ended after saying: Out of memory."),
    ] {
        let (mut store, mut host) =
            (Store::new(), Scripted { command, lines: lines.iter().copied().collect(), end });
        let space = store.new_space(None);
        let call = &mut Call { store: &mut store, host: &mut host, space };
        assert_eq!(Reasoner::default().think(call, 1).unwrap_err(), message);
    }
}

#[test]
fn facts_that_would_end_the_reasoner_are_held_back() {
    for (fact, why) in [
        ("(r a b c d e f)", "it is nested too deeply for the reasoner"),
        ("(--> ({} a b c) r)", "the reasoner's sets hold at most two members"),
        ("((f a) b c)", "an expression names a relation"),
        ("(r a (tv 2 0.5))", "(tv f c) needs a frequency from 0 to 1, and a confidence from 0 to below 1"),
    ] {
        let store = &mut Store::new();
        let fact = atom(store, fact);
        assert_eq!(as_belief(store, &mut Reasoner::default(), fact).err(), Some(why));
    }
}
