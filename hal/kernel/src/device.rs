//! `/dev/wakelock`: locks that end with their descriptor, and the snapshot in one call.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::PathBuf;
use std::time::Duration;

use crate::{name, records, timeout_ns, uapi, Error, Kernel, Origin, Result, Snapshot};

const DEVICE: &str = "dev/wakelock";
const FIX: &str = "load the rust_wakelock module";

/// A named lock that ends when it is dropped or its process dies.
///
/// Locks with one name are independent. The descriptor is closed on `exec`.
#[derive(Debug)]
pub struct DeviceLock {
    path: PathBuf,
    file: File,
}

impl Kernel {
    /// Whether `/dev/wakelock` exists.
    pub fn has_device(&self) -> bool {
        self.path(DEVICE).exists()
    }

    /// Opens and names a lock, without taking it.
    pub fn device_lock(&self, name: impl AsRef<[u8]>) -> Result<DeviceLock> {
        name::DEVICE.check(name.as_ref())?;
        let path = self.path(DEVICE);
        let named = File::options().write(true).open(&path).and_then(|file| {
            uapi::set_name(&file, name.as_ref())?;
            Ok(file)
        });
        match named {
            Ok(file) => Ok(DeviceLock { path, file }),
            Err(cause) => Err(Error::on(&path, cause, FIX)),
        }
    }

    /// Every wakeup source, from one call to the module, with no fallback. Needs no privilege.
    pub fn module_snapshot(&self) -> Result<Snapshot> {
        let path = self.path(DEVICE);
        let read = || -> io::Result<Snapshot> {
            let records = uapi::snapshot(&File::open(&path)?)?;
            Ok(Snapshot {
                origin: Origin::Module,
                taken_at: Duration::from_nanos(records.now_ns),
                sources: records::decode(&records.bytes, records.count)?,
                unreadable: Vec::new(),
            })
        };
        read().map_err(|cause| Error::on(&path, cause, FIX))
    }
}

impl DeviceLock {
    /// Takes the lock, until it is released or `timeout` passes. Calls are not counted.
    ///
    /// A second timeout can put the end later, never earlier.
    pub fn acquire(&self, timeout: Option<Duration>) -> Result<()> {
        uapi::acquire(&self.file, timeout.map_or(0, timeout_ns))
            .map_err(|cause| Error::on(&self.path, cause, FIX))
    }

    /// Releases the lock, if it is held. It can be taken again.
    pub fn release(&self) -> Result<()> {
        uapi::release(&self.file).map_err(|cause| Error::on(&self.path, cause, FIX))
    }
}

impl AsFd for DeviceLock {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}
