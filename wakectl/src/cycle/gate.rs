//! Keeps the test from suspending under a lock, and the HAL from suspending under the test.

use crate::context::Root;
use crate::live::Collector;
use crate::model::{Layer, Lock, Snapshot, Source};
use crate::{background, hal, nodes};
use anyhow::{bail, Context, Result};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;
use suspend_client::WakeLock;

const WAKEUP_COUNT: &str = "/sys/power/wakeup_count";
const OWN_LOCK: &str = "wakectl.cycle";

/// Whether a suspend may begin.
pub enum Verdict {
    /// It may. From now on a wakeup event makes the kernel abort it.
    Open,
    /// Not yet. These locks are held; none, if an event came in between.
    Held(Vec<String>),
}

pub struct Gate {
    root: Root,
    force: bool,
    /// A read of the count that the kernel is still blocking.
    reading: Option<Receiver<std::io::Result<String>>>,
    _holds_the_hal_back: Option<WakeLock>,
}

impl Gate {
    /// Between two cycles no alarm is set, so a sleep that the HAL began would never end.
    pub fn new(root: &Root, collector: &Collector, force: bool) -> Result<Self> {
        let snapshot = collector.snapshot();
        if !force {
            require_an_answer(&snapshot)?;
        }
        let hal_answers = snapshot.hal.is_some();
        let hal_state = snapshot.hal.unwrap_or_default();
        // A lock that reaches the kernel would close this gate too.
        let lock_would_block_us = hal_state.mirrors_locks == Some(true) && !force;
        if lock_would_block_us && hal_state.autosuspend == Some(true) {
            bail!(
                "autosuspend is on, and would suspend between the cycles; stop the program that \
                 enabled it (`wakectl dump` names it), or pass --force"
            );
        }
        let client =
            (hal_answers && !lock_would_block_us).then(|| hal::connect(root)).transpose()?;
        let lock = client.map(|client| client.acquire(OWN_LOCK)).transpose()?;
        Ok(Self { root: root.clone(), force, reading: None, _holds_the_hal_back: lock })
    }

    /// Makes the kernel's `wakeup_count` handshake, unless `snapshot` shows a lock.
    pub fn try_pass(&mut self, snapshot: &Snapshot) -> Result<Verdict> {
        if self.force {
            return Ok(Verdict::Open);
        }
        require_an_answer(snapshot)?;
        // An app's lock counts through its blocker in the HAL.
        let blocks = |lock: &&Lock| {
            lock.layer != Layer::Power && (lock.layer, lock.name.as_str()) != (Layer::Hal, OWN_LOCK)
        };
        let mut held: Vec<_> =
            snapshot.held().filter(blocks).map(|lock| lock.name.clone()).collect();
        // While the HAL is down or has only just started, the power manager alone knows of them.
        for blocker in snapshot.power.iter().flat_map(|power| &power.blockers) {
            if !snapshot.locks.iter().any(|lock| lock.active && lock.name == *blocker) {
                held.push(blocker.clone());
            }
        }
        let count = if held.is_empty() { self.read_count()? } else { None };
        match count.map(|count| nodes::try_write(&self.root, WAKEUP_COUNT, &count)) {
            Some(Ok(())) => Ok(Verdict::Open),
            Some(Err(error)) if error.raw_os_error() != Some(libc::EINVAL) => {
                Err(error).with_context(|| format!("cannot write to {WAKEUP_COUNT}"))
            }
            _ => Ok(Verdict::Held(held)),
        }
    }

    /// The read blocks while a source is active, so another thread makes it.
    fn read_count(&mut self) -> Result<Option<String>> {
        let root = self.root.clone();
        let start = || background::start(move || root.read(WAKEUP_COUNT));
        let reading = self.reading.take().map_or_else(start, Ok)?;
        let count = match reading.recv_timeout(Duration::from_secs(1)) {
            Err(RecvTimeoutError::Timeout) => {
                self.reading = Some(reading);
                return Ok(None);
            }
            answer => answer?,
        };
        count.map(Some).with_context(|| format!("cannot read {WAKEUP_COUNT}"))
    }
}

/// A service that may be there and does not answer may hold anything. The kernel's own locks need
/// not be seen, because the handshake fails under them.
fn require_an_answer(snapshot: &Snapshot) -> Result<()> {
    for (source, why) in snapshot.hidden_layers() {
        let service = match source {
            Source::Hal => "HAL",
            Source::Power => "power manager",
            _ => continue,
        };
        bail!(
            "cannot tell whether the {service} holds a lock ({why}); --force suspends regardless"
        );
    }
    Ok(())
}
