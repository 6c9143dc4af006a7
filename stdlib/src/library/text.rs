//! Strings and output.

use mettavm_runtime::Value;
use mettavm_vm::{Call, Outcome};

use super::arguments::{DONE, Text, first, items, mismatch, reserve, string, tick};
use super::{Operation, Section};

pub const SECTION: Section = Section {
    title: "Text and output",
    operations: &[
        Operation::function("println!", print_line)
            .typed(&["(-> %Undefined% (->))"])
            .writes()
            .doc("Prints a line.", &["The value; a string is printed without its quotes"], "()")
            .example("!(println! \"hello\")", "hello\n[()]"),
        Operation::function("trace!", trace)
            .typed(&["(-> %Undefined% Atom %Undefined%)"])
            .writes()
            .doc(
                "Writes a value to standard error, then goes on.",
                &["The value", "What to evaluate next"],
                "The results of the second argument",
            )
            .example("!(trace! (adding 1 2) (+ 1 2))", "[3]"),
        Operation::function("print-alternatives!", print_alternatives)
            .typed(&["(-> Atom Expression (->))"])
            .writes()
            .doc("Prints the size of a list, then an item on each line.", &["A caption", "The list"], "()")
            .example("!(print-alternatives! fruits (plum fig))", "2 fruits:\n    plum\n    fig\n[()]"),
        Operation::function("format-args", format)
            .typed(&["(-> String Expression String)"])
            .doc(
                "Puts atoms in place of the {} in a string. Write {{ and }} for braces.",
                &["The string", "The list of atoms, unevaluated"],
                "The filled string",
            )
            .example("!(format-args \"{} and {}\" (salt \"pepper\"))", "[\"salt and pepper\"]"),
        Operation::function("repr", represent)
            .typed(&["(-> Atom String)"])
            .doc("Writes an atom as MeTTa text.", &["The atom, unevaluated"], "The text")
            .example("!(repr (+ 1 2))", "[\"(+ 1 2)\"]"),
        Operation::request("parse")
            .typed(&["(-> String Atom)"])
            .doc("Reads MeTTa text.", &["The text"], "Its first atom, unevaluated")
            .example("!(parse \"(+ 1 2)\")", "[(+ 1 2)]"),
        Operation::function("stringToChars", to_characters)
            .typed(&["(-> String Atom)"])
            .doc("Takes a string apart.", &["The string"], "The list of its characters")
            .example("!(stringToChars \"ok\")", "[('o' 'k')]"),
        Operation::function("charsToString", from_characters)
            .typed(&["(-> Atom String)"])
            .doc("Joins characters, or strings.", &["Their list, unevaluated"], "The string")
            .example("!(charsToString ('o' 'k'))", "[\"ok\"]"),
        Operation::function("sort-strings", sort)
            .typed(&["(-> Expression Expression)"])
            .doc("Sorts strings by their code points.", &["Their list"], "The sorted list")
            .example("!(sort-strings (\"pear\" \"fig\" \"Plum\"))", "[(\"Plum\" \"fig\" \"pear\")]"),
    ],
};

fn print_unquoted(call: &mut Call<'_>, prefix: &str, atom: Value) -> Outcome {
    let line =
        Text::build(call.store, |store, out| out.push(prefix).and_then(|()| out.unquoted(store, atom)))?;
    call.host.print(&line);
    DONE
}

fn print_line(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [atom] = first(arguments)?;
    print_unquoted(call, "", atom)
}

fn trace(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [message, next] = first(arguments)?;
    let line = Text::build(call.store, |store, out| out.atom(store, message))?;
    call.host.trace(&line);
    Ok(next.into())
}

fn print_alternatives(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [caption, list] = first(arguments)?;
    let alternatives = items(call.store, list)?.to_vec();
    let caption = Text::build(call.store, |store, out| out.unquoted(store, caption))?;
    call.host.print(&format!("{} {caption}:", alternatives.len()));
    for alternative in alternatives {
        print_unquoted(call, "    ", alternative)?;
    }
    DONE
}

fn format(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [template, list] = first(arguments)?;
    let text = Text::build(call.store, |store, out| {
        let (mut rest, mut fillers) = (string(store, template)?, items(store, list)?.iter());
        while let Some(brace) = rest.find(['{', '}']) {
            out.push(&rest[..brace])?;
            // Any other brace is dropped, and makes the character after it plain.
            let end = brace + 1 + rest[brace + 1..].chars().next().map_or(0, char::len_utf8);
            if &rest[brace..end] != "{}" {
                out.push(&rest[brace + 1..end])?;
            } else if let Some(&filler) = fillers.next() {
                out.unquoted(store, filler)?;
            }
            rest = &rest[end..];
        }
        out.push(rest)
    })?;
    Ok(call.store.heap.string(&text).into())
}

fn represent(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [atom] = first(arguments)?;
    let text = Text::build(call.store, |store, out| out.atom(store, atom))?;
    Ok(call.store.heap.string(&text).into())
}

fn to_characters(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [text] = first(arguments)?;
    reserve(call.store, string(call.store, text)?.chars().count())?;
    let characters: Vec<Value> = string(call.store, text)?.chars().map(Value::char).collect();
    tick(call.store, characters.len())?;
    Ok(call.store.heap.expression(&characters).into())
}

fn from_characters(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [list] = first(arguments)?;
    let text = Text::build(call.store, |store, out| {
        items(store, list)?.iter().try_for_each(|&item| match item.as_char() {
            Some(character) => out.push(character.encode_utf8(&mut [0; 4])),
            None => out.push(store.heap.as_str(item).ok_or_else(|| mismatch(store, item, "a character"))?),
        })
    })?;
    Ok(call.store.heap.string(&text).into())
}

fn sort(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [list] = first(arguments)?;
    let keyed =
        items(call.store, list)?.iter().map(|&item| string(call.store, item).map(|text| (text, item)));
    let mut keyed = keyed.collect::<Result<Vec<_>, _>>()?;
    keyed.sort_unstable();
    let sorted: Vec<Value> = keyed.into_iter().map(|(_, item)| item).collect();
    tick(call.store, sorted.len())?;
    Ok(call.store.heap.expression(&sorted).into())
}
