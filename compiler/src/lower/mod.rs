//! Lowers a rule's body to Minimal MeTTa, settling at compile time whatever the reference's `metta`
//! instruction would decide the same way on every call.
//!
//! Variables get registers as late as possible. When a node is lowered, each of its variables either has
//! a register already or is used by nothing that runs after the node. So a `let` can usually put a value
//! straight into a register, and a logic variable is made only where two parts really share one.

mod calls;
mod counting;
mod forms;
mod generic;
mod inline;
mod minimal;
mod simple;
mod typing;

use std::cell::Cell;

use bumpalo::Bump;
use indexmap::IndexSet;
use mettavm_runtime::{Heap, Store, Value, sym};

use crate::bytecode::{Mode, Resume, Role};
use crate::ir::{Expect, Expr, Kind, Local, Step};
use crate::node::{MAX_DEPTH, Node, Nodes, RuleTree};
use crate::scope::Oracle;
use minimal::Then;

/// What is known of a local at some point of the code.
#[derive(Clone, Copy, PartialEq)]
enum Fact {
    /// It has no register yet.
    Absent,
    Atom,
    /// It probably holds an unevaluated expression, so code should not bet on a value.
    Lazy,
    /// It holds a value that fits this type.
    Fits(Value),
    /// It holds the space of the running query.
    Root,
}

const BUDGET_PER_TOKEN: usize = 32;

type Steps<'a> = Vec<Step<'a>>;

pub(crate) struct Lowering<'a, 'o, 's, 'e> {
    arena: &'a Bump,
    oracle: &'o mut Oracle<'s, 'e>,
    rule: &'o RuleTree<'o>,
    facts: Vec<Fact>,
    /// The facts that were replaced, so that leaving a branch can restore them.
    replaced: Vec<(Local, Fact)>,
    depth: usize,
    /// How many more expressions may be lowered. Attempts that are given up nest, so this bounds the time.
    budget: usize,
    reflective: bool,
    /// Whether something that may have several results has been lowered, and the variables made since.
    has_chosen: Cell<bool>,
    late: IndexSet<Local>,
}

/// A lowered body. In [`Mode::Dynamic`] the first local after the rule's variables is the expected type.
pub(crate) struct Body<'a> {
    pub expr: Expr<'a>,
    pub locals: usize,
    pub reflective: bool,
}

/// Lowers a rule whose `lazy` arguments arrive unevaluated. If `general`, nothing is specialised.
pub(crate) fn lower<'a>(
    arena: &'a Bump,
    oracle: &mut Oracle<'_, '_>,
    rule: &RuleTree<'_>,
    mode: Mode,
    lazy: &[bool],
    general: bool,
) -> Body<'a> {
    let facts = vec![Fact::Absent; rule.variable_count() as usize];
    let mut this = Lowering {
        arena,
        oracle,
        rule,
        facts,
        replaced: Vec::new(),
        depth: 0,
        budget: BUDGET_PER_TOKEN * rule.term.len(),
        reflective: general,
        has_chosen: Cell::new(false),
        late: IndexSet::new(),
    };
    for (index, item) in this.items(rule.call).into_iter().enumerate() {
        let fact = if lazy.get(index) == Some(&true) { Fact::Lazy } else { Fact::Atom };
        rule.variables(item).for_each(|variable| this.learn(variable.id(), fact));
    }
    let expect = match mode {
        Mode::Typed(ty) if ty != sym::UNDEFINED => Expect::Type(ty),
        Mode::Dynamic => Expect::In(this.temporary()),
        _ => Expect::Any,
    };
    let then = match mode {
        Mode::Step => Then::Deliver,
        Mode::Loop => Then::Loop,
        _ => Then::Evaluate(expect),
    };
    let general = general || rule.is_too_deep(rule.body) || rule.body.value == sym::NOT_REDUCIBLE;
    let body = if general { this.expr(Kind::Restart) } else { this.body(then) };
    let expr = this.expr(Kind::Site { node: rule.body, resume: Resume::Body, expect, body });
    Body { expr, locals: this.facts.len(), reflective: this.reflective }
}

