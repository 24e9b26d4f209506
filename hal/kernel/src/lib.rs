//! Kernel wake locks and wakeup sources, from user space.
//!
//! Everything starts from a [`Kernel`]. It works with the `rust_wakelock` module, with the
//! kernel's own C driver, and, for reading, with neither.
//!
//! ```no_run
//! # fn main() -> wakelock_kernel::Result<()> {
//! let kernel = wakelock_kernel::Kernel::system();
//! let lock = kernel.device_lock("backup")?;
//! lock.acquire(None)?;
//! for source in kernel.snapshot()?.sources.iter().filter(|source| source.active) {
//!     println!("{:?} is held", source.name_lossy());
//! }
//! # Ok(())
//! # }
//! ```

mod class;
mod device;
mod error;
mod name;
mod process;
mod records;
mod snapshot;
mod sysfs;
mod uapi;

use std::path::PathBuf;
use std::time::Duration;

pub use device::DeviceLock;
pub use error::{Error, Result};
pub use name::{device_name, sysfs_name};
pub use process::{start_time, Credentials};
pub use snapshot::{Layer, Origin, Owner, Snapshot, Source, Unreadable};
pub use sysfs::{SysfsLocks, SysfsNames};

/// The kernel's interfaces, found under one root directory.
#[derive(Clone, Debug)]
pub struct Kernel {
    root: PathBuf,
}

impl Kernel {
    /// The running kernel.
    pub fn system() -> Self {
        Self::at("/")
    }

    /// A kernel whose `sys/` and `dev/` are under `root`, so that a test can play it.
    pub fn at(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into() }
    }

    fn path(&self, relative: &str) -> PathBuf {
        self.root.join(relative)
    }
}

/// The kernel reads a timeout of 0 as "none", so the shortest is 1 ns.
fn timeout_ns(timeout: Duration) -> u64 {
    u64::try_from(timeout.as_nanos()).unwrap_or(u64::MAX).max(1)
}
