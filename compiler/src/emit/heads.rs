//! The heads of a function's rules, as one decision tree.
//!
//! Each leaf knows exactly which rules match, so a call that matches one rule leaves no alternative. As
//! with patterns, an unbound variable in a tested place sends the call the general way.

use indexmap::IndexMap;
use mettavm_runtime::Value;

use super::pattern::is_testable;
use super::{Dest, Emitter, Label};
use crate::bytecode::{Mode, NO_PLACE, Op, Resume, SwitchCase};
use crate::ir::Expect;
use crate::node::{MAX_DEPTH, Node};

/// With more cases than this, a hash table picks the one to test.
const MAX_CHAINED_TESTS: usize = 6;
/// Rules with variables are copied into every case. This bounds the copies, for each token of the heads.
const WORK_PER_TOKEN: usize = 16;

/// A rule that may still match, with what remains to be tested.
#[derive(Clone)]
struct Row {
    rule: usize,
    /// Registers and the patterns, other than variables, that they must match. The last is tested first.
    tests: Vec<(u32, Node)>,
    /// Pairs of registers that hold the same variable.
    repeats: Vec<(u32, u32)>,
    /// Whether passing the tests proves a match.
    exact: bool,
}

/// An atom (length 0), or expressions of a length with a head, which is [`Value::UNIT`] for any.
type Case = (Value, usize);

/// The state of building one tree.
struct Tree {
    work: usize,
    /// For each rule, the register of each variable of its head.
    variables: Vec<Vec<(u32, u32)>>,
    emitted: Vec<bool>,
    /// For each rule that more than one leaf may choose, the jumps to its body, which then comes last.
    shared: Vec<Option<Label>>,
    first_free: u32,
}

impl<'a> Emitter<'a> {
    pub(super) fn function(&mut self, optimize: bool) {
        let tokens: usize = self.rules.iter().map(|rule| rule.tree.tokens(rule.tree.call).len()).sum();
        let mut tree = Tree {
            work: WORK_PER_TOKEN * tokens + 256,
            variables: Vec::new(),
            emitted: vec![false; self.rules.len()],
            shared: vec![None; self.rules.len()],
            first_free: 0,
        };
        let mut rows: Vec<Row> =
            (0..self.rules.len()).map(|rule| self.row(rule, optimize, &mut tree)).collect();
        // The variables of heads that are not tested take registers that no test uses.
        tree.first_free = self.top;
        for row in rows.iter_mut().filter(|row| !row.exact) {
            let rule = self.rules[row.rule].tree;
            let count = rule.variables(rule.call).map(|variable| variable.id() + 1).max().unwrap_or(0);
            tree.variables[row.rule] = (0..count).map(|variable| (variable, self.top + variable)).collect();
            tree.first_free = tree.first_free.max(self.top + count);
        }
        self.allocate((tree.first_free - self.top) as usize);

        self.rule = 0;
        self.site = self.new_site(self.tree().call, Resume::Heads, Expect::Any, 0);
        self.decide(rows, &mut tree, 0);
        (0..self.rules.len()).for_each(|rule| self.body(rule, &mut tree));
        self.finish_with_fail();
    }

    fn row(&mut self, rule: usize, optimize: bool, tree: &mut Tree) -> Row {
        self.rule = rule;
        let call = self.tree().call;
        let tokens = self.tree().tokens(call);
        let extended =
            self.unit.rules[rule].extended && tokens.iter().any(|token| token.is_pattern_extension());
        let mut row = Row {
            rule,
            tests: Vec::new(),
            repeats: Vec::new(),
            exact: optimize && !extended && is_testable(&tokens[1..]),
        };
        let mut variables = Vec::new();
        if row.exact {
            let items = self.tree().items(call, self.heap);
            let arguments = &items[items.len() - self.unit.key.arguments()..];
            self.queue(&mut row, 1, arguments);
            (1..)
                .zip(arguments)
                .for_each(|(register, &item)| self.place(item, register, &mut variables, &mut row));
        }
        tree.variables.push(variables);
        row
    }

    /// Gives each place in a pattern its register, the same in all rules.
    fn place(&mut self, node: Node, register: u32, variables: &mut Vec<(u32, u32)>, row: &mut Row) {
        if let Some(variable) = self.tree().variable(node) {
            return match variables.iter().find(|known| known.0 == variable) {
                Some(known) => row.repeats.push((known.1, register)),
                None => variables.push((variable, register)),
            };
        }
        let items = self.tree().items(node, self.heap);
        if !self.blocks.contains_key(&(register, items.len())) {
            let first = self.allocate(items.len());
            self.blocks.insert((register, items.len()), first);
        }
        let first = self.blocks[&(register, items.len())];
        (first..).zip(items).for_each(|(register, item)| self.place(item, register, variables, row));
    }

    fn queue(&self, row: &mut Row, first: u32, items: &[Node]) {
        let tests = items.iter().enumerate().rev().filter(|(_, item)| !item.value.is_variable());
        row.tests.extend(tests.map(|(index, &item)| (first + index as u32, item)));
    }

    fn decide(&mut self, mut rows: Vec<Row>, tree: &mut Tree, depth: usize) {
        self.drop_shadowed(&mut rows);
        let Some(work) = tree.work.checked_sub(rows.len()).filter(|_| depth < 2 * MAX_DEPTH) else {
            return self.put(Op::Unify, &[]);
        };
        tree.work = work;
        if let Some(register) = rows.iter().find_map(|row| row.tests.last().map(|test| test.0)) {
            self.split(rows, register, tree, depth + 1);
        } else if rows.iter().any(|row| !row.exact) {
            self.put(Op::Unify, &[]);
        } else if let Some((index, (left, right))) =
            rows.iter_mut().enumerate().find_map(|(index, row)| Some((index, row.repeats.pop()?)))
        {
            let mut differ = Label::new();
            self.put_jump(Op::MatchSame, &[left, right], &mut differ);
            rows.iter().for_each(|row| _ = tree.shared[row.rule].get_or_insert_default());
            self.decide(rows.clone(), tree, depth + 1);
            self.land(differ);
            rows.remove(index);
            self.decide(rows, tree, depth + 1);
        } else {
            self.leaf(&rows, tree);
        }
    }

