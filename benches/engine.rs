//! Benchmarks of each stage, from parsing to whole programs: `cargo bench --bench engine [FILTER]`.

use std::hint::black_box;
use std::path::Path;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use mettavm::{Atom, Engine};
use mettavm_compiler::syntax::Reader;
use mettavm_runtime::Store;
use mettavm_testkit::Workload;

fn facts() -> String {
    (0..100_000).map(|n| format!("(lives person{n} town{})\n", n % 1000)).collect()
}

fn rules() -> String {
    (1..=10_000).map(|n| format!("(= (f{n} $n) (if (< $n 2) $n (+ (f{} (- $n 1)) {n})))\n", n - 1)).collect()
}

fn workloads() -> Vec<Workload> {
    Workload::all(&Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads"))
}

fn parse(criterion: &mut Criterion) {
    let unicode = (0..100_000).map(|n| format!("(живёт человек{n} \"город\\t{}\")\n", n % 1000)).collect();
    let mut group = criterion.benchmark_group("parse");
    for (name, text) in [("facts", facts()), ("rules", rules()), ("unicode", unicode)] {
        group.throughput(Throughput::Bytes(text.len() as u64)).bench_function(name, |bencher| {
            bencher.iter(|| {
                let (mut store, mut reader) = (Store::new(), Reader::new(&text));
                while let Some(item) = reader.next(&mut store) {
                    black_box(item.unwrap());
                }
            })
        });
    }
}

fn compile(criterion: &mut Criterion) {
    let programs = workloads().into_iter().map(|workload| (workload.name, workload.tiny.program));
    for (name, text) in programs.chain([("rules".into(), rules())]) {
        criterion.bench_function(&format!("compile/{name}"), |bencher| {
            bencher.iter(|| Engine::new().compile(text.as_str()).unwrap())
        });
    }
}

fn space(criterion: &mut Criterion) {
    let (text, mut engine) = (facts(), Engine::new());
    criterion
        .bench_function("space/load", |bencher| bencher.iter(|| Engine::new().run(text.as_str()).unwrap()));
    engine.run(text.as_str()).unwrap();
    let lives = |person, town| Atom::expression([Atom::symbol("lives"), person, town]);
    let (who, town) = (Atom::variable("who"), Atom::variable("town"));
    let by_person = lives(Atom::symbol("person7"), town.clone());
    let neighbours = Atom::expression([Atom::symbol(","), lives(who.clone(), town), by_person.clone()]);
    let by_town = lives(who, Atom::symbol("town7"));
    for (name, pattern) in [("first-argument", by_person), ("last-argument", by_town), ("join", neighbours)] {
        criterion.bench_function(&format!("space/{name}"), |bencher| {
            bencher.iter(|| engine.query(&pattern).unwrap().count())
        });
    }
}

fn run(criterion: &mut Criterion) {
    criterion
        .bench_function("run/start-up", |bencher| bencher.iter(|| Engine::new().run("!(+ 1 2)").unwrap()));
    for Workload { name, medium, .. } in workloads() {
        criterion.bench_function(&format!("run/{name}"), |bencher| {
            bencher.iter(|| {
                let results = Engine::new().run(medium.program.as_str()).unwrap();
                assert_eq!(results.last().unwrap()[0].to_string(), medium.answer);
            })
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10);
    targets = parse, compile, space, run
}
criterion_main!(benches);
