// SPDX-License-Identifier: GPL-2.0

//! `wake_lock` and `wake_unlock`. A lock taken here outlives its writer.

use kernel::prelude::*;
use kernel::sync::Arc;

use crate::logic::syntax;
use crate::sys::sysfs::{Attribute, Directory, File};
use crate::sys::{self, process};
use crate::table::Table;

/// Both files or neither. `wake_unlock` is the first to come and the last to go.
pub(crate) struct Nodes {
    _lock: File<WakeLock>,
    _unlock: File<WakeUnlock>,
}

impl Nodes {
    pub(crate) fn create(directory: &Directory, table: &Arc<Table>) -> Result<Self> {
        // sysfs would refuse a duplicate too, but with a stack trace.
        if directory.contains(c"wake_lock") || directory.contains(c"wake_unlock") {
            return Err(EEXIST);
        }
        let unlock = File::create(directory, c"wake_unlock", WakeUnlock(table.clone()))?;
        let lock = File::create(directory, c"wake_lock", WakeLock(table.clone()))?;
        Ok(Self {
            _lock: lock,
            _unlock: unlock,
        })
    }
}

struct WakeLock(Arc<Table>);

impl Attribute for WakeLock {
    fn show(&self, page: &mut [u8]) -> Result<usize> {
        Ok(self.0.read(|locks| locks.list(true, page))?)
    }

    fn store(&self, written: &[u8]) -> Result {
        process::require_block_suspend()?;
        let (name, hold) = syntax::lock_request(written)?;
        Ok(self.0.change(|locks| locks.lock(name, hold, sys::limits))?)
    }
}

struct WakeUnlock(Arc<Table>);

impl Attribute for WakeUnlock {
    fn show(&self, page: &mut [u8]) -> Result<usize> {
        Ok(self.0.read(|locks| locks.list(false, page))?)
    }

    fn store(&self, written: &[u8]) -> Result {
        process::require_block_suspend()?;
        let name = syntax::unlock_request(written);
        Ok(self.0.change(|locks| locks.unlock(name))?)
    }
}
