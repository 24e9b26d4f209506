//! Suspend attempts: one by one, and counted.

use std::collections::BTreeMap;

/// The kernel's `suspend_stats`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SuspendCounters {
    /// Attempts that slept.
    pub success: u64,
    /// Attempts that did not.
    pub fail: u64,
    /// Failures by step, under the kernel's names: `freeze`, `suspend_late` and so on.
    pub failed_steps: BTreeMap<String, u64>,
    /// The last device that failed. A later failure without a device leaves it standing.
    pub last_failed_device: Option<String>,
    /// The last failure's errno, positive.
    pub last_failed_errno: Option<i32>,
    /// The last step that failed.
    pub last_failed_step: Option<String>,
}

impl SuspendCounters {
    /// All attempts.
    pub fn attempts(&self) -> u64 {
        self.success.saturating_add(self.fail)
    }

    /// What was added since `earlier`, or `None` if the counters went back, as over a reboot.
    pub fn since(&self, earlier: &Self) -> Option<Self> {
        let mut change = self.clone();
        change.success = self.success.checked_sub(earlier.success)?;
        change.fail = self.fail.checked_sub(earlier.fail)?;
        for (step, count) in &mut change.failed_steps {
            *count = count.saturating_sub(earlier.failed_steps.get(step).copied().unwrap_or(0));
        }
        Some(change)
    }
}

/// One try at suspending.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Attempt {
    /// Whether the log has its beginning, and not just its end.
    pub whole: bool,
    /// When it began, on the log's own clock.
    pub began_ms: Option<u64>,
    /// When it began by the wall clock, where the log says so: that clock runs during sleep.
    pub wall_ms: Option<u64>,
    /// How it ended.
    pub outcome: Outcome,
}

/// How an attempt ended.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Outcome {
    /// The device slept.
    Slept {
        /// For how long.
        asleep_ms: Option<u64>,
        /// What woke it.
        causes: Vec<WakeCause>,
    },
    /// The attempt was given up.
    Failed(Failure),
    /// The log does not say, or is cut off.
    #[default]
    Unknown,
}

/// Why an attempt was given up.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Failure {
    /// The step, under the name that `suspend_stats` has for it.
    pub step: Option<String>,
    /// The errno, positive.
    pub errno: Option<i32>,
    /// Whom the log names, each once.
    pub blamed: Vec<Blame>,
}

/// Something that the kernel names as a failure's cause.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Blame {
    /// A device whose driver refused.
    Device(String),
    /// A task that would not freeze.
    Task {
        /// Its command name.
        name: String,
        /// Its pid.
        pid: Option<u32>,
    },
    /// A wakeup source that was active.
    Source(String),
    /// The wakeup source that was released last: the kernel's own guess when none is active.
    LastSource(String),
    /// A wakeup interrupt that arrived on the way down.
    Interrupt(WakeCause),
}

/// What ended a sleep.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct WakeCause {
    /// The interrupt's number.
    pub irq: Option<u32>,
    /// The interrupt's or the source's name; empty if only the number is known.
    pub name: String,
}

/// How often the HAL saw one reason for a wake-up or an abort.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WakeCount {
    /// The reason as Android words it: `191 rtc`, `Abort: …`, several joined by `;`.
    pub reason: String,
    /// How many times.
    pub count: u64,
}
