//! The HAL over Binder.

use crate::ledger::{Connector, Hal};
use crate::{session, Error, Result};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::Arc;
use suspend_binder::aidl::ISystemSuspend;
use suspend_binder::{AnyBinder, DeathLink, Exception, InternalClient, Locker, RemoteLock};
use suspend_binder::{Status, Strong, INTERNAL_SERVICE, SUSPEND_SERVICE};

/// The service manager, as the way to the HAL.
pub(crate) struct Services;

pub(crate) struct RemoteHal {
    service: AnyBinder,
    locker: Locker,
    /// Found on first use, since most processes that may take locks may not look for it.
    internal: Option<InternalClient>,
    token: AnyBinder,
    died: Arc<AtomicBool>,
    _death_link: DeathLink,
}

impl Connector for Services {
    type Hal = RemoteHal;

    fn connect(&self) -> Result<RemoteHal> {
        let service: Strong<dyn ISystemSuspend> =
            suspend_binder::find(SUSPEND_SERVICE).map_err(lookup_error)?;
        suspend_binder::start_thread_pool().map_err(lookup_error)?;
        let died = Arc::new(AtomicBool::new(false));
        let report = died.clone();
        let on_death = move || {
            report.store(true, Ordering::SeqCst);
            session::nudge();
        };
        let _death_link =
            suspend_binder::link_to_death(&service.as_binder(), on_death).map_err(call_error)?;
        let token = suspend_binder::new_token();
        Ok(RemoteHal {
            service: service.as_binder(),
            locker: Locker::new(service),
            internal: None,
            token,
            died,
            _death_link,
        })
    }
}

impl RemoteHal {
    /// The internal service of the same process as `service`.
    ///
    /// A lookup during a restart may find the successor, which has none of our locks and must
    /// not be enabled, or the predecessor, whose death is not this HAL's.
    fn internal(&mut self) -> Result<InternalClient> {
        if let Some(internal) = &self.internal {
            return Ok(internal.clone());
        }
        let found = find_internal().and_then(|internal| {
            let alive = suspend_binder::ping(&internal.binder());
            alive.map(|()| internal).map_err(|_| Error::NotRunning(INTERNAL_SERVICE.into()))
        });
        suspend_binder::ping(&self.service).map_err(call_error)?;
        Ok(self.internal.insert(found?).clone())
    }
}

impl Hal for RemoteHal {
    type Lock = RemoteLock;

    fn is_alive(&self) -> bool {
        !self.died.load(Ordering::SeqCst)
    }

    fn acquire(&self, name: &str) -> Result<Self::Lock> {
        self.locker.acquire(name).map_err(call_error)
    }

    fn release(&self, lock: Self::Lock) {
        drop(lock);
    }

    fn enable_autosuspend(&mut self) -> Result<()> {
        // False means that it was on already. The token counts either way.
        self.internal()?.enable_autosuspend(&self.token).map(drop).map_err(call_error)
    }

    fn withdraw_autosuspend(&mut self) -> Result<bool> {
        match self.internal()?.extension().map_err(call_error)? {
            Some(ours) => ours.disableAutosuspend(&self.token).map(|_| true).map_err(call_error),
            None => Ok(false),
        }
    }
}

pub(crate) fn is_declared() -> bool {
    suspend_binder::is_declared(SUSPEND_SERVICE).unwrap_or(false)
}

pub(crate) fn force_suspend() -> Result<bool> {
    find_internal()?.force_suspend().map_err(call_error)
}

pub(crate) fn find_internal() -> Result<InternalClient> {
    suspend_binder::find(INTERNAL_SERVICE).map(InternalClient::new).map_err(lookup_error)
}

pub(crate) fn lookup_error(error: suspend_binder::Error) -> Error {
    use suspend_binder::Error::{Device, NoDevice, NoServiceManager, NotFound};
    match error {
        NoDevice(_) | Device { .. } => Error::NoBinder(error.to_string()),
        NoServiceManager => Error::NoServiceManager,
        NotFound { name, .. } => Error::NotRunning(name),
        other => Error::Unreachable(other.to_string()),
    }
}

pub(crate) fn call_error(status: Status) -> Error {
    match suspend_binder::refusal(&status) {
        Some((Exception::Security, message)) => Error::Denied(message),
        Some((_, message)) => Error::Failed(message),
        None if suspend_binder::is_dead(&status) => Error::Died,
        None => Error::Failed(format!("the Binder call failed: {status}")),
    }
}
