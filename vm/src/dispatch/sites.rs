//! Leaving compiled code for the general way, and the guards that decide when to.

use mettavm_compiler::bytecode::{Expected, Instr, Mode, Op, Resume, Role, RunAs, Site};
use mettavm_runtime::types::metatype;
use mettavm_runtime::{Value, sym, term};
use smallvec::SmallVec;

use crate::Vm;
use crate::code::Context;
use crate::general::{Goal, Next, Outlook, Then, marked};
use crate::plan::Header;

/// The values of a rule's variables, by number.
pub(super) type Slots = SmallVec<[Value; 16]>;

impl Vm {
    /// The site of the current instruction.
    #[inline]
    pub(super) fn site(&self) -> Site {
        *self.code.linked_at(self.plan.pc).site_at(self.plan.pc)
    }

    #[inline]
    pub(super) fn space(&self) -> Value {
        self.code.linked_at(self.plan.pc).unit.space
    }

    pub(super) fn goal(&self, then: Then) -> Goal {
        Goal { context: self.code.linked_at(self.plan.pc).context, then }
    }

    /// The variables that have registers at a site.
    pub(super) fn slots(&self, site: &Site) -> Slots {
        let unit = &self.code.linked_at(self.plan.pc).unit;
        let mut slots =
            Slots::from_elem(Value::NONE, term::variable_count(&unit.rules[site.rule as usize].term));
        for place in unit.places_from(site.places) {
            if let Some(slot) = slots.get_mut(place.variable as usize) {
                *slot = self.plan.get(place.register);
            }
        }
        slots
    }

    /// A site's atom, with its variables filled in.
    pub(super) fn atom_of(&mut self, site: &Site) -> Value {
        let mut slots = self.slots(site);
        self.store.heap.instantiate(self.code.linked_at(self.plan.pc).unit.atom_of(site), &mut slots)
    }

    /// The call that a site's rule is running for, as it stands if it is not reduced.
    fn call_of(&mut self, site: &Site) -> Value {
        let (mut slots, unit) = (self.slots(site), &self.code.linked_at(self.plan.pc).unit);
        self.store.heap.instantiate(&unit.rules[site.rule as usize].term[2..], &mut slots).evaluated()
    }

    pub(super) fn expected(&self, site: &Site) -> Value {
        match site.expected {
            Expected::Any => sym::UNDEFINED,
            Expected::Constant(index) => {
                self.code.constants[(self.code.linked_at(self.plan.pc).constants + index) as usize]
            }
            Expected::Register(register) => self.operand(register),
        }
    }

    /// Starts a frame above the running one, whose result goes to `register` and on to `pc`.
    pub(super) fn call_out(&mut self, pc: u32, level: u8, register: u16) {
        let frame = self.code.linked_at(self.plan.pc).unit.frame;
        self.plan.push_frame(Header::new(pc, level, frame, register), self.code.slack());
    }

    /// Makes the frame in which a site's result is to be found.
    fn call_out_for(&mut self, site: &Site) {
        let linked = self.code.linked_at(self.plan.pc);
        let code = &linked.unit.code[site.start as usize..site.end as usize];
        if site.register != 0 {
            self.call_out(linked.start + site.end, site.level, site.register);
        } else if let [ref others @ .., Instr { op: Op::Return, b: register @ 1.., .. }] = *code
            && others.iter().all(|instr| !instr.op.ends_path() && !instr.op.may_call_last())
        {
            // There is no tail call in it, so the frame can stay for an error to name.
            self.call_out(linked.start + site.end - 1, 0, register);
        }
    }

    pub(super) fn restart(&mut self) -> Next {
        self.restart_at(self.site())
    }

    pub(super) fn restart_site(&mut self, number: u32) -> Next {
        self.restart_at(self.code.linked_at(self.plan.pc).unit.sites[number as usize])
    }

    #[inline(never)]
    fn restart_at(&mut self, site: Site) -> Next {
        let (atom, space) = (self.atom_of(&site), self.space());
        let linked = self.code.linked_at(self.plan.pc);
        let then = match (site.resume, linked.unit.key.mode) {
            (Resume::Run, _) | (Resume::Body, Mode::Step) => Then::Deliver,
            (Resume::Body, Mode::Loop) => Then::Loop,
            _ => Then::Evaluate(self.expected(&site)),
        };
        let mut goal = self.goal(then);
        if linked.unit.rules[site.rule as usize].extended {
            goal.context = self.context(Context { extended: true, ..self.code.context(goal.context) });
        }
        let next = match site.resume {
            Resume::Body => {
                let needs_call =
                    atom == sym::NOT_REDUCIBLE || self.store.heap.head(atom) == Some(sym::FUNCTION);
                Next::Result { result: atom, call: if needs_call { self.call_of(&site) } else { atom }, goal }
            }
            Resume::Run => Next::Run(atom, goal),
            Resume::CheckAndEvaluate if then == Then::Evaluate(sym::UNDEFINED) => {
                if let Some(refusal) = self.refuse_ill_typed(space, atom) {
                    return refusal;
                }
                Next::Evaluate(atom, goal)
            }
            _ => Next::Evaluate(atom, goal),
        };
        self.call_out_for(&site);
        next
    }

    /// Raises the errors of an argument that not even an untyped parameter accepts.
    fn refuse_ill_typed(&mut self, space: Value, argument: Value) -> Option<Next> {
        let errors: Vec<Value> =
            self.store.infer(space, argument).iter().map(|found| found.error).collect::<Option<_>>()?;
        (!errors.is_empty()).then(|| self.raise_all(errors))
    }

