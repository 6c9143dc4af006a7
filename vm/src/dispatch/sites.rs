//! Leaving compiled code for the general way.

use mettavm_compiler::bytecode::{Expected, Instr, Mode, Op, Resume, Site};
use mettavm_runtime::{Value, sym, term};
use smallvec::SmallVec;

use crate::Vm;
use crate::code::Context;
use crate::general::{Goal, Next, Then};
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
    pub(super) fn call_of(&mut self, site: &Site) -> Value {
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
            && self.code.instrs[(linked.start + site.end - 1) as usize].op == Op::Return
        {
            // It has no tail call, and retiring has left its `return`. So the frame can stay for an error to name.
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
    pub(super) fn refuse_ill_typed(&mut self, space: Value, argument: Value) -> Option<Next> {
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
}
