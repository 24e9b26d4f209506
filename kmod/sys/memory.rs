// SPDX-License-Identifier: GPL-2.0

//! The growable list that `logic` is written against.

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
