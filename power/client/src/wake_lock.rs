//! An app's wake lock.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use wakelock_ledger::{Failure, Id, Ledger};

use crate::aidl::{ACQUIRE_CAUSES_WAKEUP, ON_AFTER_RELEASE, WAIT_FOR_NO_PROXIMITY};
use crate::connection::{PowerService, Record, Request, KEEPER};
use crate::holds::Holds;
use crate::{Error, Level, Result};

/// A lock that can be acquired and released any number of times, from any thread. Dropping it
/// releases it.
#[must_use = "the lock is released when it is dropped"]
pub struct WakeLock {
    /// Its entry in the ledger, from the first acquire on.
    id: OnceLock<Id>,
    /// The lock as it is before its first acquire.
    blank: Record,
    counted: bool,
    /// Not in the record: taking the lock again after a restart must not wake the device.
    acquire_flags: i32,
}

impl WakeLock {
    pub(crate) fn new(level: Level, tag: &str) -> Self {
        let blank = Record { level, tag: tag.to_owned(), flags: 0, holds: Holds::default() };
        Self { id: OnceLock::new(), blank, counted: true, acquire_flags: 0 }
    }

    /// Whether each acquire needs a release of its own, as it does by default. If not, one release
    /// undoes them all, each acquire replaces the timeout, and a release too many is no error.
    pub fn counted(mut self, counted: bool) -> Self {
        self.counted = counted;
        self
    }

    /// `ACQUIRE_CAUSES_WAKEUP`: each acquire of a screen lock wakes the device.
    pub fn acquire_causes_wakeup(mut self, on: bool) -> Self {
        self.acquire_flags = if on { ACQUIRE_CAUSES_WAKEUP } else { 0 };
        self
    }

    /// `ON_AFTER_RELEASE`: the display stays on for one more timeout after a screen lock ends.
    pub fn on_after_release(mut self, on: bool) -> Self {
        self.blank.flags = if on { ON_AFTER_RELEASE } else { 0 };
        self
    }

    /// Takes the lock. When this returns `Ok`, the lock is in force; an error changes nothing.
    pub fn acquire(&self) -> Result<()> {
        self.take(None)
    }

    /// Takes the lock for at most `timeout` of running time. The daemon keeps the time, so the
    /// lock ends even if this process hangs. A release after that is no error.
    pub fn acquire_for(&self, timeout: Duration) -> Result<()> {
        self.take(Some(timeout))
    }

    /// Undoes one acquire, or all of them if the lock is not counted.
    ///
    /// An acquire with no timeout is undone first, so the timeouts of the others still end the
    /// lock, as in Android. An error changes nothing.
    pub fn release(&self) -> Result<()> {
        self.undo(0)
    }

    /// `WAIT_FOR_NO_PROXIMITY`: as [`release`](Self::release), but a display that a proximity
    /// lock has turned off stays off until it is uncovered.
    pub fn release_when_uncovered(&self) -> Result<()> {
        self.undo(WAIT_FOR_NO_PROXIMITY)
    }

    /// Whether the lock has been acquired, and has neither been released nor timed out. A lock
    /// that device idle or a rule has disabled is still held.
    pub fn is_held(&self) -> bool {
        let holds = KEEPER.inspect(|ledger| Ok(self.holds(ledger)));
        holds.is_ok_and(|holds| holds.remaining(Instant::now()).is_some())
    }

    fn holds(&self, ledger: &mut Ledger<PowerService>) -> Holds {
        match self.id.get().and_then(|id| ledger.request(*id)) {
            Some(Request::Lock(record)) => record.holds.clone(),
            _ => Holds::default(),
        }
    }

    fn take(&self, timeout: Option<Duration>) -> Result<()> {
        KEEPER.promise(|ledger| {
            // The blank entry is granted without a call. Only a granted one is released on drop.
            let id = *self.id.get_or_init(|| ledger.owe(Request::Lock(self.blank.clone())));
            ledger.take(id)?;
            let mut holds = if self.counted { self.holds(ledger) } else { Holds::default() };
            holds.acquire(timeout, Instant::now());
            let record = Record { holds, ..self.blank.clone() };
            ledger.call(|link| link.send(id, &record, self.acquire_flags, 0))?;
            store(ledger, id, record);
            Ok(())
        })
    }

    fn undo(&self, flags: i32) -> Result<()> {
        KEEPER.update(|ledger| {
            let now = Instant::now();
            let mut holds = self.holds(ledger);
            let before = holds.remaining(now);
            if !self.counted {
                holds = Holds::default();
            } else if !holds.release(now) {
                return Err(Error::UnderLocked(self.blank.tag.clone()));
            }
            let Some(&id) = self.id.get() else { return Ok(()) };
            // The lock may have ended, or be left with only acquires that time out.
            let has_changed = holds.remaining(now) != before;
            let record = Record { holds, ..self.blank.clone() };
            let link = ledger.live_link().filter(|_| has_changed);
            match link.map(|link| link.send(id, &record, 0, flags)) {
                // The lock of a daemon that has died has gone with it.
                Some(Err(error)) if !error.is_death() => return Err(error),
                _ => store(ledger, id, record),
            }
            Ok(())
        })
    }
}

fn store(ledger: &mut Ledger<PowerService>, id: Id, record: Record) {
    if let Some(request) = ledger.request(id) {
        *request = Request::Lock(record);
    }
}

impl Drop for WakeLock {
    fn drop(&mut self) {
        if let Some(&id) = self.id.get() {
            KEEPER.let_go(|ledger| ledger.release(id));
        }
    }
}
