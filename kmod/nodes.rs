// SPDX-License-Identifier: GPL-2.0

//! `wake_lock` and `wake_unlock`. A lock taken here outlives its writer.

use kernel::prelude::*;
use kernel::rbtree::{RBTree, RBTreeNodeReservation};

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
    let mut count = 0usize;
    loop {
        // A walk may not allocate. If it runs out of nodes, it counts how many the next needs.
        let room = count.saturating_add(count / 8).saturating_add(8);
        let mut nodes = KVVec::with_capacity(room, GFP_KERNEL_ACCOUNT)?;
        for _ in 0..room {
            nodes.push(
                RBTreeNodeReservation::new(GFP_KERNEL_ACCOUNT)?,
                GFP_KERNEL_ACCOUNT,
            )?;
        }
        let walk = registry.walk();
        let mut nodes = nodes.into_iter();
        let mut names = RBTree::new();
        count = 0;
        for source in walk.sources().filter(|source| source.is_active() == active) {
            if matches!(*registry.label(source), Label::Lock(Layer::Sysfs, _)) {
                count = count.saturating_add(1);
                if let Some(node) = nodes.next() {
                    names.insert(node.into_node(source.name(), ()));
                }
            }
        }
        if count <= room {
            return Ok(syntax::listing(names.keys().copied(), page));
        }
    }
}
