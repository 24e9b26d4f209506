// SPDX-License-Identifier: GPL-2.0

//! The table of locks: which source serves a request, the limits, and what is forgotten.
//!
//! A source is dear to create, so it outlives its lock. In the sysfs layer a name has one
//! source. In the device layer each descriptor borrows a source of its own, which makes
//! descriptors independent, and gives it back for the next one of that name.

use super::index::Index;
use super::queue::Queue;
use super::syntax::{self, Hold};
use super::{extend_to, Id, List, Refusal};

/// The most sources in a layer, whatever the parameters say. The kernel counts active sources
/// in 16 bits: with 65,536 held it would see none, and suspend.
const CEILING: u32 = 30_000;

/// Looking for idle names reads the clock, so most requests skip it.
const REQUESTS_BETWEEN_LOOKS: u32 = 100;

/// A wakeup source. Dropping it removes it from the system.
pub(crate) trait Source: Sized {
    fn register(name: &[u8]) -> Result<Self, Refusal>;
    fn id(&self) -> Id;
    fn name(&self) -> &[u8];
    fn hold(&mut self, hold: Hold);
    fn release(&mut self);
    /// A timeout may end the hold at any moment, but only [`Self::hold`] starts one.
    fn is_active(&self) -> bool;
    /// Whole seconds since the last hold ended.
    fn idle_seconds(&self) -> u64;
}

/// The module's parameters.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) max_names: u32,
    pub(crate) max_device_locks: u32,
    /// 0 turns collection off.
    pub(crate) idle_seconds: u32,
}

