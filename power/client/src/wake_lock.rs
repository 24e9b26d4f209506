//! An app's wake lock.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::aidl::{ACQUIRE_CAUSES_WAKEUP, ON_AFTER_RELEASE, WAIT_FOR_NO_PROXIMITY};
use crate::connection::{Connection, Ledger, Record};
use crate::holds::Holds;
use crate::{Error, Level, Result};

/// A lock that can be acquired and released any number of times, from any thread. Dropping it
/// releases it.
#[must_use = "the lock is released when it is dropped"]
pub struct WakeLock {
    connection: Arc<Connection>,
    id: i64,
    /// The lock as it is before its first acquire.
    blank: Record,
    counted: bool,
    /// Not in the record: taking the lock again after a restart must not wake the device.
    acquire_flags: i32,
}

impl WakeLock {
    pub(crate) fn new(connection: Arc<Connection>, level: Level, tag: &str) -> Self {
        let id = connection.ledger().new_id();
        let blank = Record { level, tag: tag.to_owned(), flags: 0, holds: Holds::default() };
        Self { connection, id, blank, counted: true, acquire_flags: 0 }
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
        self.holds(&self.connection.ledger()).remaining(Instant::now()).is_some()
    }

    fn holds(&self, ledger: &Ledger) -> Holds {
        ledger.locks.get(&self.id).map(|record| record.holds.clone()).unwrap_or_default()
    }

    fn take(&self, timeout: Option<Duration>) -> Result<()> {
        let mut ledger = self.connection.ledger();
        let session = ledger.session()?;
        let mut holds = if self.counted { self.holds(&ledger) } else { Holds::default() };
        holds.acquire(timeout, Instant::now());
        let record = Record { holds, ..self.blank.clone() };
        if !record.send(&*session, self.id, self.acquire_flags)? {
            session.release(self.id, 0)?;
        }
        ledger.locks.insert(self.id, record);
        Ok(())
    }

    fn undo(&self, flags: i32) -> Result<()> {
        let mut ledger = self.connection.ledger();
        let now = Instant::now();
        let mut holds = self.holds(&ledger);
        let before = holds.remaining(now);
        if !self.counted {
            holds = Holds::default();
        } else if !holds.release(now) {
            return Err(Error::UnderLocked(self.blank.tag.clone()));
        }
        // The acquire that ends last is undone last, so the daemon's timeout stays right.
        let has_ended = before.is_some() && holds.remaining(now).is_none();
        ledger.locks.insert(self.id, Record { holds, ..self.blank.clone() });
        match ledger.live_session().filter(|_| has_ended).map(|it| it.release(self.id, flags)) {
            // The lock of a daemon that has died has gone with it.
            Some(Err(status)) if !suspend_binder::is_dead(&status) => Err(status.into()),
            _ => Ok(()),
        }
    }
}

impl Drop for WakeLock {
    fn drop(&mut self) {
        self.counted = false;
        if let Err(error) = self.release() {
            log::warn!("the wake lock {:?} may outlive its guard: {error}", self.blank.tag);
        }
        self.connection.ledger().locks.remove(&self.id);
    }
}
