//! The final space as text.
//!
//! It may hold millions of atoms, so they are not sorted by their encodings. The symbols are ranked once,
//! and the atoms compared by the ranks of their tokens.

use std::hint::black_box;

use mettavm_runtime::{Store, Symbols, Value};

use super::{encoding, syntax};

// Expressions rank by their length, below all of these.
const FIRST_KNOWN_VARIABLE: u32 = 1 << 26;
const NEW_VARIABLE: u32 = 1 << 28;
const FIRST_SYMBOL: u32 = NEW_VARIABLE + 1;
/// How many atoms are brought into the cache together.
const BATCH: usize = 64;

/// The text of each atom of a program's space, in MORK's order.
pub fn lines(store: &Store, space: Value) -> impl Iterator<Item = String> {
    atoms(store, space).map(|atom| syntax::show(&store.symbols, atom))
}

/// The atoms of a program's space, in MORK's order.
pub fn atoms(store: &Store, space: Value) -> impl Iterator<Item = &[Value]> {
    let symbol_ranks = rank_symbols(&store.symbols);
    let mut entries = Vec::with_capacity(store.atom_count(space));
    for atom in store.atoms(space) {
        let mut ranks = ranks(&symbol_ranks, atom);
        let [a, b, c, d] = std::array::from_fn(|_| u128::from(ranks.next().unwrap_or(0)));
        entries.push((a << 96 | b << 64 | c << 32 | d, atom));
    }
    entries.sort_unstable_by(|a, b| {
        a.0.cmp(&b.0).then_with(|| ranks(&symbol_ranks, a.1).cmp(ranks(&symbol_ranks, b.1)))
    });
    (0..entries.len()).map(move |at| {
        if at.is_multiple_of(BATCH) {
            preload(&store.symbols, entries[at..].iter().take(BATCH).map(|entry| entry.1));
        }
        entries[at].1
    })
}

/// Sorted atoms and their names lie all over memory. Short loops let the processor wait for many at once.
fn preload<'a>(symbols: &Symbols, atoms: impl Iterator<Item = &'a [Value]> + Clone) {
    black_box(atoms.clone().fold(0, |sum, atom| sum ^ atom[0].bits() ^ atom[atom.len() - 1].bits()));
    let names = atoms.flatten().filter(|token| token.is_symbol()).map(|&symbol| symbols.name(symbol));
    black_box(names.fold(0, |sum, name| sum ^ name.len()));
}

fn ranks(symbol_ranks: &[u32], atom: &[Value]) -> impl Iterator<Item = u32> {
    let mut variables = 0;
    atom.iter().map(move |&token| {
        if token.is_expression() {
            token.len() as u32
        } else if !token.is_variable() {
            symbol_ranks[token.id() as usize]
        } else if token.id() < variables {
            FIRST_KNOWN_VARIABLE + token.id()
        } else {
            variables += 1;
            NEW_VARIABLE
        }
    })
}

/// The rank of each symbol by its length and then its bytes, indexed by id.
fn rank_symbols(symbols: &Symbols) -> Vec<u32> {
    let bytes = |id: u32| encoding::bytes(symbols, Value::symbol(id));
    let entry = |id: u32| {
        let (name, mut start) = (bytes(id), [0; 16]);
        name.iter().zip(&mut start).for_each(|(&byte, place)| *place = byte);
        (name.len() as u32, u128::from_be_bytes(start), id)
    };
    let mut entries: Vec<_> = (0..symbols.count() as u32).map(entry).collect();
    entries.sort_unstable_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then_with(|| bytes(a.2).cmp(&bytes(b.2))));
    let mut ranks = vec![0; entries.len()];
    entries.iter().zip(FIRST_SYMBOL..).for_each(|(&(_, _, id), rank)| ranks[id as usize] = rank);
    ranks
}
