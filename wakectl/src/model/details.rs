//! What only our own services and a live `/proc` tell, beside the [`Snapshot`].

use super::{Layer, Lock, Process, Snapshot};
use std::collections::BTreeMap;

/// All that was found out about a device. [`Snapshot`] is public and cannot gain fields.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Survey {
    pub snapshot: Snapshot,
    pub details: Details,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Details {
    /// Whether each held HAL lock has a wakeup source, by its name and pid.
    pub mirrored: BTreeMap<(String, Option<u32>), bool>,
    /// The processes that may have inherited the locks of a dead one, by its layer and pid.
    pub heirs: BTreeMap<(Layer, u32), Vec<Process>>,
    /// The services' callback clients that have missed events.
    pub lost_events: Vec<LostEvents>,
    pub screen: ScreenHistory,
}

/// What last kept the screen on, turned it off and turned it on. Only our power manager tells.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct ScreenHistory {
    pub activity: Option<Cause>,
    pub sleep: Option<Cause>,
    pub wake: Option<Cause>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Cause {
    pub age_ms: u64,
    /// The device or the process, in the power manager's words.
    pub by: String,
}

/// A callback client that has missed events.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub(crate) struct LostEvents {
    pub command: String,
    pub pid: u32,
    pub count: u64,
}

impl From<&suspend_client::stats::SlowClient> for LostEvents {
    fn from(client: &suspend_client::stats::SlowClient) -> Self {
        Self {
            command: client.process.command.clone().unwrap_or_else(|| "a client".to_owned()),
            pid: client.process.pid.try_into().unwrap_or(0),
            count: client.dropped_events,
        }
    }
}

impl Details {
    /// Whether a HAL lock that is in effect has a wakeup source. `None` for any other lock.
    pub fn is_mirrored(&self, snapshot: &Snapshot, lock: &Lock) -> Option<bool> {
        let hal = snapshot.hal.as_ref().filter(|_| lock.layer == Layer::Hal && lock.is_effective());
        match hal?.mirrors_locks? {
            true => self.mirrored.get(&(lock.name.clone(), lock.pid)).copied(),
            false => Some(false),
        }
    }

    /// Whether the kernel should know of a lock, and does not. A HAL that only counts its locks
    /// is at fault only under the kernel's autosleep.
    pub fn lacks_mirror(&self, snapshot: &Snapshot, lock: &Lock) -> bool {
        let mirrors = snapshot.hal.as_ref().and_then(|hal| hal.mirrors_locks) == Some(true);
        self.is_mirrored(snapshot, lock) == Some(false)
            && (mirrors || snapshot.kernel.autosleep == Some(true))
    }

    pub fn heirs_of(&self, lock: &Lock) -> &[Process] {
        lock.pid.and_then(|pid| self.heirs.get(&(lock.layer, pid))).map_or(&[], Vec::as_slice)
    }
}
