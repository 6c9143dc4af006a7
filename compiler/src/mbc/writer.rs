//! Builds a file.

use indexmap::{IndexMap, IndexSet};
use mettavm_runtime::{Kind, Number, Store, Value, VariableName};

use super::{HEADER_BYTES, MAGIC, Sink, Statement, TokenName, VERSION, constant, record, token};

type Hasher = hashbrown::DefaultHashBuilder;

/// What the terms of all files refer to, numbered by first use.
#[derive(Default)]
struct Tables {
    symbols: IndexSet<u32, Hasher>,
    variables: IndexSet<VariableName, Hasher>,
    constants: IndexMap<Value, Option<TokenName>, Hasher>,
}

#[derive(Default)]
struct Draft {
    name: String,
    listing: String,
    links: IndexMap<String, usize, Hasher>,
    records: Vec<u8>,
    line: u32,
}

/// Collects a program's files. Every handle that it is given must stay pinned until [`Writer::finish`].
#[derive(Default)]
pub struct Writer {
    tables: Tables,
    files: Vec<Draft>,
}

impl Writer {
    /// Starts a file, and returns its number.
    pub fn add_file(&mut self, name: &str) -> usize {
        self.files.push(Draft { name: name.to_owned(), ..Draft::default() });
        self.files.len() - 1
    }

    /// Records that `name`, asked for by the file `from`, is the file `to`.
    pub fn link(&mut self, from: usize, name: &str, to: usize) {
        self.files[from].links.entry(name.to_owned()).or_insert(to);
    }

    pub fn set_listing(&mut self, file: usize, listing: String) {
        self.files[file].listing = listing;
    }

    /// Appends a statement as it was read, before its words were replaced by tokens.
    pub fn statement(&mut self, file: usize, statement: &Statement) {
        let Draft { records, line, .. } = &mut self.files[file];
        let (kind, places) = match statement {
            Statement { is_query: true, .. } => (record::QUERY, statement.term.len()),
            _ if statement.is_rule() => (record::DEFINITION, statement.term.len()),
            _ => (record::FACT, 1),
        };
        put(records, kind);
        Encoder { out: records, tables: &mut self.tables, name_of: &|_| None, is_whole: true }
            .term(&statement.term);
        for at in 0..places {
            let position = statement.positions.get(at).copied().unwrap_or(statement.position());
            put(records, position.line.wrapping_sub(*line).into());
            put(records, position.column.into());
            *line = position.line;
        }
    }

