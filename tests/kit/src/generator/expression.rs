//! Expressions and patterns of a given sort.

use super::{Function, Generator, Sort, application};

impl Generator {
    pub(super) fn literal(&mut self, sort: Sort) -> String {
        match sort {
            Sort::Number => self.pick(&["0", "0", "1", "1", "2", "2", "3"]).into(),
            Sort::Bool => self.pick(&["True", "False"]).into(),
            Sort::Colour => self.pick(&["red", "green", "blue"]).into(),
            Sort::Nat => self.pick(&["Z", "(S Z)", "(S (S Z))"]).into(),
            Sort::Pair => format!("(P {} {})", self.literal(Sort::Colour), self.literal(Sort::Number)),
            Sort::Tuple => format!("({})", self.several(0..=3, |this| this.literal(Sort::Number))),
        }
    }

    fn variable_in_scope(&mut self, sort: Sort) -> Option<String> {
        let names: Vec<_> =
            self.scope.iter().filter(|known| known.1 == sort).map(|known| known.0.clone()).collect();
        (!names.is_empty()).then(|| self.pick(&names))
    }

    /// A variable or a literal.
    pub(super) fn data(&mut self, sort: Sort) -> String {
        match self.variable_in_scope(sort) {
            Some(name) if self.percent(75) => name,
            _ if sort == Sort::Number && self.percent(8) => self.pick(&["-1", "7", "0.5", "2.5"]).into(),
            _ if self.features.unbound_variables && self.percent(4) => "$free".into(),
            _ => self.literal(sort),
        }
    }

    pub(super) fn pattern(&mut self, sort: Sort) -> String {
        match (self.random.u32(..20), sort) {
            (0..=3, _) => self.literal(sort),
            (4, _) => self.variable_in_scope(sort).unwrap_or_else(|| self.bind(sort)),
            (5..=10, Sort::Nat) => format!("(S {})", self.pattern(sort)),
            (5..=12, Sort::Pair) => {
                format!("(P {} {})", self.pattern(Sort::Colour), self.pattern(Sort::Number))
            }
            (5..=8, Sort::Tuple) => format!("({})", self.several(1..=3, |this| this.pattern(Sort::Number))),
            _ => self.bind(sort),
        }
    }

    /// Mostly a variable, so that evaluation usually gets past it.
    pub(super) fn easy_pattern(&mut self, sort: Sort) -> String {
        if self.percent(70) { self.bind(sort) } else { self.pattern(sort) }
    }

    pub(super) fn expression(&mut self, sort: Sort, depth: usize) -> String {
        let features = self.features;
        let sort = if features.mistakes && self.percent(6) { self.sort() } else { sort };
        if features.errors && self.percent(7) {
            return self.failure(sort);
        }
        let Some(depth) = depth.checked_sub(1) else { return self.data(sort) };
        self.scoped(|this| match this.random.u32(..100) {
            0..25 => this.call_for(sort, depth),
            25..50 => this.control(sort, depth),
            50..56 => format!("(superpose ({}))", this.several(1..=3, |this| this.expression(sort, depth))),
            56..64 if features.facts => this.lookup(sort, depth),
            64..71 if features.effects => this.effect(sort, depth),
            71..79 if features.minimal => this.minimal(sort, depth),
            79..84 if features.laziness => this.quotation(sort, depth),
            84..92 if features.lists => this.list_operation(sort, depth),
            _ => this.operation(sort, depth),
        })
    }

    fn failure(&mut self, sort: Sort) -> String {
        match self.random.u32(..8) {
            0..=2 => format!("(Error {} {})", self.data(sort), self.pick(&["Oops", "Broken"])),
            3 => format!("(/ {} 0)", self.literal(Sort::Number)),
            4..=5 => "(empty)".into(),
            6 => "Empty".into(),
            _ => "(superpose ())".into(),
        }
    }

    fn call_for(&mut self, sort: Sort, depth: usize) -> String {
        if self.calls_left == 0 || self.functions.is_empty() {
            return self.operation(sort, depth);
        }
        let fitting: Vec<_> =
            self.functions.iter().filter(|function| function.result == sort).cloned().collect();
        if !fitting.is_empty() {
            let function = self.pick(&fitting);
            return self.call(&function, depth);
        }
        let function = self.pick(&self.functions.clone());
        let call = self.call(&function, depth);
        format!("(let {} {call} {})", self.easy_pattern(function.result), self.expression(sort, depth))
    }

