//! `ISystemSuspend` and its locks, as objects and by number.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use suspend_binder::aidl::{
    BnLockSession, BnWakeLock, ILockSession, ILockSessions, ISystemSuspend, IWakeLock, WakeLockType,
};
use suspend_binder::{new_binder, Interface, Result, Strong};
use suspend_core::{AnyMutex, Caller, Hold};

use super::Service;
use crate::refusal::refuse;

pub(super) struct Locks(pub(super) Arc<Service>);

impl Interface for Locks {}

impl ISystemSuspend for Locks {
    fn acquireWakeLock(&self, _kind: WakeLockType, name: &str) -> Result<Strong<dyn IWakeLock>> {
        let caller = self.0.access.lock_user()?;
        self.0.released_objects.check(caller).map_err(refuse)?;
        let hold = Mutex::new(Some(self.0.hal.acquire(caller, name).map_err(refuse)?));
        self.0.stock_clients.note(caller);
        Ok(new_binder!(BnWakeLock, WakeLock { service: Arc::clone(&self.0), caller, hold }))
    }
}

impl ILockSessions for Locks {
    fn open(&self) -> Result<Strong<dyn ILockSession>> {
        let opener = self.0.access.lock_user()?;
        self.0.sessions.check(opener).map_err(refuse)?;
        self.0.sessions.add(opener);
        let session = LockSession { service: Arc::clone(&self.0), opener, held: Mutex::default() };
        Ok(new_binder!(BnLockSession, session))
    }
}

/// Binder drops it with the last reference, and so when its holder dies.
struct WakeLock {
    service: Arc<Service>,
    caller: Caller,
    hold: Mutex<Option<Hold>>,
}

impl Interface for WakeLock {}

impl IWakeLock for WakeLock {
    fn release(&self) -> Result<()> {
        if let Some(hold) = AnyMutex::lock(&self.hold).take() {
            self.service.hal.release(hold);
            self.service.released_objects.add(self.caller);
        }
        Ok(())
    }
}

impl Drop for WakeLock {
    fn drop(&mut self) {
        match AnyMutex::lock(&self.hold).take() {
            Some(hold) => self.service.hal.abandon(hold),
            None => self.service.released_objects.remove(self.caller),
        }
    }
}

struct LockSession {
    service: Arc<Service>,
    opener: Caller,
    held: Mutex<Numbered>,
}

#[derive(Default)]
struct Numbered {
    holds: BTreeMap<i64, Hold>,
    issued: i64,
}

impl Interface for LockSession {}

impl ILockSession for LockSession {
    fn acquire(&self, name: &str) -> Result<i64> {
        let caller = self.service.access.lock_user()?;
        let hold = self.service.hal.acquire(caller, name).map_err(refuse)?;
        let held = &mut *AnyMutex::lock(&self.held);
        held.issued += 1;
        held.holds.insert(held.issued, hold);
        Ok(held.issued)
    }

    fn release(&self, lock: i64) -> Result<()> {
        let hold = AnyMutex::lock(&self.held).holds.remove(&lock);
        if let Some(hold) = hold {
            self.service.hal.release(hold);
        }
        Ok(())
    }

    fn releaseAndWait(&self, lock: i64) -> Result<()> {
        self.release(lock)
    }
}

impl Drop for LockSession {
    fn drop(&mut self) {
        let holds = std::mem::take(&mut AnyMutex::lock(&self.held).holds);
        holds.into_values().for_each(|hold| self.service.hal.abandon(hold));
        self.service.sessions.remove(self.opener);
    }
}
