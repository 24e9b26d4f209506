// SPDX-License-Identifier: GPL-2.0

//! Wakeup sources: our own, and a walk over everyone's.
//!
//! C header: [`include/linux/pm_wakeup.h`](srctree/include/linux/pm_wakeup.h)

use core::marker::PhantomData;
use core::ptr::{self, NonNull};
use core::slice;

use kernel::bindings;
use kernel::prelude::*;

use super::shims;

/// A wakeup source of our own.
///
/// # Invariants
///
/// `raw` is registered until this is dropped, and its name is `name_length` bytes long.
pub(crate) struct WakeupSource {
    raw: NonNull<bindings::wakeup_source>,
    name_length: usize,
}

// SAFETY: Any thread may use or unregister a wakeup source.
unsafe impl Send for WakeupSource {}
// SAFETY: A wakeup source has a lock of its own.
unsafe impl Sync for WakeupSource {}

impl WakeupSource {
    pub(crate) fn register(name: &[u8]) -> Result<Self> {
        if name.contains(&0) {
            return Err(EINVAL);
        }
        let mut c_name = KVec::with_capacity(name.len().saturating_add(1), GFP_KERNEL)?;
        c_name.extend_from_slice(name, GFP_KERNEL)?;
        c_name.push(0, GFP_KERNEL)?;
        // SAFETY: `c_name` ends in a NUL, and the kernel copies it. The device is optional.
        let raw = unsafe { bindings::wakeup_source_register(ptr::null_mut(), c_name.as_ptr()) };
        // INVARIANT: It was just registered, with a name that has no NUL inside.
        Ok(Self {
            raw: NonNull::new(raw).ok_or(ENOMEM)?,
            name_length: name.len(),
        })
    }

    pub(crate) fn name(&self) -> &[u8] {
        // SAFETY: By the invariants; the name never changes.
        unsafe { slice::from_raw_parts((*self.raw.as_ptr()).name, self.name_length) }
    }

    pub(crate) fn view(&self) -> View<'_> {
        // INVARIANT: The borrow keeps the source registered.
        View(self.raw, PhantomData)
    }

    pub(crate) fn stay_awake(&self) {
        // SAFETY: The source is registered.
        unsafe { bindings::__pm_stay_awake(self.raw.as_ptr()) }
    }

    /// A running timeout can be lengthened, but not shortened.
    pub(crate) fn stay_awake_for(&self, ms: u32) {
        // SAFETY: The source is registered.
        unsafe { bindings::pm_wakeup_ws_event(self.raw.as_ptr(), ms, false) }
    }

    pub(crate) fn relax(&self) {
        // SAFETY: The source is registered.
        unsafe { bindings::__pm_relax(self.raw.as_ptr()) }
    }
}

impl Drop for WakeupSource {
    /// Waits for every [`Walk`] in progress, and sends a uevent.
    fn drop(&mut self) {
        // The kernel would unlist it first, leaving the system awake for no visible reason.
        self.relax();
        // SAFETY: The source is registered, and is not used again.
        unsafe { bindings::wakeup_source_unregister(self.raw.as_ptr()) }
    }
}

/// A look at anyone's wakeup source.
///
/// # Invariants
///
/// The source is initialised, and is not freed during `'a`.
#[derive(Clone, Copy)]
pub(crate) struct View<'a>(NonNull<bindings::wakeup_source>, PhantomData<&'a ()>);

/// A source's fields at one instant. Times are in nanoseconds, and omit the current hold.
pub(crate) struct Counters {
    pub(crate) active: bool,
    pub(crate) active_count: u64,
    pub(crate) event_count: u64,
    pub(crate) wakeup_count: u64,
    pub(crate) expire_count: u64,
    pub(crate) relax_count: u64,
    pub(crate) total_time: u64,
    pub(crate) max_time: u64,
    pub(crate) last_change: u64,
    pub(crate) prevent_suspend_time: u64,
    /// Since when it has held off autosleep, if that is on.
    pub(crate) preventing_since: Option<u64>,
    pub(crate) expires_in: Option<u64>,
}

impl<'a> View<'a> {
    /// No other source has this address during `'a`.
    pub(crate) fn address(self) -> usize {
        self.0.as_ptr() as usize
    }

