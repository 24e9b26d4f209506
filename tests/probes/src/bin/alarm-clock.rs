//! `alarm-clock SECONDS` has the RTC wake the guest at that interval, for ten minutes.
//!
//! It prints a line once the alarms are set. They are all set beforehand, because a guest with
//! autosuspend on may sleep again before a script can set the next.

use std::time::Duration;

use anyhow::{Context, Result};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

fn main() -> Result<()> {
    let interval: u64 = std::env::args().nth(1).context("usage: alarm-clock SECONDS")?.parse()?;
    let set = |number: u64| -> Result<TimerFd> {
        let alarm = TimerFd::new(ClockId::CLOCK_BOOTTIME_ALARM, TimerFlags::empty())?;
        let delay = Duration::from_secs(number * interval);
        alarm.set(Expiration::OneShot(delay.into()), TimerSetTimeFlags::empty())?;
        Ok(alarm)
    };
    let _alarms = (1..=600 / interval).map(set).collect::<Result<Vec<_>>>()?;
    println!("set");
    loop {
        std::thread::park();
    }
}
