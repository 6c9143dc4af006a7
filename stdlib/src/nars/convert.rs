//! Atoms as Narsese terms, and back.

use mettavm_runtime::{Store, Value};

use super::narsese::{
    CONNECTORS, COPULAS, EXTENSIONAL_SET, INHERITANCE, INTENSIONAL_SET, MAX_DEPTH, NEGATION, Narsese, PRODUCT,
};
use super::words;

/// How atoms spell the connectors whose Narsese spelling means something else in MeTTa.
const SPELLINGS: [(&str, &str); 2] = [(PRODUCT, "×"), (NEGATION, "--")];
/// `(# $x)` is a dependent variable.
const DEPENDENT: char = '#';
/// Shared parts could make a small atom a term of any size.
const MAX_PARTS: usize = 1 << 16;

const TOO_LARGE: &str = "it is too deep or too long";

fn spelling(joint: &str) -> &str {
    SPELLINGS.iter().find(|(narsese, _)| *narsese == joint).map_or(joint, |(_, metta)| metta)
}

/// Converts in both directions, and remembers which variable is which.
pub struct Converter {
    /// `$` in a belief and `?` in a question.
    mark: char,
    variables: Vec<(Narsese, Value)>,
    parts: usize,
}

impl Converter {
    pub fn for_beliefs() -> Converter {
        Converter { mark: '$', variables: Vec::new(), parts: 0 }
    }

    pub fn for_questions() -> Converter {
        Converter { mark: '?', ..Converter::for_beliefs() }
    }

    /// The term for an atom, or why there is none.
    pub fn term(&mut self, store: &Store, atom: Value) -> Result<Narsese, &'static str> {
        self.nested(store, atom, 1)
    }

    fn nested(&mut self, store: &Store, atom: Value, depth: usize) -> Result<Narsese, &'static str> {
        let atom = store.heap.deref(atom);
        self.parts += 1;
        if depth > MAX_DEPTH || self.parts > MAX_PARTS {
            Err(TOO_LARGE)
        } else if atom.is_variable() {
            Ok(self.variable(self.mark, atom))
        } else if atom.is_expression() {
            self.expression(store, atom, depth)
        } else {
            words::encode(store, atom).map(Narsese::Word).ok_or("it holds a value that cannot be written")
        }
    }

    fn variable(&mut self, mark: char, variable: Value) -> Narsese {
        if let Some((term, _)) = self.variables.iter().find(|(_, known)| known.id() == variable.id()) {
            return term.clone();
        }
        let term = Narsese::Variable(mark, (self.variables.len() + 1).to_string());
        self.variables.push((term.clone(), variable));
        term
    }

    fn expression(&mut self, store: &Store, atom: Value, depth: usize) -> Result<Narsese, &'static str> {
        let mut items: Vec<Value> = (0..atom.len()).map(|index| store.heap.item(atom, index)).collect();
        let name = |item: Value| store.symbols.name_of(item);
        let named = |item, joints: &[&'static str]| {
            joints.iter().copied().find(|joint| Some(spelling(joint)) == name(item))
        };
        if matches!(items[..], [_, middle, _] if named(middle, COPULAS).is_some()) {
            items.swap(0, 1);
        }
        let [head, ref arguments @ ..] = items[..] else { return Err("an expression is empty") };
        let mut terms = |depth: usize| -> Result<Vec<Narsese>, _> {
            arguments.iter().map(|&argument| self.nested(store, argument, depth)).collect()
        };
        let joint = match arguments {
            [] => return Err("a relation has no arguments"),
            &[variable] if variable.is_variable() && name(head) == Some("#") => {
                return Ok(self.variable(DEPENDENT, variable));
            }
            [_] => named(head, &[NEGATION]),
            [_, _] => named(head, COPULAS),
            _ => None,
        };
        if let Some(joint) = joint.or(named(head, &[EXTENSIONAL_SET, INTENSIONAL_SET])) {
            return Ok(Narsese::Compound(joint, terms(depth + 1)?));
        } else if let Some(connector) = named(head, CONNECTORS).filter(|_| arguments.len() > 1) {
            return Narsese::chain(connector, terms(depth + arguments.len() - 1)?).ok_or(TOO_LARGE);
        } else if head.is_expression() {
            return Err("an expression names a relation");
        }
        let subject = match terms(depth + arguments.len().max(2))? {
            instance if instance.len() == 1 => Narsese::Compound(EXTENSIONAL_SET, instance),
            related => Narsese::chain(PRODUCT, related).ok_or(TOO_LARGE)?,
        };
        Ok(Narsese::Compound(INHERITANCE, vec![subject, self.nested(store, head, depth + 1)?]))
    }

    /// The atom for a term. A variable that [`Converter::term`] named is the one that it was given.
    pub fn atom(&mut self, store: &mut Store, term: &Narsese) -> Value {
        let (head, arguments) = match term {
            Narsese::Word(word) => return words::decode(store, word),
            Narsese::Variable(mark, name) => return self.variable_atom(store, term, *mark, name),
            Narsese::Compound(joint, terms) => match as_relation(joint, terms) {
                Some((relation, arguments)) => (self.atom(store, relation), arguments),
                None => (store.symbols.intern(spelling(joint)), terms.iter().collect()),
            },
        };
        let mut items = vec![head];
        items.extend(arguments.into_iter().map(|argument| self.atom(store, argument)));
        store.heap.expression(&items)
    }

    fn variable_atom(&mut self, store: &mut Store, term: &Narsese, mark: char, name: &str) -> Value {
        let known = self.variables.iter().find(|(known, _)| known == term).map(|&(_, variable)| variable);
        let variable = known.unwrap_or_else(|| {
            let variable = store.heap.variable(store.symbols.variable_name(name));
            self.variables.push((term.clone(), variable));
            variable
        });
        if mark == DEPENDENT { store.heap.tuple([store.symbols.intern("#"), variable]) } else { variable }
    }
}

/// Reads `<{a} --> r>` and `<((a * b) * c) --> r>` as a relation and its arguments.
fn as_relation<'a>(joint: &str, terms: &'a [Narsese]) -> Option<(&'a Narsese, Vec<&'a Narsese>)> {
    let (INHERITANCE, [subject, relation @ (Narsese::Word(_) | Narsese::Variable('$' | '?', _))]) =
        (joint, terms)
    else {
        return None;
    };
    if let Narsese::Compound(EXTENSIONAL_SET, members) = subject {
        return (members.len() == 1).then(|| (relation, members.iter().collect()));
    }
    let (mut first, mut arguments) = (subject, Vec::new());
    while let Narsese::Compound(PRODUCT, pair) = first {
        arguments.push(&pair[1]);
        first = &pair[0];
    }
    arguments.push(first);
    arguments.reverse();
    (arguments.len() > 1).then_some((relation, arguments))
}
