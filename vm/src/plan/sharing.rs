//! The changes to a plan that handing an alternative to another thread needs.

use super::{Alternative, Depth, NO_DEPTH, Plan, Work, depth};
use crate::general::Routine;

impl Plan {
    /// Makes two alternatives of one. The `late` one is the older.
    pub fn split(&mut self, index: usize, early: Work, late: Work) {
        let Alternative { saved, saved_end, .. } = self.alternatives[index];
        let frame = self.saved[saved..saved_end].to_vec();
        self.saved.splice(saved..saved, frame);
        self.alternatives[index].work = early;
        self.insert(index, late, |new| new.saved_end = saved_end);
        for later in &mut self.alternatives[index + 1..] {
            (later.saved, later.saved_end) =
                (later.saved + saved_end - saved, later.saved_end + saved_end - saved);
        }
    }

    /// Drops all work but the alternative at `index`, after which the plan is done.
    pub fn isolate(&mut self, index: usize) {
        self.alternatives.truncate(index + 1);
        self.alternatives[..index]
            .iter_mut()
            .filter(|other| matches!(other.work, Work::Shared(..)))
            .for_each(|other| other.work = Work::Branch);
        self.insert(index, Work::Branch, |end| end.pc = Routine::Finished.pc());
        self.errors.clear();
        self.alternatives.iter_mut().for_each(|scope| {
            if let Work::Catch { errors, .. } = &mut scope.work {
                *errors = 0;
            }
        });
        (self.marks.succeeded, self.pc) = (NO_DEPTH, Routine::Backtrack.pc());
    }

    /// Removes the newest alternative, whose branches reached the end of the level `succeeded`.
    pub fn finish_shared(&mut self, succeeded: Depth) {
        self.marks.succeeded = self.marks.succeeded.min(succeeded);
        while self.errors.pop_if(|error| error.depth >= succeeded).is_some() {}
        self.pop();
    }

    /// Leaves every frame but the query's, saving those that an older alternative will need.
    pub fn return_to_root(&mut self) {
        let frames: Vec<usize> = self.callers(self.base, self.pc).map(|(base, _)| base).collect();
        frames.windows(2).for_each(|pair| self.save_frame(pair[1], pair[0] - pair[1]));
        let root = depth(Self::ROOT, 0);
        (self.base, self.marks.guard) = (Self::ROOT, root);
        self.marks.succeeded = self.marks.succeeded.min(root + 1);
    }
}
