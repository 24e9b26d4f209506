//! Locks and autosuspend, as guards.

use crate::remote::{self, lookup_error, Services, KEEPER};
use crate::requests::{Requests, SuspendService};
use crate::{Error, Result};
use std::thread;
use wakelock_ledger::{use_binder, Id, Ledger, RECONNECT_INTERVAL};

/// Notes that this process takes locks, or fails in a child forked from one that did.
///
/// Every call of this crate does so by itself. A library that keeps guards behind a mutex calls it
/// before locking, since the child may have inherited that mutex locked.
pub fn claim_process() -> Result<()> {
    suspend_binder::claim_process().map_err(lookup_error)
}

/// Takes wake locks from the suspend HAL, and controls suspend.
///
/// All clients in a process share one connection, so they cost nothing to make or clone, and a
/// guard may outlive its client.
#[derive(Clone, Debug)]
pub struct Client(());

impl Client {
    /// Connects to the HAL, or fails at once if it is not running.
    pub fn connect() -> Result<Self> {
        KEEPER.promise(|ledger| ledger.connect().map(drop)).map(Self)
    }

    /// Like [`connect`](Self::connect), but waits without limit for a HAL that the service
    /// manager lists as declared. For programs that start early in boot.
    pub fn wait() -> Result<Self> {
        let mut reported = false;
        loop {
            match Self::connect() {
                Err(Error::NotRunning(_) | Error::Died) if use_binder(remote::is_declared)? => {
                    if !std::mem::replace(&mut reported, true) {
                        log::warn!("waiting for the suspend HAL to start");
                    }
                    thread::sleep(RECONNECT_INTERVAL);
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
    /// If a running HAL refuses, or this process could not keep the lock: it cannot open the Binder
    /// device, cannot start the threads that outlast a restart, or is a child of `fork`.
    ///
    /// While the HAL is down it suspends nothing, so the call succeeds, and the lock is taken with
    /// all the others when the HAL is back. A process that has yet to reach the HAL cannot tell
    /// that from a service manager that is down; there [`WakeLock::is_granted`] says whether the
    /// lock is in force.
    pub fn acquire(&self, name: &str) -> Result<WakeLock> {
        KEEPER.promise(|ledger| ledger.acquire(name)).map(|id| WakeLock(Some(id)))
    }

    /// Like [`acquire`](Self::acquire), for a caller that has nobody to report an error to.
    ///
    /// A refused lock is logged and asked for again. Until it is granted, this process does not
    /// let autosuspend run. In a child of `fork` the error is logged, and nothing is ever granted.
    pub fn request(&self, name: &str) -> WakeLock {
        WakeLock(insist(format_args!("the lock {name:?}"), |ledger| ledger.request_lock(name)))
    }

    /// Lets the system suspend whenever no lock is held, until the guard is dropped.
    ///
    /// # Errors
    ///
    /// As for [`acquire`](Self::acquire).
    pub fn enable_autosuspend(&self) -> Result<Autosuspend> {
        KEEPER.promise(Requests::enable_autosuspend).map(|()| Autosuspend { is_recorded: true })
    }

    /// Like [`enable_autosuspend`](Self::enable_autosuspend), but a refusal is logged and
    /// the HAL is asked again.
    pub fn request_autosuspend(&self) -> Autosuspend {
        let recorded = insist(format_args!("autosuspend"), Requests::request_autosuspend);
        Autosuspend { is_recorded: recorded.is_some() }
    }

    /// Suspends now, whatever is held, and returns after the resume. The result is false if the
    /// kernel did not suspend. Locks survive.
    pub fn force_suspend(&self) -> Result<bool> {
        use_binder(remote::force_suspend)
    }
}

/// Records a request even if it cannot be promised, and then logs why not. `None` if it cannot be
/// recorded either.
fn insist<T: Send>(
    what: std::fmt::Arguments,
    request: impl Fn(&mut Ledger<SuspendService<Services>>) -> T + Sync,
) -> Option<T> {
    KEEPER.promise(|ledger| Ok(request(ledger))).map_or_else(
        |error| {
            log::error!("cannot keep {what} in force: {error}");
            KEEPER.update(|ledger| Ok(request(ledger))).ok()
        },
        Some,
    )
}

/// Keeps the system awake until it is dropped or the process ends, across restarts of the HAL.
#[derive(Debug)]
#[must_use = "the lock is released when the guard is dropped"]
pub struct WakeLock(Option<Id>);

impl WakeLock {
    /// Whether a running HAL holds the lock now. If not, it is being asked for, unless this
    /// process is a child of `fork`.
    pub fn is_granted(&self) -> bool {
        self.0.is_some_and(|id| KEEPER.inspect(|ledger| Ok(ledger.is_granted(id))) == Ok(true))
    }
}

impl Drop for WakeLock {
    fn drop(&mut self) {
        if let Some(id) = self.0 {
            KEEPER.let_go(|ledger| ledger.release(id));
        }
    }
}

/// Keeps autosuspend enabled until it is dropped or the process ends, across restarts of the HAL.
///
/// A stock HAL cannot be told to stop, so there dropping the last guard takes a lock named
/// `suspend-client.AutosuspendOff`, which lasts until the next guard or the end of the process.
#[derive(Debug)]
#[must_use = "autosuspend stops when the guard is dropped"]
pub struct Autosuspend {
    is_recorded: bool,
}

impl Drop for Autosuspend {
    fn drop(&mut self) {
        if self.is_recorded {
            KEEPER.let_go(Requests::cancel_autosuspend);
        }
    }
}
