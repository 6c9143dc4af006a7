use mettavm_runtime::{Kind, Store, term};

use super::*;

/// Every item of a text, printed, and every error.
fn read(text: &str) -> Vec<String> {
    let (mut store, mut reader, mut lines) = (Store::new(), Reader::new(text), Vec::new());
    while let Some(item) = reader.next(&mut store) {
        lines.push(match item {
            Ok(item) => format!("{}{}", if item.is_query { "? " } else { "" }, store.show_term(item.term)),
            Err(error) => format!("{} {}", error.position, error.kind),
        });
    }
    lines
}

fn kinds(text: &str) -> Vec<Kind> {
    let term = parse_term(&mut Store::new(), &format!("({text})")).unwrap().unwrap();
    term[1..].iter().map(|token| token.kind()).collect()
}

#[test]
fn a_lone_bang_marks_the_next_atom() {
    assert_eq!(read("!(a)! ; why\n b !c (d ! e) ! ! f !"), ["? (a)", "? b", "!c", "(d ! e)", "? f"]);
    assert_eq!(read("(! (a $x)) !(! b) (! c d) (!)"), ["? (a $x)", "? (! b)", "(! c d)", "(!)"]);
}

#[test]
fn brackets_and_strings_need_no_spaces() {
    assert_eq!(read("((a)b( )\"c\"\"d\"e\"f;g\n)"), [r#"((a) b () "c" "d" e"f)"#]);
}

#[test]
fn only_some_spellings_are_literals() {
    assert_eq!(read("(007 +5 -0 1.50 -0.0 1E3 2.5e-1)"), ["(7 5 0 1.5 -0.0 1000.0 0.25)"]);
    assert_eq!(kinds(".5 5. 1_0 0x1 --1 1e - Truer 'ab' ''' a$b"), [Kind::Symbol; 11]);
    assert_eq!(kinds("True 'é' $ 1e2"), [Kind::Bool, Kind::Char, Kind::Variable, Kind::Float]);
}

#[test]
fn integers_are_exact() {
    for text in ["4611686018427387904", "-9223372036854775809", &"9081726354".repeat(999)] {
        assert_eq!(read(text), [text]);
    }
    assert_eq!(read(&"1".repeat(6_000_000)), ["1:1 integer too long"]);
}

#[test]
fn escapes_are_decoded_or_refused() {
    assert_eq!(read(r#""\x41\u{e9}\'\"\\\n""#), [r#""Aé'\"\\\n""#]);
    for escape in [r"\q", r"\x80", r"\x4", r"\u{d800}", r"\u{110000}", r"\u41", r"\é"] {
        assert_eq!(read(&format!("(\"é{escape}\") next")), ["1:4 invalid escape in a string", "next"]);
    }
}

#[test]
fn variables_are_numbered_within_each_atom() {
    let (mut store, mut reader) = (Store::new(), Reader::new("($a $b $a) ($b $b#2 $b)"));
    for _ in 0..2 {
        let item = reader.next(&mut store).unwrap().unwrap();
        assert_eq!(item.term[1..].iter().map(|token| token.id()).collect::<Vec<_>>(), [0, 1, 0]);
    }
    assert_eq!(read("($x $x#2) $x#y"), ["($x $x#2)", "1:11 `#` in the name of a variable"]);
}

#[test]
fn positions_count_lines_and_characters() {
    let mut reader = Reader::new("(! (é \"a\nb\" c\n\t()))");
    let item = reader.next(&mut Store::new()).unwrap().unwrap();
    let positions: Vec<_> = item.positions.iter().map(Position::to_string).collect();
    assert_eq!(positions, ["1:4", "1:5", "1:7", "2:4", "3:2"]);
    assert!(item.is_bracketed_query);
}

#[test]
fn reading_goes_on_after_an_error() {
    assert_eq!(
        read("(a))\n(b (c)\n  (d)\n!(e)\n(f\n(g \"h)\n(i)"),
        [
            "(a)",
            "1:4 unexpected closing bracket",
            "2:1 unclosed bracket",
            "? (e)",
            "5:1 unclosed bracket",
            "6:4 unclosed string",
            "(i)"
        ]
    );
    assert_eq!(read(&"(a\n".repeat(100_000)).len(), 100_000);
}

#[test]
fn unfinished_text_is_told_from_wrong_text() {
    for text in ["(a (b)", "(a \"b)", "!", "(a ; )"] {
        assert!(is_incomplete(text), "{text}");
    }
    for text in ["", "(a)", "a) (b", "\"(\"", "; (", "(a !)"] {
        assert!(!is_incomplete(text), "{text}");
    }
}

#[test]
fn atoms_may_be_a_million_deep_or_wide() {
    let deep = format!("{}a{}", "(".repeat(1_000_000), ")".repeat(1_000_000));
    assert_eq!(read(&deep), [deep]);
    let wide: String = (0..1_000_000).map(|n| format!("$v{n} ")).collect();
    let term = parse_term(&mut Store::new(), &format!("({wide})")).unwrap().unwrap();
    assert_eq!((term[0].len(), term::variable_count(&term)), (1_000_000, 1_000_000));
}

#[test]
fn any_string_survives_printing_and_parsing() {
    let (mut store, mut random) = (Store::new(), fastrand::Rng::with_seed(2));
    let awkward: Vec<char> = "\"\\'\n\r\t\0;()$ xu{}\u{7f}\u{85}\u{a0}\u{2028}\u{feff}“".chars().collect();
    for _ in 0..5_000 {
        let text: String = (0..random.usize(..12))
            .map(|_| if random.bool() { awkward[random.usize(..awkward.len())] } else { random.char(..) })
            .collect();
        let string = store.heap.string(&text);
        let printed = store.show(string);
        assert_eq!(parse_term(&mut store, &printed), Ok(Some(vec![string])), "{printed}");
    }
}

#[test]
fn any_finite_float_survives_printing_and_parsing() {
    let (mut store, mut random) = (Store::new(), fastrand::Rng::with_seed(3));
    for x in (0..5_000).map(|_| f64::from_bits(random.u64(..))).filter(|x| x.is_finite()) {
        let float = store.heap.float(x);
        let printed = store.show(float);
        let term = parse_term(&mut store, &printed).unwrap().unwrap();
        assert_eq!(store.heap.number(term[0]).unwrap().to_f64().to_bits(), x.to_bits());
    }
}

#[test]
fn names_keep_their_identity_in_a_table_too_big_for_the_cache() {
    const NAMES: usize = 100_000;
    let text: String = (0..2 * NAMES).map(|n| format!("(né{})\n", n * 7919 % NAMES)).collect();
    let (mut store, mut reader) = (Store::new(), Reader::new(&text));
    let names: Vec<_> = std::iter::from_fn(|| Some(reader.next(&mut store)?.unwrap().term[1])).collect();
    assert!(names[..NAMES] == names[NAMES..] && names[..NAMES].is_sorted_by(|a, b| a < b));
}
