//! The suspend blockers and autosuspend, in the suspend service. They outlast its restarts.

use std::collections::BTreeMap;

use power_core::Blocker;
use suspend_client::{Autosuspend, Client, WakeLock};

/// Android's way to switch autosuspend off, which works with every suspend service.
const LOCKOUT: &str = "PowerManager.SuspendLockout";

pub struct Hal {
    client: Client,
    // First, so that it is dropped before the locks.
    autosuspend: Option<Autosuspend>,
    lockout: Option<WakeLock>,
    blockers: BTreeMap<Blocker, WakeLock>,
}

impl Hal {
    pub fn new() -> Self {
        let client = Client::deferred();
        Self { client, autosuspend: None, lockout: None, blockers: BTreeMap::new() }
    }

    pub fn block(&mut self, blocker: Blocker) {
        self.blockers.insert(blocker, self.client.request(blocker.name()));
    }

    pub fn unblock(&mut self, blocker: Blocker) {
        self.blockers.remove(&blocker);
    }

    pub fn set_autosuspend(&mut self, on: bool) {
        if on {
            self.autosuspend.get_or_insert_with(|| self.client.request_autosuspend());
            self.lockout = None;
        } else {
            self.lockout = Some(self.client.request(LOCKOUT));
        }
    }

    pub fn problem(&self) -> Option<String> {
        let mut locks = self.blockers.values().chain(&self.lockout);
        locks.any(|lock| !lock.is_granted()).then(|| {
            "the suspend service has not granted the blockers; is suspend-hal running?".to_owned()
        })
    }
}
