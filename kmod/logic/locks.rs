// SPDX-License-Identifier: GPL-2.0

//! The table of locks: which source serves a request, the limits, and what is forgotten.
//!
//! A source is costly to register, so it outlives its lock. In the sysfs layer a name has one
//! source. In the device layer each open file takes a source out of the table, which makes files
//! independent, and puts it back for the next file of that name.
//!
//! Unregistering a source sleeps, so the table never does that. It hands the source out instead.

use super::index::Index;
use super::queue::Queue;
use super::syntax::Hold;
use super::{extend_to, Id, Limits, List, Refusal};

/// The most sources in a layer, whatever the parameters say. The kernel counts active sources
/// in 16 bits: with 65,536 held it would see none, and suspend.
const CEILING: u32 = 30_000;

/// Looking for idle names reads the clock, so most requests skip it.
const REQUESTS_BETWEEN_LOOKS: u32 = 100;

/// How many forgotten sources may wait for the collector before requests have to help it.
const BACKLOG: usize = 8;

/// A wakeup source. Dropping it unregisters it.
pub(crate) trait Source {
    fn id(&self) -> Id;
    fn name(&self) -> &[u8];
    fn hold(&mut self, hold: Hold);
    fn release(&mut self);
    /// A timeout may end the hold at any moment, but only [`Self::hold`] starts one.
    fn is_active(&self) -> bool;
    /// Whole seconds since the last hold ended.
    fn idle_seconds(&self) -> u64;
    /// Puts a new source in the listings.
    fn show(&mut self) -> Result<(), Refusal>;
    /// Takes it out of them, without waiting for it to be dropped.
    fn hide(&mut self);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layer {
    Sysfs,
    Device,
}

/// What a request leaves to be done.
pub(crate) enum Cleanup<S> {
    /// Start the collector, which calls [`Locks::collect_one`].
    Collect,
    /// The collector has fallen behind, so the caller must drop this source itself.
    Unregister(S),
}

/// Both layers' sources.
pub(crate) struct Locks<S> {
    sources: List<Option<(Layer, S)>>,
    sysfs: Pool,
    device: Pool,
    open_files: u32,
    /// Sources that have left the table and are still registered. [`Self::after_request`] keeps
    /// a place free, as a request adds one at most.
    forgotten: [Option<S>; BACKLOG],
    requests_until_look: u32,
}

/// One layer's view of its sources. That of an open file is only counted.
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
            open_files: 0,
            forgotten: Default::default(),
            requests_until_look: 0,
        }
    }

    /// Takes a sysfs lock. `register` makes the source for a new name.
    pub(crate) fn lock(
        &mut self,
        name: &[u8],
        hold: Hold,
        limits: impl FnOnce() -> Limits,
        register: impl FnOnce() -> Result<S, Refusal>,
    ) -> Result<(), Refusal> {
        let id = match self.find(Layer::Sysfs, name) {
            Some(id) => id,
            None => {
                let source = self.create(Layer::Sysfs, limits(), register)?;
                self.insert(Layer::Sysfs, source)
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

    /// Gives an open file an idle source, which it must hand back through [`Self::close`].
    pub(crate) fn open(
        &mut self,
        name: &[u8],
        limits: Limits,
        register: impl FnOnce() -> Result<S, Refusal>,
    ) -> Result<S, Refusal> {
        if self.open_files >= capped(limits.max_device_locks) {
            return Err(Refusal::Full);
        }
        let source = match self.find(Layer::Device, name).and_then(|id| self.take(id)) {
            Some((_, source)) => source,
            None => self.create(Layer::Device, limits, register)?,
        };
        self.open_files = self.open_files.saturating_add(1);
        Ok(source)
    }

    /// Releases a file's source and keeps it for reuse. This cannot fail: `close()` depends on it.
    pub(crate) fn close(&mut self, mut source: S) {
        if source.is_active() {
            source.release();
        }
        self.open_files = self.open_files.saturating_sub(1);
        let id = self.insert(Layer::Device, source);
        self.device.unheld.push(id);
    }

    /// Must follow each of the requests above, whatever its result.
    pub(crate) fn after_request(&mut self, limits: impl FnOnce() -> Limits) -> Option<Cleanup<S>> {
        if let Some(fewer) = self.requests_until_look.checked_sub(1) {
            self.requests_until_look = fewer;
            return None;
        }
        self.look(limits())
    }

    /// Hands out a source that is forgotten, or has long been idle, to be dropped.
    pub(crate) fn collect_one(&mut self, limits: Limits) -> Option<S> {
        let waiting = self.forgotten.iter_mut().find_map(Option::take);
        waiting.or_else(|| self.forget(self.long_idle(limits)?))
    }

    /// Hands out every source but those of open files, for a table that is not used again.
    pub(crate) fn drain(&mut self) -> impl Iterator<Item = S> + '_ {
        let known = self.sources.iter_mut().filter_map(Option::take);
        let forgotten = self.forgotten.iter_mut().filter_map(Option::take);
        known.map(|(_, source)| source).chain(forgotten)
    }

    #[cold]
    fn look(&mut self, limits: Limits) -> Option<Cleanup<S>> {
        self.requests_until_look = REQUESTS_BETWEEN_LOOKS - 1;
        match self.forgotten.iter().flatten().count() {
            0 => self.long_idle(limits).map(|_| Cleanup::Collect),
            BACKLOG => self.collect_one(limits).map(Cleanup::Unregister),
            _ => Some(Cleanup::Collect),
        }
    }

    fn find(&self, layer: Layer, name: &[u8]) -> Option<Id> {
        let is_named = |id| self.source(id).is_some_and(|source| source.name() == name);
        self.pool(layer).by_name.find(name, is_named)
    }

    /// Registers a source, and reserves all the memory that it will ever need here.
    #[cold]
    fn create(
        &mut self,
        layer: Layer,
        limits: Limits,
        register: impl FnOnce() -> Result<S, Refusal>,
    ) -> Result<S, Refusal> {
        let yielding = self.who_yields(layer, limits)?;
        let mut source = register()?;
        let room = self.make_room(layer, source.id());
        if let Err(refusal) = room.and_then(|()| source.show()) {
            source.hide();
            self.leave_to_collector(source);
            return Err(refusal);
        }
        if let Some(old) = yielding.and_then(|id| self.forget(id)) {
            self.leave_to_collector(old);
        }
        let pool = self.pool_mut(layer);
        pool.count = pool.count.saturating_add(1);
        Ok(source)
    }

    /// At the limit an idle name yields to a new one: a refused lock may let the system sleep.
    fn who_yields(&self, layer: Layer, limits: Limits) -> Result<Option<Id>, Refusal> {
        let (most, may_forget) = match layer {
            Layer::Sysfs => (capped(limits.max_names), limits.idle_seconds != 0),
            Layer::Device => (capped(limits.max_device_locks), true),
        };
        let count = self.pool(layer).count;
        let is_crowded = may_forget && count >= most.min(capped(limits.max_names));
        match is_crowded.then(|| self.longest_idle(layer)).flatten() {
            None if count >= most => Err(Refusal::Full),
            idle => Ok(idle.map(S::id)),
        }
    }

    fn make_room(&mut self, layer: Layer, id: Id) -> Result<(), Refusal> {
        extend_to(&mut self.sources, id, || None)?;
        let pool = self.pool_mut(layer);
        pool.by_name.make_room(id, pool.count.saturating_add(1))?;
        pool.unheld.make_room(id)
    }

    fn leave_to_collector(&mut self, source: S) {
        if let Some(place) = self.forgotten.iter_mut().find(|place| place.is_none()) {
            *place = Some(source);
        }
        self.requests_until_look = 0;
    }

    fn longest_idle(&self, layer: Layer) -> Option<&S> {
        let ids = self.pool(layer).unheld.oldest_first();
        ids.filter_map(|id| self.source(id))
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

    fn forget(&mut self, id: Id) -> Option<S> {
        let (layer, mut source) = self.take(id)?;
        let pool = self.pool_mut(layer);
        pool.count = pool.count.saturating_sub(1);
        source.hide();
        Some(source)
    }

    /// [`Self::create`] has made room for `source`.
    fn insert(&mut self, layer: Layer, source: S) -> Id {
        let id = source.id();
        self.pool_mut(layer).by_name.insert(id, source.name());
        if let Some(place) = self.sources.get_mut(id as usize) {
            *place = Some((layer, source));
        }
        id
    }

    fn take(&mut self, id: Id) -> Option<(Layer, S)> {
        let (layer, source) = self.sources.get_mut(id as usize)?.take()?;
        let pool = self.pool_mut(layer);
        pool.by_name.remove(id);
        pool.unheld.remove(id);
        Some((layer, source))
    }

    fn source(&self, id: Id) -> Option<&S> {
        let (_, source) = self.sources.get(id as usize)?.as_ref()?;
        Some(source)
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

fn capped(limit: u32) -> u32 {
    if (1..CEILING).contains(&limit) {
        limit
    } else {
        CEILING
    }
}
