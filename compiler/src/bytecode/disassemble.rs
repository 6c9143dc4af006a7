//! Units as listings for people to read.

use std::fmt::Write;

use mettavm_runtime::{Store, Value, sym};

use super::*;

/// How much of a constant or a rule a listing shows.
const MAX_SHOWN: usize = 72;

fn brief(store: &Store, term: &[Value]) -> String {
    let text = store.show_term(term);
    match text.char_indices().nth(MAX_SHOWN) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text,
    }
}

impl Key {
    /// Such as `fib/1:Number`.
    pub fn describe(&self, store: &Store) -> String {
        let name = if self.head == Value::UNIT { "(…)".into() } else { store.show_term(&[self.head]) };
        let mode = match self.mode {
            Mode::Typed(sym::UNDEFINED) => String::new(),
            Mode::Typed(ty) => format!(":{}", store.show_term(&[ty])),
            Mode::Dynamic => ":$type".into(),
            Mode::Step => " (step)".into(),
            Mode::Loop => " (loop)".into(),
        };
        format!("{name}/{}{mode}", self.len.saturating_sub(1))
    }
}

impl Unit {
    /// One line for each instruction, with its number and source line, and each rule above its body.
    ///
    /// A unit that has not been verified is listed as far as it makes sense.
    pub fn disassemble(&self, store: &Store) -> String {
        let mut text = format!("function {}, {} registers\n", self.key.describe(store), self.frame);
        let mut rules: Vec<&SourceRule> = self.rules.iter().collect();
        rules.sort_by_key(|rule| std::cmp::Reverse(rule.entry));
        for (at, instr) in self.code.iter().enumerate() {
            while let Some(rule) = rules.pop_if(|rule| rule.entry as usize <= at) {
                let _ = writeln!(text, "  ; {}", brief(store, &rule.term));
            }
            let site = self.site_of.get(at).and_then(|&site| self.sites.get(site as usize));
            let line =
                site.filter(|site| site.position.line > 0).map(|site| format!("[{}]", site.position.line));
            let operands =
                instr.op.operands().iter().filter_map(|&(field, operand)| {
                    self.operand(store, at, instr, instr.get(field), operand)
                });
            let operands = operands.collect::<Vec<_>>().join(" ");
            let row = format!("{at:>5}  {:<6} {:<12} {operands}", line.unwrap_or_default(), instr.op.name());
            let _ = writeln!(text, "{}", row.trim_end());
        }
        text
    }

    fn operand(
        &self,
        store: &Store,
        at: usize,
        instr: &Instr,
        value: u32,
        operand: Operand,
    ) -> Option<String> {
        let index = value as usize;
        let range = |first: u32| match instr.c {
            0 => "()".into(),
            1 => format!("r{first}"),
            count => format!("r{first}..r{}", first + u32::from(count) - 1),
        };
        Some(match operand {
            Operand::In | Operand::Out => format!("r{value}"),
            Operand::Ins | Operand::Outs => range(value),
            Operand::Window if matches!(instr.op, Op::Call | Op::Native) => range(value + 1),
            Operand::Window => format!("r{value} {}", range(value + 1)),
            Operand::Constant | Operand::Name | Operand::Native => {
                brief(store, &self.constants.get(index)?.term)
            }
            Operand::Callee => self.callees.get(index)?.describe(store),
            Operand::Table => {
                let cases = self.tables.get(index)?;
                format!("({} cases)", cases.len())
            }
            Operand::Site => {
                let site = self.sites.get(index)?;
                let term = &self.rules.get(site.rule as usize)?.term;
                brief(store, term.get(site.token as usize..).filter(|rest| !rest.is_empty())?)
            }
            Operand::Int => (value as i32).to_string(),
            Operand::Target => format!("-> {}", (at as u32).wrapping_add(value)),
            Operand::Sense => (if value == 0 { "if-not" } else { "if" }).into(),
            Operand::Relation => store.show_term(&[Relation::from_code(value as u8).symbol()]),
            Operand::Level if instr.op == Op::Leave => format!("level {value}"),
            _ => return None,
        })
    }
}
