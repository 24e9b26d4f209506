//! Hearing of changes of state.

use std::sync::Arc;

use suspend_binder::{new_binder, Interface, Strong};

use crate::aidl::{BnPowerListener, IPowerListener, IPowerSession};
use crate::connection::Connection;
use crate::{Result, State};

pub(crate) type Callback = Arc<dyn Fn(State) + Send + Sync>;

/// A subscription, which ends when it is dropped.
#[must_use = "the subscription ends when it is dropped"]
pub struct Listener {
    connection: Arc<Connection>,
    id: i64,
}

impl Listener {
    pub(crate) fn new(connection: Arc<Connection>, callback: Callback) -> Result<Self> {
        let mut ledger = connection.ledger();
        let id = ledger.new_id();
        add(&ledger.session()?, id, &callback)?;
        ledger.listeners.insert(id, callback);
        drop(ledger);
        Ok(Self { connection, id })
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        // The callback may own a lock, whose own drop needs the ledger: it must outlive the guard.
        let (_callback, session) = {
            let mut ledger = self.connection.ledger();
            (ledger.listeners.remove(&self.id), ledger.live_session())
        };
        if let Some(session) = session {
            // It fails only if the daemon has died, and the subscription with it.
            let _ = session.removeListener(self.id);
        }
    }
}

pub(crate) fn add(session: &Strong<dyn IPowerSession>, id: i64, callback: &Callback) -> Result<()> {
    let receiver = Receiver { session: session.clone(), id, callback: Arc::downgrade(callback) };
    Ok(session.addListener(id, &new_binder!(BnPowerListener, receiver))?)
}

struct Receiver {
    session: Strong<dyn IPowerSession>,
    id: i64,
    callback: std::sync::Weak<dyn Fn(State) + Send + Sync>,
}

impl Interface for Receiver {}

impl IPowerListener for Receiver {
    fn onStateChanged(&self, notice: i64, state: &str) -> suspend_binder::Result<()> {
        match (serde_json::from_str(state), self.callback.upgrade()) {
            (Ok(state), Some(callback)) => callback(state),
            (Ok(_), None) => {}
            (Err(error), _) => log::warn!("cannot read the power manager's state: {error}"),
        }
        self.session.acknowledge(self.id, notice)
    }
}
