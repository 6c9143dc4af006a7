//! Looking at a plan: its chain of calls, and its alternatives.

use std::sync::Arc;

use mettavm_compiler::Surroundings;
use mettavm_compiler::syntax::Position;
use mettavm_runtime::Value;

use crate::general::{ATOM, Routine};
use crate::plan::{Plan, Work};
use crate::query::QUERY_KEY;
use crate::{QueryId, Stop, Vm};

/// How many frames are looked at for a backtrace.
const FRAMES_SEARCHED: usize = 256;

/// One unfinished call.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Frame {
    pub function: String,
    pub file: Option<Arc<str>>,
    /// The place in its rule that it has reached.
    pub position: Option<Position>,
}

impl Frame {
    /// The most that a backtrace holds.
    pub const MOST: usize = 32;
}

/// Work that a query has yet to do.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct PendingAlternative {
    /// What kind of work it is, in a few words.
    pub description: String,
    pub frame: Option<Frame>,
}

impl Vm {
    /// The program's own function that runs at `pc` in the frame at `base`.
    fn frame_at(&self, plan: &Plan, base: usize, pc: u32) -> Option<Frame> {
        if pc == Routine::Observed.pc() {
            let function = self
                .store
                .show_at_most(self.store.heap.head(*plan.stack.get(base + usize::from(ATOM))?)?, 80);
            return Some(Frame { function, file: None, position: None });
        }
        let (unit, site) = self.code.site_at(pc)?;
        let rule = unit.rules.get(site.rule as usize)?;
        let function = self.store.show_term(&rule.term[3..]);
        let position = Some(site.position).filter(|position| position.line > 0);
        let is_library = rule.file.is_none()
            && self.registry.origin(&rule.term).is_none()
            && self.is_library_rule(&rule.term);
        (!is_library && unit.key != QUERY_KEY).then(|| Frame { function, file: rule.file.clone(), position })
    }

    fn is_library_rule(&self, rule: &[Value]) -> bool {
        self.store.atoms(self.registry.library).any(|atom| atom == rule)
    }

    /// The running branch's calls, innermost first. Tail calls have left no trace.
    pub(crate) fn frames(&self) -> Vec<Frame> {
        let plan = &self.plan;
        // A caller has already stepped past its call.
        let places = plan
            .callers(plan.base, plan.pc)
            .map(|(base, pc)| (base, pc - u32::from(base != plan.base && self.code.is_compiled(pc))));
        places
            .take(FRAMES_SEARCHED)
            .filter_map(|(base, pc)| self.frame_at(plan, base, pc))
            .take(Frame::MOST)
            .collect()
    }

    /// Blames the function that fills most of the top of the stack.
    pub(crate) fn runaway(&self) -> Stop {
        let mut frames = self.frames();
        let newest = self.plan.alternatives.iter().rev().take(Frame::MOST);
        frames.extend(
            newest.filter_map(|alternative| self.frame_at(&self.plan, alternative.base, alternative.pc)),
        );
        let count = |frame: &&Frame| frames.iter().filter(|other| other.function == frame.function).count();
        let function = frames.iter().rev().max_by_key(count).map(|frame| frame.function.clone());
        let function = function.or_else(|| self.code.last_called.map(|head| self.store.show_term(&[head])));
        let overlapping = function.as_ref().is_some_and(|function| self.has_overlapping_rules(function));
        Stop::Recursion { function: function.unwrap_or_else(|| "the query".into()), overlapping }
    }

    fn has_overlapping_rules(&self, function: &str) -> bool {
        let Some(head) = self.store.symbols.find(function) else { return false };
        let mut heap = self.store.heap.blank();
        let mut units =
            self.code.units.iter().map(|linked| &linked.unit).filter(|unit| unit.key.head == head);
        let Some(unit) = units.next_back() else { return false };
        let calls: Vec<Value> = unit
            .rules
            .iter()
            .take(FRAMES_SEARCHED)
            .map(|rule| heap.from_term(mettavm_runtime::term::first(&rule.term[2..])))
            .collect();
        calls
            .iter()
            .enumerate()
            .any(|(index, &call)| calls[..index].iter().any(|&earlier| heap.try_unify(call, earlier)))
    }

    /// The alternatives of a query, the next to run first.
    pub fn alternatives(&self, id: QueryId) -> Vec<PendingAlternative> {
        self.plan_of(id).map_or_else(Vec::new, |plan| self.describe_alternatives(plan))
    }

    pub(crate) fn describe_alternatives(&self, plan: &Plan) -> Vec<PendingAlternative> {
        let describe = |work: &Work| match work {
            Work::Branch => Some("another rule or branch".to_owned()),
            Work::Each(list) => Some(format!("each of {}", self.store.show_at_most(*list, 80))),
            Work::Solutions(list) => Some(format!("{} more of the results or matching rules", list.len())),
            Work::Search { pattern, .. } => {
                Some(format!("more matches like {}", self.store.show_at_most(*pattern, 80)))
            }
            Work::Shared(..) => Some("work on another thread".to_owned()),
            Work::Suspended(_) => Some("a branch that waits its turn".to_owned()),
            Work::Catch { .. } | Work::Gather { .. } | Work::Limit { .. } => None,
        };
        let described = plan.alternatives.iter().rev().filter_map(|alternative| {
            let frame = self
                .code
                .is_compiled(alternative.pc)
                .then(|| self.frame_at(plan, alternative.base, alternative.pc));
            Some(PendingAlternative { description: describe(&alternative.work)?, frame: frame.flatten() })
        });
        described.collect()
    }
}
