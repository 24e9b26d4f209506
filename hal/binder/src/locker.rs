//! Taking locks the cheapest way that a service offers.
//!
//! Android's interface makes a Binder object for each lock, which costs both processes several
//! exchanges with the driver. This project's service also hands out locks by number.

use std::sync::{Arc, OnceLock};

use crate::aidl::{ILockSession, ILockSessions, ISystemSuspend, IWakeLock, WakeLockType};
use crate::{backend, Result, Strong};

type SharedSession = Arc<Strong<dyn ILockSession>>;

/// A source of locks from one running service, ours or stock. Make one per connection.
#[derive(Clone)]
pub struct Locker {
    service: Strong<dyn ISystemSuspend>,
    /// Empty until the service has answered; `None` if it has no sessions.
    session: Arc<OnceLock<Option<SharedSession>>>,
}

/// A held lock. Dropping it releases it.
pub struct RemoteLock(Option<Handle>);

enum Handle {
    Object(Strong<dyn IWakeLock>),
    Number(SharedSession, i64),
}

impl Locker {
    /// Opens a session if the service has them and lets us; else uses Android's interface.
    pub fn new(service: Strong<dyn ISystemSuspend>) -> Self {
        let locker = Self { service, session: Arc::default() };
        locker.session();
        locker
    }

    /// A failure is not kept. The next service would stay awake for a process that had used
    /// Android's interface, since it cannot know that this one reconnects.
    fn session(&self) -> Option<&SharedSession> {
        if let Some(known) = self.session.get() {
            return known.as_ref();
        }
        let opened = self.open_session().inspect_err(|status| {
            log::debug!("no lock session for now, so a lock will be an object: {status}");
        });
        let opened = opened.ok()?.map(Arc::new);
        self.session.get_or_init(|| opened).as_ref()
    }

    fn open_session(&self) -> Result<Option<Strong<dyn ILockSession>>> {
        let Some(extension) = backend::extension(&self.service.as_binder())? else {
            return Ok(None);
        };
        backend::cast::<dyn ILockSessions>(extension)?.open().map(Some)
    }

    /// Takes a lock. Once this has returned, no autosuspend attempt begins.
    pub fn acquire(&self, name: &str) -> Result<RemoteLock> {
        Ok(RemoteLock(Some(match self.session() {
            Some(session) => Handle::Number(Arc::clone(session), session.acquire(name)?),
            None => Handle::Object(self.service.acquireWakeLock(WakeLockType::PARTIAL, name)?),
        })))
    }
}

impl RemoteLock {
    /// Releases the lock, and says whether the service could be told.
    pub fn release(mut self) -> Result<()> {
        self.0.take().map_or(Ok(()), Handle::release)
    }
}

impl Drop for RemoteLock {
    fn drop(&mut self) {
        if let Some(Err(status)) = self.0.take().map(Handle::release) {
            log::debug!("the service did not hear of a release: {status}");
        }
    }
}

impl Handle {
    fn release(self) -> Result<()> {
        match self {
            Self::Object(lock) => lock.release(),
            // A burst of oneway calls can fill the service's buffer, and a lost one would leak.
            Self::Number(session, lock) => {
                session.release(lock).or_else(|_| session.releaseAndWait(lock))
            }
        }
    }
}
