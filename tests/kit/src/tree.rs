//! Small atoms as trees of words.

use std::fmt;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Tree {
    Word(String),
    List(Vec<Tree>),
}

/// Cuts text into brackets, strings, words and single blanks.
pub fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let is_boundary = |c: char| c.is_whitespace() || "()".contains(c);
        let length = match text.chars().next()? {
            '"' => string_length(text),
            first if is_boundary(first) => first.len_utf8(),
            _ => text.find(is_boundary).unwrap_or(text.len()),
        };
        let token;
        (token, text) = text.split_at(length);
        Some(token)
    })
}

fn string_length(text: &str) -> usize {
    let mut bytes = text.bytes().enumerate().skip(1);
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'"' => return at + 1,
            b'\\' => drop(bytes.next()),
            _ => {}
        }
    }
    text.len()
}

impl Tree {
    /// The atoms of a text. Brackets need not balance, since error messages hold free text.
    pub fn parse(text: &str) -> Vec<Tree> {
        fn list<'a>(tokens: &mut impl Iterator<Item = &'a str>) -> Vec<Tree> {
            std::iter::from_fn(|| match tokens.next()? {
                ")" => None,
                "(" => Some(Tree::List(list(tokens))),
                word => Some(Tree::word(word)),
            })
            .collect()
        }
        list(&mut tokens(text).filter(|token| !token.trim().is_empty()))
    }

    pub fn word(text: &str) -> Tree {
        Tree::Word(text.into())
    }

    pub fn is_word(&self, text: &str) -> bool {
        matches!(self, Tree::Word(word) if word == text)
    }

    /// Calls `change` on every list, innermost first.
    pub fn change_lists(&mut self, change: &mut impl FnMut(&mut Vec<Tree>)) {
        if let Tree::List(items) = self {
            items.iter_mut().for_each(|item| item.change_lists(change));
            change(items);
        }
    }
}

pub fn join(trees: &[Tree]) -> String {
    trees.iter().map(Tree::to_string).collect::<Vec<_>>().join(" ")
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Tree::Word(word) => f.write_str(word),
            Tree::List(items) => write!(f, "({})", join(items)),
        }
    }
}
