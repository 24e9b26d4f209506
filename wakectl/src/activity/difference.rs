//! Works out an [`Interval`] from the snapshots at its two ends.

use super::{Counts, Interval, Use, UNKNOWN};
use crate::clock::Clocks;
use crate::model::{Layer, Level, Lock, Snapshot, Source, SuspendCounters, WakeCount};
use std::collections::BTreeMap;

/// Below this, a difference between the wall clock and the others is slewing or rounding.
const SMALLEST_JUMP_MS: u64 = 1_000;

/// A snapshot, and when it was taken.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// When.
    pub clocks: Clocks,
    /// What was seen.
    pub snapshot: Snapshot,
    /// The HAL's reasons for wake-ups that the kernel's counter, read a moment earlier, lacked.
    pub unclaimed: Counts,
}

/// What happened from `before` to `after`.
pub fn between(start_ms: u64, before: &Reading, after: &Reading) -> Interval {
    let awake_ms = after.clocks.awake_ms_since(&before.clocks);
    let asleep_ms = after.clocks.asleep_ms_since(&before.clocks);
    let jump = after.clocks.wall_ms - before.clocks.wall_ms - (awake_ms + asleep_ms) as i64;
    let (before, after, unclaimed) = (&before.snapshot, &after.snapshot, &before.unclaimed);

    let counters = before.counters.as_ref().zip(after.counters.as_ref());
    let change = counters.and_then(|(old, new)| new.since(old));
    let suspends = change.as_ref().map_or(u64::from(asleep_ms > 0), |change| change.success);
    Interval {
        start_ms,
        awake_ms,
        asleep_ms,
        clock_jump_ms: if jump.unsigned_abs() < SMALLEST_JUMP_MS { 0 } else { jump },
        wakes: wakes(before, after, unclaimed, suspends),
        failures: change.as_ref().map(failures).unwrap_or_default(),
        locks: uses(before, after, awake_ms),
        unseen: Vec::new(),
    }
}

/// The HAL's reasons first; the kernel remembers only the last wake-up; the rest is unknown.
fn wakes(before: &Snapshot, after: &Snapshot, unclaimed: &Counts, suspends: u64) -> Counts {
    let mut wakes = Counts::new();
    let mut left = suspends;
    let mut credit = |cause: String, count: u64| {
        let count = count.min(left);
        if count > 0 {
            *wakes.entry(cause).or_default() += count;
            left -= count;
        }
    };
    for (reason, count) in unclaimed.clone().into_iter().chain(new_reasons(before, after)) {
        credit(reason, count);
    }
    if let Some(cause) = wake_cause(before, after) {
        credit(cause, 1);
    }
    credit(UNKNOWN.to_owned(), suspends);
    wakes
}

/// How often the HAL gave each reason for a wake-up between the two.
fn new_reasons(before: &Snapshot, after: &Snapshot) -> Counts {
    let Some((old, new)) = before.hal.as_ref().zip(after.hal.as_ref()) else {
        return Counts::new();
    };
    let old: BTreeMap<_, _> = old.wakeups.iter().map(|row| (&row.reason, row.count)).collect();
    let explains = |row: &&WakeCount| row.reason != UNKNOWN && !row.reason.starts_with("Abort");
    let rise = |row: &WakeCount| row.count.saturating_sub(*old.get(&row.reason).unwrap_or(&0));
    new.wakeups.iter().filter(explains).map(|row| (row.reason.clone(), rise(row))).collect()
}

/// The new reasons that `wakes` had no suspend for. They wait for one look, and no longer.
pub(super) fn unclaimed(before: &Reading, after: &Reading, wakes: &Counts) -> Counts {
    let mut reasons = new_reasons(&before.snapshot, &after.snapshot);
    reasons.retain(|reason, count| {
        let of = |counts: &Counts| counts.get(reason).copied().unwrap_or(0);
        *count = count.saturating_sub(of(wakes).saturating_sub(of(&before.unclaimed)));
        *count > 0
    });
    reasons
}

/// What the kernel says ended the last sleep: its interrupt, or else the drivers that signalled.
pub fn wake_cause(before: &Snapshot, after: &Snapshot) -> Option<String> {
    if let Some(irq) = after.kernel.last_wakeup_irq {
        return Some(match after.kernel.interrupts.get(&irq) {
            Some(interrupt) => format!("{irq} {}", interrupt.name),
            None => format!("irq {irq}"),
        });
    }
    let by_name = |snapshot: &Snapshot, count: fn(&Lock) -> Option<u64>| {
        let mut counts = Counts::new();
        let is_driver = |lock: &&Lock| matches!(lock.layer, Layer::Driver | Layer::Kernel);
        for lock in snapshot.locks.iter().filter(is_driver) {
            *counts.entry(lock.name.clone()).or_default() += count(lock).unwrap_or(0);
        }
        counts
    };
    let risen = |count| {
        let old = by_name(before, count);
        let mut new = by_name(after, count);
        new.retain(|name, count| old.get(name).is_some_and(|old| *count > *old));
        new.into_keys().collect::<Vec<_>>()
    };
    match (risen(|lock| lock.wakeup_count), risen(|lock| lock.event_count)) {
        (during_suspend, _) if !during_suspend.is_empty() => Some(during_suspend.join(";")),
        // An event may as well have come while awake, so only a lone one is taken as the cause.
        (_, mut at_any_time) if at_any_time.len() == 1 => at_any_time.pop(),
        _ => None,
    }
}

