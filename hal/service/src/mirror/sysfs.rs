//! Wakeup sources through `wake_lock`. These outlive a crash, and share their names with every
//! other program, so the next run must be able to tell which were ours.
//!
//! A lock has its client's name only if it is in the journal and nobody else held that name.
//! Otherwise its name begins with [`OWN_PREFIX`], which marks it as ours by itself.

use std::borrow::Cow;
use std::path::Path;

use suspend_core::limits::NAME_BYTES;
use wakelock_kernel::{sysfs_name, Error, Kernel, Result, SysfsLocks};

use super::journal::{Entry, Journal};
use super::{is_own_name, Sources, MOST_SOURCES, OVERFLOW, OWN_PREFIX};

/// The kernel cuts a listing at one page. One this long may have lost a client's name.
const LISTING_MAY_BE_CUT: usize = 4094 - NAME_BYTES;

pub(super) struct Source {
    name: String,
    entry: Option<Entry>,
}

pub(super) struct Sysfs {
    kernel: Kernel,
    locks: SysfsLocks,
    journal: Option<Journal>,
}

/// Unlocks the names in an earlier run's journal. That run may have had another mode than ours.
pub(super) fn clear_journalled(kernel: &Kernel, root: &Path) {
    Journal::recover(root, |name| clear(&kernel.sysfs_locks()?, name.as_bytes()));
}

fn clear(locks: &SysfsLocks, name: &[u8]) -> Result<()> {
    log::info!("clearing {:?}, which an earlier run left", String::from_utf8_lossy(name));
    unlock(locks, name)
}

fn unlock(locks: &SysfsLocks, name: &[u8]) -> Result<()> {
    match locks.unlock(name) {
        Err(Error::NoSuchLock { .. }) => Ok(()),
        other => other,
    }
}

impl Sysfs {
    pub(super) fn open(kernel: Kernel, root: &Path) -> Result<Self> {
        let locks = kernel.sysfs_locks()?;
        let mut left = kernel.sysfs_names()?.held;
        // The listing ends at one page; the snapshot does not.
        let sources = kernel.snapshot().map(|snapshot| snapshot.sources).unwrap_or_default();
        left.extend(sources.into_iter().filter(|source| source.active).map(|source| source.name));
        left.retain(|name| is_own_name(name));
        left.sort_unstable();
        left.dedup();
        left.iter().try_for_each(|name| clear(&locks, name))?;
        let journal = Journal::create(root).inspect_err(|error| {
            log::info!(
                "kernel names will begin with {OWN_PREFIX:?}, for want of a journal: {error}"
            );
        });
        Ok(Self { kernel, locks, journal: journal.ok() })
    }

    /// Our release would end another program's lock of the same name.
    fn may_be_held(&self, name: &str) -> bool {
        let Ok(names) = self.kernel.sysfs_names() else { return true };
        let listed: usize = names.held.iter().map(|held| held.len() + 1).sum();
        listed >= LISTING_MAY_BE_CUT || names.held.iter().any(|held| held == name.as_bytes())
    }

    fn strike_out(&mut self, entry: Option<Entry>) {
        if let (Some(journal), Some(entry)) = (&mut self.journal, entry) {
            journal.remove(entry);
        }
    }
}

impl Sources for Sysfs {
    type Held = Source;

    fn legal_name(name: &str) -> Cow<'_, str> {
        sysfs_name(name)
    }

    fn name_of(held: &Source) -> &str {
        &held.name
    }

    fn capacity(&self) -> usize {
        MOST_SOURCES
    }

    fn take(&mut self, name: &str) -> Result<Source> {
        let plain = name != OVERFLOW && self.journal.is_some() && !self.may_be_held(name);
        let entry = self.journal.as_mut().filter(|_| plain).and_then(|journal| journal.add(name));
        let name = match entry {
            None if name != OVERFLOW => format!("{OWN_PREFIX}{name}"),
            _ => name.to_owned(),
        };
        if let Err(error) = self.locks.lock(&name, None) {
            self.strike_out(entry);
            return Err(error);
        }
        Ok(Source { name, entry })
    }

    fn give_back(&mut self, source: Source) -> Result<()> {
        unlock(&self.locks, source.name.as_bytes())?;
        self.strike_out(source.entry);
        Ok(())
    }
}
