//! Random programs that end, and whose answers do not depend on the order of alternatives.
//!
//! They end because a function calls only earlier ones, or itself on a smaller literal. Order cannot show
//! because effects inside functions commute, other effects come where there is a single alternative, and
//! what `collapse` gathers is counted, spread again, or is the query's whole result.
//!
//! Expressions are built for a [`Sort`], so that most of them compute something. Each program uses a random
//! subset of the [`Features`], which reaches deeper into each than an even mixture would.

mod expression;
mod query;

use fastrand::Rng;

/// The program for a seed: one atom or query a line.
pub fn program(seed: u64) -> String {
    // Neighbouring seeds would otherwise start with like numbers.
    let mut random = Rng::with_seed(seed).fork();
    let features = Features::choose(&mut random);
    let mut generator = Generator {
        random,
        features,
        functions: Vec::new(),
        scope: Vec::new(),
        variables: 0,
        calls_left: 0,
        lines: Vec::new(),
    };
    generator.preamble();
    for _ in 0..generator.random.usize(1..=4) {
        generator.function();
    }
    generator.queries();
    generator.lines.join("\n") + "\n"
}

#[derive(Clone, Copy)]
struct Features {
    types: bool,
    /// Parameters and results typed `Atom` or `Expression`, and `quote`.
    laziness: bool,
    unbound_variables: bool,
    errors: bool,
    /// Arguments of the wrong sort or number.
    mistakes: bool,
    effects: bool,
    self_modification: bool,
    minimal: bool,
    facts: bool,
    lists: bool,
}

