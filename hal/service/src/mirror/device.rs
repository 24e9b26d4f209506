//! Wakeup sources through `/dev/wakelock`. They end with the process, so a crash leaves nothing.

use std::borrow::Cow;
use std::collections::VecDeque;

use wakelock_kernel::{device_name, DeviceLock, Kernel, Result};

use super::counted::{Sources, MOST_SOURCES, OVERFLOW};
use crate::descriptors;

/// Released sources that stay open. Making one costs far more than taking it, and closing it would
/// lose the kernel's statistics for its name.
const MOST_IDLE: usize = 64;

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
    /// The overflow source, while it is not held. It is needed just when no other can be opened.
    /// Being open, it also keeps the module loaded.
    spare: Option<Source>,
}

impl Device {
    pub(super) fn open(kernel: Kernel) -> Result<Self> {
        let spare = Some(Source { name: OVERFLOW.into(), lock: kernel.device_lock(OVERFLOW)? });
        let usable = descriptors::for_sources();
        let most_idle = MOST_IDLE.min(usable / 2);
        let capacity = MOST_SOURCES.min(usable - most_idle);
        Ok(Self { kernel, capacity, most_idle, idle: VecDeque::new(), spare })
    }

    fn open_source(&mut self, name: &str) -> Result<Source> {
        let lock = self.kernel.device_lock(name).or_else(|_| {
            // They may be what has used up the descriptors, or the module's limit.
            self.idle.clear();
            self.kernel.device_lock(name)
        })?;
        Ok(Source { name: name.into(), lock })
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

    fn take(&mut self, name: &str) -> anyhow::Result<Source> {
        let kept = match self.idle.iter().position(|source| *source.name == *name) {
            Some(at) => self.idle.remove(at),
            None if name == OVERFLOW => self.spare.take(),
            None => None,
        };
        let source = kept.map_or_else(|| self.open_source(name), Ok)?;
        source.lock.acquire(None)?;
        Ok(source)
    }

    fn give_back(&mut self, source: Source) -> Result<()> {
        match source.lock.release() {
            Ok(()) if *source.name == *OVERFLOW => self.spare = Some(source),
            Ok(()) => {
                self.idle.push_front(source);
                self.idle.truncate(self.most_idle);
            }
            // Closing the descriptor releases it.
            Err(_) => {}
        }
        Ok(())
    }

    fn has_vanished(&mut self) -> bool {
        false
    }
}