    /// Applies the site's form, an `if` or a `match`, to a first argument that it cannot handle inline.
    pub(super) fn apply_site_to(&mut self, argument: Value) -> Next {
        let site = self.site();
        let atom = self.atom_of(&site);
        let Some([head, _, rest @ ..]) = self.store.heap.as_items(atom) else { return self.restart_at(site) };
        self.items.clear();
        self.items.extend([*head, argument].iter().chain(rest));
        let goal = self.goal(Then::Evaluate(self.expected(&site)));
        self.call_out_for(&site);
        Next::Apply { original: Value::NONE, lazy: true, goal }
    }

    pub(super) fn guard(&mut self, instr: Instr) -> Next {
        let value = self.as_data(self.plan.get(instr.b));
        let passed = match instr.op {
            Op::Pass => value,
            Op::Callee => value.filter(|&head| self.is_untyped_head(head)),
            Op::TypeOf => value.and_then(|value| self.only_type(value)),
            Op::Require => value.filter(|&value| self.value_fits(value, self.constant(instr))),
            Op::RequireKind => {
                (metatype(self.operand(instr.b)) == self.constant(instr)).then_some(Value::NONE)
            }
            Op::RequireFinal => (!self.operand(instr.b).is_open_value()).then_some(Value::NONE),
            Op::RequireNumbers => [instr.a, instr.b, instr.c]
                .iter()
                .all(|&register| self.operand(register).is_number())
                .then_some(Value::NONE),
            Op::RequireFit => self.argument_fits(instr).then_some(Value::NONE),
            _ => {
                let (expected, ty) = (self.operand(instr.b), self.constant(instr));
                self.store.heap.match_types(ty, expected).then_some(Value::NONE)
            }
        };
        match passed {
            None => self.restart(),
            Some(value) if matches!(instr.op, Op::Pass | Op::Callee | Op::TypeOf) => {
                self.finish(instr, value)
            }
            Some(_) => self.skip(1),
        }
    }

    pub(super) fn is_untyped_head(&mut self, head: Value) -> bool {
        if self.store.heap.head(head).is_some_and(|inner| self.store.heads_untyped(inner)) {
            return true;
        }
        let context = self.code.linked_at(self.plan.pc).context;
        let types = self.store.infer(self.space(), head);
        !self.is_built_in(context, head)
            && types.iter().all(|found| !self.store.heap.is_function_type(found.ty))
    }

    fn only_type(&mut self, value: Value) -> Option<Value> {
        match self.store.infer(self.space(), value)[..] {
            [] => Some(self.store.heap.variable(Default::default())),
            [only] if only.error.is_none() && !matches!(only.ty, sym::ATOM | sym::EXPRESSION) => {
                Some(only.ty)
            }
            _ => None,
        }
    }

    /// `eval` and its kin.
    pub(super) fn eval(&mut self, instr: Instr) -> Next {
        let ty = match instr.op {
            Op::EvalAs | Op::ReturnAs => self.constant(instr),
            Op::EvalIn => self.operand(instr.e()),
            _ => sym::UNDEFINED,
        };
        let returns = matches!(instr.op, Op::ReturnEval | Op::ReturnAs);
        let (atom, role, goal) =
            (self.operand(instr.b), Role::from_code(instr.c as u8), self.goal(Then::Evaluate(ty)));
        if !atom.is_pending() && !atom.is_expression() && !ty.is_open() && self.value_fits(atom, ty) {
            return if returns { self.return_value(atom) } else { self.finish(instr, atom) };
        }
        let next = match self.outlook(atom, ty, role, goal.context) {
            Outlook::Value(value) if returns => return self.return_value(value),
            Outlook::Value(value) => return self.finish(instr, value),
            Outlook::Ends(next) => return next,
            Outlook::Unreduced => {
                let site = self.site();
                Next::Return(if site.resume == Resume::Body {
                    self.call_of(&site)
                } else {
                    marked(self.atom_of(&site), true)
                })
            }
            Outlook::Function => Next::Result { result: atom, call: atom, goal },
            Outlook::Pending => {
                let is_unchecked = role == Role::Argument && ty == sym::UNDEFINED;
                if is_unchecked && let Some(refusal) = self.refuse_ill_typed(self.space(), atom) {
                    return refusal;
                }
                Next::Evaluate(atom, goal)
            }
        };
        if !returns && instr.d() == 0 {
            self.call_out(self.plan.pc + 1, instr.n, instr.a);
        }
        next
    }

    pub(super) fn run_register(&mut self, instr: Instr) -> Next {
        let (atom, how) = (self.operand(instr.b), RunAs::from_code(instr.c as u8));
        let head = self.store.heap.head(atom);
        let then = match how {
            RunAs::FunctionBody if head == Some(sym::RETURN) && atom.len() == 2 => {
                return self.finish(instr, self.store.heap.item(atom, 1));
            }
            RunAs::FunctionBody => Then::Loop,
            RunAs::Instruction if head.is_some_and(Value::is_instruction) => Then::Deliver,
            RunAs::RuleResult if head == Some(sym::FUNCTION) => Then::Deliver,
            _ => return self.finish(instr, atom),
        };
        let goal = self.goal(then);
        if instr.d() == 0 {
            self.call_out(self.plan.pc + 1, instr.n, instr.a);
        }
        Next::Run(atom, goal)
    }
}
