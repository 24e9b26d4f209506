//! Clients that hear every acquire and release of one name.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use crate::{Caller, Client, ObjectId, SlowClient};

/// What happened to a lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LockEvent {
    /// It was taken.
    Acquired,
    /// It was let go.
    Released,
}

/// The way to one watcher.
pub trait LockListener: Send {
    /// Queues `event` without waiting for the client; false if its queue is full.
    ///
    /// Other acquires and releases wait meanwhile, which is what keeps events in order.
    fn notify(&self, event: LockEvent) -> bool;
}

struct Watcher {
    object: ObjectId,
    client: Arc<Client>,
    listener: Box<dyn LockListener>,
    dropped: u64,
}

#[derive(Default)]
pub(crate) struct Watchers {
    by_name: HashMap<Box<str>, Vec<Watcher>>,
}

impl Watchers {
    pub(crate) fn add(
        &mut self,
        name: &str,
        object: ObjectId,
        client: Arc<Client>,
        listener: Box<dyn LockListener>,
    ) {
        let watcher = Watcher { object, client, listener, dropped: 0 };
        self.by_name.entry(name.into()).or_default().push(watcher);
    }

    pub(crate) fn is_watching(&self, object: ObjectId, name: &str) -> bool {
        self.by_name.get(name).is_some_and(|all| all.iter().any(|one| one.object == object))
    }

    pub(crate) fn knows(&self, object: ObjectId) -> bool {
        self.all().any(|watcher| watcher.object == object)
    }

    pub(crate) fn count_of(&self, caller: Caller) -> usize {
        self.all().filter(|watcher| watcher.client.caller == caller).count()
    }

    pub(crate) fn forget(&mut self, object: ObjectId) {
        self.by_name.retain(|_, watchers| {
            watchers.retain(|watcher| watcher.object != object);
            !watchers.is_empty()
        });
    }

    pub(crate) fn notify(&mut self, name: &str, event: LockEvent) {
        for watcher in self.by_name.get_mut(name).into_iter().flatten() {
            if !watcher.listener.notify(event) {
                watcher.dropped += 1;
                if watcher.dropped == 1 {
                    log::warn!(
                        "{} does not read its events for {name:?}; dropping some",
                        watcher.client
                    );
                }
            }
        }
    }

    pub(crate) fn slow_clients(&self) -> impl Iterator<Item = SlowClient> + '_ {
        self.all().filter(|watcher| watcher.dropped > 0).map(|watcher| SlowClient {
            client: Arc::clone(&watcher.client),
            call: "notifyAcquired/notifyReleased",
            stuck: Duration::ZERO,
            dropped: watcher.dropped,
        })
    }

    fn all(&self) -> impl Iterator<Item = &Watcher> {
        self.by_name.values().flatten()
    }
}
