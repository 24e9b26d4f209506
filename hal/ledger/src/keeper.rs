//! The process's one ledger for a service, and the thread that settles it after a failure.
//!
//! One mutex covers the ledger and its Binder calls, so nothing can come between retaking the
//! last lock and enabling autosuspend. A child of `fork` inherits that mutex in any state, and
//! none of the threads, so every way in refuses such a child before it takes a lock.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use suspend_binder::{AnyBinder, DeathLink};

use crate::exiting::on_live_thread;
use crate::{Failure, Ledger, Service};

const FIRST_RETRY: Duration = Duration::from_millis(20);
/// The longest pause between looks for a service. It is well inside the time that a new HAL or
/// power manager gives its clients to come back.
pub const RECONNECT_INTERVAL: Duration = Duration::from_millis(100);
/// A running service that said no will probably say it again.
const LONGEST_RETRY: Duration = Duration::from_secs(10);

/// Runs `call` where it can use Binder: not in a forked child, and not on a thread that is exiting.
pub fn use_binder<T: Send, E: Failure>(call: impl FnOnce() -> Result<T, E> + Send) -> Result<T, E> {
    suspend_binder::claim_process().map_err(|error| E::local(error.to_string()))?;
    on_live_thread(call).map_err(no_thread)?
}

/// The error for a thread that would not start.
pub fn no_thread<E: Failure>(error: std::io::Error) -> E {
    let fix = "raise the limit on threads (ulimit -u, or TasksMax), or free some memory";
    E::local(format!("cannot start a thread: {error}; {fix}"))
}

/// A ledger for all threads to share. Make it a static: Rust never destroys one, so it stays valid
/// while the process exits.
pub struct Keeper<S: Service> {
    ledger: Mutex<Ledger<S>>,
    /// Changed only under `ledger`.
    has_thread: AtomicBool,
    /// Never held across a call, because a death notice can arrive inside one.
    is_nudged: Mutex<bool>,
    nudged: Condvar,
}

impl<S: Service> Keeper<S> {
    /// Starts nothing yet.
    pub const fn new(service: S) -> Self {
        Self {
            ledger: Mutex::new(Ledger::new(service)),
            has_thread: AtomicBool::new(false),
            is_nudged: Mutex::new(false),
            nudged: Condvar::new(),
        }
    }
}

impl<S: Service + 'static> Keeper<S>
where
    Ledger<S>: Send,
{
    /// Runs `look`, and does not settle.
    pub fn inspect<T: Send>(
        &self,
        look: impl FnOnce(&mut Ledger<S>) -> Result<T, S::Error> + Send,
    ) -> Result<T, S::Error> {
        use_binder(|| look(&mut self.ledger()))
    }

    /// Applies `change`, and sees to it that the service follows: now if it can, else later.
    pub fn update<T: Send>(
        &self,
        change: impl FnOnce(&mut Ledger<S>) -> Result<T, S::Error> + Send,
    ) -> Result<T, S::Error> {
        self.inspect(|ledger| {
            let result = change(ledger);
            if ledger.settle().is_err() {
                self.nudge();
            }
            result
        })
    }

    /// Like [`update`](Self::update), for a change that must outlast a restart of the service. It
    /// is not made if there can be no thread to ask again.
    pub fn promise<T: Send>(
        &'static self,
        change: impl FnOnce(&mut Ledger<S>) -> Result<T, S::Error> + Send,
    ) -> Result<T, S::Error> {
        self.update(|ledger| {
            if !self.has_thread.load(Ordering::Relaxed) {
                let recovery = thread::Builder::new().name("wakelock-ledger".into());
                recovery.spawn(|| self.recover()).map_err(no_thread)?;
                self.has_thread.store(true, Ordering::Relaxed);
            }
            change(ledger)
        })
    }

    /// Like [`update`](Self::update), for a guard's destructor. In a forked child the guard is only
    /// a copy of the parent's, so nothing happens.
    pub fn let_go(&self, change: impl FnOnce(&mut Ledger<S>) + Send) {
        let result = self.update(|ledger| {
            change(ledger);
            Ok(())
        });
        if let Some(error) = result.err().filter(|_| !suspend_binder::is_forked_child()) {
            log::error!("{} is not told of a release until this process ends: {error}", S::NAME);
        }
    }

    /// Has the ledger settled when the process behind `object` dies. The Binder pool must run.
    pub fn watch(&'static self, object: &AnyBinder) -> suspend_binder::Result<DeathWatch> {
        let died = Arc::new(AtomicBool::new(false));
        let report = died.clone();
        let _link = suspend_binder::link_to_death(object, move || {
            report.store(true, Ordering::SeqCst);
            self.nudge();
        })?;
        Ok(DeathWatch { died, _link })
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger<S>> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_nudged(&self) -> MutexGuard<'_, bool> {
        self.is_nudged.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn nudge(&self) {
        *self.is_nudged() = true;
        self.nudged.notify_one();
    }

    fn wait_for_nudge(&self, limit: Option<Duration>) {
        let (flag, is_quiet) = (self.is_nudged(), |is_nudged: &mut bool| !*is_nudged);
        let mut flag = match limit {
            None => self.nudged.wait_while(flag, is_quiet).unwrap_or_else(PoisonError::into_inner),
            Some(limit) => {
                let waited = self.nudged.wait_timeout_while(flag, limit, is_quiet);
                waited.unwrap_or_else(PoisonError::into_inner).0
            }
        };
        *flag = false;
    }

    /// Sleeps with no timer while all is settled.
    fn recover(&self) {
        // A closure, so that the mutex is free during the waits.
        let settle = || self.ledger().settle();
        loop {
            self.wait_for_nudge(None);
            let mut delay = FIRST_RETRY;
            let mut reported = None;
            while let Err(error) = settle() {
                delay = next_delay(delay, error.is_unavailable());
                if reported.as_ref() != Some(&error) {
                    log::warn!("waiting for {}: {error}", S::NAME);
                    reported = Some(error);
                }
                self.wait_for_nudge(Some(delay));
            }
            log::info!("no longer waiting for {}", S::NAME);
        }
    }
}

fn next_delay(delay: Duration, is_unavailable: bool) -> Duration {
    (delay * 2).min(if is_unavailable { RECONNECT_INTERVAL } else { LONGEST_RETRY })
}

/// Knows whether one process of a service has been reported dead.
pub struct DeathWatch {
    died: Arc<AtomicBool>,
    _link: DeathLink,
}

impl DeathWatch {
    /// False once the death has been reported.
    pub fn is_alive(&self) -> bool {
        !self.died.load(Ordering::SeqCst)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_back_off_ends_when_the_service_dies() {
        assert_eq!(next_delay(Duration::from_secs(1), false), Duration::from_secs(2));
        assert_eq!(next_delay(LONGEST_RETRY, false), LONGEST_RETRY);
        assert_eq!(next_delay(LONGEST_RETRY, true), RECONNECT_INTERVAL);
    }
}
