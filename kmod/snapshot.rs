// SPDX-License-Identifier: GPL-2.0

//! Wakeup sources as the UAPI's records, with their owners as far as the reader may know them.

use core::mem::size_of;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use kernel::prelude::*;

use crate::logic::locks::Layer;
use crate::registry::{Label, Registry};
use crate::sys::memory::Records;
use crate::sys::process::{self, Process, User};
use crate::sys::wakeup::View;
use crate::{sys, uapi};

const FIXED: usize = size_of::<uapi::wakelock_source>();

/// The length of the last snapshot, as a guess at the next.
static LAST_LENGTH: AtomicUsize = AtomicUsize::new(0);

/// Who reads, which decides whose locks they see the owners of.
#[derive(Clone, Copy)]
pub(crate) enum Reader {
    /// Sees every owner.
    Privileged,
    /// Sees the owners that run as this user.
    Unprivileged(User),
}

impl Reader {
    pub(crate) fn current() -> Self {
        match process::is_privileged() {
            true => Self::Privileged,
            false => Self::Unprivileged(User::current()),
        }
    }

    fn may_see(self, owner: &Process) -> bool {
        match self {
            Self::Privileged => true,
            Self::Unprivileged(user) => user == owner.user(),
        }
    }
}

/// Every wakeup source in the system.
pub(crate) struct Snapshot {
    /// Those that fit.
    pub(crate) records: Records,
    /// The length of them all.
    pub(crate) length: usize,
    pub(crate) count: u32,
    pub(crate) now_ns: u64,
}

impl Snapshot {
    /// The records go to kernel memory first. A fault on a user page can take for ever, and no
    /// source in the system can be unregistered during a walk.
    pub(crate) fn take(registry: &Registry, reader: Reader, capacity: usize) -> Result<Self> {
        let mut length = LAST_LENGTH.load(Relaxed);
        loop {
            let room = length.saturating_add(length / 8).saturating_add(2048);
            let records = Records::with_capacity(room.min(capacity))?;
            let snapshot = Self::fill(records, Recorder::new(registry, reader));
            length = snapshot.length;
            LAST_LENGTH.store(length, Relaxed);
            if length == snapshot.records.bytes().len() || length > capacity {
                return Ok(snapshot);
            }
        }
    }

    fn fill(mut records: Records, mut recorder: Recorder<'_>) -> Self {
        let (mut length, mut count) = (0usize, 0u32);
        let walk = recorder.registry.walk();
        for source in walk.sources() {
            if let Some((record, name)) = recorder.record(source) {
                length = length.saturating_add(record.length as usize);
                count = count.wrapping_add(1);
                // The caller tells by the length whether they all fit.
                let _ = records.push(record.bytes(), name);
            }
        }
        Self {
            records,
            length,
            count,
            now_ns: recorder.now_ns,
        }
    }
}

/// Describes sources for one reader, as of one moment.
pub(crate) struct Recorder<'a> {
    registry: &'a Registry,
    reader: Reader,
    now_ns: u64,
    /// One daemon holds most locks, so the last owner's fields are kept for the next record.
    last_owner: Option<Process>,
    last_fields: OwnerFields,
}

struct OwnerFields {
    flags: u32,
    pid: u32,
    uid: u32,
    comm: [u8; 16],
}

const NOBODY: OwnerFields = OwnerFields {
    flags: 0,
    pid: 0,
    uid: 0,
    comm: [0; 16],
};

impl<'a> Recorder<'a> {
    pub(crate) fn new(registry: &'a Registry, reader: Reader) -> Self {
        Self {
            registry,
            reader,
            now_ns: sys::now_ns(),
            last_owner: None,
            last_fields: NOBODY,
        }
    }

    /// The record and the name of `source`, unless it is forgotten. Times include the current hold.
    #[inline(always)]
    pub(crate) fn record<'s>(
        &mut self,
        source: View<'s>,
    ) -> Option<(uapi::wakelock_source, &'s [u8])> {
        // The counters come first: a lock gets its owner before it is held.
        let counters = source.counters();
        let (name, now_ns) = (source.name(), self.now_ns);
        let (layer, owner) = self.label(source)?;
        let since = |start: Option<u64>| start.map_or(0, |start| now_ns.saturating_sub(start));
        let held = since(counters.active.then_some(counters.last_change));
        let record = uapi::wakelock_source {
            length: Records::size(FIXED, name) as u32,
            name_offset: FIXED as u32,
            name_length: name.len() as u32,
            id: source.id(),
            layer,
            flags: owner.flags
                | flag(uapi::SOURCE_ACTIVE, counters.active)
                | flag(uapi::SOURCE_TIMED, counters.expires_in.is_some()),
            pid: owner.pid,
            uid: owner.uid,
            comm: owner.comm,
            active_count: counters.active_count,
            event_count: counters.event_count,
            wakeup_count: counters.wakeup_count,
            expire_count: counters.expire_count,
            relax_count: counters.relax_count,
            active_time_ns: held,
            total_time_ns: counters.total_time.saturating_add(held),
            max_time_ns: counters.max_time.max(held),
            last_change_ns: counters.last_change,
            prevent_suspend_time_ns: counters
                .prevent_suspend_time
                .saturating_add(since(counters.preventing_since)),
            expires_in_ns: counters.expires_in.unwrap_or(0),
        };
        Some((record, name))
    }

    #[inline(always)]
    fn label(&mut self, source: View<'_>) -> Option<(u32, &OwnerFields)> {
        Some(match &*self.registry.label(source) {
            Label::Lock(Layer::Sysfs, owner) => (uapi::LAYER_SYSFS, self.fields(owner)),
            Label::Lock(Layer::Device, owner) => (uapi::LAYER_DEVICE, self.fields(owner)),
            // Nothing marks a source as the C driver's.
            Label::Foreign if cfg!(CONFIG_PM_WAKELOCKS) => (uapi::LAYER_UNKNOWN, &NOBODY),
            Label::Foreign => (uapi::LAYER_DRIVER, &NOBODY),
            Label::Forgotten => return None,
        })
    }

    #[inline(always)]
    fn fields(&mut self, owner: &Option<Process>) -> &OwnerFields {
        if self.last_owner != *owner {
            self.remember(owner);
        }
        &self.last_fields
    }

    /// The fields stay zero for an owner that the reader may not see, or that is outside its pid
    /// namespace. Nothing here sleeps.
    #[cold]
    fn remember(&mut self, owner: &Option<Process>) {
        let visible = owner.as_ref().filter(|owner| self.reader.may_see(owner));
        let fields = visible.and_then(|owner| {
            Some(OwnerFields {
                flags: uapi::SOURCE_OWNER | flag(uapi::SOURCE_OWNER_ALIVE, owner.is_alive()),
                pid: owner.pid()?,
                uid: owner.user().uid(),
                comm: *owner.comm(),
            })
        });
        self.last_fields = fields.unwrap_or(NOBODY);
        self.last_owner.clone_from(owner);
    }
}

fn flag(flag: u32, set: bool) -> u32 {
    if set {
        flag
    } else {
        0
    }
}
