//! The link to the daemon, and how the ledger rebuilds it when the daemon restarts.

use std::sync::Weak;
use std::time::Instant;

use suspend_binder::{Interface, Strong};
use wakelock_ledger::{DeathWatch, Id, Keeper, Service};

use crate::aidl::{IPowerManager, IPowerSession, NO_TIMEOUT};
use crate::holds::Holds;
use crate::listener::{self, Callback};
use crate::{millis, Error, Level, Result, SERVICE};

pub(crate) static KEEPER: Keeper<PowerService> = Keeper::new(PowerService { manager: None });

/// A lock as the daemon should have it.
#[derive(Clone)]
pub(crate) struct Record {
    pub(crate) level: Level,
    pub(crate) tag: String,
    pub(crate) flags: i32,
    pub(crate) holds: Holds,
}

pub(crate) enum Request {
    Lock(Record),
    Listener(Weak<Callback>),
}

impl Request {
    /// A lock keeps its entry after it has ended, since the entry counts the releases still due.
    fn is_wanted(&self) -> bool {
        match self {
            Self::Lock(record) => record.holds.remaining(Instant::now()).is_some(),
            Self::Listener(_) => true,
        }
    }
}

/// A session with one run of the daemon.
pub(crate) struct Link {
    session: Strong<dyn IPowerSession>,
    death: DeathWatch,
}

impl Link {
    /// Takes, changes or releases the lock, so that the daemon has it as `record` does.
    pub(crate) fn send(
        &self,
        id: Id,
        record: &Record,
        acquire_flags: i32,
        release_flags: i32,
    ) -> Result<()> {
        let Some(timeout) = record.holds.remaining(Instant::now()) else {
            return Ok(self.session.release(id.into(), release_flags)?);
        };
        let (flags, timeout) = (record.flags | acquire_flags, timeout.map_or(NO_TIMEOUT, millis));
        Ok(self.session.acquire(id.into(), record.level.name(), &record.tag, flags, timeout)?)
    }
}

/// The power manager as the ledger sees it.
pub(crate) struct PowerService {
    /// Kept, so that a connected client does not need the service manager.
    pub(crate) manager: Option<Strong<dyn IPowerManager>>,
}

impl PowerService {
    /// The running daemon. It is pinged, as a client with no session hears of no death.
    pub(crate) fn running(&mut self) -> Result<Strong<dyn IPowerManager>> {
        let known = self.manager.take().filter(|it| suspend_binder::ping(&it.as_binder()).is_ok());
        let manager = known.map_or_else(|| suspend_binder::find(SERVICE), Ok)?;
        Ok(self.manager.insert(manager).clone())
    }
}

impl Service for PowerService {
    const NAME: &'static str = "the power manager";
    type Link = Link;
    type Request = Request;
    type Grant = ();
    type Error = Error;

    fn connect(&mut self) -> Result<Link> {
        let manager = self.running()?;
        // Without the pool, the daemon's death would go unnoticed.
        suspend_binder::start_thread_pool().map_err(|error| Error::Failed(error.to_string()))?;
        let session = manager.openSession()?;
        Ok(Link { death: KEEPER.watch(&session.as_binder())?, session })
    }

    fn is_alive(link: &Link) -> bool {
        link.death.is_alive()
    }

    fn ask(link: &Link, id: Id, request: &mut Request) -> Result<()> {
        if !request.is_wanted() {
            return Ok(());
        }
        match request {
            Request::Listener(callback) => {
                listener::add(&link.session, id.into(), callback.clone())
            }
            Request::Lock(record) => match link.send(id, record, 0, 0) {
                // Permission goes by level, so asking again would only hold up the other locks.
                Err(error @ Error::Denied(_)) => {
                    log::error!("the wake lock {:?} is lost: {error}", record.tag);
                    record.holds.lapse();
                    Ok(())
                }
                result => result,
            },
        }
    }

    fn give_back(link: &Link, id: Id, request: Request, (): ()) {
        let result = match &request {
            Request::Listener(_) => link.session.removeListener(id.into()),
            Request::Lock(_) if request.is_wanted() => link.session.release(id.into(), 0),
            Request::Lock(_) => Ok(()),
        };
        if let Some(status) = result.err().filter(|status| !suspend_binder::is_dead(status)) {
            log::warn!("a wake lock or listener may outlive its guard: {status}");
        }
    }

    fn is_needed<'a>(&self, mut owed: impl Iterator<Item = &'a Request>) -> bool {
        owed.any(Request::is_wanted)
    }
}
