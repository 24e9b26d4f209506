// SPDX-License-Identifier: GPL-2.0

//! `wake_lock` and `wake_unlock`. A lock taken here outlives its writer.

use kernel::prelude::*;
use kernel::rbtree::RBTree;

use crate::logic::locks::Layer;
use crate::logic::syntax::{self, Hold};
use crate::registry::{Label, Registry};
use crate::sys::sysfs::{Attribute, Directory, File};
use crate::sys::{parameters, process};
use crate::table::Table;

/// Both files or neither. `wake_unlock` is the first to come and the last to go.
pub(crate) struct Nodes {
    _lock: File<WakeLock>,
    _unlock: File<WakeUnlock>,
}

impl Nodes {
    pub(crate) fn create(directory: &Directory, table: &Table) -> Result<Self> {
        let unlock = File::create(directory, c"wake_unlock", WakeUnlock(table.clone()))?;
        let lock = File::create(directory, c"wake_lock", WakeLock(table.clone()))?;
        Ok(Self {
            _lock: lock,
            _unlock: unlock,
        })
    }
}

struct WakeLock(Table);

impl Attribute for WakeLock {
    fn show(&self, page: &mut [u8]) -> Result<usize> {
        list(self.0.registry(), true, page)
    }

    fn store(&self, written: &[u8]) -> Result {
        process::require_block_suspend()?;
        let (name, mut hold) = syntax::lock_request(written)?;
        if hold == Hold::UntilReleased {
            hold = parameters::timeout(name).map_or(hold, Hold::Millis);
        }
        self.0.lock(name, hold)
    }
}

struct WakeUnlock(Table);

impl Attribute for WakeUnlock {
    fn show(&self, page: &mut [u8]) -> Result<usize> {
        list(self.0.registry(), false, page)
    }

    fn store(&self, written: &[u8]) -> Result {
        process::require_block_suspend()?;
        self.0.unlock(syntax::unlock_request(written))
    }
}

/// Fills `page` with the sysfs names that are, or are not, `active`, in order.
fn list(registry: &Registry, active: bool, page: &mut [u8]) -> Result<usize> {
    let is_sysfs = |id| matches!(*registry.label(id), Label::Lock(Layer::Sysfs, _));
    let walk = registry.walk();
    let mut names = RBTree::new();
    for source in walk.sources() {
        if source.is_active() == active && is_sysfs(source.id()) {
            names.try_create_and_insert(source.name(), (), GFP_KERNEL_ACCOUNT)?;
        }
    }
    Ok(syntax::listing(names.keys().copied(), page))
}
