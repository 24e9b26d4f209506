// SPDX-License-Identifier: GPL-2.0

//! Deferred work that is cancelled on drop, which `kernel::workqueue` cannot do.
//!
//! C header: [`include/linux/workqueue.h`](srctree/include/linux/workqueue.h)

use kernel::bindings::{self, work_struct};
use kernel::prelude::*;
use kernel::types::Opaque;

use super::shims;

pub(crate) trait Job: Send + Sync + 'static {
    fn run(&self);
}

/// A job, and the means to run it later. Dropping this waits for a run in progress.
///
/// # Invariants
///
/// `raw` is initialised to call [`Self::run`], and the box is neither moved from nor changed.
pub(crate) struct Work<T>(KBox<Item<T>>);

/// The `work_struct` comes first, so a pointer to it is a pointer to the whole.
#[repr(C)]
struct Item<T> {
    raw: Opaque<work_struct>,
    job: T,
}

// SAFETY: Any thread may cancel work, and drop a `T: Send`.
unsafe impl<T: Send> Send for Work<T> {}
// SAFETY: Any thread may schedule work, and share a `T: Sync`.
unsafe impl<T: Sync> Sync for Work<T> {}

impl<T: Job> Work<T> {
    pub(crate) fn new(job: T) -> Result<Self> {
        let item = KBox::new(
            Item {
                raw: Opaque::uninit(),
                job,
            },
            GFP_KERNEL,
        )?;
        // SAFETY: `raw` is ours to initialise.
        unsafe { shims::rust_wakelock_init_work(item.raw.get(), Self::run) };
        // INVARIANT: Just done.
        Ok(Self(item))
    }

    pub(crate) fn job(&self) -> &T {
        &self.0.job
    }

    /// Runs the job soon, unless it is already waiting to.
    pub(crate) fn schedule(&self) {
        let raw = core::ptr::from_ref::<Item<T>>(&self.0).cast_mut().cast();
        // SAFETY: `raw` is initialised, and `drop` cancels it before it is freed.
        unsafe { shims::rust_wakelock_schedule_work(raw) }
    }

    /// # Safety
    ///
    /// `raw` was scheduled by [`Self::schedule`].
    unsafe extern "C" fn run(raw: *mut work_struct) {
        // SAFETY: The item lasts until `drop` has waited for this call.
        unsafe { &*raw.cast::<Item<T>>() }.job.run();
    }
}

impl<T> Drop for Work<T> {
    fn drop(&mut self) {
        // SAFETY: `raw` is initialised, and nobody is left to schedule it again.
        unsafe { bindings::cancel_work_sync(self.0.raw.get()) };
    }
}
