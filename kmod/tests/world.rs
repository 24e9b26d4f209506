// SPDX-License-Identifier: GPL-2.0

//! A stand-in kernel for each thread: a clock, wakeup sources, and memory that can run out.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::{Deref, DerefMut};

use crate::logic::locks::Source;
use crate::logic::syntax::Hold;
use crate::logic::{Id, Refusal};

thread_local! {
    pub(crate) static NOW_MS: Cell<u64> = const { Cell::new(0) };
    /// How many allocations succeed before one fails.
    pub(crate) static FAIL_AFTER: Cell<Option<u32>> = const { Cell::new(None) };
    pub(crate) static NAMES_READ: Cell<u64> = const { Cell::new(0) };
    /// The name of each source that readers would be shown, and when its hold ends.
    pub(crate) static SHOWN: RefCell<BTreeMap<Id, (Vec<u8>, u64)>> = const { RefCell::new(BTreeMap::new()) };
    static IDS: RefCell<BTreeSet<Id>> = const { RefCell::new(BTreeSet::new()) };
}

pub(crate) fn registered_sources() -> usize {
    IDS.with_borrow(BTreeSet::len)
}

/// When a hold that begins now ends, given when the running one does: the kernel's rules.
pub(crate) fn end_of(hold: Hold, running_end: u64) -> u64 {
    match hold {
        Hold::UntilReleased => u64::MAX,
        Hold::Millis(ms) if running_end == u64::MAX => NOW_MS.get() + u64::from(ms),
        Hold::Millis(ms) => running_end.max(NOW_MS.get() + u64::from(ms)),
    }
}

fn allocate() -> Result<(), Refusal> {
    let left = FAIL_AFTER.get();
    FAIL_AFTER.set(left.and_then(|left| left.checked_sub(1)));
    if left == Some(0) {
        return Err(Refusal::NoMemory);
    }
    Ok(())
}

pub(crate) fn name_hash(salt: u64, name: &[u8]) -> u32 {
    let mut hasher = DefaultHasher::new();
    (salt, name).hash(&mut hasher);
    hasher.finish() as u32
}

pub(crate) struct List<T>(Vec<T>);

impl<T> List<T> {
    pub(crate) fn new() -> Self {
        Self(Vec::new())
    }

    pub(crate) fn try_push(&mut self, value: T) -> Option<()> {
        allocate().map(|()| self.0.push(value)).ok()
    }
}

impl<T> Deref for List<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for List<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

pub(crate) struct FakeSource {
    id: Id,
    name: Vec<u8>,
    end_ms: u64,
}

impl FakeSource {
    pub(crate) fn register(name: &[u8]) -> Result<Self, Refusal> {
        allocate()?;
        // The lowest free number, as in the kernel. The even ones stand for drivers' sources.
        let id = IDS.with_borrow_mut(|ids| {
            let next = ids.len() as Id * 2 + 1;
            let has_gap = ids.last().is_some_and(|&last| last >= next);
            let gap = has_gap.then(|| (1..).step_by(2).find(|id| !ids.contains(id)));
            let id = gap.flatten().unwrap_or(next);
            assert!(ids.insert(id));
            id
        });
        Ok(Self {
            id,
            name: name.to_vec(),
            end_ms: 0,
        })
    }

    fn set_end(&mut self, end_ms: u64) {
        self.end_ms = end_ms;
        SHOWN.with_borrow_mut(|shown| shown.get_mut(&self.id).unwrap().1 = end_ms);
    }
}

impl Source for FakeSource {
    fn id(&self) -> Id {
        self.id
    }

    fn name(&self) -> &[u8] {
        NAMES_READ.set(NAMES_READ.get() + 1);
        &self.name
    }

    fn hold(&mut self, hold: Hold) {
        self.set_end(end_of(hold, self.end_ms));
    }

    fn release(&mut self) {
        self.set_end(self.end_ms.min(NOW_MS.get()));
    }

    fn is_active(&self) -> bool {
        self.end_ms > NOW_MS.get()
    }

    fn idle_seconds(&self) -> u64 {
        (NOW_MS.get() - self.end_ms) / 1000
    }

    fn show(&mut self) -> Result<(), Refusal> {
        allocate()?;
        SHOWN.with_borrow_mut(|shown| shown.insert(self.id, (self.name.clone(), self.end_ms)));
        Ok(())
    }

    fn hide(&mut self) {
        SHOWN.with_borrow_mut(|shown| shown.remove(&self.id));
    }
}

impl Drop for FakeSource {
    fn drop(&mut self) {
        self.hide();
        IDS.with_borrow_mut(|ids| ids.remove(&self.id));
    }
}
