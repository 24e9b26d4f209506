//! What this process wants of the HAL: locks, and autosuspend.
//!
//! There is no I/O here. The ledger asks for the locks. Settling it is the only thing that enables
//! autosuspend, and does so only while every wanted lock is granted.

use crate::{Error, Result};
use wakelock_ledger::{Id, Ledger, Service};

/// Stops autosuspend on a HAL that cannot withdraw a token, which is every stock one.
const LOCKOUT: &str = "suspend-client.AutosuspendOff";

/// The longest lock name that is sent, in bytes. A longer one is cut, so that no name is too
/// large for Binder to carry.
pub const MAX_NAME_BYTES: usize = 4096;

/// Finds the HAL.
pub(crate) trait Connector {
    type Process: HalProcess;
    fn connect(&self) -> Result<Self::Process>;
}

/// One HAL process. All that it granted ends with it.
pub(crate) trait HalProcess {
    type Lock;
    /// False once its death has been reported.
    fn is_alive(&self) -> bool;
    fn acquire(&self, name: &str) -> Result<Self::Lock>;
    fn release(&self, lock: Self::Lock);
    fn enable_autosuspend(&mut self) -> Result<()>;
    /// Undoes `enable_autosuspend`, or returns false if this HAL has no way to.
    fn withdraw_autosuspend(&mut self) -> Result<bool>;
}

enum Autosuspend<L> {
    Off,
    On,
    LockedOut(L),
}

/// A HAL, and what it has been told of autosuspend.
pub(crate) struct Link<H: HalProcess> {
    hal: H,
    autosuspend: Autosuspend<H::Lock>,
}

/// The HAL as the ledger sees it. A request is a lock's name.
pub(crate) struct SuspendService<C> {
    connector: C,
    autosuspend_requests: usize,
}

impl<C> SuspendService<C> {
    pub(crate) const fn new(connector: C) -> Self {
        Self { connector, autosuspend_requests: 0 }
    }
}

impl<C: Connector> Service for SuspendService<C> {
    const NAME: &'static str = "the suspend HAL";
    type Link = Link<C::Process>;
    type Request = Box<str>;
    type Grant = <C::Process as HalProcess>::Lock;
    type Error = Error;

    fn connect(&mut self) -> Result<Self::Link> {
        Ok(Link { hal: self.connector.connect()?, autosuspend: Autosuspend::Off })
    }

    fn is_alive(link: &Self::Link) -> bool {
        link.hal.is_alive()
    }

    fn ask(link: &Self::Link, _: Id, name: &mut Box<str>) -> Result<Self::Grant> {
        let lock = link.hal.acquire(name).inspect_err(|error| {
            log::warn!("the HAL did not grant {name:?}: {error}");
        })?;
        log::debug!("the HAL granted {name:?}");
        Ok(lock)
    }

    fn give_back(link: &Self::Link, _: Id, name: Box<str>, lock: Self::Grant) {
        log::debug!("releasing {name:?}");
        link.hal.release(lock);
    }

    fn is_needed<'a>(&self, mut owed: impl Iterator<Item = &'a Box<str>>) -> bool {
        self.autosuspend_requests > 0 || owed.next().is_some()
    }

    fn conclude(&self, link: &mut Self::Link, nothing_owed: bool) -> Result<()> {
        link.set_autosuspend(self.autosuspend_requests > 0 && nothing_owed)
    }
}

/// What the guards ask of the ledger.
pub(crate) trait Requests {
    /// Takes a lock now, or owes it if the HAL is down. A refusal leaves nothing behind.
    fn acquire(&mut self, name: &str) -> Result<Id>;
    /// Owes a lock, which settling takes.
    fn request_lock(&mut self, name: &str) -> Id;
    /// Enables autosuspend now, or later if the HAL is down. A refusal leaves nothing behind.
    fn enable_autosuspend(&mut self) -> Result<()>;
    fn request_autosuspend(&mut self);
    fn cancel_autosuspend(&mut self);
}

impl<C: Connector> Requests for Ledger<SuspendService<C>> {
    fn acquire(&mut self, name: &str) -> Result<Id> {
        let id = self.request_lock(name);
        match self.take(id) {
            Err(error) if !error.is_outage() => {
                self.release(id);
                Err(error)
            }
            _ => Ok(id),
        }
    }

    fn request_lock(&mut self, name: &str) -> Id {
        let name = shortened(name);
        log::debug!("acquiring {name:?}");
        self.owe(name.into())
    }

    fn enable_autosuspend(&mut self) -> Result<()> {
        self.request_autosuspend();
        match self.settle() {
            // With a lock owed, the error is that lock's, and autosuspend just waits for it.
            Err(error) if !error.is_outage() && !self.is_owed_anything() => {
                self.cancel_autosuspend();
                Err(error)
            }
            _ => Ok(()),
        }
    }

    fn request_autosuspend(&mut self) {
        self.service().autosuspend_requests += 1;
    }

    fn cancel_autosuspend(&mut self) {
        self.service().autosuspend_requests -= 1;
    }
}

impl<H: HalProcess> Link<H> {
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
