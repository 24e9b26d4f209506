// SPDX-License-Identifier: GPL-2.0

//! Every wakeup source in the system, as the UAPI's records.

use core::mem::size_of;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use kernel::prelude::*;

use crate::logic::locks::{Layer, Locks};
use crate::sys::memory::Buffer;
use crate::sys::process::{self, User};
use crate::sys::user::Plain;
use crate::sys::wakeup::{AllSources, View};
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
        let mut owners = Owners::default();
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
            let mut record = counted(source, self.now_ns);
            record.length = length.try_into()?;
            record.name_length = name.len().try_into()?;
            if let Some((layer, lock)) = ours {
                record.layer = match layer {
                    Layer::Sysfs => uapi::LAYER_SYSFS,
                    Layer::Device => uapi::LAYER_DEVICE,
                };
                if let Some(owner) = lock.owner.as_ref().filter(|owner| viewer.may_see(owner)) {
                    owners.add(owner, &mut record);
                }
            }
            self.append(&record, name)?;
        }
        Ok(needed)
    }

    /// A word at a time, which for a short name is cheaper than `memcpy`.
    fn append(&mut self, record: &uapi::Source, name: &[u8]) -> Result {
        self.records.append(record.bytes())?;
        let mut rest = name;
        while let Some((word, after)) = rest.split_first_chunk::<8>() {
            self.records.append(word)?;
            rest = after;
        }
        let last = rest
            .iter()
            .rfold(0u64, |word, &byte| word << 8 | u64::from(byte));
        self.records.append(&last.to_le_bytes())?;
        self.count = self.count.saturating_add(1);
        Ok(())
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

/// The record of a source that is not ours. Its times include the current hold.
fn counted(source: View<'_>, now_ns: u64) -> uapi::Source {
    let counters = source.counters();
    let since = |start: Option<u64>| start.map_or(0, |start| now_ns.saturating_sub(start));
    let held = since(counters.active.then_some(counters.last_change));
    let flag = |flag, set| if set { flag } else { 0 };
    uapi::Source {
        name_offset: FIXED as u32,
        id: source.id(),
        // Nothing marks a source as the C driver's.
        layer: if cfg!(CONFIG_PM_WAKELOCKS) {
            uapi::LAYER_UNKNOWN
        } else {
            uapi::LAYER_DRIVER
        },
        flags: flag(uapi::SOURCE_ACTIVE, counters.active)
            | flag(uapi::SOURCE_TIMED, counters.expires_in.is_some()),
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
        ..uapi::Source::default()
    }
}

/// Translates owners for the reader. One daemon holds most locks, so it remembers the last.
#[derive(Default)]
struct Owners<'a>(Option<(&'a Owner, Option<SeenOwner>)>);

#[derive(Clone, Copy)]
struct SeenOwner {
    pid: u32,
    uid: u32,
    alive: bool,
}

impl<'a> Owners<'a> {
    /// Adds nothing for a process outside the reader's pid namespace.
    fn add(&mut self, owner: &'a Owner, record: &mut uapi::Source) {
        let seen = match self.0 {
            Some((last, seen)) if last.process == owner.process && last.user == owner.user => seen,
            _ => owner.process.pid().map(|pid| SeenOwner {
                pid,
                uid: owner.user.uid(),
                alive: owner.process.is_alive(),
            }),
        };
        self.0 = Some((owner, seen));
        if let Some(SeenOwner { pid, uid, alive }) = seen {
            (record.pid, record.uid, record.comm) = (pid, uid, owner.comm);
            record.flags |= uapi::SOURCE_OWNER;
            if alive {
                record.flags |= uapi::SOURCE_OWNER_ALIVE;
            }
        }
    }
}
