//! Looks at a device again and again, without waking it or keeping it up.
//!
//! No timer here is on an alarm clock, and nothing waits with `EPOLLWAKEUP`.

use super::resumes::Resumes;
use super::{between, difference, split, Interval, Reading};
use crate::clock::Clocks;
use crate::context::Root;
use crate::live::Collector;
use crate::model::{Snapshot, Source};
use crate::signals::{Event, Signals};
use anyhow::Result;
use std::collections::BTreeSet;
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

/// The kernel counts a suspend only after it has thawed this process, so the look at a resume can
/// come too early. It is then repeated at this pace, this many times at most.
const FOLLOW_UP: Duration = Duration::from_millis(100);
const FOLLOW_UPS: u8 = 20;

/// Cuts time into [`Interval`]s.
pub struct Watcher {
    collector: Collector,
    last: Reading,
    elapsed_ms: u64,
    ever_seen: BTreeSet<Source>,
    resumes: Resumes,
    follow_ups: u8,
}

impl Watcher {
    /// Takes the first look. It fails if no source at all can be read. In each look, services get
    /// `patience` to answer.
    pub fn start(root: &Root, patience: Duration) -> Result<Self> {
        crate::descriptors::require_enough()?;
        let resumes = Resumes::watch()?;
        let collector = Collector::new().root(root.directory()).deadline(patience);
        let last = Reading {
            clocks: Clocks::now()?,
            snapshot: collector.snapshot(),
            ..Reading::default()
        };
        let ever_seen = last.snapshot.seen.clone();
        anyhow::ensure!(
            !ever_seen.is_empty(),
            "there is nothing to watch: no wakeup source, suspend statistics or service can be \
             read; `wakectl doctor` says what is missing"
        );
        Ok(Self { collector, last, elapsed_ms: 0, ever_seen, resumes, follow_ups: 0 })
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
        let due = if self.follow_ups > 0 { due.min(Instant::now() + FOLLOW_UP) } else { due };
        let watched: Vec<_> = [self.resumes.bell()].into_iter().chain(input).collect();
        match signals.wait_or_read(&watched, Some(due))? {
            Event::Readable(0) => Ok(Event::TimedOut),
            other => Ok(other),
        }
    }

    /// Looks, and says what has happened since the last look.
    pub fn look(&mut self) -> Result<Vec<Interval>> {
        // The clocks come last, so that they cover every resume that is taken here.
        let mut snapshot = self.collector.snapshot();
        let resumes = self.resumes.take();
        let clocks = Clocks::now()?;
        keep_last_counts(&mut snapshot, &self.last.snapshot);
        let mut next = Reading { clocks, snapshot, ..Reading::default() };

        let mut interval = between(self.elapsed_ms, &self.last, &next);
        next.unclaimed = difference::unclaimed(&self.last, &next, &interval.wakes);
        self.follow_ups = match (interval.wakes.is_empty(), interval.asleep_ms) {
            (false, _) => 0,
            (true, 0) => self.follow_ups.saturating_sub(1),
            (true, _) => FOLLOW_UPS,
        };
        // Time in which a layer may have hidden a lock does not count as time without one.
        let hidden = next.snapshot.hidden_layers().map(|(source, _)| source);
        let silent = self.ever_seen.difference(&next.snapshot.seen).copied();
        let silent: BTreeSet<_> = silent.chain(hidden).collect();
        interval.unseen = silent.iter().map(|source| source.key().to_owned()).collect();
        self.ever_seen.extend(&next.snapshot.seen);
        self.elapsed_ms = interval.end_ms();
        let began = std::mem::replace(&mut self.last, next).clocks;
        Ok(split::at_resumes(interval, began, &resumes))
    }
}

/// Counters that could not be read this time must not lose what they count meanwhile.
fn keep_last_counts(snapshot: &mut Snapshot, last: &Snapshot) {
    if snapshot.counters.is_none() {
        snapshot.counters.clone_from(&last.counters);
    }
}
