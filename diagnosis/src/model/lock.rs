//! A lock or wakeup source, in any layer.

use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap};

/// Where a lock lives, from the top of the stack down.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Layer {
    /// An app's lock in the power manager.
    Power,
    /// A native lock in the suspend HAL.
    Hal,
    /// A lock bound to a descriptor of `/dev/wakelock`.
    Device,
    /// A lock written to `/sys/power/wake_lock`.
    Sysfs,
    /// A driver's wakeup source.
    Driver,
    /// One of the last three, from a source that cannot tell them apart.
    #[default]
    Kernel,
}

impl Layer {
    /// The name in text and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Layer::Power => "power",
            Layer::Hal => "hal",
            Layer::Device => "device",
            Layer::Sysfs => "sysfs",
            Layer::Driver => "driver",
            Layer::Kernel => "kernel",
        }
    }

    /// Whether a lock of this layer is a wakeup source.
    pub fn is_in_kernel(self) -> bool {
        !matches!(self, Layer::Power | Layer::Hal)
    }
}

/// What an app's lock keeps on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Level {
    /// The processor.
    Partial,
    /// The screen, at least dimmed.
    ScreenDim,
    /// The screen, bright.
    ScreenBright,
    /// The screen and the keyboard light.
    Full,
    /// Nothing: it blanks the screen while something is near.
    Proximity,
    /// Nothing: it lets the display doze while the processor sleeps.
    Doze,
    /// The processor, but only while dozing.
    Draw,
    /// A level that this program does not know.
    Other,
}

impl Level {
    /// The name in text and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Level::Partial => "partial",
            Level::ScreenDim => "screen-dim",
            Level::ScreenBright => "screen-bright",
            Level::Full => "full",
            Level::Proximity => "proximity",
            Level::Doze => "doze",
            Level::Draw => "draw",
            Level::Other => "other",
        }
    }

    /// Whether it stops a lit screen from timing out.
    pub fn keeps_screen_on(self) -> bool {
        matches!(self, Level::ScreenDim | Level::ScreenBright | Level::Full)
    }
}

/// A policy that overrules a lock's holder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Override {
    /// The power manager ignores the lock: device idle, or a rule.
    Disabled,
    /// A rule in its dry run would disable the lock; it still counts.
    WouldDisable,
    /// A hold-time cap has ended the lock's effect.
    Capped,
    /// A cap in its dry run would have ended it; it still counts.
    WouldCap,
}

impl Override {
    /// Whether the lock has lost its effect.
    pub fn is_enforced(self) -> bool {
        matches!(self, Override::Disabled | Override::Capped)
    }

    /// The words in a listing.
    pub fn describe(self) -> &'static str {
        match self {
            Override::Disabled => "disabled",
            Override::WouldDisable => "would be disabled (dry run)",
            Override::Capped => "capped",
            Override::WouldCap => "would be capped (dry run)",
        }
    }
}

/// One lock. Names are not unique, not even within a layer.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lock {
    /// The holder's own text: escape it before showing it.
    pub name: String,
    /// Where it lives.
    pub layer: Layer,
    /// Whether its holder holds it now. See also [`Lock::is_effective`].
    pub active: bool,
    /// The process that took it last.
    pub pid: Option<u32>,
    /// That process's user.
    pub uid: Option<u32>,
    /// That process's command name.
    pub comm: Option<String>,
    /// Whether that process still runs.
    pub owner_alive: Option<bool>,
    /// How many times it has been taken.
    pub count: Option<u64>,
    /// How long the present hold has lasted.
    pub active_ms: Option<u64>,
    /// How long it has been held in all.
    pub total_ms: Option<u64>,
    /// Its longest hold.
    pub max_ms: Option<u64>,
    /// When it was last taken or released, on the clock of [`super::Snapshot::awake_ms`].
    pub last_change_ms: Option<u64>,
    /// How many wakeup events it has signalled.
    pub event_count: Option<u64>,
    /// How many of them came while a suspend was under way.
    pub wakeup_count: Option<u64>,
    /// What is left of its timeout.
    pub expires_in_ms: Option<u64>,
    /// The hold-time cap that applies to it.
    pub cap_ms: Option<u64>,
    /// An app lock's level.
    pub level: Option<Level>,
    /// The uid that an app lock is held for, if not its holder's own.
    pub work_uid: Option<u32>,
    /// The package that an app lock is held for.
    pub package: Option<String>,
    /// The policy that overrules it.
    pub overridden: Option<Override>,
}

