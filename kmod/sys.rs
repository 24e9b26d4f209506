// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the `kernel` crate lacks. All of the module's `unsafe` is here.

#![allow(unsafe_code)]

mod compat;
pub(crate) mod memory;
pub(crate) mod misc;
pub(crate) mod process;
mod shims;
pub(crate) mod sysfs;
pub(crate) mod user;
pub(crate) mod wakeup;
pub(crate) mod work;

use crate::logic::locks::Limits;

/// The `debug` parameter.
pub(crate) fn debug() -> bool {
    // SAFETY: Reads a static variable.
    unsafe { shims::rust_wakelock_debug() }
}

/// The other parameters, which may change at any time.
pub(crate) fn limits() -> Limits {
    // SAFETY: Each reads a static variable.
    unsafe {
        Limits {
            max_names: shims::rust_wakelock_max_names(),
            max_device_locks: shims::rust_wakelock_max_device_locks(),
            idle_seconds: shims::rust_wakelock_idle_seconds(),
        }
    }
}

pub(crate) fn random() -> u64 {
    // SAFETY: May be called at any time.
    unsafe { kernel::bindings::get_random_u64() }
}

/// `CLOCK_MONOTONIC`, the clock of wakeup sources.
pub(crate) fn now_ns() -> u64 {
    // SAFETY: May be called anywhere but in an NMI or with timekeeping suspended, and the
    // module runs only in tasks.
    unsafe { kernel::bindings::ktime_get() }.unsigned_abs()
}

/// A result as C's callbacks return it.
fn length_or_errno(result: kernel::error::Result<usize>) -> isize {
    result.map_or_else(|error| error.to_errno() as isize, |length| length as isize)
}
