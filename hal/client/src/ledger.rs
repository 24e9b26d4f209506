//! What this process wants of the HAL, and the steps that make it so after any failure.
//!
//! There is no I/O here. Call [`Ledger::settle`] after each change. It alone enables
//! autosuspend, and does so only while every wanted lock is granted.

use crate::{Error, Result};
use std::collections::{BTreeMap, HashMap};

/// Stops autosuspend on a HAL that cannot withdraw a token, which is every stock one.
pub(crate) const LOCKOUT: &str = "suspend-client.AutosuspendOff";

/// The longest lock name that is sent, in bytes. A longer one is cut, so that no name is too
/// large for Binder to carry.
pub const MAX_NAME_BYTES: usize = 4096;

/// How often a process that wants nothing looks for a dead HAL's successor: for about a minute.
const IDLE_LOOKS: u32 = 600;

/// Finds the HAL.
pub(crate) trait Connector {
    type Hal: Hal;
    fn connect(&self) -> Result<Self::Hal>;
}

/// One HAL process. All that it granted ends with it.
pub(crate) trait Hal {
    type Lock;
    /// False once its death has been reported.
    fn is_alive(&self) -> bool;
    fn acquire(&self, name: &str) -> Result<Self::Lock>;
    fn release(&self, lock: Self::Lock);
    fn enable_autosuspend(&mut self) -> Result<()>;
    /// Undoes `enable_autosuspend`, or returns false if this HAL has no way to.
    fn withdraw_autosuspend(&mut self) -> Result<bool>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LockId(u64);

/// Names of locks that are wanted and not granted, oldest first.
type Owed = BTreeMap<LockId, Box<str>>;

enum Autosuspend<L> {
    Off,
    On,
    LockedOut(L),
}

/// A HAL, and what it has granted us.
struct Link<H: Hal> {
    hal: H,
    granted: HashMap<LockId, (Box<str>, H::Lock)>,
    autosuspend: Autosuspend<H::Lock>,
}

pub(crate) struct Ledger<C: Connector> {
    connector: C,
    link: Option<Link<C::Hal>>,
    /// Each wanted lock is either here or granted in `link`.
    owed: Owed,
    autosuspend_requests: usize,
    next_id: u64,
    /// What is left of [`IDLE_LOOKS`]. Without a link, a later lock would need the service manager,
    /// which may be down while the new HAL runs and suspends.
    idle_looks: u32,
}

impl<C: Connector> Ledger<C> {
    pub(crate) fn new(connector: C) -> Self {
        let owed = Owed::new();
        Self { connector, link: None, owed, autosuspend_requests: 0, next_id: 0, idle_looks: 0 }
    }

    /// Checks that a HAL is there.
    pub(crate) fn connect(&mut self) -> Result<()> {
        self.forget_if_dead();
        if self.link.is_none() {
            let hal = self.connector.connect()?;
            self.link = Some(Link { hal, granted: HashMap::new(), autosuspend: Autosuspend::Off });
        }
        Ok(())
    }

    /// Takes a lock now, or owes it if the HAL is down. A refusal leaves nothing behind.
    pub(crate) fn acquire(&mut self, name: &str) -> Result<LockId> {
        let id = self.request(name);
        match self.on_hal(|link, owed| link.take(id, owed)) {
            Err(error) if !error.is_unavailable() => {
                self.owed.remove(&id);
                Err(error)
            }
            _ => Ok(id),
        }
    }

    /// Owes a lock, which `settle` takes.
    pub(crate) fn request(&mut self, name: &str) -> LockId {
        let (id, name) = (LockId(self.next_id), shortened(name));
        log::debug!("acquiring {name:?}");
        self.next_id += 1;
        self.owed.insert(id, name.into());
        id
    }

    pub(crate) fn release(&mut self, id: LockId) {
        if let Some(name) = self.owed.remove(&id) {
            log::debug!("no longer asking for {name:?}");
        } else if let Some(link) = &mut self.link {
            if let Some((name, lock)) = link.granted.remove(&id) {
                log::debug!("releasing {name:?}");
                link.hal.release(lock);
            }
        }
    }

    pub(crate) fn is_granted(&self, id: LockId) -> bool {
        self.link.as_ref().is_some_and(|link| link.hal.is_alive() && link.granted.contains_key(&id))
    }

