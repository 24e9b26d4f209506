// SPDX-License-Identifier: GPL-2.0

//! The module's parameters. Each may change at any time.
//!
//! C header: [`include/linux/moduleparam.h`](srctree/include/linux/moduleparam.h)

use core::cell::UnsafeCell;
use core::slice;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use kernel::bindings::{self, kernel_param, kernel_param_ops};
use kernel::ffi::{c_char, c_int};
use kernel::prelude::{pr_warn, EINVAL};

use super::shims;
use crate::logic::{timeouts, Limits};

pub(crate) fn debug() -> bool {
    // SAFETY: C defines it as a `bool`.
    unsafe { shims::rust_wakelock_debug.load(Relaxed) }
}

pub(crate) fn limits() -> Limits {
    // SAFETY: C defines each as an `unsigned int`.
    unsafe {
        Limits {
            max_names: shims::rust_wakelock_max_names.load(Relaxed),
            max_device_locks: shims::rust_wakelock_max_device_locks.load(Relaxed),
            idle_seconds: shims::rust_wakelock_idle_seconds.load(Relaxed),
        }
    }
}

/// The milliseconds that `timeouts` gives the lock `name`.
pub(crate) fn timeout(name: &[u8]) -> Option<u32> {
    if TIMEOUTS.length.load(Relaxed) == 0 {
        return None;
    }
    TIMEOUTS.locked(|room| timeouts::find(room.get(..TIMEOUTS.length.load(Relaxed))?, name))
}

/// The text of `timeouts`. It is static, as the kernel reads its command line before it has a heap.
///
/// # Invariants
///
/// `room` is used, and `length` is changed, only under `rust_wakelock_timeouts_lock`.
struct Timeouts {
    length: AtomicUsize,
    room: UnsafeCell<[u8; timeouts::LONGEST_TEXT]>,
}

// SAFETY: By the invariants.
unsafe impl Sync for Timeouts {}

static TIMEOUTS: Timeouts = Timeouts {
    length: AtomicUsize::new(0),
    room: UnsafeCell::new([0; timeouts::LONGEST_TEXT]),
};

impl Timeouts {
    /// `act` must not sleep.
    fn locked<R>(&self, act: impl FnOnce(&mut [u8]) -> R) -> R {
        // SAFETY: C initialises the lock, and holding it makes the borrow of `room` the only one.
        unsafe {
            bindings::spin_lock(shims::rust_wakelock_timeouts_lock.get());
            let result = act(&mut *self.room.get());
            bindings::spin_unlock(shims::rust_wakelock_timeouts_lock.get());
            result
        }
    }
}

#[export_name = "rust_wakelock_timeouts_ops"]
static TIMEOUTS_OPS: kernel_param_ops = kernel_param_ops {
    flags: 0,
    set: Some(set_timeouts),
    get: Some(get_timeouts),
    free: None,
};

/// # Safety
///
/// `written` is a C string.
unsafe extern "C" fn set_timeouts(written: *const c_char, _: *const kernel_param) -> c_int {
    // SAFETY: By this function's contract.
    let written = unsafe { slice::from_raw_parts(written, bindings::strlen(written)) };
    let text = match timeouts::check(written) {
        Ok(text) => text,
        Err(advice) => {
            log!(pr_warn, "timeouts is unchanged: {advice}");
            return EINVAL.to_errno();
        }
    };
    TIMEOUTS.locked(|room| {
        room.iter_mut().zip(text).for_each(|(to, from)| *to = *from);
        TIMEOUTS.length.store(text.len(), Relaxed);
    });
    0
}

/// # Safety
///
/// `page` is a zeroed page for this call alone.
unsafe extern "C" fn get_timeouts(page: *mut c_char, _: *const kernel_param) -> c_int {
    // SAFETY: By this function's contract.
    let page = unsafe { slice::from_raw_parts_mut(page, kernel::page::PAGE_SIZE) };
    TIMEOUTS.locked(|room| {
        let line = room.iter().take(TIMEOUTS.length.load(Relaxed)).chain(b"\n");
        let copied = page.iter_mut().zip(line).map(|(to, from)| *to = *from);
        copied.count() as c_int
    })
}
