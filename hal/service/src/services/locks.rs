//! `ISystemSuspend` and its locks, as objects and by number.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use suspend_binder::aidl::{
    BnLockSession, BnWakeLock, ILockSession, ILockSessions, ISystemSuspend, IWakeLock, WakeLockType,
};
use suspend_binder::{new_binder, Interface, Result, Strong};
use suspend_core::{Hold, Lock};

use super::{refuse, Service};

impl Service {
    fn acquire(&self, name: &str) -> Result<Hold> {
        self.hal.acquire(self.access.lock_user()?, name).map_err(refuse)
    }
}

pub(super) struct Locks(pub(super) Arc<Service>);

impl Interface for Locks {}

impl ISystemSuspend for Locks {
    fn acquireWakeLock(&self, _kind: WakeLockType, name: &str) -> Result<Strong<dyn IWakeLock>> {
        let hold = Mutex::new(Some(self.0.acquire(name)?));
        Ok(new_binder!(BnWakeLock, WakeLock { service: Arc::clone(&self.0), hold }))
    }
}

impl ILockSessions for Locks {
    fn open(&self) -> Result<Strong<dyn ILockSession>> {
        self.0.access.lock_user()?;
        let session = Session { service: Arc::clone(&self.0), held: Mutex::default() };
        Ok(new_binder!(BnLockSession, session))
    }
}

/// Binder drops it with the last reference, and so when its holder dies.
struct WakeLock {
    service: Arc<Service>,
    hold: Mutex<Option<Hold>>,
}

impl Interface for WakeLock {}

impl IWakeLock for WakeLock {
    fn release(&self) -> Result<()> {
        if let Some(hold) = Lock::lock(&self.hold).take() {
            self.service.hal.release(hold);
        }
        Ok(())
    }
}

impl Drop for WakeLock {
    fn drop(&mut self) {
        if let Some(hold) = Lock::lock(&self.hold).take() {
            self.service.hal.abandon(hold);
        }
    }
}

struct Session {
    service: Arc<Service>,
    held: Mutex<Numbered>,
}

#[derive(Default)]
struct Numbered {
    holds: BTreeMap<i64, Hold>,
    issued: i64,
}

impl Interface for Session {}

impl ILockSession for Session {
    fn acquire(&self, name: &str) -> Result<i64> {
        let hold = self.service.acquire(name)?;
        let held = &mut *Lock::lock(&self.held);
        held.issued += 1;
        held.holds.insert(held.issued, hold);
        Ok(held.issued)
    }

    fn release(&self, lock: i64) -> Result<()> {
        let hold = Lock::lock(&self.held).holds.remove(&lock);
        if let Some(hold) = hold {
            self.service.hal.release(hold);
        }
        Ok(())
    }

    fn releaseAndWait(&self, lock: i64) -> Result<()> {
        self.release(lock)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let holds = std::mem::take(&mut Lock::lock(&self.held).holds);
        holds.into_values().for_each(|hold| self.service.hal.abandon(hold));
    }
}
