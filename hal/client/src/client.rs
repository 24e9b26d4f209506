//! Locks and autosuspend, as guards.

use crate::exiting::on_live_thread;
use crate::ledger::LockId;
use crate::{remote, session, Error, Result};
use std::thread;

/// Takes wake locks from the suspend HAL, and controls suspend.
///
/// All clients in a process share one connection, so they cost nothing to make or clone, and a
/// guard may outlive its client.
#[derive(Clone, Debug)]
pub struct Client(());

impl Client {
    /// Connects to the HAL, or fails at once if it is not running.
    pub fn connect() -> Result<Self> {
        session::update(|ledger| ledger.connect()).map(Self)
    }

    /// Like [`connect`](Self::connect), but waits without limit for a HAL that the service
    /// manager lists as declared. For programs that start early in boot.
    pub fn wait() -> Result<Self> {
        let mut reported = false;
        loop {
            match Self::connect() {
                Err(Error::NotRunning(_) | Error::Died) if on_live_thread(remote::is_declared) => {
                    if !std::mem::replace(&mut reported, true) {
                        log::warn!("waiting for the suspend HAL to start");
                    }
                    thread::sleep(session::RECONNECT_INTERVAL);
                }
                result => return result,
            }
        }
    }

    /// A client that does not check for a HAL. What it asks for is granted when one runs.
    ///
    /// ```
    /// # std::env::set_var("WAKELOCK_BINDER", "/nonexistent"); // Leave a real HAL alone.
    /// let lock = suspend_client::Client::deferred().request("early boot");
    /// assert!(!lock.is_granted()); // No HAL runs yet.
    /// ```
    pub fn deferred() -> Self {
        Self(())
    }

    /// Keeps the system awake until the guard is dropped.
    ///
    /// Each call makes a lock of its own, whatever the name. The name is what statistics show;
    /// one longer than [`MAX_NAME_BYTES`](crate::MAX_NAME_BYTES) is cut.
    ///
    /// # Errors
    ///
    /// Only if a running HAL refuses. While the HAL is down it suspends nothing, so the call
    /// succeeds, and the lock is taken with all the others when the HAL is back. A process that
    /// has yet to reach the HAL cannot tell that from a service manager that is down; there
    /// [`WakeLock::is_granted`] says whether the lock is in force.
    pub fn acquire(&self, name: &str) -> Result<WakeLock> {
        session::update(|ledger| ledger.acquire(name)).map(WakeLock)
    }

    /// Like [`acquire`](Self::acquire), for a caller that has nobody to report an error to.
    ///
    /// A refused lock is logged and asked for again. Until it is granted, this process does not
    /// let autosuspend run.
    pub fn request(&self, name: &str) -> WakeLock {
        WakeLock(session::update(|ledger| ledger.request(name)))
    }

    /// Lets the system suspend whenever no lock is held, until the guard is dropped.
    ///
    /// # Errors
    ///
    /// Only if a running HAL refuses, as for [`acquire`](Self::acquire).
    pub fn enable_autosuspend(&self) -> Result<Autosuspend> {
        session::update(|ledger| ledger.enable_autosuspend()).map(Autosuspend)
    }

    /// Like [`enable_autosuspend`](Self::enable_autosuspend), but a refusal is logged and
    /// the HAL is asked again.
    pub fn request_autosuspend(&self) -> Autosuspend {
        session::update(|ledger| ledger.request_autosuspend());
        Autosuspend(())
    }

    /// Suspends now, whatever is held, and returns after the resume. The result is false if the
    /// kernel did not suspend. Locks survive.
    pub fn force_suspend(&self) -> Result<bool> {
        on_live_thread(remote::force_suspend)
    }
}

/// Keeps the system awake until it is dropped or the process ends, across restarts of the HAL.
#[derive(Debug)]
#[must_use = "the lock is released when the guard is dropped"]
pub struct WakeLock(LockId);

impl WakeLock {
    /// Whether a running HAL holds the lock now. If not, it is being asked for.
    pub fn is_granted(&self) -> bool {
        session::inspect(|ledger| ledger.is_granted(self.0))
    }
}

impl Drop for WakeLock {
    fn drop(&mut self) {
        session::update(|ledger| ledger.release(self.0));
    }
}

/// Keeps autosuspend enabled until it is dropped or the process ends, across restarts of the HAL.
///
/// A stock HAL cannot be told to stop, so there dropping the last guard takes a lock named
/// `suspend-client.AutosuspendOff`, which lasts until the next guard or the end of the process.
#[derive(Debug)]
#[must_use = "autosuspend stops when the guard is dropped"]
pub struct Autosuspend(());

impl Drop for Autosuspend {
    fn drop(&mut self) {
        session::update(|ledger| ledger.cancel_autosuspend());
    }
}