    /// Appends the code that `write` writes, unless it holds a space or an object that has no name.
    pub fn code(
        &mut self,
        file: usize,
        name_of: &dyn Fn(Value) -> Option<TokenName>,
        write: impl FnOnce(&mut Encoder<'_>),
    ) {
        let mut code = Vec::new();
        let mut encoder = Encoder { out: &mut code, tables: &mut self.tables, name_of, is_whole: true };
        write(&mut encoder);
        if encoder.is_whole {
            put(&mut self.files[file].records, record::CODE);
            put_bytes(&mut self.files[file].records, &code);
        }
    }

    pub fn finish(self, store: &Store) -> Vec<u8> {
        let mut out = vec![0; HEADER_BYTES];
        put(&mut out, super::opcodes_checksum().into());
        self.tables.write(store, &mut out);
        put(&mut out, self.files.len() as u64);
        for file in self.files {
            put_bytes(&mut out, file.name.as_bytes());
            put_bytes(&mut out, file.listing.as_bytes());
            put(&mut out, file.links.len() as u64);
            for (name, to) in file.links {
                put_bytes(&mut out, name.as_bytes());
                put(&mut out, to as u64);
            }
            put_bytes(&mut out, &file.records);
        }
        seal(&mut out);
        out
    }
}

/// Fills in the header for what follows it.
pub(super) fn seal(file: &mut [u8]) {
    let (header, rest) = file.split_at_mut(HEADER_BYTES);
    header[..8].copy_from_slice(&MAGIC);
    header[8..12].copy_from_slice(&VERSION.to_le_bytes());
    header[12..20].copy_from_slice(&(rest.len() as u64).to_le_bytes());
    header[20..].copy_from_slice(&crc32fast::hash(rest).to_le_bytes());
}

impl Tables {
    fn write(&self, store: &Store, out: &mut Vec<u8>) {
        let names = self.symbols.iter().map(|&id| store.symbols.name(Value::symbol(id)));
        put_bytes(out, names.clone().collect::<String>().as_bytes());
        put(out, self.symbols.len() as u64);
        names.for_each(|name| put(out, name.len() as u64));
        put(out, self.variables.len() as u64);
        for &name in &self.variables {
            put_bytes(out, store.symbols.variable_text(name).as_bytes());
        }
        put(out, self.constants.len() as u64);
        for (&value, name) in &self.constants {
            match name {
                Some(TokenName { module, token }) => {
                    put(out, constant::TOKEN);
                    put_bytes(out, module.as_bytes());
                    put_bytes(out, token.as_bytes());
                }
                None => put_literal(out, store, value),
            }
        }
    }
}

fn put_literal(out: &mut Vec<u8>, store: &Store, value: Value) {
    match store.heap.number(value) {
        Some(Number::Float(x)) => {
            put(out, constant::FLOAT);
            put(out, x.to_bits());
        }
        Some(integer) => {
            put(out, constant::INTEGER);
            put_bytes(out, &integer.to_big().unwrap_or_default().to_signed_bytes_le());
        }
        None if value.is_string() => {
            put(out, constant::STRING);
            put_bytes(out, store.heap.as_str(value).unwrap_or_default().as_bytes());
        }
        None => {
            put(out, if value.is_bool() { constant::BOOL } else { constant::CHAR });
            put(out, value.id().into());
        }
    }
}

fn put(out: &mut Vec<u8>, mut n: u64) {
    while n >= 0x80 {
        out.push(n as u8 | 0x80);
        n >>= 7;
    }
    out.push(n as u8);
}

fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// The [`Sink`] of one record.
pub struct Encoder<'a> {
    out: &'a mut Vec<u8>,
    tables: &'a mut Tables,
    name_of: &'a dyn Fn(Value) -> Option<TokenName>,
    is_whole: bool,
}

impl Encoder<'_> {
    fn token(&mut self, value: Value) {
        let (tag, payload) = match value.kind() {
            Kind::Symbol => (token::SYMBOL, self.tables.symbols.insert_full(value.id()).0),
            Kind::Operation => (token::OPERATION, self.tables.symbols.insert_full(value.id()).0),
            Kind::Expression => (token::EXPRESSION, value.len()),
            Kind::Variable => (token::VARIABLE, value.id() as usize),
            _ => match value.as_int().and_then(|n| u32::try_from(n).ok()) {
                Some(natural) => (token::NATURAL, natural as usize),
                None => (token::CONSTANT, self.constant(value)),
            },
        };
        put(self.out, (payload as u64) << token::BITS | tag);
        if tag == token::VARIABLE {
            put(self.out, self.tables.variables.insert_full(value.variable_name()).0 as u64);
        }
    }

    fn constant(&mut self, value: Value) -> usize {
        if let Some(index) = self.tables.constants.get_index_of(&value) {
            return index;
        }
        let name = match value.kind() {
            Kind::Space | Kind::Object => (self.name_of)(value),
            _ => return self.tables.constants.insert_full(value, None).0,
        };
        self.is_whole &= name.is_some();
        name.map_or(0, |name| self.tables.constants.insert_full(value, Some(name)).0)
    }
}

impl Sink for Encoder<'_> {
    fn uint(&mut self, n: u64) {
        put(self.out, n);
    }

    fn text(&mut self, text: &str) {
        put_bytes(self.out, text.as_bytes());
    }

    fn term(&mut self, term: &[Value]) {
        term.iter().for_each(|&token| self.token(token));
    }
}