    pub(super) fn call(&mut self, function: &Function, depth: usize) -> String {
        self.calls_left = self.calls_left.saturating_sub(1);
        let mut arguments = Vec::new();
        for &sort in &function.parameters {
            arguments.push(if function.recursive && arguments.is_empty() {
                self.literal(sort)
            } else if self.features.unbound_variables && self.percent(25) {
                self.pattern(sort)
            } else {
                self.expression(sort, depth)
            });
        }
        match self.random.u32(..30) {
            0 if self.features.mistakes => drop(arguments.pop()),
            1..=2 => {
                let head = format!("$f{}", self.unique());
                return format!("(let {head} {} {})", function.name, application(&head, &arguments));
            }
            _ => {}
        }
        application(&function.name, &arguments)
    }

    fn operation(&mut self, sort: Sort, depth: usize) -> String {
        let two = |this: &mut Self, sort| this.several(2..=2, |this| this.expression(sort, depth));
        match (sort, self.random.u32(..10)) {
            (Sort::Number, 0..=5) => format!("({} {})", self.pick(&["+", "-"]), two(self, sort)),
            (Sort::Number, 6..=8) => {
                let operator = self.pick(&["*", "/", "%"]);
                format!("({operator} {} {})", self.expression(sort, depth), self.pick(&[2, 3]))
            }
            (Sort::Number, _) => {
                let inner = self.sort();
                let gathered = self.scoped(|this| this.expression(inner, depth + 1));
                format!("(let $all{0} (collapse {gathered}) (size-atom $all{0}))", self.unique())
            }
            (Sort::Bool, 0..=3) => {
                format!("({} {})", self.pick(&["<", ">", "<=", ">="]), two(self, Sort::Number))
            }
            (Sort::Bool, 4..=6) => {
                let compared = self.sort();
                format!("(== {})", two(self, compared))
            }
            (Sort::Bool, 7..=8) => format!("({} {})", self.pick(&["and", "or", "xor"]), two(self, sort)),
            (Sort::Bool, _) => format!("(not {})", self.expression(sort, depth)),
            (Sort::Colour, _) => self.data(sort),
            (Sort::Nat, _) => format!("(S {})", self.expression(sort, depth)),
            (Sort::Pair, _) => {
                format!(
                    "(P {} {})",
                    self.expression(Sort::Colour, depth),
                    self.expression(Sort::Number, depth)
                )
            }
            (Sort::Tuple, _) => {
                format!("({})", self.several(1..=3, |this| this.expression(Sort::Number, depth)))
            }
        }
    }

    fn control(&mut self, sort: Sort, depth: usize) -> String {
        let inner = self.sort();
        let branch = |this: &mut Self| this.expression(sort, depth);
        let binding = |this: &mut Self| {
            let sort = this.sort();
            // What a call binds stays in scope, unlike the variables of any other expression.
            let value =
                if this.percent(25) { this.call_for(sort, depth) } else { this.expression(sort, depth) };
            format!("{} {value}", this.easy_pattern(sort))
        };
        match self.random.u32(..20) {
            0..=4 => format!(
                "(if {} {} {})",
                self.expression(Sort::Bool, depth.max(1)),
                branch(self),
                branch(self)
            ),
            5..=8 => format!("(let {} {})", binding(self), branch(self)),
            9..=10 => format!(
                "(let* ({}) {})",
                self.several(1..=3, |this| format!("({})", binding(this))),
                branch(self)
            ),
            11..=15 => {
                let (form, subject) =
                    (self.pick(&["case", "case", "case", "switch"]), self.expression(inner, depth));
                format!("({form} {subject} ({}))", self.several(1..=3, |this| this.arm(inner, sort, depth)))
            }
            16..=17 => {
                let (subject, otherwise) = (self.data(inner), branch(self));
                format!("(unify {subject} {} {} {otherwise})", self.pattern(inner), branch(self))
            }
            18 => format!("(let $all{0} (collapse {1}) (superpose $all{0}))", self.unique(), branch(self)),
            _ if self.features.errors => {
                let (tested, name) = (self.expression(inner, depth), self.bind(inner));
                format!("(let {name} {tested} (if-error {name} {} {}))", branch(self), branch(self))
            }
            _ => format!("(id {})", branch(self)),
        }
    }

    fn arm(&mut self, subject: Sort, sort: Sort, depth: usize) -> String {
        self.scoped(|this| {
            let pattern = match this.random.u32(..10) {
                0 => "Empty".into(),
                1..=2 if this.features.errors => format!("(Error $culprit{0} $reason{0})", this.unique()),
                3..=5 => this.bind(subject),
                _ => this.pattern(subject),
            };
            format!("({pattern} {})", this.expression(sort, depth))
        })
    }

    fn lookup(&mut self, sort: Sort, depth: usize) -> String {
        let goal = |this: &mut Self| {
            let (relation, object) = this.pick(&[("near", Sort::Colour), ("rank", Sort::Number)]);
            let subject = if this.percent(40) { this.data(Sort::Colour) } else { this.pattern(Sort::Colour) };
            format!("({relation} {subject} {})", this.pattern(object))
        };
        let pattern =
            if self.percent(25) { format!("(, {} {})", goal(self), goal(self)) } else { goal(self) };
        format!("(match &self {pattern} {})", self.expression(sort, depth))
    }

