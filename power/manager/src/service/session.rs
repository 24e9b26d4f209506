//! One client's locks and listeners. The driver drops a session when its client dies.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use power_client::aidl::{
    BnPowerSession, IPowerListener, IPowerSession, ACQUIRE_CAUSES_WAKEUP, NO_TIMEOUT,
    ON_AFTER_RELEASE, WAIT_FOR_NO_PROXIMITY,
};
use power_core::{Event, Level, LockId, LockRequest};
use suspend_binder::{exception, new_binder, Exception, Interface, Result, Strong};

use super::{bad_argument, non_negative, refuse, Gate};
use crate::listeners::{self, Full, Listener, Listeners};
use crate::permissions::{Denial, Permission};

const MAX_PER_UID: usize = 1_000;
/// Opening one needs no permission, and one person may have many uids. Root is exempt from this.
const MAX_IN_ALL: usize = 10_000;

#[derive(Default)]
struct Tally {
    opened: u64,
    open_by_uid: BTreeMap<u32, usize>,
}

impl Tally {
    /// Returns the new session's number.
    fn open(&mut self, uid: u32) -> Result<u64> {
        if self.open_by_uid.get(&uid).is_some_and(|open| *open >= MAX_PER_UID) {
            return Err(at_limit(&format!("uid {uid}"), MAX_PER_UID, "connections"));
        }
        if uid != 0 && self.open_by_uid.values().sum::<usize>() >= MAX_IN_ALL {
            return Err(at_limit("the power manager", MAX_IN_ALL, "connections"));
        }
        *self.open_by_uid.entry(uid).or_default() += 1;
        self.opened += 1;
        Ok(self.opened)
    }

    fn close(&mut self, uid: u32) {
        self.open_by_uid.retain(|other, open| {
            *open -= usize::from(*other == uid);
            *open > 0
        });
    }
}

#[derive(Default, Clone)]
pub struct Sessions(Arc<Mutex<Tally>>);

impl Sessions {
    fn tally(&self) -> MutexGuard<'_, Tally> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn open(&self, daemon: Gate) -> Result<Strong<dyn IPowerSession>> {
        let uid = suspend_binder::calling_uid();
        let client = self.tally().open(uid)?;
        Ok(new_binder!(
            BnPowerSession,
            PowerSession { daemon, sessions: self.clone(), client, uid }
        ))
    }
}

fn at_limit(who: &str, limit: usize, what: &str) -> suspend_binder::Status {
    let message = format!("{who} already has {limit} {what}, the limit; drop some");
    exception(Exception::IllegalState, &message)
}

struct PowerSession {
    daemon: Gate,
    sessions: Sessions,
    client: u64,
    uid: u32,
}

impl PowerSession {
    fn lock_id(&self, id: i64) -> LockId {
        LockId { client: self.client, lock: id as u64 }
    }

    /// It waits even in a oneway call, so that a flood queues in the driver, which bounds it.
    fn change_listeners(&self, change: impl FnOnce(&mut Listeners) + Send + 'static) -> Result<()> {
        self.daemon.call(&[], |daemon, _| {
            change(&mut daemon.listeners);
            // A notice may now be finished.
            daemon.request(Event::Tick).map_err(bad_argument)
        })
    }
}

impl Drop for PowerSession {
    fn drop(&mut self) {
        let (client, uid, sessions) = (self.client, self.uid, self.sessions.clone());
        self.daemon.0.post(move |daemon| {
            daemon.listeners.remove(|(owner, _)| owner == client);
            daemon.report(Event::ClientGone(client));
            // Only now, so that the limit on sessions also bounds the queue of these jobs.
            sessions.tally().close(uid);
        });
    }
}

impl Interface for PowerSession {}

impl IPowerSession for PowerSession {
    fn acquire(&self, id: i64, level: &str, tag: &str, flags: i32, timeout: i64) -> Result<()> {
        let (id, tag) = (self.lock_id(id), tag.to_owned());
        let level: Level = level.parse().map_err(bad_argument)?;
        let timeout = (timeout != NO_TIMEOUT).then(|| non_negative(timeout, "a timeout"));
        let timeout = timeout.transpose()?;
        let needs: &[_] = match level {
            Level::Doze | Level::Draw => &[Permission::WakeLock, Permission::DevicePower],
            _ => &[Permission::WakeLock],
        };
        self.daemon.call(needs, move |daemon, caller| {
            let request = LockRequest {
                tag,
                level,
                acquire_causes_wakeup: flags & ACQUIRE_CAUSES_WAKEUP != 0,
                on_after_release: flags & ON_AFTER_RELEASE != 0,
                timeout,
                uid: caller.uid,
                pid: caller.pid,
            };
            daemon.request(Event::Acquire(id, request)).map_err(bad_argument)
        })
    }

    fn release(&self, id: i64, flags: i32) -> Result<()> {
        let wait_for_no_proximity = flags & WAIT_FOR_NO_PROXIMITY != 0;
        let event = Event::Release { id: self.lock_id(id), wait_for_no_proximity };
        self.daemon.call(&[], |daemon, _| daemon.request(event).map_err(bad_argument))
    }

    fn addListener(&self, id: i64, remote: &Strong<dyn IPowerListener>) -> Result<()> {
        let (id, remote) = ((self.client, id), remote.clone());
        let send = move |notice, state: &str| remote.onStateChanged(notice as i64, state).is_ok();
        self.daemon.call(&[], move |daemon, caller| {
            let may_hold_up = match daemon.grants.check(caller, Permission::WakeLock) {
                Err(doubt @ Denial::CannotTell(_)) => return Err(refuse(doubt)),
                verdict => verdict.is_ok(),
            };
            let listener = Listener::new(Box::new(send), caller.uid, caller.pid, may_hold_up);
            daemon.listeners.add(id, listener).map_err(|full| match full {
                Full::Uid => {
                    at_limit(&format!("uid {}", caller.uid), listeners::MAX_PER_UID, "listeners")
                }
                Full::All => at_limit("the power manager", listeners::MAX_IN_ALL, "listeners"),
            })
        })
    }

    fn removeListener(&self, id: i64) -> Result<()> {
        let id = (self.client, id);
        self.change_listeners(move |listeners| listeners.remove(|other| other == id))
    }

    fn acknowledge(&self, id: i64, notice: i64) -> Result<()> {
        let id = (self.client, id);
        self.change_listeners(move |listeners| listeners.acknowledge(id, notice as u64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sessions_are_limited_for_each_uid_and_in_all_but_root_gets_in() {
        let mut tally = Tally::default();
        let mut open = |uid| (0..=MAX_PER_UID).filter(|_| tally.open(uid).is_ok()).count();
        assert_eq!(open(1), MAX_PER_UID);
        assert_eq!((2..20).map(&mut open).sum::<usize>(), MAX_IN_ALL - MAX_PER_UID);
        tally.close(1);
        assert!(tally.open(20).is_ok() && tally.open(20).is_err() && tally.open(0).is_ok());
    }
}
