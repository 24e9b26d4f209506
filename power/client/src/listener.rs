//! Hearing of changes of state.

use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Weak};

use suspend_binder::{new_binder, Interface, Strong};
use wakelock_ledger::Id;

use crate::aidl::{BnPowerListener, IPowerListener, IPowerSession};
use crate::connection::{Request, KEEPER};
use crate::{Result, State};

pub(crate) type Callback = dyn Fn(State) + Send + Sync;

/// A subscription, which ends when it is dropped.
#[must_use = "the subscription ends when it is dropped"]
pub struct Listener {
    id: Id,
    /// Not owned by the ledger, because it may own a lock, whose own drop needs the ledger. It
    /// is only ever dropped from here, so a panic cannot expose its state.
    _callback: AssertUnwindSafe<Arc<Callback>>,
}

impl Listener {
    pub(crate) fn new(callback: Arc<Callback>) -> Result<Self> {
        let id = KEEPER.promise(|ledger| {
            let id = ledger.owe(Request::Listener(Arc::downgrade(&callback)));
            ledger.take(id).map(|()| id).inspect_err(|_| ledger.release(id))
        })?;
        Ok(Self { id, _callback: AssertUnwindSafe(callback) })
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        KEEPER.let_go(|ledger| ledger.release(self.id));
    }
}

pub(crate) fn add(
    session: &Strong<dyn IPowerSession>,
    id: i64,
    callback: Weak<Callback>,
) -> Result<()> {
    let receiver =
        Receiver { session: session.clone(), id, callback, last_notice: AtomicI64::new(i64::MAX) };
    Ok(session.addListener(id, &new_binder!(BnPowerListener, receiver))?)
}

struct Receiver {
    session: Strong<dyn IPowerSession>,
    id: i64,
    callback: Weak<Callback>,
    /// Notices are numbered in a row, so a gap is a loss.
    last_notice: AtomicI64,
}

impl Interface for Receiver {}

impl IPowerListener for Receiver {
    fn onStateChanged(&self, notice: i64, state: &str) -> suspend_binder::Result<()> {
        let step = notice.saturating_sub(self.last_notice.swap(notice, Ordering::Relaxed));
        if step > 1 {
            log::warn!("a listener missed {} changes while it was slow or frozen", step - 1);
        }
        match (serde_json::from_str(state), self.callback.upgrade()) {
            (Ok(state), Some(callback)) => callback(state),
            (Ok(_), None) => {}
            (Err(error), _) => log::warn!("cannot read the power manager's state: {error}"),
        }
        self.session.acknowledge(self.id, notice)
    }
}
