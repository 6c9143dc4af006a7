use mettavm_runtime::{Store, Value};

use super::writer::seal;
use super::*;
use crate::syntax::Reader;

const PROGRAM: &str = r#"(fact 1 -1 1.0 -0.0 1e300 "a\"b" 'c' True 123456789012345678901234567890 ())
(= (f $x $y)
   (g $y (h $x) Empty))
!(f 4294967296 $z)"#;

fn compile(text: &str) -> Vec<u8> {
    let (mut store, mut writer, mut statement) = (Store::new(), Writer::default(), Statement::default());
    let file = writer.add_file("main.metta");
    let mut reader = Reader::new(text);
    while let Some(item) = reader.next(&mut store) {
        statement.assign(item.unwrap());
        writer.statement(file, &statement);
    }
    writer.finish(&store)
}

/// Each statement as text, with the line of its last known token.
fn statements(bytes: &[u8]) -> Result<Vec<(String, u32)>, FormatError> {
    let (mut store, mut statement, mut found) = (Store::new(), Statement::default(), Vec::new());
    let image = Image::open(bytes.to_vec(), &mut store)?;
    let mut cursor = image.files()[0].start();
    while let Some(record) = image.next(&mut cursor, &mut statement)? {
        if let Record::Statement = record {
            let atom = store.heap.from_term(&statement.term);
            let text = format!("{}{}", if statement.is_query { "!" } else { "" }, store.show(atom));
            found.push((text, statement.positions.last().unwrap().line));
        }
    }
    Ok(found)
}

#[test]
fn statements_and_their_lines_survive() {
    let fact = PROGRAM.lines().next().unwrap();
    let expected = [(fact, 1), ("(= (f $x $y) (g $y (h $x) Empty))", 3), ("!(f 4294967296 $z)", 4)];
    assert_eq!(statements(&compile(PROGRAM)).unwrap(), expected.map(|(text, line)| (text.to_owned(), line)));
}

#[test]
fn an_atom_a_million_deep_survives() {
    let text = format!("{}a{}", "(".repeat(1_000_000), ")".repeat(1_000_000));
    assert!(statements(&compile(&text)).unwrap()[0].0 == text);
}

#[test]
fn every_truncation_is_called_one() {
    let bytes = compile(PROGRAM);
    for length in 0..bytes.len() {
        assert_eq!(statements(&bytes[..length]), Err(FormatError::Truncated), "at {length}");
    }
}

#[test]
fn every_changed_byte_is_noticed() {
    let bytes = compile(PROGRAM);
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 0x10;
        match (at, statements(&changed).unwrap_err()) {
            (0..8, FormatError::NotBytecode) | (8..12, FormatError::Newer(_)) => {}
            (12.., FormatError::Damaged(_)) => {}
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn damage_behind_a_good_checksum_is_refused_or_harmless() {
    let (bytes, mut random, mut refused) = (compile(PROGRAM), fastrand::Rng::with_seed(7), 0);
    for _ in 0..5_000 {
        let mut changed = bytes.clone();
        for _ in 0..random.usize(1..4) {
            changed[random.usize(HEADER_BYTES..bytes.len())] = random.u8(..);
        }
        seal(&mut changed);
        refused += usize::from(statements(&changed).is_err());
    }
    assert!((1..5_000).contains(&refused));
}

#[test]
fn code_for_other_instructions_is_passed_over() {
    let (mut store, mut writer, mut statement) = (Store::new(), Writer::default(), Statement::default());
    let file = writer.add_file("main.metta");
    writer.code(file, &|_| None, |out| out.uint(7));
    let mut bytes = writer.finish(&store);
    for expected in [Some(7), None] {
        let image = Image::open(bytes.clone(), &mut store).unwrap();
        let Ok(Some(Record::Code(code))) = image.next(&mut image.files()[0].start(), &mut statement) else {
            panic!("no code")
        };
        assert_eq!(image.decode(code, &mut |_| None, |input| input.uint()), Ok(expected));
        bytes[HEADER_BYTES] ^= 1;
        seal(&mut bytes);
    }
}

#[test]
fn code_refers_to_spaces_by_name() {
    let (mut store, mut writer) = (Store::new(), Writer::default());
    let file = writer.add_file("main.metta");
    let (named, nameless) = (store.new_space(None), store.new_space(None));
    let name = TokenName { module: "top".into(), token: "&kb".into() };
    for space in [nameless, named] {
        writer.code(file, &|value| (value == named).then(|| name.clone()), |out| out.term(&[space]));
    }
    let image = Image::open(writer.finish(&store), &mut store).unwrap();
    for meaning in [Some(Value::int(7)), None] {
        let (mut cursor, mut statement) = (image.files()[0].start(), Statement::default());
        let Ok(Some(Record::Code(code))) = image.next(&mut cursor, &mut statement) else { panic!("no code") };
        let term = image.decode(code, &mut |asked| meaning.filter(|_| *asked == name), |input| input.term());
        assert_eq!(term, Ok(meaning.map(|value| vec![value])));
        assert!(image.next(&mut cursor, &mut statement).unwrap().is_none());
    }
}
