//! Loading, lookups and joins, on spaces alone: no parser and no machine.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use mettavm_compiler::syntax::parse_term;
use mettavm_runtime::{Store, Value};

const SIZES: [i64; 2] = [10_000, 1_000_000];

/// A space of facts `(fact a b)`.
struct Facts {
    store: Store,
    space: Value,
    head: Value,
}

impl Facts {
    fn new(pairs: impl Iterator<Item = (i64, i64)>) -> Facts {
        let mut store = Store::new();
        let (space, head) = (store.new_space(None), store.symbols.intern("fact"));
        for (a, b) in pairs {
            store.add_term(space, &[Value::header(3, 3), head, Value::int(a), Value::int(b)]);
        }
        Facts { store, space, head }
    }

    fn numbered(size: i64) -> Facts {
        Facts::new((0..size).map(|n| (n, size - 1 - n)))
    }

    /// A graph whose edges join near neighbours, so that it has many short cycles.
    fn graph(nodes: i64) -> Facts {
        let mut rng = fastrand::Rng::with_seed(1);
        Facts::new((0..8 * nodes).map(|n| (n % nodes, (n + nodes + rng.i64(-8..=8)) % nodes)))
    }

    fn count(&mut self, build: impl FnOnce(&mut Store) -> Value) -> usize {
        let space = self.space;
        self.store.temporarily(|store| {
            let pattern = build(store);
            let (mut search, mark, mut count) = (store.search(space, pattern), store.heap.mark(), 0);
            while search.next(store, pattern) {
                count += 1;
                store.heap.undo(mark);
            }
            count
        })
    }

    /// Counts the facts that have `key` as that argument.
    fn look_up(&mut self, argument: usize, key: i64) -> usize {
        let head = self.head;
        self.count(|store| {
            let mut items = [store.heap.variable(Default::default()); 3];
            (items[0], items[argument]) = (head, Value::int(key));
            store.heap.tuple(items)
        })
    }
}

fn loading(c: &mut Criterion) {
    let mut group = c.benchmark_group("space/load");
    for size in SIZES {
        group.throughput(Throughput::Elements(size as u64)).sample_size(10);
        group.bench_function(BenchmarkId::new("add", size), |b| b.iter(|| Facts::numbered(size)));
        group.bench_function(BenchmarkId::new("add and index", size), |b| {
            b.iter(|| Facts::numbered(size).look_up(1, 0));
        });
    }
}

fn lookups(c: &mut Criterion) {
    let mut group = c.benchmark_group("space/lookup");
    for size in SIZES {
        let (mut facts, mut rng) = (Facts::numbered(size), fastrand::Rng::with_seed(1));
        for (name, argument) in [("first argument", 1), ("last argument", 2)] {
            group.bench_function(BenchmarkId::new(name, size), |b| {
                b.iter(|| facts.look_up(argument, rng.i64(0..size)));
            });
        }
        group.bench_function(BenchmarkId::new("remove and add", size), |b| {
            b.iter(|| {
                let n = rng.i64(0..size);
                let fact = [Value::header(3, 3), facts.head, Value::int(n), Value::int(size - 1 - n)];
                black_box(facts.store.remove_term(facts.space, &fact));
                facts.store.add_term(facts.space, &fact);
            });
        });
    }
}

fn joins(c: &mut Criterion) {
    let mut group = c.benchmark_group("space/join");
    let mut facts = Facts::graph(2000);
    for (name, conjunction) in [
        ("path, well ordered", "(, (fact 7 $a) (fact $a $b) (fact $b $c))"),
        ("path, badly ordered", "(, (fact $b $c) (fact $a $b) (fact 7 $a))"),
        ("triangles", "(, (fact $a $b) (fact $b $c) (fact $c $a))"),
        ("cliques", "(, (fact $a $b) (fact $a $c) (fact $a $d) (fact $b $c) (fact $b $d) (fact $c $d))"),
    ] {
        let term = parse_term(&mut facts.store, conjunction).unwrap().unwrap();
        group
            .sample_size(10)
            .bench_function(name, |b| b.iter(|| facts.count(|store| store.heap.from_term(&term))));
    }
}

criterion_group!(benches, loading, lookups, joins);
criterion_main!(benches);
