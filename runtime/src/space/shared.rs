//! Copy on write, with no atomic write on the way to an unshared value.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{Ordering, fence};

/// A value that clones share until one of them changes it.
#[derive(Clone, Default)]
pub(super) struct Shared<T>(Arc<T>);

impl<T: Clone> Shared<T> {
    pub fn new(value: T) -> Shared<T> {
        Shared(Arc::new(value))
    }

    /// [`Arc::make_mut`] without its compare-and-swap, which costs as much as adding an atom.
    #[inline(always)]
    pub fn edit(&mut self) -> &mut T {
        if Arc::strong_count(&self.0) != 1 {
            self.unshare();
        }
        // Orders our writes after the reads of a thread that has just dropped its clone.
        fence(Ordering::Acquire);
        // SAFETY: this is the only strong pointer, it is borrowed mutably so nobody can clone it, and the
        // `Arc` never leaves this module, which makes no weak pointers.
        unsafe { &mut *Arc::as_ptr(&self.0).cast_mut() }
    }

    #[cold]
    fn unshare(&mut self) {
        self.0 = Arc::new(T::clone(&self.0));
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}