/// By step. The kernel's last failed device may be stale, so it is not named here.
fn failures(change: &SuspendCounters) -> Counts {
    let mut failures = Counts::new();
    let mut left = change.fail;
    // A failed resume does not fail its attempt.
    for (step, count) in change.failed_steps.iter().filter(|(s, _)| !s.starts_with("resume")) {
        let count = left.min(*count);
        failures.insert(step.clone(), count);
        left -= count;
    }
    failures.insert(UNKNOWN.to_owned(), left);
    failures.retain(|_, count| *count > 0);
    failures
}

/// The rows that share a layer, a name and, above the kernel, a process.
#[derive(Default)]
struct Group<'a> {
    total_ms: Option<u64>,
    count: Option<u64>,
    /// The length of the present hold, if there is one that counts.
    hold_ms: Option<u64>,
    overruled: bool,
    shown: Option<&'a Lock>,
}

fn groups(snapshot: &Snapshot) -> BTreeMap<(Layer, &str, Option<u32>), Group<'_>> {
    let add = |sum: Option<u64>, more: Option<u64>| match (sum, more) {
        (Some(sum), Some(more)) => Some(sum.saturating_add(more)),
        _ => sum.or(more),
    };
    let screen_off = snapshot.power.as_ref().and_then(|power| power.screen_on) == Some(false);
    let mut groups = BTreeMap::<_, Group>::new();
    for lock in &snapshot.locks {
        let idle = lock.level.is_some_and(|level| {
            matches!(level, Level::Proximity | Level::Doze) || level.keeps_screen_on() && screen_off
        });
        let process = lock.pid.filter(|_| !lock.layer.is_in_kernel());
        let group = groups.entry((lock.layer, lock.name.as_str(), process)).or_default();
        group.total_ms = add(group.total_ms, lock.total_ms);
        group.count = add(group.count, lock.count);
        if lock.is_effective() && !idle {
            group.hold_ms = group.hold_ms.max(Some(lock.active_ms.unwrap_or(u64::MAX)));
            group.shown = Some(lock);
        } else {
            group.overruled |= lock.active;
            group.shown.get_or_insert(lock);
        }
    }
    groups
}

fn uses(before: &Snapshot, after: &Snapshot, awake_ms: u64) -> Vec<Use> {
    // A row that is new only because its source is back has totals from long ago. That goes for
    // kernel rows too: while the HAL is silent, its mirrors cannot be told from other locks.
    let same_view = [Source::Power, Source::Hal, Source::WakeupSources]
        .iter()
        .all(|source| before.seen.contains(source) == after.seen.contains(source));
    let unused = Group { total_ms: Some(0), count: Some(0), ..Group::default() };
    let earlier = groups(before);

    let mut uses = BTreeMap::<_, Use>::new();
    for (key, new) in groups(after) {
        let Some(lock) = new.shown.filter(|_| !new.overruled || new.hold_ms.is_some()) else {
            continue;
        };
        let old = earlier.get(&key).or(same_view.then_some(&unused));
        let rise = |field: fn(&Group) -> Option<u64>| field(&new)?.checked_sub(field(old?)?);
        let held_ms = rise(|group| group.total_ms).max(new.hold_ms).unwrap_or(0);
        let began = new
            .hold_ms
            .is_some_and(|hold_ms| hold_ms < awake_ms && old.and_then(|old| old.hold_ms).is_none());
        let taken = rise(|group| group.count).unwrap_or(0).max(began.into());
        if held_ms == 0 && taken == 0 && new.hold_ms.is_none() {
            continue;
        }
        // A mirror shows while the HAL is silent, or when its lock ends in the middle of a look.
        // It is the HAL's lock over again, and the HAL's rows have been added by now.
        if key.0.is_in_kernel() && lock.comm.as_deref() == Some("suspend-hal") {
            let sum = uses.entry((Layer::Hal, key.1)).or_default();
            sum.held_ms = sum.held_ms.max(held_ms).min(awake_ms);
            sum.active |= new.hold_ms.is_some();
            continue;
        }
        let sum = uses.entry((key.0, key.1)).or_default();
        if !sum.active {
            sum.pid = lock.pid;
            sum.holder = lock.package.clone().or_else(|| lock.comm.clone());
        }
        sum.held_ms = sum.held_ms.saturating_add(held_ms).min(awake_ms);
        sum.taken = sum.taken.saturating_add(taken);
        sum.active |= new.hold_ms.is_some();
    }
    uses.into_iter().map(|((layer, name), sum)| Use { name: name.into(), layer, ..sum }).collect()
}

#[cfg(test)]
mod tests;