    /// Only effects that commute, and that nothing in the same query reads.
    fn effect(&mut self, sort: Sort, depth: usize) -> String {
        let shown = self.sort();
        let effect = match self.random.u32(..4) {
            0..=1 => format!("(println! (saw {}))", self.expression(shown, depth.min(1))),
            2 => format!("(add-atom &log (saw {}))", self.data(shown)),
            _ => "(nop (change-state! &count (+ (get-state &count) 1)))".into(),
        };
        format!("(let () {effect} {})", self.expression(sort, depth))
    }

    fn quotation(&mut self, sort: Sort, depth: usize) -> String {
        let inner = self.expression(sort, depth.max(1));
        match self.random.u32(..5) {
            0 => format!("(unquote (quote {inner}))"),
            1..=2 => format!(
                "(let (quote {0}) (quote {inner}) {1})",
                self.bind(sort),
                self.expression(sort, depth)
            ),
            3 => format!("(noeval {inner})"),
            _ => format!("(let {0} (noeval {inner}) {1})", self.bind(sort), self.expression(sort, depth)),
        }
    }

    fn list_operation(&mut self, sort: Sort, depth: usize) -> String {
        let (list, name) = (self.expression(Sort::Tuple, depth), self.bind(Sort::Tuple));
        let body = match (sort, self.random.u32(..5)) {
            (Sort::Number, 0..=1) => format!("(car-atom {name})"),
            (Sort::Number, 2) => format!("(size-atom {name})"),
            (Sort::Number, 3) => format!("(superpose {name})"),
            (Sort::Number, _) => {
                let (start, sum, item) = (self.data(sort), self.bind(sort), self.bind(sort));
                format!("(foldl-atom {name} {start} {sum} {item} (+ {sum} {}))", self.expression(sort, depth))
            }
            (Sort::Tuple, 0..=1) => format!("(cdr-atom {name})"),
            (Sort::Tuple, 2..=3) => format!("(cons-atom {} {name})", self.data(Sort::Number)),
            (Sort::Tuple, _) => {
                let item = self.bind(Sort::Number);
                format!("(map-atom {name} {item} (+ {item} {}))", self.data(Sort::Number))
            }
            _ => {
                let (first, rest) = (self.bind(Sort::Number), self.bind(Sort::Tuple));
                format!("(let ({first} {rest}) (decons-atom {name}) {})", self.expression(sort, depth))
            }
        };
        format!("(let {name} {list} {body})")
    }

    fn minimal(&mut self, sort: Sort, depth: usize) -> String {
        match self.random.u32(..4) {
            0 => self.instruction(sort),
            1 => {
                let inner = self.sort();
                let step = self.instruction(inner);
                format!("(chain {step} {} {})", self.bind(inner), self.expression(sort, depth))
            }
            _ => format!("(function {})", self.function_body(sort, depth + 1)),
        }
    }

    fn instruction(&mut self, sort: Sort) -> String {
        // An unbound variable would match every rule of the library.
        let step = |atom: String| {
            if atom.starts_with('$') { format!("(eval (id {atom}))") } else { format!("(eval {atom})") }
        };
        self.scoped(|this| match (this.random.u32(..8), sort) {
            (0..=1, Sort::Tuple) => format!("(cons-atom {} {})", this.data(Sort::Number), this.literal(sort)),
            (0..=2, _) => step(this.call_for(sort, 0)),
            (3..=4, _) => step(this.operation(sort, 0)),
            (5, _) => format!("(metta {} %Undefined% &self)", this.expression(sort, 1)),
            (6, _) => {
                let (name, step) = (this.unique(), this.expression(sort, 1));
                format!("(chain (collapse-bind (metta {step} %Undefined% &self)) $all{name} (superpose-bind $all{name}))")
            }
            _ => this.data(sort),
        })
    }

    fn function_body(&mut self, sort: Sort, depth: usize) -> String {
        let inner = self.sort();
        self.scoped(|this| match (depth.checked_sub(1), this.random.u32(..10)) {
            (Some(depth), 0..=5) => {
                let step = this.instruction(inner);
                format!("(chain {step} {} {})", this.bind(inner), this.function_body(sort, depth))
            }
            (Some(depth), 6..=8) => {
                let (subject, otherwise) = (this.data(inner), this.function_body(sort, depth));
                format!(
                    "(unify {subject} {} {} {otherwise})",
                    this.pattern(inner),
                    this.function_body(sort, depth)
                )
            }
            (_, 9) => format!("(return {})", this.expression(sort, 1)),
            _ => format!("(return {})", this.data(sort)),
        })
    }
}
