//! Wakeup sources through `/dev/wakelock`. They end with the process, so a crash leaves nothing.

use std::borrow::Cow;
use std::collections::VecDeque;

use nix::unistd::{sysconf, SysconfVar};
use wakelock_kernel::{device_name, DeviceLock, Kernel, Result};

use super::{Sources, MOST_SOURCES, OVERFLOW};

/// Released sources that stay open. Making one costs far more than taking it, and closing it would
/// lose the kernel's statistics for its name.
const MOST_IDLE: usize = 64;

/// Descriptors left for Binder, dumps, snapshots and `/proc`.
const SPARE_DESCRIPTORS: usize = 64;

pub(super) struct Source {
    name: Box<str>,
    lock: DeviceLock,
}

pub(super) struct Device {
    kernel: Kernel,
    capacity: usize,
    most_idle: usize,
    /// Latest first.
    idle: VecDeque<Source>,
}

impl Device {
    pub(super) fn open(kernel: Kernel) -> Result<Self> {
        // Find out now whether we may take locks, not at a client's first call.
        kernel.device_lock(OVERFLOW)?;
        let open_max = sysconf(SysconfVar::OPEN_MAX).ok().flatten();
        let limit = open_max.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX);
        let usable = limit.saturating_sub(SPARE_DESCRIPTORS);
        let most_idle = MOST_IDLE.min(usable / 2);
        let capacity = MOST_SOURCES.min(usable - most_idle);
        Ok(Self { kernel, capacity, most_idle, idle: VecDeque::new() })
    }
}

impl Sources for Device {
    type Held = Source;

    fn legal_name(name: &str) -> Cow<'_, str> {
        device_name(name)
    }

    fn name_of(held: &Source) -> &str {
        &held.name
    }

    fn capacity(&self) -> usize {
        self.capacity
    }

    fn take(&mut self, name: &str) -> Result<Source> {
        let kept = self.idle.iter().position(|source| *source.name == *name);
        let source = match kept.and_then(|at| self.idle.remove(at)) {
            Some(source) => source,
            None => Source { name: name.into(), lock: self.kernel.device_lock(name)? },
        };
        source.lock.acquire(None)?;
        Ok(source)
    }

    fn give_back(&mut self, source: Source) -> Result<()> {
        // If that fails, closing the descriptor releases it.
        if source.lock.release().is_ok() {
            self.idle.push_front(source);
            self.idle.truncate(self.most_idle);
        }
        Ok(())
    }
}
