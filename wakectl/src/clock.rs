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
