//! Where a program's time goes.

mod flame_graph;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use hashbrown::HashMap;
use mettavm_runtime::{Store, Value};

use crate::engine::{TailCalls, innermost_head};
use crate::inputs::Inputs;
use crate::{Control, Engine, Error, Moment, Stage};

/// Past either size, a recursive call is counted in the node of its earlier call.
const MAX_LEVELS: usize = 64;
const MAX_NODES: usize = 1 << 16;
const NAME_BYTES: usize = 200;
const ROOT: usize = 0;

/// The calls and the time of each function, since [`Engine::profile`]. It keeps growing as the engine runs.
#[derive(Clone)]
pub struct Profile {
    tree: Arc<Mutex<CallTree>>,
    inputs: Inputs,
}

/// One line of a [`Profile`].
#[derive(Clone, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub struct FunctionProfile {
    /// The function's name.
    pub name: String,
    /// How often it was called.
    pub calls: u64,
    /// The time in its own rules, and in the library operations that they call.
    pub own_time: Duration,
    /// That, and the time in the functions that it calls other than by a tail call.
    pub total_time: Duration,
}

/// One function, as reached by one chain of callers.
struct Node {
    function: Value,
    name: String,
    parent: usize,
    level: usize,
    calls: u64,
    own_time: Duration,
}

/// A node always comes after its parent.
struct CallTree {
    nodes: Vec<Node>,
    children: HashMap<(usize, Value), usize>,
    /// The node of each unfinished call.
    stack: Vec<usize>,
    last_event: Option<Instant>,
}

impl Engine {
    /// Starts to count calls and time. Like any observer, this makes the program slower.
    pub fn profile(&mut self) -> Profile {
        let name = "all".into();
        let root =
            Node { function: Value::NONE, name, parent: ROOT, level: 0, calls: 0, own_time: Duration::ZERO };
        let tree =
            CallTree { nodes: vec![root], children: HashMap::new(), stack: Vec::new(), last_event: None };
        let profile = Profile { tree: Arc::new(Mutex::new(tree)), inputs: self.inputs.clone() };
        let shared = profile.clone();
        self.add_observer(Box::new(move |moment| shared.tree().record(moment)), TailCalls::Merged);
        profile
    }
}

impl CallTree {
    fn record(&mut self, moment: &mut Moment<'_>) -> Control {
        let now = Instant::now();
        if let (Some(then), Some(&running)) = (self.last_event.replace(now), self.stack.last()) {
            self.nodes[running].own_time += now - then;
        }
        self.follow_callers(moment);
        if moment.stage() != Stage::Result {
            let node = self.enter(moment.call_value(), moment.view.store());
            self.nodes[node].calls += u64::from(moment.stage() == Stage::Call);
        }
        Control::Continue
    }

    /// Makes the stack that of the moment's callers. Backtracking may have revived calls that had returned.
    fn follow_callers(&mut self, moment: &mut Moment<'_>) {
        let (depth, heap) = (moment.depth(), moment.view.heap());
        let is_known = |level: usize, call| {
            self.stack.get(level).is_some_and(|&node| self.nodes[node].function == innermost_head(heap, call))
        };
        let callers = moment.view.callers(depth).zip((0..depth).rev());
        let revived: Vec<Value> =
            callers.map_while(|(call, level)| (!is_known(level, call)).then_some(call)).collect();
        self.stack.truncate(depth - revived.len());
        for call in revived.into_iter().rev() {
            self.enter(call, moment.view.store());
        }
    }

    fn enter(&mut self, call: Value, store: &Store) -> usize {
        let (parent, function) =
            (self.stack.last().copied().unwrap_or(ROOT), innermost_head(&store.heap, call));
        let level = self.nodes[parent].level + 1;
        let reach = if level > MAX_LEVELS || self.nodes.len() > MAX_NODES { usize::MAX } else { 1 };
        let known = self.children.get(&(parent, function)).copied();
        let earlier =
            || self.ancestry(parent).take(reach).find(|&node| self.nodes[node].function == function);
        let node = known.or_else(earlier).unwrap_or_else(|| {
            let name = store.show_at_most(function, NAME_BYTES);
            self.nodes.push(Node { function, name, parent, level, calls: 0, own_time: Duration::ZERO });
            self.children.insert((parent, function), self.nodes.len() - 1);
            self.nodes.len() - 1
        });
        self.stack.push(node);
        node
    }

    /// A node and its callers, without the root.
    fn ancestry(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&node| Some(self.nodes[node].parent))
            .take_while(|&node| node != ROOT)
    }

    /// For each node, its own time and that of all below it.
    fn total_times(&self) -> Vec<Duration> {
        let mut totals: Vec<Duration> = self.nodes.iter().map(|node| node.own_time).collect();
        for (index, node) in self.nodes.iter().enumerate().skip(1).rev() {
            totals[node.parent] = totals[node.parent] + totals[index];
        }
        totals
    }
}

impl Profile {
    fn tree(&self) -> MutexGuard<'_, CallTree> {
        self.tree.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Each function that was called, the one with the most time of its own first.
    pub fn functions(&self) -> Vec<FunctionProfile> {
        let (tree, mut functions) = (self.tree(), HashMap::new());
        for ((index, node), total) in tree.nodes.iter().enumerate().zip(tree.total_times()).skip(1) {
            let (own_time, total_time) = Default::default();
            let new = || FunctionProfile { name: node.name.clone(), calls: 0, own_time, total_time };
            let function = functions.entry(node.function).or_insert_with(new);
            function.calls += node.calls;
            function.own_time += node.own_time;
            if tree.ancestry(index).skip(1).all(|caller| tree.nodes[caller].function != node.function) {
                function.total_time += total;
            }
        }
        let mut functions: Vec<FunctionProfile> = functions.into_values().collect();
        functions.sort_by(|a, b| b.own_time.cmp(&a.own_time).then_with(|| a.name.cmp(&b.name)));
        functions
    }

    /// An SVG picture in which each call is a box on top of its caller, as wide as its time.
    pub fn flame_graph(&self) -> String {
        flame_graph::draw(&self.tree())
    }

    /// Writes that picture to a file, with the care of [`Compiled::save`](crate::Compiled::save).
    pub fn save_flame_graph(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.inputs.write_output(path.as_ref(), self.flame_graph().as_bytes())
    }
}
