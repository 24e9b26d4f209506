//! Looks at a device again and again, without waking it or keeping it up.
//!
//! Neither timer here is on an alarm clock, and nothing waits with `EPOLLWAKEUP`.

use super::{between, Interval, Reading};
use crate::clock::Clocks;
use crate::context::Root;
use crate::live::Collector;
use crate::model::{Snapshot, Source};
use crate::signals::{Event, Signals};
use anyhow::{Context, Result};
use nix::sys::time::TimeSpec;
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use std::collections::BTreeSet;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::time::{Duration, Instant};

/// Cuts time into [`Interval`]s.
pub struct Watcher {
    collector: Collector,
    last: Reading,
    elapsed_ms: u64,
    ever_seen: BTreeSet<Source>,
    /// Never expires. The kernel cancels it at each resume, and when the date is set.
    resumed: TimerFd,
}

impl Watcher {
    /// Takes the first look. It fails if no source at all can be read.
    pub fn start(root: &Root) -> Result<Self> {
        let flags = TimerFlags::TFD_CLOEXEC | TimerFlags::TFD_NONBLOCK;
        let resumed =
            TimerFd::new(ClockId::CLOCK_REALTIME, flags).context("cannot make a timer")?;
        let far_future = Expiration::OneShot(TimeSpec::new(libc::time_t::MAX, 0));
        let on_change =
            TimerSetTimeFlags::TFD_TIMER_ABSTIME | TimerSetTimeFlags::TFD_TIMER_CANCEL_ON_SET;
        resumed.set(far_future, on_change).context("cannot set a timer")?;

        let collector = Collector::new().root(root.directory());
        let last = Reading { clocks: Clocks::now()?, snapshot: collector.snapshot() };
        let ever_seen = last.snapshot.seen.clone();
        anyhow::ensure!(
            !ever_seen.is_empty(),
            "there is nothing to watch: no wakeup source, suspend statistics or service can be \
             read; `wakectl doctor` says what is missing"
        );
        Ok(Self { collector, last, elapsed_ms: 0, ever_seen, resumed })
    }

    /// The latest look.
    pub fn reading(&self) -> &Reading {
        &self.last
    }

    /// The sources that the device has, and that could not be read last time, with the reason.
    pub fn unreadable(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let Snapshot { unseen, absent, .. } = &self.last.snapshot;
        let unreadable = unseen.iter().filter(|(source, _)| !absent.contains(source));
        unreadable.map(|(source, why)| (source.key(), why.as_str()))
    }

    /// The time covered so far, sleep included.
    pub fn elapsed(&self) -> Duration {
        Duration::from_millis(self.elapsed_ms)
    }

    /// Waits until it is time to look ([`Event::TimedOut`]), which a resume brings forward, or for
    /// a signal or `input`.
    pub fn wait(
        &self,
        signals: &Signals,
        input: Option<BorrowedFd>,
        due: Instant,
    ) -> Result<Event> {
        let watched: Vec<_> = [self.resumed.as_fd()].into_iter().chain(input).collect();
        match signals.wait_or_read(&watched, Some(due))? {
            Event::Readable(0) => {
                // The read fails with ECANCELED, and that makes the timer ready for the next time.
                let _ = nix::unistd::read(self.resumed.as_fd().as_raw_fd(), &mut [0; 8]);
                Ok(Event::TimedOut)
            }
            other => Ok(other),
        }
    }

    /// Looks, and says what has happened since the last look.
    pub fn look(&mut self) -> Result<Interval> {
        // The clocks come last: a sleep that begins during the look still ends this interval.
        let mut snapshot = self.collector.snapshot();
        let clocks = Clocks::now()?;
        keep_last_counts(&mut snapshot, &self.last.snapshot);
        let next = Reading { clocks, snapshot };

        let mut interval = between(self.elapsed_ms, &self.last, &next);
        let silent = self.ever_seen.difference(&next.snapshot.seen);
        interval.unseen = silent.map(|source| source.key().to_owned()).collect();
        self.ever_seen.extend(&next.snapshot.seen);
        self.elapsed_ms = interval.end_ms();
        self.last = next;
        Ok(interval)
    }
}

/// Counters that could not be read this time must not lose what they count meanwhile.
fn keep_last_counts(snapshot: &mut Snapshot, last: &Snapshot) {
    if snapshot.counters.is_none() {
        snapshot.counters.clone_from(&last.counters);
    }
}
