//! Huge pages for big arrays. With small ones, a lookup in a big space waits mostly for address translation.

/// Asks the system to back the whole capacity of a big vector with huge pages. It is only a hint.
#[cfg(target_os = "linux")]
pub(super) fn prefer_huge_pages<T>(vector: &Vec<T>) {
    const PAGE: usize = 4 << 10;
    const WORTH_IT: usize = 8 << 20;
    let (start, bytes) = (vector.as_ptr().addr(), vector.capacity() * size_of::<T>());
    if bytes >= WORTH_IT {
        // Covering every page of the allocation keeps it one mapping, which can then grow without a copy.
        let first_page = vector.as_ptr().with_addr(start & !(PAGE - 1)).cast_mut();
        // SAFETY: the pages are mapped, and this advice changes neither their contents nor their protection.
        unsafe { libc::madvise(first_page.cast(), bytes + start % PAGE, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
#[expect(clippy::ptr_arg, reason = "on Linux the capacity is needed")]
pub(super) fn prefer_huge_pages<T>(_: &Vec<T>) {}
