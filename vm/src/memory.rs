//! How much memory a query may take, and who is to blame when it wants more.

use mettavm_runtime::Exceeded;
use mettavm_runtime::memory::{is_available, make_headroom};

use crate::{Stop, Vm};

/// With no memory limit, how much may be in use. Heap offsets could not address many times more.
const DEFAULT_MEMORY_BYTES: u64 = 12 << 30;
/// With no memory limit, how large the stack and the alternatives may grow: room for tens of millions of
/// unfinished calls, and still reached within seconds by a runaway.
const DEFAULT_CONTROL_BYTES: usize = 1 << 30;
/// Likewise for them and the heap together, while a recursion is deep.
const DEFAULT_RECURSION_BYTES: u64 = 3 << 30;
/// A recursion counts as deep from about ten thousand calls.
const DEEP_CONTROL_BYTES: usize = 1 << 18;
/// Below this, the system is trusted to have more.
const SMALL_BYTES: usize = 32 << 20;

impl Vm {
    pub(crate) fn exceeded_memory(&mut self) -> Option<Stop> {
        let limit = self.store.meter.limits().memory;
        if limit.is_none() && self.is_runaway() {
            return Some(self.runaway());
        }
        let limit = limit.unwrap_or(DEFAULT_MEMORY_BYTES);
        if self.outgrows(limit, Vm::bytes) {
            return Some(Stop::Limit(Exceeded::Memory(limit)));
        }
        (self.bytes() > SMALL_BYTES && !self.make_headroom())
            .then(|| if self.is_deep() { self.runaway() } else { Stop::OutOfMemory })
    }

    fn bytes(&self) -> usize {
        self.store.bytes() + self.plan.bytes() + self.code.bytes()
    }

    fn is_deep(&self) -> bool {
        self.plan.control_bytes() > DEEP_CONTROL_BYTES
    }

    fn is_runaway(&mut self) -> bool {
        self.plan.control_bytes() > DEFAULT_CONTROL_BYTES
            || (self.is_deep()
                && self.outgrows(DEFAULT_RECURSION_BYTES, |vm| vm.plan.bytes() + vm.store.heap.bytes()))
    }

    /// Whether `bytes` is over a limit, and a collection does not bring it well under. With no such margin, a
    /// query near the limit would do little but collect.
    fn outgrows(&mut self, limit: u64, bytes: impl Fn(&Vm) -> usize) -> bool {
        bytes(self) as u64 > limit && {
            self.collect(true);
            bytes(self) as u64 > limit - limit / 16
        }
    }

    /// Asks the system ahead of need, when a refusal can still be reported. It refuses under `ulimit -v`, say.
    #[cold]
    fn make_headroom(&mut self) -> bool {
        let (bytes, plan) = (self.bytes(), &mut self.plan);
        let is_granted = make_headroom(&mut plan.stack)
            && make_headroom(&mut plan.saved)
            && make_headroom(&mut plan.alternatives)
            && make_headroom(&mut plan.results)
            && self.store.heap.make_headroom();
        // The collector and the smaller tables need room too.
        let is_asked = bytes.abs_diff(self.bytes_when_asked) > bytes / 16;
        if is_asked {
            self.bytes_when_asked = bytes;
        }
        is_granted && (!is_asked || is_available(bytes / 3))
    }
}