    /// Under first-match, a rule that is sure to match hides the later ones of its group.
    fn drop_shadowed(&self, rows: &mut Vec<Row>) {
        let mut decided: Vec<u32> = Vec::new();
        rows.retain(|row| {
            let group = self.unit.rules[row.rule].group;
            let hidden = decided.contains(&group);
            if group != 0 && !hidden && row.exact && row.tests.is_empty() && row.repeats.is_empty() {
                decided.push(group);
            }
            !hidden
        });
    }

    /// Branches on what a register holds.
    fn split(&mut self, rows: Vec<Row>, register: u32, tree: &mut Tree, depth: usize) {
        let test_of = |row: &Row| row.tests.iter().position(|test| test.0 == register);
        let patterns = || rows.iter().filter_map(|row| Some(row.tests[test_of(row)?].1.value));
        let headless = |pattern: &Value| self.heap.head(*pattern).is_some_and(|head| !head.is_canonical());
        let any_head: Vec<usize> = patterns().filter(headless).map(Value::len).collect();
        let case_of = |pattern: Value| match self.heap.head(pattern) {
            None => (pattern, 0),
            Some(_) if any_head.contains(&pattern.len()) => (Value::UNIT, pattern.len()),
            Some(head) => (head, pattern.len()),
        };
        let mut cases: IndexMap<Case, Vec<Row>> =
            patterns().map(|pattern| (case_of(pattern), Vec::new())).collect();
        let untested = rows.iter().filter(|row| test_of(row).is_none()).count();
        if untested.saturating_mul(cases.len()) > tree.work {
            return self.put(Op::Unify, &[]);
        }
        let mut others = Vec::new();
        for mut row in rows {
            let Some((_, pattern)) = test_of(&row).map(|index| row.tests.remove(index)) else {
                cases.values_mut().for_each(|case| case.push(row.clone()));
                tree.shared[row.rule].get_or_insert_default();
                others.push(row);
                continue;
            };
            let (head, len) = case_of(pattern.value);
            if len > 0 {
                let tested = usize::from(head != Value::UNIT);
                let items = self.rules[row.rule].tree.items(pattern, self.heap);
                self.queue(&mut row, self.blocks[&(register, len)] + tested as u32, &items[tested..]);
            }
            cases[&(head, len)].push(row);
        }
        self.branch_on(register, cases, tree, depth);
        self.decide(others, tree, depth);
    }

    /// Falls through if no case applies.
    fn branch_on(&mut self, register: u32, cases: IndexMap<Case, Vec<Row>>, tree: &mut Tree, depth: usize) {
        let (mut mismatch, table) = (Label::new(), self.unit.tables.len());
        let hashed = cases.len() > MAX_CHAINED_TESTS;
        if hashed {
            self.unit.tables.push(Vec::new());
            self.put_jump(Op::Switch, &[register, table as u32], &mut mismatch);
        }
        for ((head, len), rows) in cases {
            if hashed {
                let case = SwitchCase { head, len: len as u32, target: self.here() };
                self.unit.tables[table].push(case);
            } else {
                self.land(std::mem::take(&mut mismatch));
            }
            let first = self.blocks.get(&(register, len)).copied().unwrap_or(0);
            let (op, operands): (Op, &[u32]) = match (head, len as u32) {
                (atom, 0) => (Op::MatchAtom, &[register, self.constant(atom, false)]),
                (Value::UNIT, len) => (Op::Split, &[first, register, len]),
                (head, len) => (Op::Unpack, &[first + 1, register, self.constant(head, false), len - 1]),
            };
            self.put_jump(op, operands, &mut mismatch);
            self.decide(rows, tree, depth);
        }
        self.land(mismatch);
    }

    fn leaf(&mut self, rows: &[Row], tree: &mut Tree) {
        if rows.is_empty() {
            self.put(Op::Stuck, &[]);
        }
        for (index, row) in rows.iter().enumerate() {
            let mut next = Label::new();
            if index + 1 < rows.len() {
                self.put_jump(Op::Try, &[0, tree.first_free], &mut next);
            }
            match &mut tree.shared[row.rule] {
                Some(body) => self.put_jump(Op::Jump, &[], body),
                None => self.body(row.rule, tree),
            }
            self.land(next);
        }
    }

    /// Emits a rule's body here, unless that has been done.
    fn body(&mut self, rule: usize, tree: &mut Tree) {
        if std::mem::replace(&mut tree.emitted[rule], true) {
            return;
        }
        self.land(tree.shared[rule].take().unwrap_or_default());
        let body = &self.rules[rule].body;
        (self.rule, self.places, self.registers) = (rule, NO_PLACE, vec![0; body.locals]);
        tree.variables[rule].iter().for_each(|&(variable, register)| self.assign(variable, register));
        if self.unit.key.mode == Mode::Dynamic {
            let ty = self.tree().variable_count();
            self.assign(ty, self.unit.key.parameters() as u32);
        }
        (self.unit.rules[rule].entry, self.unit.rules[rule].places) = (self.here(), self.places);
        self.expression(body.expr, Dest::Return);
    }
}