impl Lock {
    /// A released lock of which only the name is known.
    pub fn new(name: impl Into<String>, layer: Layer) -> Self {
        Lock { name: name.into(), layer, ..Lock::default() }
    }

    /// What is left of a timeout that a kernel reports. It takes one of 25 days or more for no
    /// timeout at all, and then reports centuries.
    pub fn real_timeout(reported_ms: Option<u64>) -> Option<u64> {
        const CENTURY_MS: u64 = 36_500 * 86_400_000;
        reported_ms.filter(|&ms| ms < CENTURY_MS)
    }

    /// Its name, or a stand-in for an empty one.
    pub fn shown_name(&self) -> &str {
        if self.name.is_empty() {
            "(no name)"
        } else {
            &self.name
        }
    }

    /// Who took it, as far as that is known: `backup (pid 412, uid 1000)`. Root is not spelled out.
    pub fn holder(&self) -> Option<String> {
        let pid = self.pid.map(|pid| format!("pid {pid}"));
        let uid = self.uid.filter(|&uid| uid != 0).map(|uid| format!("uid {uid}"));
        let ids = pid.into_iter().chain(uid).collect::<Vec<_>>().join(", ");
        match &self.comm {
            Some(comm) if ids.is_empty() => Some(comm.clone()),
            Some(comm) => Some(format!("{comm} ({ids})")),
            None => (!ids.is_empty()).then_some(ids),
        }
    }

    /// The app that it is held for, if that says more than [`Lock::holder`].
    pub fn beneficiary(&self) -> Option<String> {
        let other_uid = self.work_uid.filter(|&uid| Some(uid) != self.uid);
        let package = self.package.clone().filter(|package| Some(package) != self.comm.as_ref());
        package.or(other_uid.map(|uid| format!("uid {uid}")))
    }

    /// Whether it is held and no policy has ended its effect.
    pub fn is_effective(&self) -> bool {
        self.active && !self.overridden.is_some_and(Override::is_enforced)
    }
}

/// Removes the wakeup sources that only mirror a HAL lock, going by their names.
///
/// One that is held while the HAL's lock is not stays: it keeps the device awake by itself.
pub fn drop_mirrors(locks: &mut Vec<Lock>) {
    // What our HAL does to a name that the kernel would refuse, or that is taken.
    let key = |lock: &Lock| lock.name.trim_start_matches("suspend-hal:").replace(' ', "_");
    let mut held_in_hal = HashMap::new();
    for lock in locks.iter().filter(|lock| lock.layer == Layer::Hal) {
        *held_in_hal.entry(key(lock)).or_insert(false) |= lock.active;
    }
    locks.retain(|lock| {
        let could_mirror = match &lock.comm {
            Some(comm) => lock.layer.is_in_kernel() && comm == "suspend-hal",
            None => matches!(lock.layer, Layer::Kernel | Layer::Sysfs),
        };
        !(could_mirror && held_in_hal.get(&key(lock)).is_some_and(|&held| held || !lock.active))
    });
}

/// Pairs the locks of two readings. Those that share a name are paired in their order, and left
/// out if their number changed.
pub fn same_locks<'a>(before: &'a [Lock], after: &'a [Lock]) -> Vec<(&'a Lock, &'a Lock)> {
    let mut groups: BTreeMap<_, [Vec<&Lock>; 2]> = BTreeMap::new();
    for (side, locks) in [before, after].into_iter().enumerate() {
        for lock in locks {
            let holder = (!lock.layer.is_in_kernel()).then_some((lock.layer, lock.pid));
            groups.entry((&lock.name, holder)).or_default()[side].push(lock);
        }
    }
    let unchanged = groups.into_values().filter(|[before, after]| before.len() == after.len());
    unchanged.flat_map(|[before, after]| before.into_iter().zip(after)).collect()
}
