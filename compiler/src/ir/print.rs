//! Lowered rules as MeTTa text, for `--emit minimal`.
//!
//! Specialised forms are written as the instructions that they stand for. Guards are left out: they only
//! choose between two ways of getting the same results.

use mettavm_runtime::{Store, Value, sym};

use super::{Expect, Expr, Kind, Local, Operator, Step, Test};
use crate::bytecode::{Key, Mode, RunAs};
use crate::node::Node;

const WIDTH: usize = 88;

enum Text {
    Word(String),
    /// How many items stay on the first line when it has to be broken, and the items.
    List(usize, Vec<Text>),
}

fn word(text: &str) -> Text {
    Text::Word(text.into())
}

fn list<const N: usize>(keep: usize, items: [Text; N]) -> Text {
    Text::List(keep, items.into())
}

impl Text {
    fn width(&self) -> usize {
        match self {
            Text::Word(word) => word.chars().count(),
            Text::List(_, items) => items.iter().map(|item| item.width() + 1).sum::<usize>() + 1,
        }
    }

    fn write(&self, indent: usize, out: &mut String) {
        match self {
            Text::Word(word) => out.push_str(word),
            Text::List(keep, items) => {
                let fits = indent + self.width() <= WIDTH;
                out.push('(');
                for (index, item) in items.iter().enumerate() {
                    match index {
                        0 => {}
                        _ if fits || index < *keep => out.push(' '),
                        _ => out.extend(std::iter::once('\n').chain(std::iter::repeat_n(' ', indent + 2))),
                    }
                    item.write(indent + 2, out);
                }
                out.push(')');
            }
        }
    }
}

struct Writer<'a> {
    store: &'a Store,
    term: &'a [Value],
    temporaries: u32,
}

/// Instructions still waiting for their last operand, outermost first, with what follows that operand.
type Prefix = Vec<(Vec<Text>, Option<Text>)>;

/// `(= call body)`, for a lowered body.
pub(crate) fn print_rule(store: &Store, term: &[Value], body: Expr<'_>) -> String {
    let mut writer = Writer { store, term, temporaries: 0 };
    let call = Text::Word(store.show_term(&term[2..]));
    let mut text = String::new();
    list(2, [word("="), call, writer.whole(body)]).write(0, &mut text);
    text
}

