//! The care of arrays of millions of items.
//!
//! With small pages, filling such an array waits mostly for page faults, and reading it at random for address
//! translation. So they ask for huge pages.

const PAGE: usize = 4 << 10;
const HUGE_PAGE: usize = 2 << 20;

/// Starts to bring places into the processor's cache, so that the waits for them overlap.
#[inline(always)]
pub(crate) fn preload<'a, T: Copy + 'a>(places: impl IntoIterator<Item = &'a T>) {
    for place in places {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has this instruction, and it neither reads nor writes.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(place).cast());
        }
        #[cfg(not(target_arch = "x86_64"))]
        std::hint::black_box(*place);
    }
}

/// [`Vec::reserve`] for a vector that may grow large.
#[inline(always)]
pub(crate) fn reserve<T>(vector: &mut Vec<T>, more: usize) {
    if vector.capacity() - vector.len() < more {
        grow(vector, more);
    }
}

#[cold]
fn grow<T>(vector: &mut Vec<T>, more: usize) {
    if size_of_val(&**vector) < HUGE_PAGE {
        return vector.reserve(more);
    }
    // A mapping of whole huge pages keeps them when it moves. The allocator adds a header to it.
    let bytes =
        ((vector.len() + more.max(vector.len() / 2)) * size_of::<T>() + PAGE).next_multiple_of(HUGE_PAGE);
    vector.reserve_exact((bytes - PAGE / 2) / size_of::<T>() - vector.len());
    prefer_huge_pages(vector);
}

/// Lets a big vector grow by an eighth without allocating. False if the system refuses, which is then an error
/// to report rather than the end of the process.
pub fn make_headroom<T>(vector: &mut Vec<T>) -> bool {
    size_of_val(&**vector) < HUGE_PAGE
        || vector.capacity() - vector.len() >= vector.len() / 8
        || vector.try_reserve_exact(vector.len() / 2).is_ok()
}

/// Whether the system would give so many bytes now. No memory is touched.
pub fn is_available(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let is_granted = probe.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(probe);
    is_granted
}

/// A vector of `len` copies of `item`, written at once: a fresh page that is read first faults twice.
pub(crate) fn filled<T: Clone>(item: T, len: usize) -> Vec<T> {
    let mut vector = Vec::with_capacity(len);
    prefer_huge_pages(&vector);
    vector.resize(len, item);
    vector
}

/// Asks the system to back the whole capacity of a big vector with huge pages. It is only a hint.
#[cfg(target_os = "linux")]
pub fn prefer_huge_pages<T>(vector: &Vec<T>) {
    let (start, bytes) = (vector.as_ptr().addr(), vector.capacity() * size_of::<T>());
    if bytes >= 2 * HUGE_PAGE {
        // Covering every page of the allocation keeps it one mapping, which can then grow without a copy.
        let first_page = vector.as_ptr().with_addr(start & !(PAGE - 1)).cast_mut();
        // SAFETY: the pages are mapped, and this advice changes neither their contents nor their protection.
        unsafe { libc::madvise(first_page.cast(), bytes + start % PAGE, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
#[expect(clippy::ptr_arg, reason = "on Linux the capacity is needed")]
pub fn prefer_huge_pages<T>(_: &Vec<T>) {}
