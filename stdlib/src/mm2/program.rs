//! Firing the rules of a program.

use std::fmt;

use hashbrown::{HashMap, HashSet};
use mettavm_runtime::{Store, Term, Value, term};
use mettavm_vm::Stop;
use mettavm_vm::host::Host;

use super::instances::Instances;
use super::pure::{self, Undefined};
use super::reductions::Instance;
use super::rule::{Flaw, Gather, Rule};
use super::world::World;
use super::{encoding, shapes, sources, syntax};
use crate::firing::{Query, Solver, charge};

/// How much of an atom a message quotes.
const QUOTED_CHARACTERS: usize = 200;
/// A rule that writes rules can repeat one mistake without end.
const MAX_WARNINGS: usize = 20;

/// Why a run ended early.
#[derive(Clone, PartialEq, Eq, Debug)]
pub enum RunError {
    /// A rule cannot be carried out. The atoms are given as text.
    Rule {
        priority: String,
        cause: &'static str,
        culprit: String,
    },
    Stopped(Stop),
}

impl fmt::Display for RunError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            RunError::Rule { priority, cause, culprit } => {
                write!(f, "in (exec {priority} …): {cause}: {culprit}")
            }
            RunError::Stopped(stop) => stop.fmt(f),
        }
    }
}

impl std::error::Error for RunError {}

