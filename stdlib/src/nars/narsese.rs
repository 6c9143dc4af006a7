//! Narsese terms, and their text as OpenNARS for Applications writes it.

use std::fmt;

/// The deepest term that is read or made, which bounds every recursion over one.
pub const MAX_DEPTH: usize = 64;

pub const INHERITANCE: &str = "-->";
pub const PRODUCT: &str = "*";
pub const NEGATION: &str = "!";
pub const EXTENSIONAL_SET: &str = "{}";
pub const INTENSIONAL_SET: &str = "[]";
pub const COPULAS: &[&str] = &[INHERITANCE, "<->", "==>", "<=>", "=/>", "|->"];
/// Each joins two terms. A longer spelling comes before its prefix.
pub const CONNECTORS: &[&str] =
    &["&&", "||", "&/", "&|", "&", "|", "-", "~", PRODUCT, "/1", "/2", "\\1", "\\2"];

#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Narsese {
    Word(String),
    /// Its mark, `$`, `#` or `?`, and its name.
    Variable(char, String),
    /// A copula, connector, negation or kind of set, and the terms that it joins.
    Compound(&'static str, Vec<Narsese>),
}

impl Narsese {
    /// Joins two or more terms pairwise, from the left.
    pub fn chain(connector: &'static str, terms: Vec<Narsese>) -> Option<Narsese> {
        terms.into_iter().reduce(|left, right| Narsese::Compound(connector, vec![left, right]))
    }

    pub fn depth(&self) -> usize {
        match self {
            Narsese::Compound(_, terms) => 1 + terms.iter().map(Narsese::depth).max().unwrap_or(0),
            _ => 1,
        }
    }

    pub fn for_each_word(&mut self, visit: &mut impl FnMut(&mut String)) {
        match self {
            Narsese::Word(word) => visit(word),
            Narsese::Variable(..) => {}
            Narsese::Compound(_, terms) => terms.iter_mut().for_each(|term| term.for_each_word(visit)),
        }
    }

    /// Reads one term. Connectors may stand between their terms, `(a * b)`, or in front, `(*,a,b)`.
    pub fn parse(text: &str) -> Result<Narsese, String> {
        let mut parser = Parser { rest: text };
        let term = parser.term(1).and_then(|term| match parser.rest.trim() {
            "" => Ok(term),
            _ => Err("the end of the term"),
        });
        term.map_err(|expected| {
            let column = text[..text.len() - parser.rest.trim_start().len()].chars().count() + 1;
            format!("not Narsese: expected {expected} at character {column}")
        })
    }
}

impl fmt::Display for Narsese {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Narsese::Word(word) => f.write_str(word),
            Narsese::Variable(mark, name) => write!(f, "{mark}{name}"),
            Narsese::Compound(joint, terms) => match (*joint, &terms[..]) {
                (NEGATION, [term]) => write!(f, "(! {term})"),
                (_, [left, right]) if COPULAS.contains(joint) => write!(f, "<{left} {joint} {right}>"),
                (_, [left, right]) if CONNECTORS.contains(joint) => write!(f, "({left} {joint} {right})"),
                (brackets, members) => {
                    let members: Vec<String> = members.iter().map(Narsese::to_string).collect();
                    write!(f, "{}{}{}", &brackets[..1], members.join(","), &brackets[1..])
                }
            },
        }
    }
}

/// What was expected.
type Parsed<T> = Result<T, &'static str>;

struct Parser<'a> {
    rest: &'a str,
}

impl Parser<'_> {
    fn take(&mut self, text: &str) -> bool {
        self.rest = self.rest.trim_start_matches(|c: char| c == ',' || c.is_whitespace());
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    fn take_any(&mut self, choices: &[&'static str]) -> Option<&'static str> {
        choices.iter().copied().find(|choice| self.take(choice))
    }

    fn term(&mut self, depth: usize) -> Parsed<Narsese> {
        if depth > MAX_DEPTH {
            return Err("less nesting");
        }
        match self.take_any(&["<", "(", "{", "[", "$", "#", "?"]) {
            Some("<") => self.statement(depth + 1),
            Some("(") => self.compound(depth + 1),
            Some("{") => Ok(Narsese::Compound(EXTENSIONAL_SET, self.terms_until("}", depth + 1)?)),
            Some("[") => Ok(Narsese::Compound(INTENSIONAL_SET, self.terms_until("]", depth + 1)?)),
            Some(mark) => Ok(Narsese::Variable(char::from(mark.as_bytes()[0]), self.word()?)),
            None => self.word().map(Narsese::Word),
        }
    }

    fn word(&mut self) -> Parsed<String> {
        let ends_word = |&(at, c): &(usize, char)| {
            !(c.is_alphanumeric() || "_-^".contains(c)) || self.rest[at..].starts_with(INHERITANCE)
        };
        let end = self.rest.char_indices().find(ends_word).map_or(self.rest.len(), |(at, _)| at);
        let (word, rest) = self.rest.split_at(end);
        self.rest = rest;
        if word.is_empty() { Err("a term") } else { Ok(word.to_owned()) }
    }

    fn statement(&mut self, depth: usize) -> Parsed<Narsese> {
        let subject = self.term(depth)?;
        let copula = self.take_any(COPULAS).ok_or("a copula")?;
        let predicate = self.term(depth)?;
        if self.take(">") { Ok(Narsese::Compound(copula, vec![subject, predicate])) } else { Err("`>`") }
    }

    fn compound(&mut self, depth: usize) -> Parsed<Narsese> {
        if self.take_any(&["--", NEGATION]).is_some() {
            let term = self.term(depth)?;
            return if self.take(")") { Ok(Narsese::Compound(NEGATION, vec![term])) } else { Err("`)`") };
        }
        let (connector, mut terms) = match self.take_any(CONNECTORS) {
            Some(connector) => (connector, Vec::new()),
            None => {
                let first = self.term(depth)?;
                (self.take_any(CONNECTORS).ok_or("a connector")?, vec![first])
            }
        };
        terms.extend(self.terms_until(")", depth)?);
        let deepest = terms.iter().map(Narsese::depth).max().unwrap_or(0);
        match terms.len() {
            ..2 => Err("two terms"),
            count if count + deepest > MAX_DEPTH + 1 => Err("less nesting"),
            _ => Narsese::chain(connector, terms).ok_or("two terms"),
        }
    }

    fn terms_until(&mut self, close: &str, depth: usize) -> Parsed<Vec<Narsese>> {
        let mut terms = vec![self.term(depth)?];
        while !self.take(close) {
            terms.push(self.term(depth)?);
        }
        Ok(terms)
    }
}
