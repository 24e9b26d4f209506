//! The link to the daemon, and the record from which it is rebuilt when the daemon restarts.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;
use std::time::{Duration, Instant};

use suspend_binder::{DeathLink, Interface, Strong};

use crate::aidl::{IPowerManager, IPowerSession, NO_TIMEOUT};
use crate::holds::Holds;
use crate::listener::{self, Callback};
use crate::{millis, Error, Level, Result, SERVICE};

/// Well inside the time for which a restarted daemon keeps the device up.
const RECONNECT_INTERVAL: Duration = Duration::from_millis(200);

/// A lock as the daemon should have it.
#[derive(Clone)]
pub(crate) struct Record {
    pub(crate) level: Level,
    pub(crate) tag: String,
    pub(crate) flags: i32,
    pub(crate) holds: Holds,
}

impl Record {
    /// Takes or updates the lock, and returns false if it is not to be held.
    pub(crate) fn send(&self, session: &dyn IPowerSession, id: i64, flags: i32) -> Result<bool> {
        let Some(timeout) = self.holds.remaining(Instant::now()) else { return Ok(false) };
        let timeout = timeout.map_or(NO_TIMEOUT, millis);
        session.acquire(id, self.level.name(), &self.tag, self.flags | flags, timeout)?;
        Ok(true)
    }
}

struct Link {
    session: Strong<dyn IPowerSession>,
    dead: Arc<AtomicBool>,
    _death: DeathLink,
}

pub(crate) struct Ledger {
    this: Weak<Connection>,
    manager: Option<Strong<dyn IPowerManager>>,
    link: Option<Link>,
    last_id: i64,
    pub(crate) locks: BTreeMap<i64, Record>,
    pub(crate) listeners: BTreeMap<i64, Callback>,
}

pub(crate) struct Connection(Mutex<Ledger>);

impl Connection {
    pub(crate) fn new(manager: Strong<dyn IPowerManager>) -> Arc<Self> {
        Arc::new_cyclic(|this| {
            Self(Mutex::new(Ledger {
                this: this.clone(),
                manager: Some(manager),
                link: None,
                last_id: 0,
                locks: BTreeMap::new(),
                listeners: BTreeMap::new(),
            }))
        })
    }

    pub(crate) fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Ledger {
    pub(crate) fn new_id(&mut self) -> i64 {
        self.last_id += 1;
        self.last_id
    }

    /// The running daemon. It is pinged, as a client with no session hears of no death.
    pub(crate) fn manager(&mut self) -> Result<Strong<dyn IPowerManager>> {
        let known = self.manager.take().filter(|it| suspend_binder::ping(&it.as_binder()).is_ok());
        let manager = known.map_or_else(|| suspend_binder::find(SERVICE), Ok)?;
        Ok(self.manager.insert(manager).clone())
    }

    /// The session, unless the daemon is known to have died.
    pub(crate) fn live_session(&self) -> Option<Strong<dyn IPowerSession>> {
        let link = self.link.as_ref().filter(|link| !link.dead.load(Ordering::Acquire))?;
        Some(link.session.clone())
    }

    /// A session that holds everything in the ledger.
    pub(crate) fn session(&mut self) -> Result<Strong<dyn IPowerSession>> {
        if let Some(session) = self.live_session() {
            return Ok(session);
        }
        suspend_binder::start_thread_pool()?;
        let session = self.manager()?.openSession()?;
        let dead = Arc::new(AtomicBool::new(false));
        let (flag, connection) = (dead.clone(), self.this.clone());
        // A death notice can arrive inside a call that holds the ledger, so it must not lock it.
        let _death = suspend_binder::link_to_death(&session.as_binder(), move || {
            flag.store(true, Ordering::Release);
            let connection = connection.clone();
            let recovery = thread::Builder::new().name("power-client".into());
            if let Err(error) = recovery.spawn(move || recover(&connection)) {
                log::error!("cannot start a thread to take the wake locks again: {error}");
            }
        })?;
        self.restore(&session)?;
        self.link = Some(Link { session: session.clone(), dead, _death });
        Ok(session)
    }

    fn restore(&mut self, session: &Strong<dyn IPowerSession>) -> Result<()> {
        for (id, record) in &mut self.locks {
            match record.send(&**session, *id, 0) {
                Err(error @ (Error::Denied(_) | Error::Refused(_))) => {
                    log::error!("the wake lock {:?} is lost: {error}", record.tag);
                    record.holds.lapse();
                }
                other => drop(other?),
            }
        }
        self.listeners.iter().try_for_each(|(id, callback)| listener::add(session, *id, callback))
    }
}

fn recover(connection: &Weak<Connection>) {
    while let Some(connection) = connection.upgrade() {
        let mut ledger = connection.ledger();
        let is_held = |record: &Record| record.holds.remaining(Instant::now()).is_some();
        let is_needed = !ledger.listeners.is_empty() || ledger.locks.values().any(is_held);
        if !is_needed || ledger.session().is_ok() {
            return;
        }
        drop(ledger);
        thread::sleep(RECONNECT_INTERVAL);
    }
}
