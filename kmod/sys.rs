// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the `kernel` crate lacks.

#![allow(unsafe_code)]

pub(crate) mod compat;
pub(crate) mod memory;
pub(crate) mod parameters;
pub(crate) mod process;
pub(crate) mod shims;
pub(crate) mod sysfs;
pub(crate) mod user;
pub(crate) mod wakeup;

use kernel::bindings;
use kernel::workqueue::Work;

pub(crate) fn random() -> u64 {
    // SAFETY: May be called at any time.
    unsafe { bindings::get_random_u64() }
}

/// The hash that the kernel files directory entries by.
pub(crate) fn name_hash(salt: u64, name: &[u8]) -> u32 {
    // SAFETY: It takes any bytes. It may load a word that runs past their end, but survives a
    // fault there and ignores the excess. The salt is a number, and is not followed.
    unsafe { bindings::full_name_hash(salt as *const _, name.as_ptr(), name.len() as u32) }
}

/// `CLOCK_MONOTONIC`, the clock of wakeup sources.
pub(crate) fn now_ns() -> u64 {
    // SAFETY: May be called anywhere but in an NMI or with timekeeping suspended, and the
    // module runs only in tasks.
    unsafe { bindings::ktime_get() }.unsigned_abs()
}

pub(crate) fn sleep_us(least: usize, most: usize) {
    // SAFETY: The module runs only in tasks, and the state is one that a task may sleep in.
    unsafe { bindings::usleep_range_state(least, most, bindings::TASK_UNINTERRUPTIBLE) }
}

/// Waits until `work` is neither queued nor running, however often it queues itself again.
pub(crate) fn drain<T>(work: &Work<T>) {
    // SAFETY: A `Work` is initialised, and the borrow keeps it alive.
    while unsafe { bindings::flush_work(Work::raw_get(work)) } {}
}

/// A result as C's callbacks return it.
pub(crate) fn length_or_errno(result: kernel::error::Result<usize>) -> isize {
    result.map_or_else(|error| error.to_errno() as isize, |length| length as isize)
}
