//! A time limit for Binder calls, which have none of their own.

use crate::{Error, Result};
use std::collections::BTreeSet;
use std::sync::{mpsc, Condvar, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};
use wakelock_ledger::no_thread;

/// The services that a thread is calling now.
static BUSY: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
static FREED: Condvar = Condvar::new();

/// The right to call one service.
struct Turn(String);

impl Turn {
    fn wait(service: &str, limit: Duration) -> Option<Self> {
        let busy = BUSY.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut busy, _) = FREED
            .wait_timeout_while(busy, limit, |busy| busy.contains(service))
            .unwrap_or_else(PoisonError::into_inner);
        busy.insert(service.into()).then(|| Self(service.into()))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        BUSY.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.0);
        FREED.notify_all();
    }
}

/// Runs `call` on another thread, and waits at most `limit` for it.
///
/// A Binder call cannot be cancelled, so a late one keeps its thread. Calls to one service take
/// turns, and so a hung service costs one thread however often it is asked.
pub(crate) fn within<T: Send + 'static>(
    limit: Duration,
    service: &str,
    call: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let start = Instant::now();
    let turn = Turn::wait(service, limit).ok_or(Error::TimedOut(limit))?;
    let (sender, receiver) = mpsc::channel();
    let work = move || {
        let _turn = turn;
        // Nobody listens if the call was late.
        let _ = sender.send(call());
    };
    thread::Builder::new().name("suspend-stats".into()).spawn(work).map_err(no_thread)?;
    receiver
        .recv_timeout(limit.saturating_sub(start.elapsed()))
        .unwrap_or(Err(Error::TimedOut(limit)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const BRIEF: Duration = Duration::from_millis(1);
    const AMPLE: Duration = Duration::MAX;

    #[test]
    fn a_hung_service_costs_one_thread_and_delays_no_other() {
        let (unhang, hang) = mpsc::channel::<()>();
        assert_eq!(within(BRIEF, "hung", move || Ok(hang.recv())), Err(Error::TimedOut(BRIEF)));

        let (ran, runs) = mpsc::channel();
        assert_eq!(within(BRIEF, "hung", move || Ok(ran.send(()))), Err(Error::TimedOut(BRIEF)));
        assert!(runs.recv().is_err(), "the second call was started");
        assert_eq!(within(AMPLE, "other", || Ok(1)), Ok(1));

        drop(unhang);
        assert_eq!(within(AMPLE, "hung", || Ok(2)), Ok(2));
    }
}
