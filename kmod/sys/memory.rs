// SPDX-License-Identifier: GPL-2.0

//! The growable list that `logic` is written against, and a buffer that never grows.

use core::ops::{Deref, DerefMut};

use kernel::alloc::flags::__GFP_NOWARN;
use kernel::prelude::*;

use crate::logic::Refusal;

pub(crate) struct List<T>(KVVec<T>);

impl<T> List<T> {
    pub(crate) fn new() -> Self {
        Self(KVVec::new())
    }

    pub(crate) fn try_push(&mut self, value: T) -> Result<(), Refusal> {
        self.0
            .push(value, GFP_KERNEL | __GFP_NOWARN)
            .map_err(|_| Refusal::NoMemory)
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

/// Bytes in room that was set aside beforehand, and charged to the caller.
///
/// # Invariants
///
/// `room` has no elements; the first `length` bytes of its capacity are initialised.
pub(crate) struct Buffer {
    room: KVVec<u8>,
    length: usize,
}

impl Buffer {
    pub(crate) fn with_capacity(capacity: usize) -> Result<Self> {
        let room = KVVec::with_capacity(capacity, GFP_KERNEL_ACCOUNT | __GFP_NOWARN)?;
        Ok(Self { room, length: 0 })
    }

    pub(crate) fn capacity(&self) -> usize {
        self.room.capacity()
    }

    /// Inlined, so that a copy of a known size needs no loop.
    #[inline(always)]
    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result {
        let end = self.length.saturating_add(bytes.len());
        if end > self.capacity() {
            return Err(ENOMEM);
        }
        // SAFETY: The range lies within the capacity, which `bytes` cannot borrow from.
        unsafe {
            self.room
                .as_mut_ptr()
                .add(self.length)
                .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
        };
        // INVARIANT: The bytes up to `end` were just written.
        self.length = end;
        Ok(())
    }

    /// Appends `text` and one to eight NULs, which together fill whole words.
    #[inline(always)]
    pub(crate) fn append_padded(&mut self, text: &[u8]) -> Result {
        let last_word = text.len() & !7;
        let end = self.length.saturating_add(last_word).saturating_add(8);
        if end > self.capacity() {
            return Err(ENOMEM);
        }
        // SAFETY: `text` ends within the last word, and that within the capacity, which `text`
        // cannot borrow from.
        unsafe {
            let start = self.room.as_mut_ptr().add(self.length);
            start.add(last_word).cast::<u64>().write_unaligned(0);
            start.copy_from_nonoverlapping(text.as_ptr(), text.len());
        }
        // INVARIANT: Together the two writes cover the bytes up to `end`.
        self.length = end;
        Ok(())
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        // SAFETY: By the invariants.
        unsafe { core::slice::from_raw_parts(self.room.as_ptr(), self.length) }
    }
}
