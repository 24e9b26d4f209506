//! What every suspend HAL reports. Times are of the monotonic clock, which stops in suspend.

use super::{count, millis};
use std::time::Duration;
use suspend_binder::aidl::{SuspendInfo, WakeLockInfo, WakeupInfo};

/// One lock name in one process, or one kernel wakeup source.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LockStats {
    /// Chosen by the holder, so escape it before showing it.
    pub name: String,
    /// A kernel wakeup source, as opposed to a lock in the HAL.
    pub is_kernel: bool,
    /// The holder of a lock in the HAL.
    pub pid: Option<i32>,
    /// Held now.
    pub active: bool,
    /// For the kernel, activations so far. For the HAL, locks held now; before Android 15 QPR1,
    /// acquires so far.
    pub active_count: u64,
    /// The length of the present hold.
    pub active_time: Duration,
    /// The length of all holds together.
    pub total_time: Duration,
    /// The length of the longest hold.
    pub max_time: Duration,
    /// The clock's reading at the last change.
    pub last_change: Duration,
    /// Events signalled. This and the following are the kernel's alone.
    pub event_count: u64,
    /// Holds that ended by their timeout.
    pub expire_count: u64,
    /// Events that may have aborted a suspend.
    pub wakeup_count: u64,
    /// Time held while the kernel's own autosleep was on.
    pub prevent_suspend_time: Duration,
}

impl LockStats {
    pub(super) fn new(row: WakeLockInfo) -> Self {
        Self {
            name: row.name,
            is_kernel: row.isKernelWakelock,
            pid: (row.pid > 0).then_some(row.pid),
            active: row.isActive,
            active_count: count(row.activeCount),
            active_time: millis(row.activeTime),
            total_time: millis(row.totalTime),
            max_time: millis(row.maxTime),
            last_change: millis(row.lastChange),
            event_count: count(row.eventCount),
            expire_count: count(row.expireCount),
            wakeup_count: count(row.wakeupCount),
            prevent_suspend_time: millis(row.preventSuspendTime),
        }
    }
}

/// How often attempts ended for one set of reasons.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct WakeupStats {
    /// The reasons, joined by `;`.
    pub name: String,
    /// Attempts, failed ones included.
    pub count: u64,
}

impl WakeupStats {
    pub(super) fn new(row: WakeupInfo) -> Self {
        Self { name: row.name, count: count(row.count) }
    }
}

/// Totals over all autosuspend attempts. Forced suspends are not counted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SuspendStats {
    /// Attempts, failed ones included.
    pub attempts: u64,
    /// Attempts that the kernel gave up.
    pub failed: u64,
    /// Suspends that were shorter than the HAL's threshold.
    pub short: u64,
    /// Time asleep.
    pub suspend_time: Duration,
    /// Time asleep in short suspends.
    pub short_suspend_time: Duration,
    /// Time spent going to sleep and waking.
    pub overhead_time: Duration,
    /// Time spent in failed attempts.
    pub failed_overhead_time: Duration,
    /// Times that back-off began.
    pub new_backoffs: u64,
    /// Bad attempts that prolonged a back-off.
    pub backoff_continuations: u64,
    /// The HAL's pauses between attempts, which Android calls sleep time.
    pub delay_time: Duration,
}

impl SuspendStats {
    pub(super) fn new(totals: SuspendInfo) -> Self {
        Self {
            attempts: count(totals.suspendAttemptCount),
            failed: count(totals.failedSuspendCount),
            short: count(totals.shortSuspendCount),
            suspend_time: millis(totals.suspendTimeMillis),
            short_suspend_time: millis(totals.shortSuspendTimeMillis),
            overhead_time: millis(totals.suspendOverheadTimeMillis),
            failed_overhead_time: millis(totals.failedSuspendOverheadTimeMillis),
            new_backoffs: count(totals.newBackoffCount),
            backoff_continuations: count(totals.backoffContinueCount),
            delay_time: millis(totals.sleepTimeMillis),
        }
    }
}
