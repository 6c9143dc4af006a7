//! Running a shared alternative in a copy of the machine, and bringing its results home.

use mettavm_runtime::{Kind, Object, Store, Term, Value};

use crate::general::{ATOM, Next, Routine};
use crate::plan::{Catch, Depth, Fork, Work};
use crate::{Step, Vm};

/// What a copy found.
pub(super) struct Report {
    /// Each result, with the marks of evaluation on its headers.
    results: Vec<Term>,
    /// The tokens of the results that are new to the first machine, by their place in `results`.
    novelties: Vec<(usize, usize, Novelty)>,
    succeeded: Depth,
    pub steps: u64,
}

enum Novelty {
    Symbol(String),
    Object(Object),
}

impl Novelty {
    fn into_value(self, store: &mut Store) -> Value {
        match self {
            Novelty::Symbol(name) => store.symbols.intern(&name),
            Novelty::Object(Object::String(text)) => store.heap.string(&text),
            Novelty::Object(Object::BigInt(n)) => store.heap.from_number(mettavm_runtime::Number::Big(n)),
            Novelty::Object(Object::Float(x)) => store.heap.float(x),
            Novelty::Object(_) => Value::UNIT,
        }
    }
}

impl Vm {
    /// In the copy: runs the alternative at `index` and nothing else.
    pub(super) fn run_share(&mut self, index: usize) -> Option<Report> {
        let (symbols, steps) = (self.store.symbols.count(), self.store.meter.steps());
        let sink = self.sink(&self.plan.alternatives[index])?;
        let hyperpose = matches!(sink.work, Work::Gather { .. }).then_some(sink.base + usize::from(ATOM));
        let counter = match sink.work {
            Work::Catch { kind: Catch::Count, results, .. } => Some(results),
            _ => None,
        };
        // Only a pinned handle is sure to mean the same thing to both machines.
        let known = self.store.heap.pinned().clone();
        let found = self.run_alone(index, counter)?;
        let mut report = Report {
            results: Vec::new(),
            novelties: Vec::new(),
            succeeded: self.plan.marks.succeeded,
            steps: self.store.meter.steps() - steps,
        };
        for mut result in found {
            if let Some(call) = hyperpose {
                result = self.unconditional_result(result, self.plan.stack[call])?;
            }
            let term = self.store.heap.to_marked_term(result)?;
            for (at, &token) in term.iter().enumerate() {
                let novelty = match token.kind() {
                    Kind::Symbol | Kind::Operation if token.id() as usize >= symbols => {
                        Novelty::Symbol(self.store.symbols.name(token).into())
                    }
                    Kind::String | Kind::BoxedNumber => {
                        Novelty::Object(self.store.heap.object(token)?.clone())
                    }
                    Kind::Space | Kind::Object if !known.contains(&token) => return None,
                    _ => continue,
                };
                report.novelties.push((report.results.len(), at, novelty));
            }
            report.results.push(term);
        }
        Some(report)
    }

    /// The results of one alternative, or how many they are if `counter` says where they are counted.
    fn run_alone(&mut self, index: usize, counter: Option<usize>) -> Option<Vec<Value>> {
        self.plan.isolate(index);
        let first = counter.unwrap_or(self.plan.results.len());
        self.plan.results.iter_mut().skip(first).for_each(|count| *count = Value::int(0));
        self.parallel.last_fork = self.store.meter.steps();
        loop {
            match self.execute() {
                Step::Result(result) => self.plan.results.push(result),
                Step::Done => break,
                Step::Request { .. } | Step::Stopped(_) => return None,
            }
        }
        self.settle_fuel();
        let mut found = self.plan.results.split_off(first);
        found.retain(|&result| counter.is_none() || result != Value::int(0));
        (!found.is_empty() || self.plan.errors.is_empty()).then_some(found)
    }

    /// The value in a gathered solution, unless it binds variables of the call, which cannot be sent.
    fn unconditional_result(&mut self, solution: Value, call: Value) -> Option<Value> {
        let heap = &mut self.store.heap;
        let (call, &[_, bindings, _, value]) = (heap.resolve(call), heap.items(solution)) else {
            return None;
        };
        let mark = heap.mark();
        heap.rebind(bindings);
        let (is_unchanged, value) = (heap.resolve(call) == call, heap.resolve(value));
        heap.undo(mark);
        is_unchanged.then_some(value)
    }

    pub(super) fn adopt_report(&mut self, mut report: Report) -> Next {
        self.store.meter.tick(report.steps);
        self.parallel.last_fork += report.steps;
        for (result, at, novelty) in report.novelties {
            report.results[result][at] = novelty.into_value(&mut self.store);
        }
        let results: Vec<Value> =
            report.results.iter().map(|term| self.store.heap.from_marked_term(term)).collect();
        let sink = self
            .plan
            .alternatives
            .last()
            .and_then(|alternative| self.sink(alternative))
            .map(|sink| (sink.work.clone(), sink.pc, sink.register));
        self.plan.finish_shared(report.succeeded);
        if results.is_empty() {
            return Next::Fail;
        }
        match sink {
            Some((Work::Gather { .. }, pc, register)) => {
                for result in results {
                    let solution = self.solution_with(pc, Value::UNIT, [(register, result)]);
                    self.plan.results.push(solution);
                }
            }
            Some((Work::Catch { kind: Catch::Count, results: at, .. }, ..)) => {
                self.note_result();
                self.plan.count(at, results[0].as_int().unwrap_or(0) as usize);
            }
            Some((Work::Catch { kind: Catch::Query, .. }, ..)) => {
                self.plan.return_to_root();
                let list = self.store.heap.expression(&results);
                return self.fork_each(list, Fork::routine(Routine::Report));
            }
            _ => {
                self.note_result();
                self.plan.results.extend(results);
            }
        }
        Next::Fail
    }
}
