//! `alarm-timer SECONDS [--stuck]` plays a program with a fast, repeating alarm timer.
//!
//! With `--stuck` it polls the timer with `EPOLLWAKEUP` and never reads it, which leaves the
//! kernel's `[timerfd]` source active.

use std::time::Duration;

use anyhow::{Context, Result};
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

fn main() -> Result<()> {
    probes::require_guest()?;
    let seconds = std::env::args().nth(1).context("usage: alarm-timer SECONDS [--stuck]")?;
    let period = Duration::from_secs(seconds.parse()?);
    let timer = TimerFd::new(ClockId::CLOCK_BOOTTIME_ALARM, TimerFlags::empty())?;
    timer.set(Expiration::Interval(period.into()), TimerSetTimeFlags::empty())?;
    if std::env::args().any(|argument| argument == "--stuck") {
        let epoll = Epoll::new(EpollCreateFlags::empty())?;
        epoll.add(&timer, EpollEvent::new(EpollFlags::EPOLLIN | EpollFlags::EPOLLWAKEUP, 0))?;
        println!("set");
        loop {
            std::thread::park();
        }
    }
    println!("set");
    loop {
        timer.wait()?;
    }
}
