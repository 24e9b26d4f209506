//! A bound on the names that the service leaves in `wake_lock`.
//!
//! The C driver, as Android sets it, keeps a wakeup source for every name that was ever locked.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use anyhow::{ensure, Result};
use wakelock_kernel::{Kernel, Layer};

use super::counted::MOST_SOURCES;

/// Looking walks every source, so a driver that frees none is asked no more often than this.
const LOOK_AGAIN: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct KeptNames {
    names: HashSet<Vec<u8>>,
    looked_in_vain: Option<Instant>,
}

impl KeptNames {
    /// Counts `name`, unless it is new and the kernel keeps too many of ours already.
    pub(super) fn admit(&mut self, name: &str, kernel: &Kernel) -> Result<()> {
        if self.names.contains(name.as_bytes()) {
            return Ok(());
        }
        let has_just_looked = self.looked_in_vain.is_some_and(|then| then.elapsed() < LOOK_AGAIN);
        if self.names.len() >= MOST_SOURCES && !has_just_looked {
            self.forget_collected(kernel);
            self.looked_in_vain = (self.names.len() > MOST_SOURCES / 2).then(Instant::now);
        }
        ensure!(self.names.len() < MOST_SOURCES, "the kernel keeps {MOST_SOURCES} earlier names");
        self.names.insert(name.into());
        Ok(())
    }

    /// A name that the module calls its own is under its limit and its collector.
    fn forget_collected(&mut self, kernel: &Kernel) {
        let Ok(snapshot) = kernel.snapshot() else { return };
        let kept = snapshot.sources.into_iter().filter(|source| source.layer != Layer::Sysfs);
        let kept: HashSet<_> = kept.map(|source| source.name).collect();
        self.names.retain(|name| kept.contains(name));
    }
}
