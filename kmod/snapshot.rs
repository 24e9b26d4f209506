// SPDX-License-Identifier: GPL-2.0

//! Every wakeup source in the system, as the UAPI's records.

use core::mem::size_of;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use kernel::prelude::*;

use crate::logic::locks::{Layer, Locks};
use crate::sys::memory::Buffer;
use crate::sys::process::{self, User};
use crate::sys::user::Plain;
use crate::sys::wakeup::{AllSources, Counters};
use crate::table::{Lock, Owner, Table};
use crate::{sys, uapi};

const FIXED: usize = size_of::<uapi::Source>();

/// The size of the last snapshot, as a guess at the next.
static LAST_LENGTH: AtomicUsize = AtomicUsize::new(0);

/// Whose locks a reader may see the owners of.
#[derive(Clone, Copy)]
pub(crate) enum Viewer {
    Everyone,
    Only(User),
}

impl Viewer {
    pub(crate) fn current() -> Self {
        match process::is_privileged() {
            true => Self::Everyone,
            false => Self::Only(User::current()),
        }
    }

    fn may_see(self, owner: &Owner) -> bool {
        match self {
            Self::Everyone => true,
            Self::Only(user) => user == owner.user,
        }
    }
}

pub(crate) struct Snapshot {
    pub(crate) records: Buffer,
    pub(crate) count: u32,
    pub(crate) now_ns: u64,
}

impl Snapshot {
    /// Anyone may call this, so it allocates before it takes the mutex: a reader that is short
    /// of memory must not stall those who take locks.
    pub(crate) fn take(table: &Table, viewer: Viewer) -> Result<Self> {
        let mut length = LAST_LENGTH.load(Relaxed);
        loop {
            let room = length.saturating_add(length / 8).saturating_add(2048);
            let records = Buffer::with_capacity(room)?;
            let mut snapshot = Self {
                records,
                count: 0,
                now_ns: 0,
            };
            length = table.read(|locks| snapshot.fill(&table.all_sources, locks, viewer))?;
            LAST_LENGTH.store(length, Relaxed);
            if length == snapshot.records.bytes().len() {
                return Ok(snapshot);
            }
        }
    }

    /// Adds the records that fit, and returns the length of them all.
    fn fill(&mut self, all: &AllSources, locks: &Locks<Lock>, viewer: Viewer) -> Result<usize> {
        let mut needed = 0usize;
        let mut owners = Owners::new(viewer);
        self.now_ns = sys::now_ns();
        let walk = all.walk();
        for source in walk.sources() {
            let ours = locks
                .get(source.id())
                .filter(|(_, lock)| lock.source.view() == source);
            let name = ours.map_or_else(|| source.name(), |(_, lock)| lock.source.name());
            // One to eight NULs end the name and align the next record.
            let length = (name.len() | 7).saturating_add(FIXED + 1);
            needed = needed.saturating_add(length);
            if needed > self.records.capacity() {
                continue;
            }
            let label = Label {
                length: length.try_into()?,
                name_length: name.len().try_into()?,
                id: source.id(),
                layer: layer(ours.map(|(layer, _)| *layer)),
                owner: owners.see(ours.and_then(|(_, lock)| lock.owner.as_ref())),
            };
            let record = record(label, source.counters(), self.now_ns);
            self.records.append(record.bytes())?;
            self.records.append_padded(name)?;
            self.count = self.count.saturating_add(1);
        }
        Ok(needed)
    }

    /// Each record, with its name.
    pub(crate) fn sources(&self) -> impl Iterator<Item = (uapi::Source, &[u8])> {
        let mut rest = self.records.bytes();
        core::iter::from_fn(move || {
            let (fixed, after) = rest.split_first_chunk::<FIXED>()?;
            let mut record = uapi::Source::default();
            record.bytes_mut().copy_from_slice(fixed);
            let name = after.get(..record.name_length as usize)?;
            rest = rest.get(record.length as usize..)?;
            Some((record, name))
        })
    }
}

/// What a record says besides the counters.
struct Label<'a> {
    length: u32,
    name_length: u32,
    id: u32,
    layer: u32,
    owner: &'a SeenOwner,
}

fn layer(ours: Option<Layer>) -> u32 {
    match ours {
        Some(Layer::Sysfs) => uapi::LAYER_SYSFS,
        Some(Layer::Device) => uapi::LAYER_DEVICE,
        // Nothing marks a source as the C driver's.
        None if cfg!(CONFIG_PM_WAKELOCKS) => uapi::LAYER_UNKNOWN,
        None => uapi::LAYER_DRIVER,
    }
}

/// Its times include the current hold.
#[inline(always)]
fn record(label: Label<'_>, counters: Counters, now_ns: u64) -> uapi::Source {
    let since = |start: Option<u64>| start.map_or(0, |start| now_ns.saturating_sub(start));
    let held = since(counters.active.then_some(counters.last_change));
    uapi::Source {
        length: label.length,
        name_offset: FIXED as u32,
        name_length: label.name_length,
        id: label.id,
        layer: label.layer,
        flags: label.owner.flags
            | flag(uapi::SOURCE_ACTIVE, counters.active)
            | flag(uapi::SOURCE_TIMED, counters.expires_in.is_some()),
        pid: label.owner.pid,
        uid: label.owner.uid,
        comm: label.owner.comm,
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
    }
}

fn flag(flag: u32, set: bool) -> u32 {
    if set {
        flag
    } else {
        0
    }
}

/// Translates owners for the reader. One daemon holds most locks, so it remembers the last.
struct Owners<'a> {
    viewer: Viewer,
    last: Option<&'a Owner>,
    seen: SeenOwner,
}

struct SeenOwner {
    flags: u32,
    pid: u32,
    uid: u32,
    comm: [u8; 16],
}

const NOBODY: SeenOwner = SeenOwner {
    flags: 0,
    pid: 0,
    uid: 0,
    comm: [0; 16],
};

impl<'a> Owners<'a> {
    fn new(viewer: Viewer) -> Self {
        Self {
            viewer,
            last: None,
            seen: NOBODY,
        }
    }

    fn see(&mut self, owner: Option<&'a Owner>) -> &SeenOwner {
        let Some(owner) = owner else { return &NOBODY };
        if self.last != Some(owner) {
            self.last = Some(owner);
            self.seen = self.translate(owner).unwrap_or(NOBODY);
        }
        &self.seen
    }

    /// `None` for one that the reader may not see, or that is outside its pid namespace.
    #[inline(never)]
    fn translate(&self, owner: &Owner) -> Option<SeenOwner> {
        let pid = owner.process.pid().filter(|_| self.viewer.may_see(owner))?;
        Some(SeenOwner {
            flags: uapi::SOURCE_OWNER | flag(uapi::SOURCE_OWNER_ALIVE, owner.process.is_alive()),
            pid,
            uid: owner.user.uid(),
            comm: owner.comm,
        })
    }
}
