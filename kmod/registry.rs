// SPDX-License-Identifier: GPL-2.0

//! What readers see: the kernel's list of wakeup sources, and a label for each that is ours.
//!
//! Anyone may read, so a reader must never hold what a lock-taker sleeps on. Readers do not
//! touch the table of locks. They share only the spinlock here, which they hold for one label at
//! a time, and which a lock-taker needs only when its lock changes owner.
//!
//! Unregistering any source waits for the walks in progress. So a walk never allocates, which a
//! memory cgroup can make last for seconds, and unprivileged readers walk one at a time.

use core::mem;
use core::ops::Deref;

use kernel::alloc::flags::__GFP_NOWARN;
use kernel::prelude::*;
use kernel::sync::lock::{mutex::MutexBackend, spinlock::SpinLockBackend, Guard};
use kernel::sync::{Arc, Mutex, SpinLock};
use kernel::{new_mutex, new_spinlock};

use crate::logic::locks::Layer;
use crate::logic::Id;
use crate::sys::process::{self, Process};
use crate::sys::wakeup::{View, WakeupSource, Walk};

/// What the module knows of a wakeup source.
pub(crate) enum Label {
    /// A driver's, or the C driver's.
    Foreign,
    /// A lock, and who took it last.
    Lock(Layer, Option<Process>),
    /// A lock that has left the table, and waits to be unregistered.
    Forgotten,
}

/// By source id, each with its source's address. Any other source is [`Label::Foreign`].
type Labels = KVVec<(usize, Label)>;

#[pin_data]
pub(crate) struct Registry {
    #[pin]
    labels: SpinLock<Labels>,
    #[pin]
    unprivileged_walk: Mutex<()>,
    /// The module's own source, which is held while it unregisters others.
    pub(crate) own_source: WakeupSource,
}

impl Registry {
    pub(crate) fn new() -> Result<Arc<Self>> {
        let source = WakeupSource::register(b"rust_wakelock")?;
        let registry = pin_init!(Self {
            labels <- new_spinlock!(KVVec::new(), "rust_wakelock::labels"),
            unprivileged_walk <- new_mutex!((), "rust_wakelock::unprivileged_walk"),
            own_source: source,
        });
        Arc::pin_init(registry, GFP_KERNEL)
    }

    pub(crate) fn walk(&self) -> WalkGuard<'_> {
        let turn = (!process::is_privileged()).then(|| self.unprivileged_walk.lock());
        WalkGuard {
            walk: Walk::new(&self.own_source),
            _turn: turn,
        }
    }

    #[inline(always)]
    pub(crate) fn label<'a>(&'a self, source: View<'a>) -> LabelGuard<'a> {
        LabelGuard(self.labels.lock(), source)
    }

    /// [`Self::make_room`] must have succeeded for the source's id.
    pub(crate) fn set_label(&self, source: View<'_>, label: Label) {
        let mut entry = (source.address(), label);
        if let Some(place) = self.labels.lock().get_mut(source.id() as usize) {
            mem::swap(place, &mut entry);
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
            longer.push((0, Label::Foreign), GFP_KERNEL)?;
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

/// A walk, during which nothing may be allocated.
pub(crate) struct WalkGuard<'a> {
    walk: Walk<'a>,
    _turn: Option<Guard<'a, (), MutexBackend>>,
}

impl WalkGuard<'_> {
    pub(crate) fn sources(&self) -> impl Iterator<Item = View<'_>> {
        self.walk.sources()
    }
}

/// One label. This holds the spinlock, so nothing may sleep until it is dropped.
pub(crate) struct LabelGuard<'a>(Guard<'a, Labels, SpinLockBackend>, View<'a>);

impl Deref for LabelGuard<'_> {
    type Target = Label;

    fn deref(&self) -> &Label {
        let Self(labels, source) = self;
        match labels.get(source.id() as usize) {
            Some((address, label)) if *address == source.address() => label,
            _ => &Label::Foreign,
        }
    }
}