/// What is wrong in a rule, and the atom at fault.
type Fault = (&'static str, Term);

/// An `.mm2` program, kept in a space of a store.
pub struct Program {
    world: World,
    solver: Solver,
    /// The spaces that `ACT` sinks have filled, by name.
    asides: HashMap<Value, Value>,
    warnings: HashSet<String>,
}

impl Program {
    /// A program with no atoms. The space must be empty.
    pub fn new(store: &mut Store, space: Value) -> Program {
        let (world, solver) = (World::new(store, space), Solver::new(space));
        Program { world, solver, asides: HashMap::new(), warnings: HashSet::new() }
    }

    /// Adds an atom as a [`Reader`](super::Reader) gives it.
    pub fn add(&mut self, store: &mut Store, atom: &[Value]) {
        self.world.add(store, atom);
    }

    /// Fires rules until none is left.
    pub fn run(&mut self, store: &mut Store, host: &mut dyn Host) -> Result<(), RunError> {
        let mut outcome = Ok(());
        while outcome.is_ok()
            && store.tick(1)
            && let Some(exec) = self.world.next_exec()
        {
            outcome = self.fire(store, host, &exec).map_err(|(cause, culprit)| RunError::Rule {
                priority: quote(store, term::first(&exec[2..])),
                cause,
                culprit: quote(store, &culprit),
            });
            if store.heap.take_oversized() {
                outcome = Err(RunError::Stopped(Stop::for_oversized_atom(store.meter.limits())));
            }
        }
        host.progress_done();
        store.meter.exceeded().map_or(outcome, |limit| Err(RunError::Stopped(Stop::Limit(limit))))
    }

    fn fire(&mut self, store: &mut Store, host: &mut dyn Host, exec: &[Value]) -> Result<(), Fault> {
        let rule = match Rule::parse(&store.symbols, exec) {
            Ok(rule) => rule,
            Err(Flaw::Part(cause, part)) => return Err((cause, part.to_vec())),
            Err(Flaw::Shape) => {
                self.world.retire(store, exec);
                let expected = "an exec takes (, …) or (I …), then (, …) or (O …)";
                self.warn(host, format!("{} does nothing: {expected}", quote(store, exec)));
                return Ok(());
            }
        };
        let mut gathered: Vec<Instances> = rule.gathers.iter().map(|_| Instances::default()).collect();
        if rule.specials.is_empty() {
            self.solve(store, host, exec, &rule, &mut gathered);
        } else {
            self.solve_special(store, host, exec, &rule, &mut gathered)?;
        }
        self.world.retire(store, exec);
        for (&(gather, _), instances) in rule.gathers.iter().zip(&gathered) {
            if store.meter.exceeded().is_none() {
                self.finish(store, host, gather, instances)?;
            }
        }
        Ok(())
    }

    /// Adds as it goes, and gathers for the other sinks.
    fn solve(
        &mut self,
        store: &mut Store,
        host: &mut dyn Host,
        exec: &[Value],
        rule: &Rule<'_>,
        gathered: &mut [Instances],
    ) {
        let world = &mut self.world;
        let only_adds = gathered.is_empty() && !rule.additions.iter().any(|atom| world.may_become_exec(atom));
        let mut atom = Term::new();
        let query = Query { rule: exec, goals: &rule.goals, only_adds };
        self.solver.solve(store, host, &query, |store, solution| {
            for template in &rule.additions {
                solution.fill(store, template, &mut atom);
                world.add(store, &atom);
            }
            for ((_, template), instances) in rule.gathers.iter().zip(&mut *gathered) {
                solution.fill(store, template, &mut atom);
                gather(store, instances, &atom);
            }
        });
    }

    /// Special sources read the space as it is, so nothing changes until they are done.
    fn solve_special(
        &mut self,
        store: &mut Store,
        host: &mut dyn Host,
        exec: &[Value],
        rule: &Rule<'_>,
        gathered: &mut [Instances],
    ) -> Result<(), Fault> {
        let steps = sources::steps(&rule.specials, self.world.space, &self.asides)
            .map_err(|name| ("no ACT sink of this run has written", vec![name]))?;
        let templates: Vec<_> =
            rule.gathers.iter().map(|gather| gather.1).chain(rule.additions.clone()).collect();
        let (mut additions, variables) = (Instances::default(), term::variable_count(exec));
        let query = Query { rule: exec, goals: &rule.goals, only_adds: false };
        self.solver.solve(store, host, &query, |store, solution| {
            sources::extend(store, solution, variables, &steps, &templates, |store, index, atom| {
                gather(store, gathered.get_mut(index).unwrap_or(&mut additions), &atom);
            });
        });
        self.add_all(store, additions.iter());
        Ok(())
    }

    fn finish(
        &mut self,
        store: &mut Store,
        host: &mut dyn Host,
        gather: Gather,
        instances: &Instances,
    ) -> Result<(), Fault> {
        let sorted = |store: &Store| encoding::sorted(&store.symbols, instances.iter());
        match gather {
            Gather::Remove => self.remove(store, instances),
            Gather::SetAside(name) => self.set_aside(store, name, instances),
            Gather::Pure => self.evaluate(store, host, instances),
            Gather::Head(count) => self.add_all(store, sorted(store).into_iter().take(count)),
            Gather::Tail(count) => self.add_all(store, sorted(store).into_iter().rev().take(count)),
            Gather::Unify => self.add_all(store, shapes::unify_all(instances.iter())),
            Gather::Generalize => {
                let general = instances.iter().map(Term::from).reduce(|a, b| shapes::generalize(&a, &b));
                self.add_all(store, general);
            }
            Gather::Reduce(reduction) => {
                let sinks = sorted(store);
                let outputs = reduction.outputs(&mut store.symbols, &sinks);
                self.add_all(store, outputs.map_err(|(cause, input)| (cause, input.to_vec()))?);
            }
        }
        Ok(())
    }

    fn add_all(&mut self, store: &mut Store, atoms: impl IntoIterator<Item: AsRef<[Value]>>) {
        atoms.into_iter().for_each(|atom| self.world.add(store, atom.as_ref()));
    }

    fn remove(&mut self, store: &mut Store, instances: &Instances) {
        for atom in instances.iter() {
            if self.world.remove(store, atom) {
                self.solver.forget();
            }
        }
    }

    fn set_aside(&mut self, store: &mut Store, name: Value, instances: &Instances) {
        let aside = *self.asides.entry(name).or_insert_with(|| store.new_space(None));
        for old in store.atoms(aside).map(Term::from).collect::<Vec<_>>() {
            store.remove_all(aside, &old);
        }
        instances.iter().for_each(|atom| store.add_term(aside, atom));
    }

    fn evaluate(&mut self, store: &mut Store, host: &mut dyn Host, instances: &Instances) {
        for instance in instances.iter().map(Instance::new) {
            let output = match instance.ignores_value() {
                true => Ok(Some(instance.output.to_vec())),
                false => {
                    pure::evaluate(&mut store.symbols, instance.input).map(|value| instance.complete(&value))
                }
            };
            match output {
                Ok(Some(atom)) => self.world.add(store, &atom),
                Ok(None) | Err(Undefined::Refused) => {}
                Err(Undefined::Unknown(name)) => {
                    self.warn(host, format!("the sink pure has no function {}", quote(store, &[name])));
                }
            }
            if !store.tick(1) {
                return;
            }
        }
    }

    fn warn(&mut self, host: &mut dyn Host, warning: String) {
        if self.warnings.len() < MAX_WARNINGS && !self.warnings.contains(&warning) {
            host.trace(&format!("warning: {warning}"));
            self.warnings.insert(warning);
        }
    }
}

fn gather(store: &mut Store, instances: &mut Instances, atom: &[Value]) {
    instances.insert(atom);
    charge(store, instances.bytes());
}

fn quote(store: &Store, atom: &[Value]) -> String {
    let text = syntax::show(&store.symbols, atom);
    match text.char_indices().nth(QUOTED_CHARACTERS) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text,
    }
}