    /// Nor this number, unless it is 0: 6.12 lets a driver list a source that has none.
    pub(crate) fn id(self) -> u32 {
        // SAFETY: The source is valid, and its id never changes.
        let id = unsafe { (*self.0.as_ptr()).id };
        id as u32
    }

    pub(crate) fn name(self) -> &'a [u8] {
        // SAFETY: The source is valid. Its name is null, or a C string that lasts as long as it
        // does and never changes.
        unsafe {
            match (*self.0.as_ptr()).name {
                name if name.is_null() => &[],
                name => slice::from_raw_parts(name, bindings::strlen(name)),
            }
        }
    }

    pub(crate) fn is_active(self) -> bool {
        // SAFETY: The source is valid.
        unsafe { shims::rust_wakelock_source_active(self.0.as_ptr()) }
    }

    #[inline]
    pub(crate) fn counters(self) -> Counters {
        let ws = self.0.as_ptr();
        let (mut active, mut autosleep) = (false, false);
        // SAFETY: The source is valid, and its fields are read under its lock.
        unsafe {
            let flags = shims::rust_wakelock_source_lock(ws, &mut active, &mut autosleep);
            let counters = Counters {
                active,
                active_count: (*ws).active_count as u64,
                event_count: (*ws).event_count as u64,
                wakeup_count: (*ws).wakeup_count as u64,
                expire_count: (*ws).expire_count as u64,
                relax_count: (*ws).relax_count as u64,
                total_time: (*ws).total_time as u64,
                max_time: (*ws).max_time as u64,
                last_change: (*ws).last_time as u64,
                prevent_suspend_time: (*ws).prevent_sleep_time as u64,
                preventing_since: (active && autosleep).then_some((*ws).start_prevent_time as u64),
                expires_in: Some((*ws).timer_expires)
                    .filter(|&at| at != 0)
                    .map(ns_until),
            };
            shims::rust_wakelock_source_unlock(ws, flags);
            counters
        }
    }
}

fn ns_until(jiffy: usize) -> u64 {
    const NS_PER_JIFFY: u64 = 1_000_000_000 / bindings::CONFIG_HZ as u64;
    // SAFETY: C declares `jiffies` volatile, and reads it in just this way.
    let now = unsafe { ptr::addr_of!(bindings::jiffies).read_volatile() };
    u64::try_from(jiffy.wrapping_sub(now) as isize)
        .unwrap_or(0)
        .saturating_mul(NS_PER_JIFFY)
}

/// Keeps every listed source from being freed. Sources may still come and go.
///
/// # Invariants
///
/// This thread holds the read side of the sources' SRCU, and `index` is its cookie. The list of
/// sources is not empty during `'a`.
pub(crate) struct Walk<'a> {
    index: i32,
    _same_thread: PhantomData<*const &'a WakeupSource>,
}

impl<'a> Walk<'a> {
    /// It takes a source as proof that there is one. In early 6.12.y, and so in Android's GKI,
    /// `wakeup_sources_walk_start()` returns a wild pointer when the list is empty.
    pub(crate) fn new(_listed: &'a WakeupSource) -> Self {
        // SAFETY: `drop` ends the read section.
        let index = unsafe { bindings::wakeup_sources_read_lock() };
        // INVARIANT: The lock was just taken, and the borrowed source stays listed.
        Self {
            index,
            _same_thread: PhantomData,
        }
    }

    /// It may sleep: it gives way to other tasks after every 256 sources.
    pub(crate) fn sources(&self) -> impl Iterator<Item = View<'_>> {
        // SAFETY: By the invariants.
        let first = NonNull::new(unsafe { bindings::wakeup_sources_walk_start() });
        let mut steps = 0u8;
        core::iter::successors(first, move |source| {
            steps = steps.wrapping_add(1);
            // SAFETY: The read lock is held, and `source` was found under it. SRCU allows sleep.
            NonNull::new(unsafe {
                if steps == 0 {
                    shims::rust_wakelock_cond_resched();
                }
                bindings::wakeup_sources_walk_next(source.as_ptr())
            })
        })
        // INVARIANT: The read lock outlasts the borrow.
        .map(|source| View(source, PhantomData))
    }
}

impl Drop for Walk<'_> {
    fn drop(&mut self) {
        // SAFETY: By the invariants.
        unsafe { bindings::wakeup_sources_read_unlock(self.index) }
    }
}