impl Features {
    fn choose(random: &mut Rng) -> Features {
        let mut percent = |chance| random.u32(..100) < chance;
        Features {
            types: percent(50),
            laziness: percent(30),
            unbound_variables: percent(40),
            errors: percent(35),
            mistakes: percent(25),
            effects: percent(30),
            self_modification: percent(30),
            minimal: percent(30),
            facts: percent(40),
            lists: percent(35),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sort {
    Number,
    Bool,
    Colour,
    /// `Z`, `(S n)`.
    Nat,
    /// `(P colour number)`.
    Pair,
    /// A tuple of numbers.
    Tuple,
}

impl Sort {
    fn type_name(self) -> &'static str {
        match self {
            Sort::Number => "Number",
            Sort::Bool => "Bool",
            Sort::Colour => "Colour",
            Sort::Nat => "Nat",
            Sort::Pair => "(Pair Colour Number)",
            Sort::Tuple => "%Undefined%",
        }
    }
}

#[derive(Clone)]
struct Function {
    name: String,
    parameters: Vec<Sort>,
    result: Sort,
    /// It recurses on its first argument, which must therefore be a literal.
    recursive: bool,
}

struct Generator {
    random: Rng,
    features: Features,
    /// The functions that may be called from what is being generated.
    functions: Vec<Function>,
    scope: Vec<(String, Sort)>,
    variables: usize,
    /// Keeps the number of results from exploding.
    calls_left: usize,
    lines: Vec<String>,
}

impl Generator {
    fn percent(&mut self, chance: u32) -> bool {
        self.random.u32(..100) < chance
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn sort(&mut self) -> Sort {
        use Sort::*;
        self.pick(&[Number, Number, Number, Colour, Colour, Colour, Bool, Nat, Pair, Tuple])
    }

    /// A number that no variable of this line has yet.
    fn unique(&mut self) -> usize {
        self.variables += 1;
        self.variables
    }

    /// A new variable, in scope from now on.
    fn bind(&mut self, sort: Sort) -> String {
        let name = format!("$v{}", self.unique());
        self.scope.push((name.clone(), sort));
        name
    }

    /// Forgets afterwards the variables that `build` binds.
    fn scoped(&mut self, build: impl FnOnce(&mut Self) -> String) -> String {
        let outer = self.scope.len();
        let text = build(self);
        self.scope.truncate(outer);
        text
    }

    fn several(
        &mut self,
        counts: std::ops::RangeInclusive<usize>,
        build: impl Fn(&mut Self) -> String,
    ) -> String {
        (0..self.random.usize(counts)).map(|_| build(self)).collect::<Vec<_>>().join(" ")
    }

    fn line(&mut self, build: impl FnOnce(&mut Self) -> String) {
        (self.variables, self.calls_left) = (0, 2);
        let line = self.scoped(build);
        self.lines.push(line);
    }

    fn preamble(&mut self) {
        const TYPES: [&str; 6] = [
            "(: red Colour)",
            "(: green Colour)",
            "(: blue Colour)",
            "(: Z Nat)",
            "(: S (-> Nat Nat))",
            "(: P (-> $a $b (Pair $a $b)))",
        ];
        for declaration in TYPES {
            if self.features.types && self.percent(80) {
                self.lines.push(declaration.into());
            }
        }
        if self.features.types && self.features.mistakes && self.percent(30) {
            self.lines.push("(: red Warm)".into());
        }
        if self.features.effects {
            self.lines.extend(["!(bind! &log (new-space))".into(), "!(bind! &count (new-state 0))".into()]);
        }
        for _ in 0..if self.features.facts { self.random.usize(2..7) } else { 0 } {
            self.line(Self::fact);
        }
    }

    fn fact(&mut self) -> String {
        let subject = if self.features.unbound_variables && self.percent(15) {
            self.bind(Sort::Colour)
        } else {
            self.literal(Sort::Colour)
        };
        let (relation, sort) = self.pick(&[("near", Sort::Colour), ("rank", Sort::Number)]);
        format!("({relation} {subject} {})", self.data(sort))
    }

    fn function(&mut self) {
        let recursive = self.percent(20);
        let mut parameters: Vec<Sort> = (0..self.pick(&[0, 1, 1, 1, 2, 2, 3])).map(|_| self.sort()).collect();
        if recursive {
            parameters.insert(0, self.pick(&[Sort::Number, Sort::Nat, Sort::Tuple]));
        }
        let name = format!("f{}", self.functions.len());
        let function = Function { name, parameters, result: self.sort(), recursive };
        if (self.features.types || self.features.laziness) && self.percent(70) {
            self.line(|this| this.declaration(&function));
        }
        if recursive {
            self.recursive_rules(&function);
        } else {
            for _ in 0..self.pick(&[1, 1, 2, 2, 3]) {
                self.line(|this| this.rule(&function));
            }
        }
        self.functions.push(function);
    }

    fn declaration(&mut self, function: &Function) -> String {
        let sorts = function.parameters.iter().chain([&function.result]);
        let types: Vec<_> =
            sorts.enumerate().map(|(at, &sort)| self.type_for(sort, function.recursive && at == 0)).collect();
        format!("(: {} (-> {}))", function.name, types.join(" "))
    }

    /// The argument that a function recurses on must be evaluated, or it would grow instead of shrinking.
    fn type_for(&mut self, sort: Sort, must_evaluate: bool) -> &'static str {
        match self.random.u32(..20) {
            _ if must_evaluate => sort.type_name(),
            0..=5 if self.features.laziness => "Atom",
            6 if self.features.laziness => self.pick(&["Expression", "Expression", "Symbol", "Grounded"]),
            7 if self.features.mistakes => self.sort().type_name(),
            8..=9 => "%Undefined%",
            10..=11 => self.pick(&["$t", "$t", "$s"]),
            _ => sort.type_name(),
        }
    }

    fn rule(&mut self, function: &Function) -> String {
        let pattern = if self.percent(50) { Self::pattern } else { Self::easy_pattern };
        let patterns: Vec<_> = function.parameters.iter().map(|&sort| pattern(self, sort)).collect();
        let depth = self.random.usize(0..=3);
        format!("(= {} {})", application(&function.name, &patterns), self.expression(function.result, depth))
    }

    fn recursive_rules(&mut self, function: &Function) {
        let sort = function.parameters[0];
        let head = |this: &mut Self, first: &str| {
            let others = function.parameters[1..].iter().map(|&sort| this.bind(sort));
            application(&function.name, &[first.into()].into_iter().chain(others).collect::<Vec<_>>())
        };
        if sort == Sort::Nat {
            self.line(|this| format!("(= {} {})", head(this, "Z"), this.expression(function.result, 1)));
        }
        self.line(|this| {
            let n = this.bind(sort);
            let head = head(this, &if sort == Sort::Nat { format!("(S {n})") } else { n.clone() });
            let base = this.expression(function.result, 1);
            let body = match sort {
                Sort::Nat => this.recursion(function, n),
                Sort::Number => {
                    format!("(if (> {n} 0) {} {base})", this.recursion(function, format!("(- {n} 1)")))
                }
                _ => {
                    let (first, rest) = (this.bind(Sort::Number), this.bind(sort));
                    let step = this.recursion(function, rest.clone());
                    format!("(if (== {n} ()) {base} (let ({first} {rest}) (decons-atom {n}) {step}))")
                }
            };
            format!("(= {head} {body})")
        });
    }

    fn recursion(&mut self, function: &Function, smaller: String) -> String {
        let others = function.parameters[1..].iter().map(|&sort| self.expression(sort, 1));
        let call = application(&function.name, &[smaller].into_iter().chain(others).collect::<Vec<_>>());
        match (self.random.u32(..3), function.result) {
            (0, _) => call,
            (1, Sort::Number) => format!("(+ {} {call})", self.expression(Sort::Number, 1)),
            (1, Sort::Nat) => format!("(S {call})"),
            (_, sort) => format!("(let {} {call} {})", self.bind(sort), self.expression(sort, 1)),
        }
    }
}

fn application(head: &str, arguments: &[String]) -> String {
    format!("({head}{})", arguments.iter().map(|argument| format!(" {argument}")).collect::<String>())
}
