// SPDX-License-Identifier: GPL-2.0

//! What readers see: the kernel's list of wakeup sources, and a label for each that is ours.
//!
//! Anyone may read, so a reader must never hold what a lock-taker sleeps on. Readers do not
//! touch the table of locks. They share only the spinlock here, which they hold for one label at
//! a time, and which a lock-taker needs only when its lock changes owner.

use core::mem;
use core::ops::Deref;

use kernel::alloc::flags::__GFP_NOWARN;
use kernel::new_spinlock;
use kernel::prelude::*;
use kernel::sync::lock::{spinlock::SpinLockBackend, Guard};
use kernel::sync::{Arc, SpinLock};

use crate::logic::locks::Layer;
use crate::logic::Id;
use crate::sys::process::Process;
use crate::sys::wakeup::{WakeupSource, Walk};

/// What the module knows of a wakeup source.
pub(crate) enum Label {
    /// A driver's, or the C driver's.
    Foreign,
    /// A lock, and who took it last.
    Lock(Layer, Option<Process>),
    /// A lock that has left the table, and waits to be unregistered.
    Forgotten,
}

#[pin_data]
pub(crate) struct Registry {
    /// By source id. An id past the end is [`Label::Foreign`].
    #[pin]
    labels: SpinLock<KVVec<Label>>,
    /// The module's own source, which is held while it unregisters others.
    pub(crate) own_source: WakeupSource,
}

impl Registry {
    pub(crate) fn new() -> Result<Arc<Self>> {
        let source = WakeupSource::register(b"rust_wakelock")?;
        let registry = pin_init!(Self {
            labels <- new_spinlock!(KVVec::new(), "rust_wakelock::labels"),
            own_source: source,
        });
        Arc::pin_init(registry, GFP_KERNEL)
    }

    pub(crate) fn walk(&self) -> Walk<'_> {
        Walk::new(&self.own_source)
    }

    #[inline(always)]
    pub(crate) fn label(&self, id: Id) -> LabelGuard<'_> {
        LabelGuard(self.labels.lock(), id)
    }

    /// [`Self::make_room`] must have succeeded for `id`.
    pub(crate) fn set_label(&self, id: Id, mut label: Label) {
        if let Some(place) = self.labels.lock().get_mut(id as usize) {
            mem::swap(place, &mut label);
        }
    }

    /// Allocating and freeing may sleep, so the list is replaced, not grown.
    pub(crate) fn make_room(&self, id: Id) -> Result {
        if self.labels.lock().len() > id as usize {
            return Ok(());
        }
        let length = (id as usize).saturating_add(1).saturating_mul(2);
        let mut longer = KVVec::with_capacity(length, GFP_KERNEL | __GFP_NOWARN)?;
        for _ in 0..length {
            longer.push(Label::Foreign, GFP_KERNEL)?;
        }
        let mut labels = self.labels.lock();
        if labels.len() < longer.len() {
            for (new, old) in longer.iter_mut().zip(labels.iter_mut()) {
                mem::swap(new, old);
            }
            mem::swap(&mut *labels, &mut longer);
        }
        drop(labels);
        Ok(())
    }
}

/// One label. This holds the spinlock, so nothing may sleep until it is dropped.
pub(crate) struct LabelGuard<'a>(Guard<'a, KVVec<Label>, SpinLockBackend>, Id);

impl Deref for LabelGuard<'_> {
    type Target = Label;

    fn deref(&self) -> &Label {
        self.0.get(self.1 as usize).unwrap_or(&Label::Foreign)
    }
}