fn capped(limit: u32) -> u32 {
    if (1..CEILING).contains(&limit) {
        limit
    } else {
        CEILING
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layer {
    Sysfs,
    Device,
}

/// The sole right to one source of the device layer, until [`Locks::give_back`].
#[must_use]
pub(crate) struct Loan(Id);

/// Both layers' sources.
pub(crate) struct Locks<S> {
    sources: List<Option<(Layer, S)>>,
    sysfs: Pool,
    device: Pool,
    loans: u32,
    requests_until_look: u32,
}

/// One layer's view of its sources. A source on loan is only counted.
struct Pool {
    count: u32,
    by_name: Index,
    /// Those that are idle, or may turn idle unseen when their timeout ends.
    unheld: Queue,
}

impl<S: Source> Locks<S> {
    pub(crate) fn new(seed: u64) -> Self {
        let pool = || Pool {
            count: 0,
            by_name: Index::new(seed),
            unheld: Queue::new(),
        };
        Self {
            sources: List::new(),
            sysfs: pool(),
            device: pool(),
            loans: 0,
            requests_until_look: 0,
        }
    }

    /// Takes a sysfs lock.
    pub(crate) fn lock(
        &mut self,
        name: &[u8],
        hold: Hold,
        limits: impl Fn() -> Limits,
    ) -> Result<(), Refusal> {
        let id = match self.find(Layer::Sysfs, name) {
            Some(id) => id,
            None => {
                let id = self.create(Layer::Sysfs, name, limits())?;
                self.sysfs.by_name.insert(id, name);
                id
            }
        };
        self.source_mut(id)?.hold(hold);
        match hold {
            Hold::UntilReleased => self.sysfs.unheld.remove(id),
            Hold::Millis(_) => self.sysfs.unheld.push(id),
        }
        Ok(())
    }

    /// Releases a sysfs lock. The name must be known, but need not be held.
    pub(crate) fn unlock(&mut self, name: &[u8]) -> Result<(), Refusal> {
        let id = self.find(Layer::Sysfs, name).ok_or(Refusal::Invalid)?;
        let source = self.source_mut(id)?;
        let was_active = source.is_active();
        source.release();
        if was_active {
            self.sysfs.unheld.push(id);
        }
        Ok(())
    }

    /// Fills `page` with the sysfs names that are, or are not, `active`.
    pub(crate) fn list(&self, active: bool, page: &mut [u8]) -> Result<usize, Refusal> {
        let mut names = List::new();
        for source in self
            .in_layer(Layer::Sysfs)
            .filter(|source| source.is_active() == active)
        {
            names.try_push(source.name())?;
        }
        Ok(syntax::listing(&mut names, page))
    }

    /// Lends an idle source of the device layer.
    pub(crate) fn lend(&mut self, name: &[u8], limits: Limits) -> Result<Loan, Refusal> {
        if self.loans >= capped(limits.max_device_locks) {
            return Err(Refusal::Full);
        }
        let id = match self.find(Layer::Device, name) {
            Some(id) => {
                self.device.by_name.remove(id);
                self.device.unheld.remove(id);
                id
            }
            None => self.create(Layer::Device, name, limits)?,
        };
        self.loans = self.loans.saturating_add(1);
        Ok(Loan(id))
    }

    pub(crate) fn on_loan(&mut self, loan: &Loan) -> Result<&mut S, Refusal> {
        self.source_mut(loan.0)
    }

    /// Releases the source and keeps it for reuse. This cannot fail: `close()` depends on it.
    pub(crate) fn give_back(&mut self, Loan(id): Loan) {
        self.loans = self.loans.saturating_sub(1);
        if let Some(Some((_, source))) = self.sources.get_mut(id as usize) {
            if source.is_active() {
                source.release();
            }
            self.device.by_name.insert(id, source.name());
            self.device.unheld.push(id);
        }
    }

    /// Counts a request, and says whether to start [`Self::collect_one`].
    pub(crate) fn wants_collection(&mut self, limits: impl Fn() -> Limits) -> bool {
        if let Some(fewer) = self.requests_until_look.checked_sub(1) {
            self.requests_until_look = fewer;
            return false;
        }
        self.requests_until_look = REQUESTS_BETWEEN_LOOKS - 1;
        self.long_idle(limits()).is_some()
    }

    /// Forgets one source that has long been idle, and says whether there was one.
    pub(crate) fn collect_one(&mut self, limits: Limits) -> bool {
        self.long_idle(limits).map(|id| self.forget(id)).is_some()
    }

    pub(crate) fn get(&self, id: Id) -> Option<&(Layer, S)> {
        self.sources.get(id as usize)?.as_ref()
    }

    pub(crate) fn in_layer(&self, layer: Layer) -> impl Iterator<Item = &S> {
        self.sources
            .iter()
            .flatten()
            .filter(move |(its, _)| *its == layer)
            .map(|(_, source)| source)
    }

    fn find(&self, layer: Layer, name: &[u8]) -> Option<Id> {
        let is_named = |id| {
            self.get(id)
                .is_some_and(|(_, source)| source.name() == name)
        };
        self.pool(layer).by_name.find(name, is_named)
    }

    /// Registers a source, and reserves all the memory that it will ever need here.
    #[cold]
    fn create(&mut self, layer: Layer, name: &[u8], limits: Limits) -> Result<Id, Refusal> {
        self.make_way(layer, limits)?;
        let source = S::register(name)?;
        let id = source.id();
        extend_to(&mut self.sources, id, || None)?;
        let pool = self.pool_mut(layer);
        let count = pool.count.saturating_add(1);
        pool.by_name.make_room(id, count)?;
        pool.unheld.make_room(id)?;
        pool.count = count;
        if let Some(slot) = self.sources.get_mut(id as usize) {
            *slot = Some((layer, source));
        }
        Ok(id)
    }

    /// At the limit an idle name yields to a new one: a refused lock may let the system sleep.
    fn make_way(&mut self, layer: Layer, limits: Limits) -> Result<(), Refusal> {
        let (most, may_forget) = match layer {
            Layer::Sysfs => (capped(limits.max_names), limits.idle_seconds != 0),
            Layer::Device => (capped(limits.max_device_locks), true),
        };
        let count = self.pool(layer).count;
        if may_forget && count >= most.min(capped(limits.max_names)) {
            if let Some(id) = self.longest_idle(layer).map(S::id) {
                self.forget(id);
                return Ok(());
            }
        }
        if count >= most {
            return Err(Refusal::Full);
        }
        Ok(())
    }

    fn longest_idle(&self, layer: Layer) -> Option<&S> {
        let sources = self
            .pool(layer)
            .unheld
            .oldest_first()
            .filter_map(|id| self.get(id));
        sources
            .map(|(_, source)| source)
            .find(|source| !source.is_active())
    }

    fn long_idle(&self, limits: Limits) -> Option<Id> {
        if limits.idle_seconds == 0 {
            return None;
        }
        [Layer::Sysfs, Layer::Device]
            .into_iter()
            .filter_map(|layer| self.longest_idle(layer))
            .find(|source| source.idle_seconds() >= limits.idle_seconds.into())
            .map(S::id)
    }

    fn forget(&mut self, id: Id) {
        if let Some((layer, _)) = self.sources.get_mut(id as usize).and_then(Option::take) {
            let pool = self.pool_mut(layer);
            pool.by_name.remove(id);
            pool.unheld.remove(id);
            pool.count = pool.count.saturating_sub(1);
        }
    }

    fn source_mut(&mut self, id: Id) -> Result<&mut S, Refusal> {
        match self.sources.get_mut(id as usize) {
            Some(Some((_, source))) => Ok(source),
            _ => Err(Refusal::Invalid),
        }
    }

    fn pool(&self, layer: Layer) -> &Pool {
        match layer {
            Layer::Sysfs => &self.sysfs,
            Layer::Device => &self.device,
        }
    }

    fn pool_mut(&mut self, layer: Layer) -> &mut Pool {
        match layer {
            Layer::Sysfs => &mut self.sysfs,
            Layer::Device => &mut self.device,
        }
    }
}
