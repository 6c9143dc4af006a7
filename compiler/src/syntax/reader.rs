//! Puts tokens together into terms.

use indexmap::IndexSet;
use mettavm_runtime::{Store, Term, Value, VariableName, sym, term};

use super::lexer::{Lexer, Rule, Token};
use super::{Position, SyntaxError, SyntaxErrorKind, literal};

/// One top-level atom of a program.
#[derive(Clone, Copy, Debug)]
pub struct Item<'a> {
    /// For a query, the atom to evaluate, without its `!`.
    pub term: &'a [Value],
    pub is_query: bool,
    /// Whether this is a query spelt `(! expr)`.
    pub is_bracketed_query: bool,
    /// Where each token of `term` starts.
    pub positions: &'a [Position],
}

/// An expression whose `)` has not come yet.
struct Open {
    header: usize,
    /// How many items the enclosing expression has before this one.
    items_before: usize,
}

/// Reads a program one top-level atom at a time. After an error it goes on with the next atom.
pub struct Reader<'a> {
    lexer: Lexer<'a>,
    length: usize,
    term: Term,
    positions: Vec<Position>,
    open: Vec<Open>,
    variables: IndexSet<VariableName, hashbrown::DefaultHashBuilder>,
    /// Once a bracket is known to be unclosed, the margin decides where atoms start. Reading to the end of
    /// the text again for each such bracket would take quadratic time.
    trusts_margin: bool,
    /// The offset up to which the symbol table has been told what is coming.
    preloaded: usize,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str) -> Reader<'a> {
        Reader {
            lexer: Lexer::new(text),
            length: text.len(),
            term: Term::new(),
            positions: Vec::new(),
            open: Vec::new(),
            variables: IndexSet::default(),
            trusts_margin: false,
            preloaded: 0,
        }
    }

    /// How many bytes have been read.
    pub fn offset(&self) -> usize {
        self.length - self.lexer.rest().len()
    }

    /// The next atom or query, or `None` at the end of the text.
    pub fn next(&mut self, store: &mut Store) -> Option<Result<Item<'_>, SyntaxError>> {
        let mut marked = false;
        loop {
            if let Err(error) = self.read(store)? {
                return Some(Err(error));
            } else if self.term != [sym::BANG] {
                break;
            }
            marked = true;
        }
        let is_bracketed_query = !marked && self.term[0].has_len(2) && self.term[1] == sym::BANG;
        let start = if is_bracketed_query { 2 } else { 0 };
        Some(Ok(Item {
            term: &self.term[start..],
            is_query: marked || is_bracketed_query,
            is_bracketed_query,
            positions: &self.positions[start..],
        }))
    }

    /// The next atom as it stands, for data in which `!` means nothing.
    pub fn next_atom(&mut self, store: &mut Store) -> Option<Result<Item<'_>, SyntaxError>> {
        Some(self.read(store)?.map(|()| Item {
            term: &self.term,
            is_query: false,
            is_bracketed_query: false,
            positions: &self.positions,
        }))
    }

    /// Reads one atom into `self.term`. An atom with a mistake is read to its end all the same.
    fn read(&mut self, store: &mut Store) -> Option<Result<(), SyntaxError>> {
        self.clear();
        if self.offset() >= self.preloaded {
            self.preloaded = self.offset() + store.symbols.preload(self.lexer.rest());
        }
        let start = self.lexer.clone();
        let (mut items, mut mistake) = (0, None);
        while let Some(token) = self.lexer.next() {
            if token.rule == Rule::close {
                let Some(Open { header, items_before }) = self.open.pop() else {
                    let kind = SyntaxErrorKind::UnexpectedBracket;
                    return Some(Err(SyntaxError { kind, position: token.position }));
                };
                if items > Value::MAX_LEN {
                    return Some(Err(self.give_up_on_size()));
                }
                self.term[header] = Value::header(items, self.term.len() - header - 1);
                items = items_before + 1;
            } else if self.term.len() == term::MAX_TOKENS {
                return Some(Err(self.give_up_on_size()));
            } else if self.trusts_margin && !self.open.is_empty() && starts_item(token) {
                break;
            } else if token.rule == Rule::open {
                self.open.push(Open { header: self.term.len(), items_before: std::mem::take(&mut items) });
                self.push(Value::UNIT, token);
            } else {
                let value = self.leaf(store, token).unwrap_or_else(|error| {
                    mistake.get_or_insert(error);
                    Value::UNIT
                });
                self.push(value, token);
                items += 1;
            }
            if self.open.is_empty() {
                return Some(mistake.map_or(Ok(()), Err));
            }
        }
        let position = *self.positions.first()?;
        let next_item = self.resume_inside(start);
        let cause = mistake.filter(|mistake| next_item.is_none_or(|next| mistake.position < next));
        Some(Err(
            cause.unwrap_or(SyntaxError { kind: SyntaxErrorKind::UnclosedBracket { next_item }, position })
        ))
    }

    fn clear(&mut self) {
        self.term.clear();
        self.positions.clear();
        self.open.clear();
        self.variables.clear();
        // Clearing costs the table's capacity, so one huge atom must not leave it large.
        if self.variables.capacity() > 256 {
            self.variables = IndexSet::default();
        }
    }

    #[inline(always)]
    fn push(&mut self, value: Value, token: Token<'_>) {
        self.term.push(value);
        self.positions.push(token.position);
    }

    #[inline(always)]
    fn leaf(&mut self, store: &mut Store, token: Token<'_>) -> Result<Value, SyntaxError> {
        if token.rule != Rule::variable {
            return literal::value(store, token);
        }
        let name = store.symbols.variable_name(&token.text[1..]);
        Ok(Value::variable(self.variables.insert_full(name).0 as u32, name))
    }

    /// Goes back to the first line that seems to start a new atom inside the unclosed one at `start`.
    #[cold]
    fn resume_inside(&mut self, mut start: Lexer<'a>) -> Option<Position> {
        self.trusts_margin = true;
        start.next();
        loop {
            self.lexer = start.clone();
            let token = start.next()?;
            if starts_item(token) {
                return Some(token.position);
            }
        }
    }

    #[cold]
    fn give_up_on_size(&mut self) -> SyntaxError {
        self.lexer = Lexer::new("");
        SyntaxError { kind: SyntaxErrorKind::AtomTooLarge, position: self.positions[0] }
    }
}

fn starts_item(token: Token<'_>) -> bool {
    token.position.column == 1 && matches!(token.text, "(" | "!")
}

/// The first atom of a text, if it has one. The rest is not read.
pub fn parse_term(store: &mut Store, text: &str) -> Result<Option<Term>, SyntaxError> {
    let mut reader = Reader::new(text);
    Ok(reader.read(store).transpose()?.map(|()| reader.term))
}

/// Whether a text stops inside an expression or a string, or after a `!`, so that a prompt should wait for
/// another line.
pub fn is_incomplete(text: &str) -> bool {
    let (mut depth, mut marked) = (0usize, false);
    for token in Lexer::new(text) {
        match token.rule {
            Rule::unclosed_string => return true,
            Rule::close if depth == 0 => return false,
            Rule::close => depth -= 1,
            Rule::open => depth += 1,
            _ => {}
        }
        marked = token.text == "!";
    }
    depth > 0 || marked
}
