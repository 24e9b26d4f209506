//! The power manager's API for apps: wake locks, listeners, and control of the device.
//!
//! Start from [`PowerManager::connect`]; `examples/download.rs` is a whole program. Locks and
//! listeners end with their process, and come back by themselves after a restart of the daemon.
//! In a child of `fork`, dropping an inherited one does nothing, and every call fails until `exec`.

mod connection;
mod error;
mod holds;
mod listener;
mod manager;
mod wake_lock;

pub use error::Error;
pub use listener::Listener;
pub use manager::{status_within, PowerManager};
pub use power_core::{
    Blocker, Cause, Charger, Display, Level, LockStatus, Setting, SleepReason, State, Status,
    WakeReason, Wakefulness,
};
pub use wake_lock::WakeLock;

/// The daemon's name in the service manager.
pub const SERVICE: &str = "power";

/// What every call returns.
pub type Result<T> = std::result::Result<T, Error>;

/// The generated Binder interfaces, for the daemon.
#[doc(hidden)]
#[allow(missing_docs, clippy::all, clippy::undocumented_unsafe_blocks)]
pub mod aidl {
    include!(concat!(env!("OUT_DIR"), "/aidl.rs"));

    pub use wakelockrs::power::IPowerListener::{BnPowerListener, IPowerListener};
    pub use wakelockrs::power::IPowerManager::{
        BnPowerManager, IPowerManager, LOCKS_PER_PAGE, NOW,
    };
    pub use wakelockrs::power::IPowerSession::{
        BnPowerSession, IPowerSession, ACQUIRE_CAUSES_WAKEUP, NO_TIMEOUT, ON_AFTER_RELEASE,
        WAIT_FOR_NO_PROXIMITY,
    };
}

/// Whole milliseconds for the wire, rounded up so that no lock ends early.
fn millis(duration: std::time::Duration) -> i64 {
    i64::try_from(duration.as_nanos().div_ceil(1_000_000)).unwrap_or(i64::MAX)
}
