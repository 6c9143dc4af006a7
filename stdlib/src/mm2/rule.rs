//! An `exec`, taken apart into its sources and sinks.

use mettavm_runtime::{Symbols, Value, term};

use super::reductions::Reduction;

/// A source that is more than a pattern to match in the space.
#[derive(Clone, Copy)]
pub enum Special<'a> {
    /// `(== p q)`: both match one atom.
    Same(&'a [Value], &'a [Value]),
    /// `(!= p q)`: they match two different atoms.
    Different(&'a [Value], &'a [Value]),
    /// `(ACT name p)`: it matches an atom that was set aside under that name.
    Aside(Value, &'a [Value]),
}

/// What a sink does with all the instances of its template, once the sources are exhausted.
#[derive(Clone, Copy, PartialEq)]
pub enum Gather {
    Remove,
    Head(usize),
    Tail(usize),
    Unify,
    Generalize,
    SetAside(Value),
    /// The template is the whole sink, `(name output slot input)`.
    Reduce(Reduction),
    /// Likewise.
    Pure,
}

#[derive(Default)]
pub struct Rule<'a> {
    pub goals: Vec<&'a [Value]>,
    pub specials: Vec<Special<'a>>,
    pub additions: Vec<&'a [Value]>,
    pub gathers: Vec<(Gather, &'a [Value])>,
}

/// Why an `exec` cannot fire.
pub enum Flaw<'a> {
    /// It has no list of sources or none of sinks. MORK drops it and goes on.
    Shape,
    /// The run cannot go on: why, and the source or sink at fault.
    Part(&'static str, &'a [Value]),
}

/// The name that heads an expression, and its other items.
fn call<'a, 's>(symbols: &'s Symbols, atom: &'a [Value]) -> Option<(&'s str, Vec<&'a [Value]>)> {
    (atom[0].span() > 1 && atom[1].is_symbol())
        .then(|| (symbols.name(atom[1]), term::items(atom).skip(1).collect()))
}

impl<'a> Rule<'a> {
    pub fn parse(symbols: &Symbols, exec: &'a [Value]) -> Result<Rule<'a>, Flaw<'a>> {
        let [_, _, sources, sinks] = term::split(exec).ok_or(Flaw::Shape)?;
        let (Some((input @ ("," | "I"), sources)), Some((output @ ("," | "O"), sinks))) =
            (call(symbols, sources), call(symbols, sinks))
        else {
            return Err(Flaw::Shape);
        };
        let mut rule = Rule::default();
        match input {
            "," => rule.goals = sources,
            _ => sources.into_iter().try_for_each(|source| rule.add_source(symbols, source))?,
        }
        match output {
            "," => rule.additions = sinks,
            _ => sinks.into_iter().try_for_each(|sink| rule.add_sink(symbols, sink))?,
        }
        Ok(rule)
    }

    fn add_source(&mut self, symbols: &Symbols, source: &'a [Value]) -> Result<(), Flaw<'a>> {
        let (name, arguments) = call(symbols, source).unwrap_or_default();
        match (name, &arguments[..]) {
            ("BTM", &[pattern]) => self.goals.push(pattern),
            ("==", &[left, right]) => self.specials.push(Special::Same(left, right)),
            ("!=", &[left, right]) => self.specials.push(Special::Different(left, right)),
            ("ACT", &[&[name], pattern]) if name.is_symbol() => {
                self.specials.push(Special::Aside(name, pattern))
            }
            ("z3", _) => return Err(Flaw::Part("this source needs an outside program", source)),
            _ => return Err(Flaw::Part("a source is (BTM p), (== p q), (!= p q) or (ACT name p)", source)),
        }
        Ok(())
    }

    fn add_sink(&mut self, symbols: &Symbols, sink: &'a [Value]) -> Result<(), Flaw<'a>> {
        let how_many = |count: &[Value]| {
            let count = count[0].is_symbol().then(|| symbols.name(count[0]).parse().ok()).flatten();
            count.filter(|&count| count > 0).ok_or(Flaw::Part("this sink needs a count above zero", sink))
        };
        let (name, arguments) = call(symbols, sink).unwrap_or_default();
        let gather = match (name, &arguments[..], Reduction::named(name)) {
            ("+", &[template], _) => {
                self.additions.push(template);
                return Ok(());
            }
            ("-", &[template], _) => (Gather::Remove, template),
            ("U", &[template], _) => (Gather::Unify, template),
            ("AU", &[template], _) => (Gather::Generalize, template),
            ("head", &[count, template], _) => (Gather::Head(how_many(count)?), template),
            ("tail", &[count, template], _) => (Gather::Tail(how_many(count)?), template),
            ("ACT", &[&[name], template], _) if name.is_symbol() => (Gather::SetAside(name), template),
            ("pure", [_, _, _], _) => (Gather::Pure, sink),
            (_, [_, _, _], Some(reduction)) => (Gather::Reduce(reduction), sink),
            ("z3" | "wasm", ..) => return Err(Flaw::Part("this sink needs an outside program", sink)),
            _ => return Err(Flaw::Part("no sink has this name and number of arguments", sink)),
        };
        self.gathers.push(gather);
        Ok(())
    }
}
