//! A generational collector that marks cells in a bitmap and slides the live ones down.
//!
//! Expressions have no headers and may overlap, but those that overlap always end at the same cell. So
//! once a cell is marked the rest of its expression is too, and marking can stop there. Sliding keeps the
//! order of cells, and with it the age of variables and the line between old and young. Old cells change
//! only by binding, which the trail records, and by `cons`, which remembers them.

use crate::{Heap, Store, TrailMark, Value};

/// Small enough to stay in the processor's cache.
const NURSERY_CELLS: usize = 1 << 16;
const FIRST_FULL_COLLECTION_BYTES: usize = 4 << 20;

/// What the owner of a store holds, for the collector to keep and to update.
pub trait Roots {
    /// Shows every value exactly once. Unless `full`, those unchanged since the last collection may be
    /// left out.
    fn values(&mut self, full: bool, visit: &mut dyn FnMut(&mut [Value]));

    /// Shows every trail mark exactly once.
    fn marks(&mut self, visit: &mut dyn FnMut(&mut TrailMark));
}

/// When to collect next.
#[derive(Clone)]
pub(crate) struct Schedule {
    collect_at: usize,
    full_at_bytes: usize,
    /// Allocation of objects and spaces since the last full collection.
    outside_bytes: usize,
    eager: bool,
    count: u64,
}

impl Default for Schedule {
    fn default() -> Schedule {
        let full_at_bytes = FIRST_FULL_COLLECTION_BYTES;
        Schedule { collect_at: NURSERY_CELLS, full_at_bytes, outside_bytes: 0, eager: false, count: 0 }
    }
}

impl Heap {
    #[inline(always)]
    pub fn wants_collection(&self) -> bool {
        self.cells.len() >= self.schedule.collect_at
    }

    /// Asks for a collection at every opportunity, which flushes out missing roots.
    pub fn collect_eagerly(&mut self) {
        self.schedule.eager = true;
        self.schedule.collect_at = 0;
    }

    /// How many collections there have been. A value kept outside the roots is stale once this changes.
    pub fn collections(&self) -> u64 {
        self.schedule.count
    }

    /// Counts memory that only a full collection can free.
    pub fn note_outside_allocation(&mut self, bytes: usize) {
        self.schedule.outside_bytes += bytes;
        if self.wants_full_collection() {
            self.schedule.collect_at = 0;
        }
    }

    pub(crate) fn ask_for_full_collection(&mut self) {
        (self.schedule.collect_at, self.schedule.full_at_bytes) = (0, 0);
    }

    fn wants_full_collection(&self) -> bool {
        self.old * 8 + self.schedule.outside_bytes >= self.schedule.full_at_bytes
    }
}

/// The marks of one collection, over the cells from `floor` up.
struct Marks {
    floor: usize,
    bits: Vec<u64>,
    /// For each word of `bits`, the new place of its first live cell.
    places: Vec<u32>,
    unscanned: Vec<(u32, u32)>,
    /// Handles found; gathered only by a full collection.
    handles: Option<Vec<Value>>,
}

impl Marks {
    #[inline(always)]
    fn is_live(&self, cell: usize) -> bool {
        cell < self.floor || self.bits[(cell - self.floor) / 64] >> ((cell - self.floor) % 64) & 1 == 1
    }

    #[inline(always)]
    fn set(&mut self, cell: usize) {
        self.bits[(cell - self.floor) / 64] |= 1 << ((cell - self.floor) % 64);
    }

    #[inline(always)]
    fn reach(&mut self, cells: &[Value], value: Value) {
        if value.is_pointer() {
            if !self.is_live(value.offset()) {
                self.mark_slice(cells, value);
            }
        } else if value.is_handle()
            && let Some(handles) = &mut self.handles
        {
            handles.push(value);
        }
    }

    fn mark_slice(&mut self, cells: &[Value], value: Value) {
        let start = value.offset();
        let end = start + if value.is_variable() { 1 } else { value.len() };
        let mut at = start;
        while at < end && !self.is_live(at) {
            self.set(at);
            at += 1;
        }
        self.unscanned.push((start as u32, at as u32));
        // Without its room a growing list would be copied after every collection.
        let mut room = start;
        while room > self.floor && cells[room - 1] == Value::ROOM {
            room -= 1;
            self.set(room);
        }
    }

    fn drain(&mut self, cells: &[Value]) {
        while let Some((start, end)) = self.unscanned.pop() {
            for &value in &cells[start as usize..end as usize] {
                self.reach(cells, value);
            }
        }
    }

    fn count_places(&mut self) {
        let mut next = self.floor as u32;
        self.places.extend(self.bits.iter().map(|word| {
            next += word.count_ones();
            next - word.count_ones()
        }));
    }

    #[inline(always)]
    fn place(&self, cell: usize) -> usize {
        let Some(index) = cell.checked_sub(self.floor) else { return cell };
        let before = self.bits[index / 64] & ((1 << (index % 64)) - 1);
        (self.places[index / 64] + before.count_ones()) as usize
    }

    #[inline(always)]
    fn forward(&self, value: &mut Value) {
        if value.is_pointer() {
            *value = value.with_offset(self.place(value.offset()));
        }
    }

