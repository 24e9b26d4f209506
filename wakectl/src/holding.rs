//! Holds one lock, through whichever layer is asked for or is there.

mod sysfs;

use crate::context::Root;
use crate::{duration, hal, output};
use anyhow::{bail, Context, Result};
use std::borrow::Cow;
use std::time::{Duration, Instant};
use suspend_client::{Client, WakeLock};
use sysfs::SysfsHold;
use wakelock_kernel::{DeviceLock, Kernel};

/// A way to take a lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Via {
    /// The suspend HAL, over Binder
    Hal,
    /// /dev/wakelock
    Device,
    /// /sys/power/wake_lock; such a lock outlives a kill -9
    Sysfs,
}

/// The options that `run` and `hold` share.
#[derive(clap::Args)]
pub struct Options {
    /// Let go of the lock after this long
    #[arg(long, value_name = "DURATION", value_parser = duration::parse_positive)]
    timeout: Option<Duration>,

    /// How to take the lock [default: the first of the three that is there]
    #[arg(long)]
    via: Option<Via>,
}

enum Guard {
    Hal(WakeLock),
    Device(DeviceLock),
    Sysfs(SysfsHold),
}

/// A held lock. Dropping it lets go too, but cannot report a failure.
pub struct Hold {
    guard: Guard,
    /// When the caller must release it.
    pub deadline: Option<Instant>,
}

impl Hold {
    /// Takes the lock. The device cannot suspend once this has returned.
    pub fn take(root: &Root, name: &str, options: &Options) -> Result<Self> {
        let guard = Guard::take(root, name, options).context("cannot take the lock")?;
        Ok(Self { guard, deadline: options.timeout.map(|timeout| Instant::now() + timeout) })
    }

    /// What holds the lock, in words.
    pub fn route(&self) -> &'static str {
        match self.guard {
            Guard::Hal(_) => "the suspend HAL",
            Guard::Device(_) => "/dev/wakelock",
            Guard::Sysfs(_) => "sysfs",
        }
    }

    /// Lets go.
    pub fn release(self) -> Result<()> {
        match self.guard {
            Guard::Hal(lock) => drop(lock),
            Guard::Device(lock) => drop(lock),
            Guard::Sysfs(mut lock) => lock.release().context("the lock may still be held")?,
        }
        Ok(())
    }
}

impl Guard {
    fn take(root: &Root, name: &str, options: &Options) -> Result<Self> {
        let kernel = Kernel::at(root.directory());
        let hal = |client: Client| Ok(Self::Hal(client.acquire(name)?));
        // The kernel is told the timeout too, so that it holds while this process is stopped.
        let device = || {
            let lock = kernel.device_lock(&*renamed(name, wakelock_kernel::device_name(name)))?;
            lock.acquire(options.timeout)?;
            Ok(Self::Device(lock))
        };
        let sysfs = || {
            let name = renamed(name, wakelock_kernel::sysfs_name(name));
            SysfsHold::take(root, &name, options.timeout).map(Self::Sysfs)
        };
        match options.via {
            Some(Via::Hal) => hal(hal::connect(root)?),
            Some(Via::Device) => device(),
            Some(Via::Sysfs) => sysfs(),
            None => match hal::find(root)? {
                Some(client) => hal(client),
                None if kernel.has_device() => device(),
                None if kernel.has_sysfs_locks() => sysfs(),
                None => bail!(
                    "there is no suspend HAL, no /dev/wakelock and no /sys/power/wake_lock\n\
                     start suspend-hal or load the rust_wakelock module; `wakectl doctor` says more"
                ),
            },
        }
    }
}

/// A name that the kernel cannot carry is no reason to go unprotected, but the user is told.
fn renamed(wanted: &str, nearest: Cow<str>) -> String {
    if nearest != wanted {
        let shown = output::escape(&nearest);
        let shown = output::truncate(&shown, 80);
        output::note(format_args!("the kernel cannot take that name; the lock is called {shown}"));
    }
    nearest.into_owned()
}
