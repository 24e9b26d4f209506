//! What can go wrong, with its cause and its fix.

use std::io;
use std::path::{Path, PathBuf};

/// The result of a call into the kernel.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure. Each message is complete: it needs no chain of causes.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The kernel does not have this interface.
    #[error("{} does not exist: {fix}", path.display())]
    Missing {
        /// The node that was looked for.
        path: PathBuf,
        /// How to get it.
        fix: &'static str,
    },
    /// The caller may not take locks.
    #[error(
        "permission denied on {}: run as root, or with CAP_BLOCK_SUSPEND and access to that file",
        path.display()
    )]
    Denied {
        /// The node that refused.
        path: PathBuf,
        /// `EACCES` for the file's mode or label, `EPERM` for the capability.
        errno: i32,
    },
    /// The kernel's limit on names is reached.
    #[error(
        "the kernel has no room for another lock: release some, or raise the limit in \
         /sys/module/rust_wakelock/parameters (CONFIG_PM_WAKELOCKS_LIMIT for the C driver)"
    )]
    Full,
    /// The interface cannot carry this name.
    #[error("cannot use {name:?} as a kernel lock's name: {why}")]
    BadName {
        /// The start of the name.
        name: String,
        /// The rule that it breaks.
        why: &'static str,
    },
    /// An unlock named a lock that the kernel does not know, so it is not held.
    #[error("the kernel has no lock named {name:?}: it was never taken, or ended long ago")]
    NoSuchLock {
        /// The name.
        name: String,
    },
    /// Any other failure.
    #[error("cannot use {}: {cause}", path.display())]
    Io {
        /// The node that failed.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
}

impl Error {
    /// The nearest `errno`, for callers that answer in C's terms.
    pub fn errno(&self) -> i32 {
        match self {
            Self::Missing { .. } => libc::ENOENT,
            Self::Denied { errno, .. } => *errno,
            Self::Full => libc::ENOSPC,
            Self::BadName { .. } | Self::NoSuchLock { .. } => libc::EINVAL,
            Self::Io { cause, .. } => cause.raw_os_error().unwrap_or(libc::EIO),
        }
    }

    /// Explains a failure on `path`. `fix` says how to get the node, should it be missing.
    pub(crate) fn on(path: &Path, cause: io::Error, fix: &'static str) -> Self {
        let path = path.to_owned();
        match cause.raw_os_error() {
            Some(libc::ENOENT | libc::ENODEV | libc::ENXIO) => Self::Missing { path, fix },
            Some(errno @ (libc::EACCES | libc::EPERM)) => Self::Denied { path, errno },
            Some(libc::ENOSPC) => Self::Full,
            _ => Self::Io { path, cause },
        }
    }
}
