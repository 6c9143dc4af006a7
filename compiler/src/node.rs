//! A rule as the compiler walks it.

use hashbrown::HashMap;
use mettavm_runtime::{Heap, Value, term};
use smallvec::SmallVec;

/// Lowering and emitting recurse, so deeper expressions are left to be evaluated the general way.
pub const MAX_DEPTH: usize = 100;

/// An atom within a rule: where it is in the rule's term, and a copy on the heap for the type checker.
#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub token: u32,
    pub value: Value,
}

impl Node {
    const NO_TOKEN: u32 = u32::MAX;

    /// An atom that is not part of the rule's text. All its variables must have registers.
    pub fn detached(value: Value) -> Node {
        Node { token: Node::NO_TOKEN, value }
    }

    pub fn is_detached(self) -> bool {
        self.token == Node::NO_TOKEN
    }
}

pub type Nodes = SmallVec<[Node; 6]>;

/// One rule, with an index of its variables.
pub struct RuleTree<'a> {
    pub term: &'a [Value],
    pub call: Node,
    pub body: Node,
    /// The number of each variable of the copy on the heap.
    numbers: HashMap<Value, u32>,
    /// For each variable, its first and last token.
    extents: Vec<(u32, u32)>,
    /// Every occurrence, as a variable and a token, in order.
    occurrences: Vec<(u32, u32)>,
}

impl<'a> RuleTree<'a> {
    pub fn new(term: &'a [Value], heap: &mut Heap) -> RuleTree<'a> {
        let mut variables = vec![Value::NONE; term::variable_count(term)];
        let whole = heap.instantiate(term, &mut variables);
        let call = Node { token: 2, value: heap.item(whole, 1) };
        let body = Node { token: 2 + term[2].span() as u32, value: heap.item(whole, 2) };
        let mut occurrences: Vec<(u32, u32)> = (0..)
            .zip(term)
            .filter(|(_, token)| token.is_variable())
            .map(|(at, token)| (token.id(), at))
            .collect();
        occurrences.sort_unstable();
        let mut extents = vec![(u32::MAX, 0); term::variable_count(term)];
        for &(variable, at) in &occurrences {
            let extent = &mut extents[variable as usize];
            *extent = (extent.0.min(at), at);
        }
        RuleTree { term, call, body, numbers: variables.into_iter().zip(0..).collect(), extents, occurrences }
    }

    pub fn variable_count(&self) -> u32 {
        self.extents.len() as u32
    }

    pub fn tokens(&self, node: Node) -> &'a [Value] {
        term::first(&self.term[node.token as usize..])
    }

    /// The number of the variable that the node is, if it is one.
    pub fn variable(&self, node: Node) -> Option<u32> {
        node.value.is_variable().then(|| self.numbers[&node.value])
    }

    /// Every occurrence of a variable in the node, as its token.
    pub fn variables(&self, node: Node) -> impl Iterator<Item = Value> + use<'a> {
        let tokens = if node.value.is_open() && !node.is_detached() { self.tokens(node) } else { &[] };
        tokens.iter().copied().filter(|token| token.is_variable())
    }

    pub fn items(&self, node: Node, heap: &Heap) -> Nodes {
        let values = heap.as_items(node.value).unwrap_or_default().iter().copied();
        if node.is_detached() {
            return values.map(Node::detached).collect();
        }
        let mut token = node.token + 1;
        let items = values.map(|value| {
            let item = Node { token, value };
            token += self.term[token as usize].span() as u32;
            item
        });
        items.collect()
    }

    /// How often a variable occurs in a node.
    pub fn count_in(&self, variable: u32, node: Node) -> usize {
        let (start, end) = (node.token, node.token + self.tokens(node).len() as u32);
        let (first, last) = self.extents[variable as usize];
        if last < start || first >= end {
            return 0;
        }
        let before = |token| self.occurrences.partition_point(|&entry| entry < (variable, token));
        before(end) - before(start)
    }

    /// Whether some variable of the node lies deeper than the compiler will go.
    pub fn is_too_deep(&self, node: Node) -> bool {
        let mut ends: Vec<usize> = Vec::new();
        self.tokens(node).iter().enumerate().any(|(at, token)| {
            while ends.pop_if(|end| *end <= at).is_some() {}
            if token.span() > 1 {
                ends.push(at + token.span());
            }
            token.is_variable() && ends.len() > MAX_DEPTH
        })
    }
}
