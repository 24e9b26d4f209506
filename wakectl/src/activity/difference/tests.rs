use super::*;
use crate::model::{HalState, Override};
use std::time::Duration;

fn reading(awake_s: u64, asleep_s: u64, locks: Vec<Lock>) -> Reading {
    let clocks = Clocks {
        awake: Duration::from_secs(awake_s),
        asleep: Duration::from_secs(asleep_s),
        wall_ms: (awake_s + asleep_s) as i64 * 1_000,
    };
    let counters = Some(SuspendCounters::default());
    let snapshot = Snapshot { locks, counters, ..Snapshot::default() };
    Reading { clocks, snapshot, ..Reading::default() }
}

fn lock(layer: Layer, count: u64, total_ms: u64, active_ms: Option<u64>) -> Lock {
    let (count, total_ms, active) = (Some(count), Some(total_ms), active_ms.is_some());
    Lock { count, total_ms, active, active_ms, ..Lock::new("job", layer) }
}

fn hal(rows: &[(&str, u64)]) -> Option<HalState> {
    let row = |&(reason, count): &(&str, u64)| WakeCount { reason: reason.into(), count };
    Some(HalState { wakeups: rows.iter().map(row).collect(), ..HalState::default() })
}

fn held_and_taken(before: Vec<Lock>, after: Vec<Lock>) -> Vec<(u64, u64)> {
    let interval = between(0, &reading(10, 0, before), &reading(11, 0, after));
    interval.locks.iter().map(|lock| (lock.held_ms, lock.taken)).collect()
}

fn counts<const N: usize>(pairs: [(&str, u64); N]) -> Counts {
    pairs.into_iter().map(|(name, count)| (name.to_owned(), count)).collect()
}

#[test]
fn holds_between_two_looks_are_counted_from_the_totals() {
    let (before, after) = (lock(Layer::Sysfs, 5, 9_000, None), lock(Layer::Sysfs, 8, 9_300, None));
    assert_eq!(held_and_taken(vec![before.clone()], vec![after]), [(300, 3)]);
    assert_eq!(held_and_taken(vec![before.clone()], vec![before]), []);
}

#[test]
fn totals_that_start_again_count_only_the_present_hold() {
    let (before, after) = (lock(Layer::Hal, 5, 9_000, None), lock(Layer::Hal, 1, 200, Some(200)));
    assert_eq!(held_and_taken(vec![before], vec![after]), [(200, 1)]);
}

#[test]
fn holders_of_one_name_cannot_exceed_the_time_awake() {
    let holder = |pid| Lock { pid: Some(pid), ..lock(Layer::Hal, 1, 800, Some(800)) };
    assert_eq!(held_and_taken(vec![], vec![holder(1), holder(2)]), [(1_000, 2)]);
}

#[test]
fn a_lock_without_effect_is_never_charged() {
    let held = lock(Layer::Power, 1, 5_000, Some(5_000));
    let disabled = Lock { overridden: Some(Override::Disabled), ..held.clone() };
    let doze = Lock { level: Some(Level::Doze), ..held };
    assert_eq!(held_and_taken(vec![], vec![disabled, doze]), []);
}

#[test]
fn a_source_that_answers_again_brings_no_old_totals() {
    let mut after = reading(11, 0, vec![lock(Layer::Hal, 70, 9_000, None)]);
    after.snapshot.seen.insert(Source::Hal);
    assert_eq!(between(0, &reading(10, 0, vec![]), &after).locks, []);
}

#[test]
fn setting_the_date_changes_no_length() {
    let mut after = reading(11, 60, vec![]);
    after.clocks.wall_ms -= 3_600_000;
    let interval = between(0, &reading(10, 0, vec![]), &after);
    assert_eq!((interval.awake_ms, interval.asleep_ms), (1_000, 60_000));
    assert_eq!(interval.clock_jump_ms, -3_600_000);
}

#[test]
fn each_suspend_gets_one_cause_or_none() {
    let (mut before, mut after) = (reading(10, 0, vec![]), reading(11, 9, vec![]));
    before.snapshot.hal = hal(&[("17 modem", 4)]);
    after.snapshot.hal = hal(&[("17 modem", 6), ("Abort: busy", 3)]);
    after.snapshot.kernel.last_wakeup_irq = Some(9);
    let failed_steps = counts([("freeze", 2), ("resume", 1)]);
    after.snapshot.counters =
        Some(SuspendCounters { success: 4, fail: 3, failed_steps, ..Default::default() });
    let interval = between(0, &before, &after);
    assert_eq!(interval.wakes, counts([("17 modem", 2), ("irq 9", 1), (UNKNOWN, 1)]));
    assert_eq!(interval.failures, counts([("freeze", 2), (UNKNOWN, 1)]));
}

#[test]
fn two_busy_drivers_are_no_evidence_against_either() {
    let drivers = |events: [u64; 2]| {
        let driver = |(name, n)| Lock { event_count: Some(n), ..Lock::new(name, Layer::Driver) };
        reading(0, 0, ["rtc", "usb"].into_iter().zip(events).map(driver).collect()).snapshot
    };
    assert_eq!(wake_cause(&drivers([1, 1]), &drivers([2, 1])).as_deref(), Some("rtc"));
    assert_eq!(wake_cause(&drivers([1, 1]), &drivers([2, 2])), None);
}

#[test]
fn a_reason_that_comes_before_its_count_waits_for_it() {
    let [mut first, mut second, mut third] = [10, 11, 12].map(|awake| reading(awake, 0, vec![]));
    first.snapshot.hal = hal(&[]);
    second.snapshot.hal = hal(&[("17 modem", 1)]);
    third.snapshot.hal = hal(&[("17 modem", 1)]);
    third.snapshot.counters = Some(SuspendCounters { success: 1, ..Default::default() });

    second.unclaimed = unclaimed(&first, &second, &between(0, &first, &second).wakes);
    let wakes = between(0, &second, &third).wakes;
    assert_eq!(wakes, counts([("17 modem", 1)]));
    assert_eq!(unclaimed(&second, &third, &wakes), counts([]));
}

#[test]
fn a_mirror_that_shows_is_not_a_second_lock() {
    let comm = Some("suspend-hal".to_owned());
    let mirror = Lock { comm, ..lock(Layer::Device, 1, 300, Some(300)) };
    assert_eq!(held_and_taken(vec![], vec![mirror, lock(Layer::Hal, 1, 310, None)]), [(310, 1)]);
}
