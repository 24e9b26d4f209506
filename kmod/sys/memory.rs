// SPDX-License-Identifier: GPL-2.0

//! The growable list that `logic` is written against, and a buffer for records.

use core::ops::{Deref, DerefMut};
use core::slice;

use kernel::alloc::flags::__GFP_NOWARN;
use kernel::prelude::*;

pub(crate) struct List<T>(KVVec<T>);

impl<T> List<T> {
    pub(crate) fn new() -> Self {
        Self(KVVec::new())
    }

    /// `None` if there is no memory.
    #[must_use]
    pub(crate) fn try_push(&mut self, value: T) -> Option<()> {
        self.0.push(value, GFP_KERNEL | __GFP_NOWARN).ok()
    }
}

impl<T> Deref for List<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for List<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

/// Records with names, charged to the caller.
///
/// With `KVVec::extend_from_slice` instead, a snapshot of 150 sources took 87,000 instructions,
/// not 55,000.
///
/// # Invariants
///
/// `room` has no elements; the first `length` bytes of its capacity are initialised.
pub(crate) struct Records {
    room: KVVec<u8>,
    length: usize,
}

impl Records {
    pub(crate) fn with_capacity(capacity: usize) -> Result<Self> {
        let room = KVVec::with_capacity(capacity, GFP_KERNEL_ACCOUNT | __GFP_NOWARN)?;
        Ok(Self { room, length: 0 })
    }

    /// The bytes that a record takes. One to eight NULs end its name and align the next.
    pub(crate) fn size(fixed: usize, name: &[u8]) -> usize {
        (name.len() | 7).saturating_add(fixed.saturating_add(1))
    }

    /// Fails if the record does not fit.
    #[inline(always)]
    pub(crate) fn push<const N: usize>(&mut self, fixed: &[u8; N], name: &[u8]) -> Result {
        let end = self.length.saturating_add(Self::size(N, name));
        if end > self.room.capacity() {
            return Err(ENOSPC);
        }
        // SAFETY: All three writes end by `end`, and so within the capacity, which the arguments
        // cannot borrow from.
        unsafe {
            let start = self.room.as_mut_ptr().add(self.length);
            start.cast::<[u8; N]>().write(*fixed);
            start
                .add(N)
                .add(name.len() & !7)
                .cast::<u64>()
                .write_unaligned(0);
            start
                .add(N)
                .copy_from_nonoverlapping(name.as_ptr(), name.len());
        }
        // INVARIANT: Together the writes cover the bytes up to `end`.
        self.length = end;
        Ok(())
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        // SAFETY: By the invariants.
        unsafe { slice::from_raw_parts(self.room.as_ptr(), self.length) }
    }
}
