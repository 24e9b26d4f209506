//! The process's one ledger, and the thread that settles it after a failure.
//!
//! One mutex covers the ledger and its Binder calls, so nothing can come between retaking the
//! last lock and enabling autosuspend. It is one for the process because the rule is: every
//! lock of the process comes back before any part of it enables autosuspend.

use crate::exiting::on_live_thread;
use crate::ledger::Ledger;
use crate::remote::Services;
use crate::{Error, Result};
use std::sync::mpsc::{sync_channel, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;
use std::time::Duration;

const FIRST_RETRY: Duration = Duration::from_millis(20);
/// Well inside the second that a new HAL gives its clients to come back.
pub(crate) const RECONNECT_INTERVAL: Duration = Duration::from_millis(100);
/// A running HAL that said no will probably say it again.
const LONGEST_RETRY: Duration = Duration::from_secs(10);

struct Session {
    ledger: Mutex<Ledger<Services>>,
    nudge: SyncSender<()>,
}

// Rust never destroys a static, so this stays valid while the process exits.
static SESSION: OnceLock<Session> = OnceLock::new();

fn session() -> &'static Session {
    SESSION.get_or_init(|| {
        let (nudge, nudges) = sync_channel(1);
        let recovery = thread::Builder::new().name("suspend-client".into());
        if let Err(error) = recovery.spawn(move || recover(&nudges)) {
            log::error!("no recovery thread, so locks are retaken only by later calls: {error}");
        }
        Session { ledger: Mutex::new(Ledger::new(Services)), nudge }
    })
}

fn ledger() -> MutexGuard<'static, Ledger<Services>> {
    session().ledger.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Wakes the recovery thread. It takes no lock: a death notice can arrive inside a Binder call.
pub(crate) fn nudge() {
    // A full channel holds a nudge already.
    let _ = session().nudge.try_send(());
}

/// Applies `change`, and sees to it that the HAL follows: now if it can, else later.
pub(crate) fn update<T: Send>(change: impl FnOnce(&mut Ledger<Services>) -> T + Send) -> T {
    on_live_thread(|| {
        let mut ledger = ledger();
        let result = change(&mut ledger);
        if ledger.settle().is_err() {
            nudge();
        }
        result
    })
}

pub(crate) fn inspect<T>(read: impl FnOnce(&Ledger<Services>) -> T) -> T {
    read(&ledger())
}

/// Sleeps with no timer while all is settled.
fn recover(nudges: &Receiver<()>) {
    while nudges.recv().is_ok() {
        let mut delay = FIRST_RETRY;
        let mut reported = None;
        while let Err(error) = settle() {
            delay = next_delay(delay, &error);
            if reported.as_ref() != Some(&error) {
                log::warn!("waiting for the suspend HAL: {error}");
                reported = Some(error);
            }
            if nudges.recv_timeout(delay) == Err(RecvTimeoutError::Disconnected) {
                return;
            }
        }
        log::info!("no longer waiting for the suspend HAL");
    }
}

/// A function of its own, so that the mutex is free while `recover` waits.
fn settle() -> Result<()> {
    ledger().settle()
}

fn next_delay(delay: Duration, error: &Error) -> Duration {
    (delay * 2).min(if error.is_unavailable() { RECONNECT_INTERVAL } else { LONGEST_RETRY })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_back_off_ends_when_the_hal_dies() {
        let refused = Error::Denied("no".into());
        assert_eq!(next_delay(Duration::from_secs(1), &refused), Duration::from_secs(2));
        assert_eq!(next_delay(LONGEST_RETRY, &refused), LONGEST_RETRY);
        assert_eq!(next_delay(LONGEST_RETRY, &Error::Died), RECONNECT_INTERVAL);
    }
}
