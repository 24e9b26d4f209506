//! The state of each layer, apart from its locks.

use super::WakeCount;
use std::collections::{BTreeMap, BTreeSet};

/// The suspend HAL.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct HalState {
    /// Whether autosuspend is enabled. The stock HAL does not tell.
    pub autosuspend: Option<bool>,
    /// Whether its locks reach the kernel.
    pub mirrors_locks: Option<bool>,
    /// Why it cannot suspend this kernel, if it says so.
    pub unsupported: Option<String>,
    /// How often in a row a wakeup event has come between its check and its attempt.
    pub refused_counts: Option<u64>,
    /// Suspend attempts since it started.
    pub attempts: Option<u64>,
    /// How many of them failed.
    pub failed: Option<u64>,
    /// Time asleep in all.
    pub asleep_ms: Option<u64>,
    /// Wake-up and abort reasons.
    pub wakeups: Vec<WakeCount>,
}

/// The power manager.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PowerState {
    /// `awake`, `dreaming`, `dozing` or `asleep`.
    pub wakefulness: Option<String>,
    /// Whether the screen is lit.
    pub screen_on: Option<bool>,
    /// Whether a charger is plugged in.
    pub plugged: Option<bool>,
    /// Whether `stay_on_while_plugged_in` is in effect.
    pub stay_on: Option<bool>,
    /// Whether it has asked the HAL for autosuspend.
    pub autosuspend: Option<bool>,
    /// The suspend blockers that it holds.
    pub blockers: Vec<String>,
}

/// The kernel's settings and devices.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct KernelState {
    /// What `/sys/power/state` offers; empty if the kernel cannot suspend.
    pub sleep_states: Option<Vec<String>>,
    /// Whether the kernel's own autosleep is on.
    pub autosleep: Option<bool>,
    /// Whether any charger or USB supply is online.
    pub cable: Option<bool>,
    /// In how long the RTC alarm is due, if one is set.
    pub rtc_alarm_in_ms: Option<u64>,
    /// The interrupt that ended the last sleep.
    pub last_wakeup_irq: Option<u32>,
    /// Interrupts by number.
    pub interrupts: BTreeMap<u32, Interrupt>,
    /// The path of each device's `power/wakeup` switch, by the name of its wakeup source.
    pub wakeup_switches: BTreeMap<String, String>,
    /// The wakeup sources of real-time clocks.
    pub rtc_sources: BTreeSet<String>,
}

/// An interrupt line.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Interrupt {
    /// The names that its handlers gave.
    pub name: String,
    /// The path of its device's `power/wakeup` switch.
    pub wakeup_switch: Option<String>,
}

/// A process.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Process {
    /// Its pid.
    pub pid: u32,
    /// Its command name.
    pub comm: String,
}

impl Process {
    /// `backup (pid 412)`.
    pub fn describe(&self) -> String {
        format!("{} (pid {})", self.comm, self.pid)
    }
}

/// Something in a process that stands behind an anonymous wakeup source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WakeupHandle {
    /// Who has it.
    pub owner: Process,
    /// What it is.
    pub kind: WakeupHandleKind,
}

/// The kinds of [`WakeupHandle`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WakeupHandleKind {
    /// A timer on an alarm clock, which wakes the device.
    Alarm {
        /// In how long it fires; `None` if it does not tell.
        due_ms: Option<u64>,
        /// Its period, if it repeats by itself.
        period_ms: Option<u64>,
    },
    /// A descriptor in an epoll set with `EPOLLWAKEUP`.
    Epoll {
        /// The name that the kernel gives its wakeup source: `[timerfd]`, `event3` and so on.
        source: String,
    },
}
