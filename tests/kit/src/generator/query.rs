//! The queries of a program, and the changes that it makes to itself between and during them.

use super::{Generator, Sort, application};

impl Generator {
    pub(super) fn queries(&mut self) {
        for _ in 0..self.random.usize(2..=4) {
            self.line(|this| match this.query() {
                query if query.starts_with('(') => format!("!{query}"),
                word => format!("! {word}"),
            });
            if self.features.self_modification && self.percent(70) {
                self.modification();
            }
        }
        if self.features.effects {
            self.lines.extend(["!(get-state &count)".into(), "!(match &log $x (quote $x))".into()]);
        }
    }

    fn query(&mut self) -> String {
        match self.random.u32(..20) {
            0..=1 => format!("(collapse {})", self.some_call()),
            2 if self.features.types => format!("(get-type {})", self.some_call()),
            3..=6 => {
                let sort = self.sort();
                self.expression(sort, 3)
            }
            _ => {
                let call = self.some_call();
                // Quoted, because we would evaluate what the call binds them to and the reference would not.
                let bound: Vec<_> = self.scope.iter().map(|(name, _)| format!("(quote {name})")).collect();
                if bound.is_empty() { call } else { application("got", &[vec![call], bound].concat()) }
            }
        }
    }

    /// Later functions are likelier, since they call the earlier ones.
    fn some_call(&mut self) -> String {
        let count = self.functions.len();
        let function = self.functions[self.random.usize(..count).max(self.random.usize(..count))].clone();
        let depth = self.pick(&[0, 0, 1]);
        self.call(&function, depth)
    }

    /// Asks the same question before and after a change, in separate queries or within one call.
    fn modification(&mut self) {
        (self.variables, self.calls_left) = (0, 2);
        let question = self.scoped(Self::some_call);
        let change = self.scoped(Self::change);
        let name = format!("step{}", self.lines.len());
        // The earlier results are only counted: the reference would evaluate them again under the change.
        let in_one_call = format!(
            "(let* (($before (collapse {question})) (() {change})) (got (size-atom $before) {question}))"
        );
        // Once a rule has renamed an atom's variables, the reference cannot remove it.
        let is_renamed = change.starts_with("(remove-atom") && change.contains('$');
        match self.random.u32(..4) {
            0 if !is_renamed => self.lines.push(format!("!{in_one_call}")),
            1 if !is_renamed => {
                self.lines.extend([format!("(= ({name}) {in_one_call})"), format!("!({name})")])
            }
            _ => self.lines.extend([&question, &change, &question].map(|query| format!("!{query}"))),
        }
    }

    fn change(&mut self) -> String {
        let at = self.random.usize(..self.functions.len());
        // A new rule, too, may call only earlier functions.
        let later = self.functions.split_off(at);
        let is_removable =
            |line: &&String| ["(= (f", "(: f", "(near", "(rank"].iter().any(|start| line.starts_with(start));
        let removable: Vec<_> = self.lines.iter().filter(is_removable).cloned().collect();
        let change = match self.random.u32(..10) {
            0..=2 => format!("(remove-atom &self {})", self.pick(&removable)),
            3 if self.features.facts => format!("(add-atom &self {})", self.fact()),
            4 if !self.lines.iter().any(|line| line.contains(&format!("(: {} ", later[0].name))) => {
                format!("(add-atom &self {})", self.declaration(&later[0]))
            }
            5 => format!(
                "(add-atom &self (= (P {} $n) {}))",
                self.literal(Sort::Colour),
                self.literal(Sort::Colour)
            ),
            _ => format!("(add-atom &self {})", self.rule(&later[0])),
        };
        self.functions.extend(later);
        change
    }
}
