//! The `--locks` modes: showing the service's locks to the kernel, one wakeup source for each name.

mod device;
mod journal;
mod sysfs;

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result};
use suspend_core::{Mirror, NoMirror};
use wakelock_kernel::Kernel;

/// Names that get a wakeup source of their own at one time. One client may hold ten times as many,
/// which must not use up our descriptors or the kernel's room for other programs' locks.
const MOST_SOURCES: usize = 1024;

/// Kernel names that begin with this are the service's.
const OWN_PREFIX: &str = "suspend-hal:";

/// The source that stands for every name that has none of its own.
const OVERFLOW: &str = "suspend-hal.overflow";

fn is_own_name(name: &[u8]) -> bool {
    name.starts_with(OWN_PREFIX.as_bytes()) || name == OVERFLOW.as_bytes()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Counter,
    Sysfs,
    Device,
    Kernel,
}

impl Mode {
    pub(crate) const ALL: [Self; 4] = [Self::Counter, Self::Sysfs, Self::Device, Self::Kernel];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Counter => "counter",
            Self::Sysfs => "sysfs",
            Self::Device => "device",
            Self::Kernel => "kernel",
        }
    }
}

/// Clears what an earlier run left in the kernel, and opens the mirror. Never gives `Mode::Kernel`.
pub(crate) fn open(mode: Mode, root: &Path) -> Result<(Mode, Box<dyn Mirror>)> {
    let kernel = Kernel::at(root);
    let mode = match mode {
        Mode::Kernel if kernel.has_device() => Mode::Device,
        Mode::Kernel => Mode::Sysfs,
        other => other,
    };
    sysfs::clear_journalled(&kernel, root);
    let mirror: wakelock_kernel::Result<Box<dyn Mirror>> = match mode {
        Mode::Device => device::Device::open(kernel).map(Counted::boxed),
        Mode::Sysfs => sysfs::Sysfs::open(kernel, root).map(Counted::boxed),
        Mode::Counter | Mode::Kernel => Ok(Box::new(NoMirror)),
    };
    let failed = || format!("cannot keep locks by {} (--locks counter needs nothing)", mode.name());
    Ok((mode, mirror.with_context(failed)?))
}

/// One of the kernel's two interfaces.
trait Sources: Send + 'static {
    /// A held wakeup source.
    type Held: Send;

    /// The nearest name that the kernel takes.
    fn legal_name(name: &str) -> Cow<'_, str>;
    /// The name that the kernel knows a held source by.
    fn name_of(held: &Self::Held) -> &str;
    /// How many can be held at once, besides the overflow source.
    fn capacity(&self) -> usize;
    fn take(&mut self, name: &str) -> wakelock_kernel::Result<Self::Held>;
    fn give_back(&mut self, held: Self::Held) -> wakelock_kernel::Result<()>;
}

/// Counts holders by kernel name, since the kernel does not.
struct Counted<S: Sources> {
    sources: S,
    names: HashMap<Box<str>, Name<S::Held>>,
    /// How many of `names` have no source of their own.
    sharing: usize,
    overflow: Option<S::Held>,
}

struct Name<H> {
    holders: usize,
    source: Option<H>,
}

impl<S: Sources> Counted<S> {
    fn boxed(sources: S) -> Box<dyn Mirror> {
        Box::new(Self { sources, names: HashMap::new(), sharing: 0, overflow: None })
    }

    fn take_own(&mut self, name: &str) -> Result<S::Held, String> {
        if self.names.len() - self.sharing >= self.sources.capacity() {
            return Err(format!("{} names have one already", self.sources.capacity()));
        }
        if is_own_name(name.as_bytes()) {
            return Err("the service keeps that name for itself".into());
        }
        self.sources.take(name).map_err(|error| error.to_string())
    }

    fn share_overflow(&mut self, name: &str, why: &str) {
        self.sharing += 1;
        if self.overflow.is_none() {
            let taken = self.sources.take(OVERFLOW);
            if self.sharing == 1 {
                let instead = match &taken {
                    Ok(_) => format!("{OVERFLOW} stands for it and its like"),
                    Err(_) => "it blocks only this service's autosuspend".into(),
                };
                log::warn!("{name:?} gets no wakeup source of its own ({why}); {instead}");
            }
            self.overflow = taken.ok();
        }
    }
}

impl<S: Sources> Mirror for Counted<S> {
    fn hold(&mut self, name: &str) {
        let legal = S::legal_name(name);
        if let Some(known) = self.names.get_mut(&*legal) {
            known.holders += 1;
            return;
        }
        let source = self.take_own(&legal).map_err(|why| self.share_overflow(name, &why)).ok();
        if let Some(source) = &source {
            log::debug!("acquire {name:?} in the kernel, as {:?}", S::name_of(source));
        }
        self.names.insert(legal.into(), Name { holders: 1, source });
    }

    fn release(&mut self, name: &str) {
        let legal = S::legal_name(name);
        let Some(known) = self.names.get_mut(&*legal) else { return };
        known.holders -= 1;
        if known.holders > 0 {
            return;
        }
        let source = self.names.remove(&*legal).and_then(|known| known.source).or_else(|| {
            self.sharing -= 1;
            (self.sharing == 0).then(|| self.overflow.take()).flatten()
        });
        let Some(source) = source else { return };
        log::debug!("release {name:?} in the kernel, as {:?}", S::name_of(&source));
        if let Err(error) = self.sources.give_back(source) {
            log::error!("the kernel may still hold {name:?} and keep the system awake: {error}");
        }
    }

    fn kernel_name(&self, name: &str) -> Option<String> {
        let legal = S::legal_name(name);
        let Some(known) = self.names.get(&*legal) else { return Some(legal.into()) };
        known.source.as_ref().or(self.overflow.as_ref()).map(|held| S::name_of(held).to_owned())
    }
}

#[cfg(test)]
mod tests;