    /// Enables autosuspend now, or later if the HAL is down. A refusal leaves nothing behind.
    pub(crate) fn enable_autosuspend(&mut self) -> Result<()> {
        self.request_autosuspend();
        match self.settle() {
            // With a lock owed, the error is that lock's, and autosuspend just waits for it.
            Err(error) if !error.is_unavailable() && self.owed.is_empty() => {
                self.cancel_autosuspend();
                Err(error)
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn request_autosuspend(&mut self) {
        self.autosuspend_requests += 1;
    }

    pub(crate) fn cancel_autosuspend(&mut self) {
        self.autosuspend_requests -= 1;
    }

    /// Brings the HAL in line with what is wanted. After an error, call it again later.
    pub(crate) fn settle(&mut self) -> Result<()> {
        self.forget_if_dead();
        let wanted = self.autosuspend_requests > 0;
        if self.link.is_none() && self.owed.is_empty() && !wanted {
            let Some(fewer) = self.idle_looks.checked_sub(1) else { return Ok(()) };
            self.idle_looks = fewer;
        }
        self.on_hal(|link, owed| {
            let retaken = link.take_all(owed);
            if retaken.as_ref().is_err_and(Error::is_unavailable) {
                return retaken;
            }
            link.set_autosuspend(wanted && retaken.is_ok()).and(retaken)
        })
    }

    /// Runs `step` on the HAL and, if that turns out to be dead, on its successor.
    fn on_hal(&mut self, step: impl Fn(&mut Link<C::Hal>, &mut Owed) -> Result<()>) -> Result<()> {
        for _ in 0..2 {
            self.connect()?;
            match self.link.as_mut().map(|link| step(link, &mut self.owed)) {
                None | Some(Err(Error::Died)) => self.forget(),
                Some(result) => return result,
            }
        }
        Err(Error::Died)
    }

    fn forget_if_dead(&mut self) {
        if self.link.as_ref().is_some_and(|link| !link.hal.is_alive()) {
            self.forget();
        }
    }

    fn forget(&mut self) {
        if let Some(link) = self.link.take() {
            self.owed.extend(link.granted.into_iter().map(|(id, (name, _))| (id, name)));
            self.idle_looks = IDLE_LOOKS;
            log::warn!("the suspend HAL died; locks to retake: {}", self.owed.len());
        }
    }
}

impl<H: Hal> Link<H> {
    fn take(&mut self, id: LockId, owed: &mut Owed) -> Result<()> {
        if let Some(name) = owed.get(&id) {
            let lock = self.hal.acquire(name).inspect_err(|error| {
                log::warn!("the HAL did not grant {name:?}: {error}");
            })?;
            log::debug!("the HAL granted {name:?}");
            self.granted.extend(owed.remove(&id).map(|name| (id, (name, lock))));
        }
        Ok(())
    }

    /// Stops at the first error: what refuses one lock (a limit, access) refuses the rest.
    fn take_all(&mut self, owed: &mut Owed) -> Result<()> {
        while let Some((&id, _)) = owed.first_key_value() {
            self.take(id, owed)?;
        }
        Ok(())
    }

    fn set_autosuspend(&mut self, on: bool) -> Result<()> {
        let next = match (&self.autosuspend, on) {
            (Autosuspend::Off, true) => self.hal.enable_autosuspend().map(|()| Autosuspend::On)?,
            (Autosuspend::LockedOut(_), true) => Autosuspend::On,
            (Autosuspend::On, false) if self.hal.withdraw_autosuspend()? => Autosuspend::Off,
            (Autosuspend::On, false) => Autosuspend::LockedOut(self.hal.acquire(LOCKOUT)?),
            _ => return Ok(()),
        };
        log::debug!("autosuspend is {}", if on { "enabled" } else { "disabled" });
        if let Autosuspend::LockedOut(lock) = std::mem::replace(&mut self.autosuspend, next) {
            self.hal.release(lock);
        }
        Ok(())
    }
}

fn shortened(name: &str) -> &str {
    let longest = name.len().min(MAX_NAME_BYTES);
    (0..=longest).rev().find_map(|end| name.get(..end)).unwrap_or_default()
}

#[cfg(test)]
mod tests;
