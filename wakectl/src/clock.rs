//! The three clocks that tell sleep from waking, and both from a change of date.

use anyhow::{Context, Result};
use nix::time::{clock_gettime, ClockId};
use std::time::Duration;

/// The two clocks are read one after the other, so a smaller difference is no sleep.
const SHORTEST_SLEEP: Duration = Duration::from_millis(2);

/// The clocks at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Clocks {
    /// Time since boot, without sleep.
    pub awake: Duration,
    /// Time asleep since boot.
    pub asleep: Duration,
    /// Milliseconds since 1970. It can be set, so no length of time is taken from it.
    pub wall_ms: i64,
}

impl Clocks {
    /// Reads the clocks.
    pub fn now() -> Result<Self> {
        let read = |clock| clock_gettime(clock).context("cannot read the clock");
        let mut tries_left = 100;
        loop {
            tries_left -= 1;
            let before = Duration::from(read(ClockId::CLOCK_BOOTTIME)?);
            let awake = Duration::from(read(ClockId::CLOCK_MONOTONIC)?);
            let wall = read(ClockId::CLOCK_REALTIME)?;
            let boot = Duration::from(read(ClockId::CLOCK_BOOTTIME)?);
            // Preempted or frozen between the readings, the difference would look like a sleep.
            if boot.saturating_sub(before) < SHORTEST_SLEEP / 2 || tries_left == 0 {
                let wall_ms = nix::sys::time::TimeValLike::num_milliseconds(&wall);
                return Ok(Self { awake, asleep: boot.saturating_sub(awake), wall_ms });
            }
        }
    }

    /// Time awake since `earlier`, in whole milliseconds that add up without drift.
    pub fn awake_ms_since(&self, earlier: &Self) -> u64 {
        crate::duration::millis(self.awake).saturating_sub(crate::duration::millis(earlier.awake))
    }

    /// Time asleep since `earlier`.
    pub fn asleep_ms_since(&self, earlier: &Self) -> u64 {
        match self.asleep.saturating_sub(earlier.asleep) {
            asleep if asleep < SHORTEST_SLEEP => 0,
            asleep => crate::duration::millis(asleep),
        }
    }
}

/// A moment as `2026-01-31 22:15:00 UTC`.
pub fn format_utc(wall_ms: i64) -> String {
    const DAYS_IN_400_YEARS: i64 = 146_097;
    let seconds = wall_ms.div_euclid(1_000);
    let (days, time) = (seconds.div_euclid(86_400), seconds.rem_euclid(86_400));
    let mut year = 1970 + 400 * days.div_euclid(DAYS_IN_400_YEARS);
    let mut day = days.rem_euclid(DAYS_IN_400_YEARS);
    let leap_days = |year: i64| i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0));
    while day >= 365 + leap_days(year) {
        day -= 365 + leap_days(year);
        year += 1;
    }
    let mut month = 1;
    for length in [31, 28 + leap_days(year), 31, 30, 31, 30, 31, 31, 30, 31, 30] {
        if day < length {
            break;
        }
        day -= length;
        month += 1;
    }
    let (day, hour, minute, second) = (day + 1, time / 3_600, time / 60 % 60, time % 60);
    format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02} UTC")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_follow_the_calendar() {
        assert_eq!(format_utc(0), "1970-01-01 00:00:00 UTC");
        assert_eq!(format_utc(-1), "1969-12-31 23:59:59 UTC");
        assert_eq!(format_utc(951_827_696_000), "2000-02-29 12:34:56 UTC");
        assert_eq!(format_utc(4_107_542_400_000), "2100-03-01 00:00:00 UTC");
        assert!(format_utc(i64::MIN).starts_with('-'));
    }
}