impl<'a> Lowering<'a, '_, '_, '_> {
    /// A variable that stays unbound is the same one in all the results of a call, so it must be made
    /// before the first choice. Which those are is found by lowering once.
    fn body(&mut self, then: Then) -> Expr<'a> {
        let body = self.rule.body;
        let attempt = self.scoped(|this| this.rule_result(body, then));
        let (late, mut steps) = (std::mem::take(&mut self.late), Steps::new());
        if late.is_empty() {
            return attempt;
        }
        self.create(body, &mut steps, |variable| late.contains(&variable));
        let result = self.rule_result(body, then);
        self.block(steps, result)
    }

    fn store(&mut self) -> &mut Store {
        self.oracle.scope.store
    }

    fn heap(&self) -> &Heap {
        &self.oracle.scope.store.heap
    }

    /// Whether the rules that apply are those of the running query, as `eval`, `case` and `collapse` assume.
    fn is_at_home(&self) -> bool {
        self.oracle.scope.space == self.oracle.scope.root
    }

    fn items(&self, node: Node) -> Nodes {
        self.rule.items(node, self.heap())
    }

    fn head(&self, node: Node) -> Option<Value> {
        self.heap().head(node.value)
    }

    fn expr(&self, kind: Kind<'a>) -> Expr<'a> {
        let calls = matches!(kind, Kind::Call { .. } | Kind::Dispatch { .. } | Kind::Restart);
        let chooses = calls || kind.chooses_inside();
        self.has_chosen.set(self.has_chosen.get() || chooses);
        Expr { chooses, kind: self.arena.alloc(kind) }
    }

    fn slice<T: Copy>(&self, items: &[T]) -> &'a [T] {
        self.arena.alloc_slice_copy(items)
    }

    fn block(&self, mut steps: Steps<'a>, mut result: Expr<'a>) -> Expr<'a> {
        // Naming a result only to give it would keep a tail call from being one.
        if let (Some(&Step::Let(named, value)), &Kind::Local(given)) = (steps.last(), result.kind)
            && named == given
        {
            steps.pop();
            result = value;
        }
        if steps.is_empty() { result } else { self.expr(Kind::Block { steps: self.slice(&steps), result }) }
    }

    fn constant(&self, value: Value) -> Expr<'a> {
        self.expr(Kind::Constant { value, evaluated: false })
    }

    fn temporary(&mut self) -> Local {
        self.facts.push(Fact::Atom);
        self.facts.len() as Local - 1
    }

    fn learn(&mut self, local: Local, fact: Fact) {
        self.replaced.push((local, std::mem::replace(&mut self.facts[local as usize], fact)));
    }

    /// Runs `lower` one level deeper, then forgets what it learned.
    fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += 1;
        let result = self.forgetting(lower);
        self.depth -= 1;
        result
    }

    fn forgetting<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.replaced.len();
        let result = lower(self);
        for (local, fact) in self.replaced.drain(before..).rev() {
            self.facts[local as usize] = fact;
        }
        result
    }

    /// The node's local, if it is a variable that has a register.
    fn local(&self, node: Node) -> Option<Local> {
        self.rule.variable(node).filter(|&local| self.facts[local as usize] != Fact::Absent)
    }

    /// The node's local, if it is a variable that has no register yet.
    fn absent(&self, node: Node) -> Option<Local> {
        self.rule.variable(node).filter(|&local| self.facts[local as usize] == Fact::Absent)
    }

    /// Makes logic variables for those variables of `part` that have no register and are `wanted`.
    fn create(&mut self, part: Node, steps: &mut Steps<'a>, wanted: impl Fn(Local) -> bool) {
        for variable in self.rule.variables(part) {
            if self.facts[variable.id() as usize] == Fact::Absent && wanted(variable.id()) {
                steps.push(Step::Let(variable.id(), self.expr(Kind::Fresh(variable.variable_name()))));
                self.learn(variable.id(), Fact::Atom);
            }
        }
    }

    /// Makes the variables that `part` shares with the rest of `whole`.
    fn share(&mut self, part: Node, whole: Node, steps: &mut Steps<'a>) {
        let (rule, before) = (self.rule, steps.len());
        self.create(part, steps, |variable| rule.count_in(variable, whole) > rule.count_in(variable, part));
        if self.has_chosen.get() {
            self.late.extend(steps[before..].iter().filter_map(Step::named));
        }
    }

    /// Records that a pattern has given its variables registers.
    fn bind(&mut self, pattern: Node, fact: Fact) {
        for variable in self.rule.variables(pattern) {
            if self.facts[variable.id() as usize] == Fact::Absent {
                self.learn(variable.id(), fact);
            }
        }
    }

    /// The atom itself, with its variables filled in.
    fn quote(&mut self, node: Node) -> Expr<'a> {
        self.quote_as(node, false)
    }

    fn quote_as(&mut self, node: Node, evaluated: bool) -> Expr<'a> {
        self.scoped(|this| {
            let (rule, mut steps) = (this.rule, Steps::new());
            this.create(node, &mut steps, |variable| rule.count_in(variable, node) > 1);
            let mut atom = this.quote_shared(node);
            if let (Kind::List { items, .. }, true) = (*atom.kind, evaluated) {
                atom = this.expr(Kind::List { items, evaluated });
            }
            this.block(steps, atom)
        })
    }

    fn quote_shared(&mut self, node: Node) -> Expr<'a> {
        if let Some(local) = self.local(node) {
            self.expr(Kind::Local(local))
        } else if node.value.is_variable() {
            self.expr(Kind::Fresh(node.value.variable_name()))
        } else if node.value.is_open() {
            let items: Vec<Expr<'a>> =
                self.items(node).into_iter().map(|item| self.quote_shared(item)).collect();
            self.expr(Kind::List { items: self.slice(&items), evaluated: false })
        } else {
            self.constant(node.value)
        }
    }

    /// Wraps the code for a node in a site. Without code, the site always takes the general way.
    fn site(
        &mut self,
        node: Node,
        resume: Resume,
        expect: Expect,
        lower: impl FnOnce(&mut Self) -> Option<Expr<'a>>,
    ) -> Expr<'a> {
        let body = if self.depth < 2 * MAX_DEPTH { self.scoped(lower) } else { None };
        self.reflective |= body.is_none();
        let body = body.unwrap_or_else(|| self.expr(Kind::Restart));
        self.expr(Kind::Site { node, resume, expect, body })
    }

    /// What `(metta node expect space)` does.
    fn evaluate(&mut self, node: Node, expect: Expect, role: Role) -> Expr<'a> {
        let is_result = !matches!(role, Role::Item | Role::Argument);
        let head = self.head(node);
        if let Some(local) = self.local(node) {
            return self.evaluate_local(local, expect, role);
        } else if node.value.is_variable() || node.value == Value::UNIT {
            if self.has_chosen.get() {
                self.late.extend(self.rule.variable(node));
            }
            return self.quote(node);
        } else if (node.value == sym::EMPTY && role != Role::Argument)
            || (node.value == sym::NOT_REDUCIBLE && role == Role::Clause)
        {
            return self.expr(Kind::Fail);
        } else if head == Some(sym::ERROR) && is_result {
            let error = self.quote(node);
            return self.expr(Kind::Raise(error));
        }
        let unevaluated = expect == Expect::Type(sym::ATOM);
        let settled = match head {
            None => unevaluated || self.constant_fits(node.value, expect),
            Some(head) => unevaluated && !head.is_variable(),
        };
        if settled && !(is_result && node.value == sym::NOT_REDUCIBLE) {
            self.quote(node)
        } else if head.is_none_or(|head| head == sym::ERROR) || unevaluated {
            let atom = self.quote(node);
            self.expr(Kind::Eval { atom, expect, role })
        } else {
            self.forgetting(|this| this.evaluate_call(node, expect, role))
        }
    }

    fn evaluate_call(&mut self, node: Node, expect: Expect, role: Role) -> Expr<'a> {
        let (head, mut steps) = (self.head(node), Steps::new());
        // An `if` or a `match` that is stuck on its first argument is rebuilt from the variables that have
        // registers when its site begins.
        if (head == Some(sym::IF) || head == Some(sym::MATCH.to_operation())) && node.value.len() == 4 {
            self.share(self.items(node)[1], node, &mut steps);
        }
        let resume = if role == Role::Argument { Resume::CheckAndEvaluate } else { Resume::Evaluate };
        let site = self.site(node, resume, expect, |this| this.expression(node, expect));
        self.block(steps, site)
    }

    fn evaluate_local(&mut self, local: Local, expect: Expect, role: Role) -> Expr<'a> {
        let atom = self.expr(Kind::Local(local));
        match self.facts[local as usize] {
            Fact::Fits(ty) if expect == Expect::Any || expect == Expect::Type(ty) => atom,
            fact => {
                self.reflective |= fact == Fact::Lazy;
                Expr { chooses: fact == Fact::Lazy, ..self.expr(Kind::Eval { atom, expect, role }) }
            }
        }
    }
}