impl Writer<'_> {
    fn atom(&self, value: Value) -> Text {
        Text::Word(self.store.show(value))
    }

    fn node(&self, node: Node) -> Text {
        Text::Word(self.store.show_term(&self.term[node.token as usize..]))
    }

    fn local(&self, local: Local) -> Text {
        match self.term.iter().find(|token| token.is_variable() && token.id() == local) {
            Some(token) => Text::Word(self.store.show_term(&[*token])),
            None => Text::Word(format!("$_v{local}")),
        }
    }

    fn metta(&self, atom: Text, expect: Expect) -> Text {
        let ty = match expect {
            Expect::Any => self.atom(sym::UNDEFINED),
            Expect::Type(ty) => self.atom(ty),
            Expect::In(local) => self.local(local),
        };
        list(4, [word("metta"), atom, ty, word("&self")])
    }

    fn whole(&mut self, expr: Expr<'_>) -> Text {
        let mut prefix = Prefix::new();
        let mut text = self.instruction(expr, &mut prefix);
        // Blocks can be thousands of steps long, so the nesting is flattened into words as it is built.
        for (depth, (mut items, after)) in prefix.into_iter().enumerate().rev() {
            items.push(text);
            items.extend(after);
            text = Text::List(3, items);
            if depth > 0 && depth % 64 == 0 {
                let mut flat = String::new();
                text.write(0, &mut flat);
                text = Text::Word(flat);
            }
        }
        text
    }

    /// The atom that holds a result, after chaining whatever computes it.
    fn operand(&mut self, expr: Expr<'_>, prefix: &mut Prefix) -> Text {
        match *expr.kind {
            Kind::Site { body, .. } if !matches!(body.kind, Kind::Restart) => self.operand(body, prefix),
            Kind::Local(_) | Kind::Checked(_) | Kind::Callee(_) | Kind::Constant { .. } => {
                self.instruction(expr, prefix)
            }
            Kind::Fresh(_) | Kind::List { .. } | Kind::Tuple(_) | Kind::Make { .. } => {
                self.instruction(expr, prefix)
            }
            _ => {
                let nested = self.instruction(expr, prefix);
                self.chained(nested, prefix)
            }
        }
    }

    /// A new variable for the result of an instruction.
    fn chained(&mut self, nested: Text, prefix: &mut Prefix) -> Text {
        self.temporaries += 1;
        let name = format!("$_{}", self.temporaries);
        prefix.push((vec![word("chain"), nested, word(&name)], None));
        Text::Word(name)
    }

    fn applied(&mut self, head: Option<Text>, items: &[Expr<'_>], prefix: &mut Prefix) -> Text {
        Text::List(2, head.into_iter().chain(items.iter().map(|&item| self.operand(item, prefix))).collect())
    }

    fn eval(&mut self, name: Value, items: &[Expr<'_>], prefix: &mut Prefix) -> Text {
        list(2, [word("eval"), self.applied(Some(self.atom(name)), items, prefix)])
    }

    fn instruction(&mut self, expr: Expr<'_>, prefix: &mut Prefix) -> Text {
        match *expr.kind {
            Kind::Local(local) | Kind::Checked(local) | Kind::Callee(local) => self.local(local),
            Kind::Constant { value, .. } => self.atom(value),
            Kind::Fresh(_) => word("$_"),
            Kind::List { items, .. } | Kind::Tuple(items) => self.applied(None, items, prefix),
            Kind::Make { head, items, .. } => self.applied(Some(self.atom(head)), items, prefix),
            Kind::Site { node, expect, body, .. } => match body.kind {
                Kind::Restart => self.metta(self.node(node), expect),
                Kind::Dispatch { .. } => {
                    let call = self.instruction(body, prefix);
                    self.metta(call, expect)
                }
                _ => self.instruction(body, prefix),
            },
            Kind::Restart | Kind::Fail => word("Empty"),
            Kind::Block { steps, result } => {
                steps.iter().for_each(|step| self.step(step, prefix));
                self.instruction(result, prefix)
            }
            Kind::Eval { atom, expect, .. } => {
                let atom = self.operand(atom, prefix);
                self.metta(atom, expect)
            }
            Kind::Run { atom, how: RunAs::FunctionBody } => {
                list(1, [word("function"), self.operand(atom, prefix)])
            }
            Kind::Run { atom, .. } | Kind::Raise(atom) => self.operand(atom, prefix),
            Kind::Binary { operator: Operator::Arithmetic(op), left, right, .. } => {
                self.eval(op.symbol(), &[left, right], prefix)
            }
            Kind::Binary { operator: Operator::Relation(op), left, right, .. } => {
                self.eval(op.symbol(), &[left, right], prefix)
            }
            Kind::Not { operand, .. } => self.eval(sym::NOT, &[operand], prefix),
            Kind::Size(list) => self.eval(sym::SIZE_ATOM, &[list], prefix),
            Kind::Each(list) => self.eval(sym::SUPERPOSE, &[list], prefix),
            Kind::Native { operation, arguments, .. } => self.eval(operation, arguments, prefix),
            Kind::Cons { head, tail } => self.applied(Some(word("cons-atom")), &[head, tail], prefix),
            Kind::If { test, then, otherwise } => {
                let test = self.test(test, prefix);
                list(3, [word("unify"), test, word("True"), self.whole(then), self.whole(otherwise)])
            }
            Kind::Cases { subject, arms, otherwise } => self.cases(subject, arms, otherwise, prefix),
            Kind::Call { key, arguments } => self.call(key, arguments, prefix),
            Kind::Dispatch { items, .. } => self.applied(None, items, prefix),
            Kind::Superpose(branches) => {
                let branches = branches.iter().map(|&branch| self.whole(branch)).collect();
                list(1, [word("superpose-bind"), Text::List(1, branches)])
            }
            Kind::Collapse { body, counts } => self.collapse(body, counts, prefix),
            Kind::Once(body) => list(1, [word("once"), self.whole(body)]),
            Kind::Catch { body, .. } => self.whole(body),
        }
    }

    fn cases(
        &mut self,
        subject: Expr<'_>,
        arms: &[(Node, Expr<'_>)],
        otherwise: Expr<'_>,
        prefix: &mut Prefix,
    ) -> Text {
        let mut name = String::new();
        self.operand(subject, prefix).write(0, &mut name);
        for &(pattern, body) in arms {
            prefix.push((vec![word("unify"), word(&name), self.node(pattern), self.whole(body)], None));
        }
        self.whole(otherwise)
    }

    fn call(&mut self, key: Key, arguments: &[Expr<'_>], prefix: &mut Prefix) -> Text {
        let head = (key.head != Value::UNIT).then(|| self.atom(key.head));
        let call = self.applied(head, &arguments[..key.arguments()], prefix);
        match key.mode {
            Mode::Typed(ty) => self.metta(call, Expect::Type(ty)),
            Mode::Dynamic => list(
                4,
                [word("metta"), call, self.operand(arguments[key.arguments()], prefix), word("&self")],
            ),
            Mode::Step => list(2, [word("eval"), call]),
            Mode::Loop => list(2, [word("function"), list(2, [word("eval"), call])]),
        }
    }

    fn collapse(&mut self, body: Expr<'_>, counts: bool, prefix: &mut Prefix) -> Text {
        let all = list(1, [word("collapse-bind"), self.whole(body)]);
        if !counts {
            return all;
        }
        prefix.push((vec![word("chain"), all, word("$_all")], None));
        list(2, [word("eval"), list(2, [word("size-atom"), word("$_all")])])
    }

    fn test(&mut self, test: &Test<'_>, prefix: &mut Prefix) -> Text {
        let call = match *test {
            Test::Value(value, _) => return self.operand(value, prefix),
            Test::Compare(relation, left, right) => {
                self.applied(Some(self.atom(relation.symbol())), &[left, right], prefix)
            }
            Test::Is(left, atom) => list(2, [word("=="), self.operand(left, prefix), self.atom(atom)]),
            Test::Not(test) => list(2, [word("not"), self.test(test, prefix)]),
            Test::Both(and, left, right) => list(
                2,
                [word(if and { "and" } else { "or" }), self.test(left, prefix), self.test(right, prefix)],
            ),
        };
        self.chained(list(2, [word("eval"), call]), prefix)
    }

    fn step(&mut self, step: &Step<'_>, prefix: &mut Prefix) {
        let (subject, pattern) = match *step {
            Step::Let(_, Expr { kind: Kind::Fresh(_), .. }) => return,
            Step::Let(local, value) => {
                let nested = self.instruction(value, prefix);
                return prefix.push((vec![word("chain"), nested, self.local(local)], None));
            }
            Step::Unify(pattern, value) => (self.operand(value, prefix), self.node(pattern)),
            Step::Decons { head, tail, list: whole, .. } => {
                prefix.push((
                    vec![word("chain"), list(2, [word("decons-atom"), self.local(whole)]), word("$_pair")],
                    None,
                ));
                (word("$_pair"), list(2, [self.local(head), self.local(tail)]))
            }
            Step::Search { space, pattern, .. } => {
                (self.operand(space, prefix), self.operand(pattern, prefix))
            }
            _ => return,
        };
        prefix.push((vec![word("unify"), subject, pattern], Some(word("Empty"))));
    }
}
