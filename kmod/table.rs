// SPDX-License-Identifier: GPL-2.0

//! The table of locks as the kernel runs it: behind a mutex, with a collector for idle names.
//!
//! Each source that the collector unregisters sends a uevent. A listener that uses `EPOLLWAKEUP`
//! turns that into a wakeup event, and so into one aborted suspend for each name. The collector
//! therefore holds the module's own source from the request that starts it until it is done.
//! It has no timer: an idle system stays idle.

use kernel::prelude::*;
use kernel::sync::lock::{mutex::MutexBackend, Guard};
use kernel::sync::{Arc, Mutex};
use kernel::workqueue::{self, Work, WorkItem};
use kernel::{impl_has_work, new_mutex, new_work};

use crate::lock::Lock;
use crate::logic::locks::{Cleanup, Layer, Locks, Source};
use crate::logic::syntax::Hold;
use crate::registry::Registry;
use crate::sys::{self, parameters};

/// A handle on the table of locks.
#[derive(Clone)]
pub(crate) struct Table(Arc<Shared>);

#[pin_data]
struct Shared {
    #[pin]
    inner: Mutex<Inner>,
    #[pin]
    collector: Work<Shared>,
    registry: Arc<Registry>,
}

struct Inner {
    locks: Locks<Lock>,
    /// Whether the collector is queued or running.
    is_collecting: bool,
    /// How many requests are unregistering a source for it.
    helpers: u32,
}

impl Table {
    pub(crate) fn registry(&self) -> &Registry {
        &self.0.registry
    }

    /// Takes a sysfs lock.
    pub(crate) fn lock(&self, name: &[u8], hold: Hold) -> Result {
        let register = || Lock::register(&self.0.registry, Layer::Sysfs, name);
        Ok(self.request(|locks| locks.lock(name, hold, parameters::limits, register))?)
    }

    /// Releases a sysfs lock.
    pub(crate) fn unlock(&self, name: &[u8]) -> Result {
        Ok(self.request(|locks| locks.unlock(name))?)
    }

    /// Gives an open file a lock of its own, which it must hand back through [`Self::close`].
    pub(crate) fn open(&self, name: &[u8]) -> Result<Lock> {
        let register = || Lock::register(&self.0.registry, Layer::Device, name);
        Ok(self.request(|locks| locks.open(name, parameters::limits(), register))?)
    }

    pub(crate) fn close(&self, lock: Lock) {
        self.request(|locks| locks.close(lock));
    }

    #[inline(always)]
    fn request<R>(&self, serve: impl FnOnce(&mut Locks<Lock>) -> R) -> R {
        let mut inner = self.0.inner.lock();
        let result = serve(&mut inner.locks);
        if let Some(cleanup) = inner.locks.after_request(parameters::limits) {
            self.clean_up(inner, cleanup);
        }
        result
    }

    #[cold]
    fn clean_up(&self, mut inner: Guard<'_, Inner, MutexBackend>, cleanup: Cleanup<Lock>) {
        if !core::mem::replace(&mut inner.is_collecting, true) {
            self.0.registry.own_source.stay_awake();
            queue_collector(self.0.clone());
        }
        if let Cleanup::Unregister(lock) = cleanup {
            inner.helpers = inner.helpers.saturating_add(1);
            drop(inner);
            unregister(lock);
            let mut inner = self.0.inner.lock();
            inner.helpers = inner.helpers.saturating_sub(1);
            self.0.relax_if_done(&inner);
        }
    }
}

impl Shared {
    fn relax_if_done(&self, inner: &Inner) {
        if !inner.is_collecting && inner.helpers == 0 {
            self.registry.own_source.relax();
        }
    }
}

/// Unregistering waits for SRCU, which is quick only if it has been idle for 25 us. Without the
/// sleep, each source in a row takes two jiffies: 7.8 s awake for 1,000 names, against 0.14 s.
fn unregister(lock: Lock) {
    drop(lock);
    sys::sleep_us(50, 100);
}

/// The queue is frozen during a suspend, when no device may be unregistered.
fn queue_collector(shared: Arc<Shared>) {
    // This fails only if the collector is queued already.
    let _ = workqueue::system_freezable().enqueue(shared);
}

impl_has_work! {
    impl HasWork<Self> for Shared { self.collector }
}

impl WorkItem for Shared {
    type Pointer = Arc<Self>;

    /// Unregisters one source and queues itself again, so that the freezer never waits for more.
    fn run(this: Arc<Self>) {
        let mut inner = this.inner.lock();
        let Some(lock) = inner.locks.collect_one(parameters::limits()) else {
            inner.is_collecting = false;
            this.relax_if_done(&inner);
            return;
        };
        drop(inner);
        unregister(lock);
        queue_collector(this);
    }
}

/// The module's own handle. Dropping it, after all others, releases and unregisters every lock.
pub(crate) struct TableOwner(pub(crate) Table);

impl TableOwner {
    pub(crate) fn new() -> Result<Self> {
        let new_registry = Registry::new()?;
        let empty = Inner {
            locks: Locks::new(sys::random()),
            is_collecting: false,
            helpers: 0,
        };
        let shared = pin_init!(Shared {
            inner <- new_mutex!(empty, "rust_wakelock::table"),
            collector <- new_work!("rust_wakelock::collector"),
            registry: new_registry,
        });
        Ok(Self(Table(Arc::pin_init(shared, GFP_KERNEL)?)))
    }
}

impl Drop for TableOwner {
    fn drop(&mut self) {
        let Table(shared) = &self.0;
        sys::drain(&shared.collector);
        // These uevents would abort suspends too. The source is released when it is dropped.
        shared.registry.own_source.stay_awake();
        for lock in shared.inner.lock().locks.drain() {
            if lock.is_active() {
                let name = lock.name().escape_ascii();
                log!(pr_info, "unloading: releasing \"{name}\"");
            }
            unregister(lock);
        }
    }
}
