//! Failures to reach Binder or a service, and the exceptions that a service can raise.

use std::time::Duration;

/// Why Binder, or a service on it, could not be reached.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The kernel offers no Binder device.
    #[error(
        "there is no Binder device at {0}; use a kernel with CONFIG_ANDROID_BINDER_IPC_RUST, or \
         CONFIG_ANDROID_BINDER_IPC and CONFIG_ANDROID_BINDERFS, and mount binderfs on \
         /dev/binderfs; or name the device in WAKELOCK_BINDER"
    )]
    NoDevice(String),
    /// The device is there, but unusable.
    #[error("cannot use the Binder device {path}: {cause}")]
    Device {
        /// The device.
        path: String,
        /// What went wrong.
        cause: String,
    },
    /// This process is a child of `fork`, and its parent had used Binder.
    #[error(
        "this process is a child of fork, and cannot use its parent's Binder connection; call exec \
         first, or fork before the first wake lock call"
    )]
    Forked,
    /// Nothing answers as the service manager.
    #[error("no Binder service manager answers; start one (servicemanager or rsb_hub)")]
    NoServiceManager,
    /// The service is not registered.
    #[error("the Binder service {name} is not running{}", waited_for(*.waited))]
    NotFound {
        /// The service.
        name: String,
        /// How long it was waited for.
        waited: Duration,
    },
    /// The service manager refused, or the service is not what its name promises.
    #[error("the Binder service {name}: {cause}")]
    Service {
        /// The service.
        name: String,
        /// What went wrong.
        cause: String,
    },
    /// No thread could be started to serve Binder.
    #[error(
        "cannot start a thread for Binder: {0}; raise the limit on processes (ulimit -u, TasksMax=)"
    )]
    NoThread(String),
}

impl Error {
    /// Whether the same request may succeed once another process has started.
    pub fn is_transient(&self) -> bool {
        matches!(self, Self::NoServiceManager | Self::NotFound { .. })
    }
}

fn waited_for(waited: Duration) -> String {
    if waited.is_zero() {
        String::new()
    } else {
        format!(" (waited {waited:?})")
    }
}

/// The kinds of refusal that [`exception`](crate::exception) can send to a caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exception {
    /// The caller may not do this.
    Security,
    /// An argument is wrong.
    IllegalArgument,
    /// The request is fine, but not now: a limit has been reached, say.
    IllegalState,
    /// This system cannot do it.
    UnsupportedOperation,
}