    fn slide(&self, cells: &mut Vec<Value>) {
        let mut to = self.floor;
        for (index, mut word) in self.bits.iter().copied().enumerate() {
            while word != 0 {
                let mut value = cells[self.floor + index * 64 + word.trailing_zeros() as usize];
                self.forward(&mut value);
                cells[to] = value;
                to += 1;
                word &= word - 1;
            }
        }
        cells.truncate(to);
    }
}

impl Store {
    /// Frees what `roots` cannot reach and moves the rest. Only if `full`, or when it is due, does it look
    /// at old cells, objects and spaces.
    pub fn collect(&mut self, roots: &mut dyn Roots, full: bool) {
        let schedule = &self.heap.schedule;
        let full =
            full || self.heap.wants_full_collection() || (schedule.eager && schedule.count.is_multiple_of(8));
        let floor = if full { 0 } else { self.heap.old };
        let bits = vec![0; (self.heap.cells.len() - floor).div_ceil(64)];
        let mut marks =
            Marks { floor, bits, places: Vec::new(), unscanned: Vec::new(), handles: full.then(Vec::new) };

        let heap = &mut self.heap;
        let trail_start = if full { 0 } else { heap.settled_trail };
        let mut changed = std::mem::take(&mut heap.remembered);
        changed.extend(&heap.trail[trail_start..]);
        changed.retain(|&cell| (cell as usize) < floor);
        let mut objects = std::mem::take(&mut heap.objects.touched);
        objects.sort_unstable();
        objects.dedup();

        let mut root_count = 0;
        roots.values(full, &mut |values| {
            root_count += values.len();
            values.iter().for_each(|&value| marks.reach(&heap.cells, value));
        });
        changed.iter().for_each(|&cell| marks.reach(&heap.cells, heap.cells[cell as usize]));
        if full {
            objects = self.mark_handles(&mut marks);
        } else {
            for &id in &objects {
                heap.objects.slots[id as usize].for_each_value(|value| marks.reach(&heap.cells, *value));
            }
            marks.drain(&heap.cells);
        }

        let heap = &mut self.heap;
        marks.count_places();
        roots.values(full, &mut |values| values.iter_mut().for_each(|value| marks.forward(value)));
        changed.iter().for_each(|&cell| marks.forward(&mut heap.cells[cell as usize]));
        objects
            .iter()
            .for_each(|&id| heap.objects.slots[id as usize].for_each_value(|value| marks.forward(value)));
        heap.compact_trail(trail_start, &marks, roots);
        marks.slide(&mut heap.cells);
        self.reschedule(full, root_count);
    }

    /// Finishes marking through objects and spaces, frees the dead ones, and returns the live objects.
    fn mark_handles(&mut self, marks: &mut Marks) -> Vec<u32> {
        let heap = &mut self.heap;
        let mut live_objects = vec![false; heap.objects.slots.len()];
        let mut live_spaces = vec![false; self.spaces.slot_count()];
        heap.pinned.iter().for_each(|&handle| marks.reach(&heap.cells, handle));
        loop {
            marks.drain(&heap.cells);
            let Some(handle) = marks.handles.as_mut().and_then(Vec::pop) else { break };
            let id = handle.id() as usize;
            if handle.is_space() {
                if !std::mem::replace(&mut live_spaces[id], true) {
                    self.spaces.for_each_handle(handle, &mut |inner| marks.reach(&heap.cells, inner));
                }
            } else if !std::mem::replace(&mut live_objects[id], true) {
                heap.objects.slots[id].for_each_value(|value| marks.reach(&heap.cells, *value));
            }
        }
        heap.objects.sweep(&live_objects);
        self.spaces.sweep(&live_spaces);
        (0..).zip(live_objects).filter_map(|(id, live)| live.then_some(id)).collect()
    }

    fn reschedule(&mut self, full: bool, root_count: usize) {
        let kept_bytes = if full { self.heap.bytes() + self.spaces.bytes() } else { 0 };
        let heap = &mut self.heap;
        heap.old = heap.cells.len();
        heap.schedule.count += 1;
        // Deep stacks are scanned whole, so they must be scanned seldom.
        let nursery = NURSERY_CELLS.max(2 * root_count);
        heap.schedule.collect_at =
            if heap.schedule.eager { heap.old + root_count / 64 } else { heap.old + nursery };
        if full {
            heap.schedule.outside_bytes = 0;
            heap.schedule.full_at_bytes =
                heap.old * 8 + kept_bytes + root_count * 8 + FIRST_FULL_COLLECTION_BYTES;
            heap.cells.shrink_to(4 * (heap.old + nursery));
        }
    }
}

impl Heap {
    /// Forgets the bindings of dead variables, so that a long loop's trail does not grow.
    fn compact_trail(&mut self, start: usize, marks: &Marks, roots: &mut dyn Roots) {
        let mut new_marks = Vec::with_capacity(self.trail.len() - start + 1);
        let mut kept = start;
        for at in start..self.trail.len() {
            new_marks.push(kept);
            let cell = self.trail[at] as usize;
            if marks.is_live(cell) {
                self.trail[kept] = marks.place(cell) as u32;
                kept += 1;
            }
        }
        if kept < self.trail.len() {
            roots.marks(&mut |mark| {
                if *mark > start {
                    *mark = new_marks.get(*mark - start).copied().unwrap_or(kept);
                }
            });
        }
        self.trail.truncate(kept);
        self.settled_trail = kept;
    }
}
