//! Every wakeup source at one moment.

use std::borrow::Cow;
use std::collections::HashSet;
use std::path::PathBuf;
use std::time::Duration;

use crate::{Kernel, Result};

/// Every wakeup source in the system. Taking one changes nothing, and waits for no source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot {
    /// How it was read.
    pub origin: Origin,
    /// When, by `CLOCK_MONOTONIC`, the clock of [`Source::last_change`].
    pub taken_at: Duration,
    /// In no particular order. Names may repeat.
    pub sources: Vec<Source>,
    /// The sources that are missing from `sources`.
    pub unreadable: Vec<Unreadable>,
}

/// How a snapshot was read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// One call to the module.
    Module,
    /// A walk of `/sys/class/wakeup`: no owners or timeouts, and times in whole milliseconds.
    SysClass,
}

/// A source that could not be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unreadable {
    /// The file that failed.
    pub path: PathBuf,
    /// Why.
    pub cause: String,
}

/// Who controls a wakeup source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Layer {
    /// The kernel did not say; see [`Kernel::snapshot_with_layers`].
    #[default]
    Unknown,
    /// The kernel or one of its drivers.
    Driver,
    /// A name written to `wake_lock`.
    Sysfs,
    /// A descriptor of `/dev/wakelock`.
    Device,
}

/// One wakeup source. Times include the current hold.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Source {
    /// Any bytes but NUL.
    pub name: Vec<u8>,
    /// N of `/sys/class/wakeup/wakeupN`. The kernel reuses these.
    pub id: u32,
    /// Who controls it.
    pub layer: Layer,
    /// Whether it blocks suspend now.
    pub active: bool,
    /// Who took it last, if it is one of the module's and the caller may know.
    pub owner: Option<Owner>,
    /// Times that it went from idle to active.
    pub active_count: u64,
    /// Times that it was taken, active or not.
    pub event_count: u64,
    /// Times that it may have aborted a suspend.
    pub wakeup_count: u64,
    /// Times that its timeout ended it.
    pub expire_count: u64,
    /// The length of the current hold.
    pub active_time: Duration,
    /// The sum of all holds.
    pub total_time: Duration,
    /// The longest hold.
    pub max_time: Duration,
    /// When it last became active or idle, by `CLOCK_MONOTONIC`.
    pub last_change: Duration,
    /// Time held while the kernel's own autosleep was on.
    pub prevent_suspend_time: Duration,
    /// What is left of its timeout, if it is known to have one.
    pub expires_in: Option<Duration>,
}

/// The process that took a lock last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Owner {
    /// Its process (not thread) id, in the reader's namespace.
    pub pid: u32,
    /// Its effective user id at the time.
    pub uid: u32,
    /// Its command name at the time, padded with NULs; see [`Self::command`].
    pub comm: [u8; 16],
    /// Whether that very process still runs. A zombie does not.
    pub alive: bool,
}

impl Source {
    /// The name as text. It may hold control characters.
    pub fn name_lossy(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.name)
    }
}

impl Owner {
    /// The command name as text. It may hold control characters.
    pub fn command(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(self.comm.split(|&byte| byte == 0).next().unwrap_or_default())
    }
}

impl Kernel {
    /// Every wakeup source, the cheapest way: from the module, or else from `/sys/class/wakeup`.
    pub fn snapshot(&self) -> Result<Snapshot> {
        self.module_snapshot().or_else(|_| self.class_snapshot())
    }

    /// [`Self::snapshot`], with [`Layer::Unknown`] resolved as far as the `wake_lock` listings
    /// allow. Only they tell the C driver's locks from drivers' sources.
    pub fn snapshot_with_layers(&self) -> Result<Snapshot> {
        let mut snapshot = self.snapshot()?;
        self.resolve_layers(&mut snapshot);
        Ok(snapshot)
    }

    /// The second half of [`Self::snapshot_with_layers`], for a snapshot that was just taken.
    pub fn resolve_layers(&self, snapshot: &mut Snapshot) {
        if snapshot.sources.iter().all(|source| source.layer != Layer::Unknown) {
            return;
        }
        let names = match self.sysfs_names() {
            Ok(names) => names,
            Err(_) if self.has_sysfs_locks() => return,
            Err(_) => Default::default(),
        };
        let listed: HashSet<_> = names.held.iter().chain(&names.released).collect();
        // Without the module's own answer, an unlisted source may be one of its locks.
        let all_listed =
            !names.truncated && (snapshot.origin == Origin::Module || !self.has_module());
        for source in snapshot.sources.iter_mut().filter(|source| source.layer == Layer::Unknown) {
            if self.belongs_to_a_device(source.id) {
                source.layer = Layer::Driver;
            } else if listed.contains(&source.name) {
                source.layer = Layer::Sysfs;
            } else if all_listed {
                source.layer = Layer::Driver;
            }
        }
    }
}
