//! The machine's state.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use mettavm_compiler::Scope;
use mettavm_runtime::{Limits, Store, Value};

use crate::code::{Code, ContextId};
use crate::dispatch::TypeCaches;
use crate::general::{Lambdas, Signatures};
use crate::host::Host;
use crate::observer::Observer;
use crate::parallel::Parallel;
use crate::plan::Plan;
use crate::query::Queries;
use crate::registry::Registry;

/// Settings that may change between queries.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub optimize: bool,
    /// How many calls may be unfinished before one more is a `StackOverflow` error; 0 for no such limit.
    pub max_stack_depth: usize,
    /// Whether alternatives take turns.
    pub fair: bool,
    /// How many threads alternatives may use. With 0 only `hyperpose` uses more than one: one for each core.
    pub threads: usize,
}

impl Default for Options {
    fn default() -> Options {
        Options { optimize: true, max_stack_depth: 0, fair: false, threads: 0 }
    }
}

/// Counts since the machine was made.
#[derive(Clone, Copy, Default, Debug)]
#[non_exhaustive]
pub struct Statistics {
    pub functions_compiled: u64,
    /// Calls, and steps of native operations.
    pub reductions: u64,
    /// Unifications that were not compiled to tests.
    pub unifications: u64,
    /// Queries of spaces.
    pub searches: u64,
    pub collections: u64,
    /// Alternatives that were given to other threads.
    pub alternatives_shared: u64,
}

/// A value that stays valid across collections, until it is released.
#[derive(Debug)]
pub struct Kept(usize);

/// A MeTTa machine. Two machines share nothing.
pub struct Vm {
    pub store: Store,
    pub host: Box<dyn Host>,
    pub options: Options,
    /// For each query that starts while no other is waiting for an answer.
    pub limits: Limits,
    pub(crate) registry: Registry,
    pub(crate) code: Code,
    /// The plan of the query that ran last. The others are in `queries`.
    pub(crate) plan: Plan,
    pub(crate) queries: Queries,
    pub(crate) lambdas: Lambdas,
    pub(crate) types: TypeCaches,
    pub(crate) signatures: Signatures,
    pub(crate) parallel: Parallel,
    pub(crate) kept: Vec<Value>,
    vacant_kept: Vec<usize>,
    /// The items of the call being put together. Never held across a collection.
    pub(crate) items: Vec<Value>,
    /// How many more calls may be made before the next safe point.
    pub(crate) fuel: u64,
    /// What `fuel` was when the meter last heard of it.
    pub(crate) fuel_given: u64,
    /// How many more expressions to evaluate item by item, without first seeing whether they are plain data.
    pub(crate) futile_depth: usize,
    /// How many instructions the dispatch loop has declined since it last checked the limits.
    pub(crate) declined: u32,
    /// The memory in use when the system was last asked whether it has more.
    pub(crate) bytes_when_asked: usize,
    pub(crate) observer: Option<Box<dyn Observer>>,
    pub(crate) statistics: Statistics,
}

impl Vm {
    pub fn new(host: Box<dyn Host>) -> Vm {
        let mut store = Store::new();
        let library = store.new_space(None);
        store.heap.pin(library);
        Vm::from_parts(store, host, Registry::new(library), Code::new())
    }

    pub(crate) fn from_parts(store: Store, host: Box<dyn Host>, registry: Registry, code: Code) -> Vm {
        Vm {
            store,
            host,
            options: Options::default(),
            limits: Limits::default(),
            registry,
            code,
            plan: Plan::default(),
            queries: Queries::default(),
            lambdas: Lambdas::default(),
            types: TypeCaches::default(),
            signatures: Signatures::default(),
            parallel: Parallel::default(),
            kept: Vec::new(),
            vacant_kept: Vec::new(),
            items: Vec::new(),
            fuel: 0,
            fuel_given: 0,
            futile_depth: 0,
            declined: 0,
            bytes_when_asked: 0,
            observer: None,
            statistics: Statistics::default(),
        }
    }

    pub fn keep(&mut self, value: Value) -> Kept {
        let value = self.store.heap.resolve(value);
        let index = self.vacant_kept.pop().unwrap_or_else(|| {
            self.kept.push(Value::NONE);
            self.kept.len() - 1
        });
        self.kept[index] = value;
        Kept(index)
    }

    pub fn kept(&self, kept: &Kept) -> Value {
        self.kept[kept.0]
    }

    pub fn release(&mut self, kept: Kept) {
        self.kept[kept.0] = Value::NONE;
        self.vacant_kept.push(kept.0);
    }

    /// A flag that any thread may set to stop the running query.
    pub fn interrupter(&self) -> Arc<AtomicBool> {
        self.store.meter.interrupter()
    }

    pub fn statistics(&self) -> Statistics {
        let reductions = self.store.meter.steps() + (self.fuel_given - self.fuel);
        Statistics { reductions, collections: self.store.heap.collections(), ..self.statistics }
    }

    pub(crate) fn scope(&mut self, context: ContextId) -> Scope<'_> {
        let context = self.code.context(context);
        let (space, root, optimize) = (context.space, context.root, self.options.optimize);
        Scope { store: &mut self.store, surroundings: &self.registry, space, root, optimize }
    }
}
