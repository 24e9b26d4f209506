//! The third check: what `wakectl` reports has grown by what the clients and the kernel did.

use std::collections::BTreeMap;
use std::time::Instant;

use anyhow::{ensure, Context, Result};
use serde::Deserialize;

use crate::clients::{APP, KINDS};
use crate::machine::{read, stay_awake};
use crate::observer::{Counts, Grantor, Tally};
use crate::process::{output, wait_until};
use crate::watch::Watch;

/// The power manager keeps no row for a released lock, but holds this for exactly as long.
const APP_BLOCKER: &str = "PowerManagerService.WakeLocks";
/// How the lock begins that a new HAL holds for a stock client of an earlier one.
const STRANDED: &str = "suspend-hal.stranded:";

#[derive(Deserialize)]
struct Listing {
    locks: Vec<Row>,
    unseen: BTreeMap<String, String>,
}

#[derive(Deserialize)]
struct Row {
    name: String,
    layer: String,
    active: bool,
    pid: Option<u32>,
    count: Option<i64>,
    total_ms: Option<i64>,
}

fn list() -> Result<Listing> {
    Ok(serde_json::from_str(&output("wakectl list --all --json --wait 60s")?)?)
}

/// Whether `wakectl list` accounts for each holder: by its lock, or as stranded by a HAL's death.
pub fn are_listed(holders: &[(&str, u32)]) -> Result<bool> {
    let mut rows = list()?.locks;
    rows.retain(|row| row.active && ["hal", "power"].contains(&row.layer.as_str()));
    let is_stranded = |row: &Row, pid| row.name.starts_with(STRANDED) && row.pid == Some(pid);
    let is_listed = |&(lock, pid)| rows.iter().any(|row| row.name == lock || is_stranded(row, pid));
    Ok(holders.iter().all(is_listed))
}

/// Takes a kernel lock, and returns the counts once no attempt is under way or about to begin.
pub fn stop_attempts(watch: &Watch) -> Result<Counts> {
    Ok(settled_attempts(watch)?.2)
}

/// The attempts by the HAL, by the kernel's counters and by its log.
fn settled_attempts(watch: &Watch) -> Result<(Attempts, Attempts, Counts)> {
    stay_awake(true)?;
    let (mut by_hal, mut by_kernel, mut by_observer) = Default::default();
    // One attempt may have got past our lock.
    wait_until("the attempts to stop", || {
        by_observer = watch.counts()?;
        (by_hal, by_kernel) = (attempts_by_hal()?, attempts_by_kernel()?);
        watch.with(|now| !now.is_attempting() && now.counts.attempts == by_observer.attempts)
    })?;
    Ok((by_hal, by_kernel, by_observer))
}

/// Attempts, and how many of them failed.
type Attempts = [u64; 2];

/// Everything that was reported at one moment.
pub struct Figures {
    rows: Vec<Row>,
    by_hal: Attempts,
    by_kernel: Attempts,
    by_observer: Counts,
    /// Of the time since the figures before.
    tallies: BTreeMap<String, Tally>,
}

impl Figures {
    /// All clients must be idle.
    pub fn take(watch: &Watch) -> Result<Self> {
        stay_awake(true)?;
        let Listing { locks: rows, unseen } = list()?;
        ensure!(unseen.is_empty(), "wrong figures: wakectl list could not read {unseen:?}");
        let (by_hal, by_kernel, by_observer) = settled_attempts(watch)?;
        let tallies = watch.with(|observer| observer.take_tallies(Instant::now()))?;
        stay_awake(false)?;
        Ok(Self { rows, by_hal, by_kernel, by_observer, tallies })
    }

    /// The same HAL and power manager must have run since `before`.
    pub fn check_since(&self, before: &Self) -> Result<()> {
        let grown = |now: Attempts, then: Attempts| [0, 1].map(|at| now[at].wrapping_sub(then[at]));
        let pair = |counts: Counts| [counts.attempts, counts.failed()];
        let seen = grown(pair(self.by_observer), pair(before.by_observer));
        let (hal, kernel) =
            (grown(self.by_hal, before.by_hal), grown(self.by_kernel, before.by_kernel));
        ensure!(
            hal == seen && kernel == seen,
            "wrong figures: [attempts, failures] are {hal:?} by the HAL, {kernel:?} by the \
             kernel's counters and {seen:?} by its log"
        );
        let idle = KINDS.iter().map(|kind| kind.name).filter(|it| !self.tallies.contains_key(*it));
        for lock in idle {
            self.check_lock(before, lock, &Tally::default())?;
        }
        self.tallies.iter().try_for_each(|(lock, tally)| self.check_lock(before, lock, tally))
    }

    fn check_lock(&self, before: &Self, lock: &str, tally: &Tally) -> Result<()> {
        let in_hal = KINDS.iter().any(|kind| kind.name == lock && kind.grantor != Grantor::Kernel);
        let name = if lock == APP { APP_BLOCKER } else { lock };
        let is_its = |row: &&Row| row.name == name && (row.layer == "hal") == in_hal;
        let (mut count, mut millis, mut rounding) = (0, 0, 0);
        // The HAL has a row for each process that ever held the name, until it evicts that.
        for row in self.rows.iter().filter(is_its) {
            let old = before.rows.iter().filter(is_its).find(|old| !in_hal || old.pid == row.pid);
            let grown =
                |field: fn(&Row) -> Option<i64>| Some(field(row)? - old.map_or(Some(0), field)?);
            count += grown(|row| row.count).with_context(|| format!("{name} has no count"))?;
            millis += grown(|row| row.total_ms).with_context(|| format!("{name} has no time"))?;
            rounding += 2;
        }
        let counts = tally.granted as i64..=tally.asked as i64;
        ensure!(
            counts.contains(&count),
            "wrong figures: {lock} was taken {counts:?} times, and is reported as {count}"
        );
        let times = tally.surely_held.as_millis() as i64 - rounding
            ..=tally.possibly_held.as_millis() as i64 + rounding;
        ensure!(
            times.contains(&millis),
            "wrong figures: {lock} was held for {times:?} ms, and is reported as {millis}"
        );
        Ok(())
    }
}

fn attempts_by_hal() -> Result<Attempts> {
    // The first section waits until the HAL has booked its last attempt.
    let dump =
        output("wakectl dump suspend_control_internal --kernel_suspends --suspend_controls")?;
    let number = |label: &str| {
        let value = dump.lines().find_map(|line| line.strip_prefix(label)?.parse().ok());
        value.with_context(|| format!("the HAL's dump has no {label:?}"))
    };
    Ok([number("suspend attempts: ")?, number("failed suspends: ")?])
}

fn attempts_by_kernel() -> Result<Attempts> {
    let number = |name| -> Result<u64> {
        Ok(read(&format!("/sys/power/suspend_stats/{name}"))?.trim().parse()?)
    };
    let failed = number("fail")?;
    Ok([number("success")? + failed, failed])
}
