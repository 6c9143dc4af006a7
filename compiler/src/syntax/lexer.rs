//! Cuts text into tokens, and knows where each one is.
//!
//! The grammar in `metta.pest` defines the tokens. Since pest takes a third of a microsecond to start, the
//! plainest ASCII tokens are recognised without it; a property test holds the two ways equal.

use pest::Parser;

use super::Position;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/metta.pest"]
pub(super) struct Grammar;

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub rule: Rule,
    pub text: &'a str,
    pub position: Position,
}

#[derive(Clone)]
pub(super) struct Lexer<'a> {
    rest: &'a str,
    position: Position,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Lexer<'a> {
        Lexer { rest: text, position: Position::START }
    }

    /// The text that has not been read.
    pub fn rest(&self) -> &'a str {
        self.rest
    }

    #[inline(always)]
    fn take(&mut self, length: usize) -> &'a str {
        let (text, rest) = self.rest.split_at(length);
        self.rest = rest;
        text
    }

    /// The next token, comments and blanks included, apart from plain spaces and line ends.
    #[inline(always)]
    pub fn next_any(&mut self) -> Option<Token<'a>> {
        loop {
            let position = self.position;
            let (rule, text) = match self.rest.as_bytes().first()? {
                b' ' => {
                    self.take(1);
                    self.position = position.right(1);
                    continue;
                }
                b'\n' => {
                    self.take(1);
                    self.position = position.next_line();
                    continue;
                }
                _ => match plain_token(self.rest.as_bytes()) {
                    Some((rule, length)) => {
                        self.position = position.right(length);
                        (rule, self.take(length))
                    }
                    None => {
                        let (rule, length) = grammar_token(self.rest);
                        let text = self.take(length);
                        self.position = position.after(text);
                        (rule, text)
                    }
                },
            };
            return Some(Token { rule, text, position });
        }
    }
}

/// The tokens that are neither blanks nor comments.
impl<'a> Iterator for Lexer<'a> {
    type Item = Token<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Token<'a>> {
        loop {
            let token = self.next_any()?;
            if !matches!(token.rule, Rule::blank | Rule::comment) {
                return Some(token);
            }
        }
    }
}

/// The kind and length of the token that starts `text`.
fn grammar_token(text: &str) -> (Rule, usize) {
    let pair = Grammar::parse(Rule::token, text).ok().and_then(|mut pairs| pairs.next());
    pair.map_or((Rule::symbol, text.len()), |pair| (pair.as_rule(), pair.as_str().len()))
}

/// As [`grammar_token`], for the common tokens that are ASCII and lie on one line.
#[inline(always)]
fn plain_token(text: &[u8]) -> Option<(Rule, usize)> {
    let run = |accept: fn(u8) -> bool| 1 + text[1..].iter().take_while(|&&byte| accept(byte)).count();
    match text[0] {
        b'(' => Some((Rule::open, 1)),
        b')' => Some((Rule::close, 1)),
        b'\t' => Some((Rule::blank, 1)),
        b';' => {
            let end = run(|byte| byte.is_ascii() && byte != b'\n');
            matches!(text.get(end), None | Some(b'\n')).then_some((Rule::comment, end))
        }
        b'"' => {
            let end = run(|byte| byte.is_ascii() && !matches!(byte, b'"' | b'\\' | b'\n'));
            (text.get(end) == Some(&b'"')).then_some((Rule::string, end + 1))
        }
        first if is_plain_letter(first) => {
            let (word, after) = text.split_at(run(is_plain_letter));
            let ended = matches!(after.first(), None | Some(b' ' | b'\t' | b'\n' | b'(' | b')'));
            Some((plain_word(word).filter(|_| ended)?, word.len()))
        }
        _ => None,
    }
}

#[inline(always)]
fn is_plain_letter(byte: u8) -> bool {
    const PLAIN: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], b'!');
        while byte <= b'~' {
            table[byte as usize] = !matches!(byte, b'(' | b')' | b';' | b'#');
            byte += 1;
        }
        table
    };
    PLAIN[usize::from(byte)]
}

#[inline(always)]
fn plain_word(word: &[u8]) -> Option<Rule> {
    let digits = |run: &[u8]| run.iter().take_while(|byte| byte.is_ascii_digit()).count();
    match word {
        [b'$', ..] => Some(Rule::variable),
        [b'\'', ..] => None,
        b"True" | b"False" => Some(Rule::boolean),
        [b'0'..=b'9', rest @ ..] | [b'-' | b'+', b'0'..=b'9', rest @ ..] => match &rest[digits(rest)..] {
            [] => Some(Rule::integer),
            [b'.', fraction @ ..] if digits(fraction) == fraction.len().max(1) => Some(Rule::float),
            _ => None,
        },
        _ => Some(Rule::symbol),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PIECES: &[&str] = &[
        "(", ")", " ", "\t", "\n", "\r", "\u{b}", "\u{a0}", ";", "\"", "\\", "'", "$", "#", "!", "-", "+",
        ".", "e", "E", "0", "17", "a", "True", "False", "é", "\0", "~",
    ];

    fn tokens_by_grammar(mut rest: &str) -> Vec<(Rule, &str, Position)> {
        let (mut tokens, mut position) = (Vec::new(), Position::START);
        while !rest.is_empty() {
            let pair = Grammar::parse(Rule::token, rest).unwrap().next().unwrap();
            if !matches!(pair.as_rule(), Rule::blank | Rule::comment) {
                tokens.push((pair.as_rule(), pair.as_str(), position));
            }
            position = position.after(pair.as_str());
            rest = &rest[pair.as_str().len()..];
        }
        tokens
    }

    #[test]
    fn the_shortcuts_agree_with_the_grammar() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let text: String =
                (0..random.usize(1..8)).map(|_| PIECES[random.usize(..PIECES.len())]).collect();
            let tokens: Vec<_> =
                Lexer::new(&text).map(|token| (token.rule, token.text, token.position)).collect();
            assert_eq!(tokens, tokens_by_grammar(&text), "{text:?}");
        }
    }
}
