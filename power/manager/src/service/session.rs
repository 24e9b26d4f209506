//! One client's locks and listeners. The driver drops a session when its client dies.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use power_client::aidl::{
    BnPowerSession, IPowerListener, IPowerSession, ACQUIRE_CAUSES_WAKEUP, NO_TIMEOUT,
    ON_AFTER_RELEASE, WAIT_FOR_NO_PROXIMITY,
};
use power_core::{Event, Level, LockId, LockRequest};
use suspend_binder::{exception, new_binder, Exception, Interface, Result, Strong};

use super::{bad_argument, non_negative, Gate};
use crate::listeners::{self, Listener, Listeners};
use crate::permissions::Permission;

const MAX_PER_UID: usize = 1_000;

#[derive(Default)]
struct Tally {
    opened: u64,
    open_by_uid: BTreeMap<u32, usize>,
}

#[derive(Default, Clone)]
pub struct Sessions(Arc<Mutex<Tally>>);

impl Sessions {
    fn tally(&self) -> MutexGuard<'_, Tally> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn open(&self, daemon: Gate) -> Result<Strong<dyn IPowerSession>> {
        let uid = suspend_binder::calling_uid();
        let mut tally = self.tally();
        let open = tally.open_by_uid.entry(uid).or_default();
        if *open >= MAX_PER_UID {
            return Err(at_limit(uid, MAX_PER_UID, "connections"));
        }
        *open += 1;
        tally.opened += 1;
        let client = tally.opened;
        drop(tally);
        Ok(new_binder!(BnPowerSession, Session { daemon, sessions: self.clone(), client, uid }))
    }
}

fn at_limit(uid: u32, limit: usize, what: &str) -> suspend_binder::Status {
    let message = format!("uid {uid} already has {limit} {what}, the limit; drop some");
    exception(Exception::IllegalState, &message)
}

struct Session {
    daemon: Gate,
    sessions: Sessions,
    client: u64,
    uid: u32,
}

impl Session {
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

impl Drop for Session {
    fn drop(&mut self) {
        let client = self.client;
        self.daemon.0.post(move |daemon| {
            daemon.listeners.remove(|(owner, _)| owner == client);
            daemon.report(Event::ClientGone(client));
        });
        self.sessions.tally().open_by_uid.retain(|uid, open| {
            *open -= usize::from(*uid == self.uid);
            *open > 0
        });
    }
}

impl Interface for Session {}

impl IPowerSession for Session {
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
            let may_hold_up = daemon.grants.check(caller, Permission::WakeLock).is_ok();
            let listener = Listener::new(Box::new(send), caller.uid, caller.pid, may_hold_up);
            let is_added = daemon.listeners.add(id, listener);
            let full = || at_limit(caller.uid, listeners::MAX_PER_UID, "listeners");
            is_added.then_some(()).ok_or_else(full)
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
