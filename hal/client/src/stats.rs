//! Statistics and dumps. Looking takes no lock and starts nothing.
//!
//! ```no_run
#![doc = include_str!("../examples/holders.rs")]
//! ```

mod extension;
mod standard;

pub use extension::*;
pub use standard::*;

use crate::deadline::within;
use crate::{remote, Error, Result};
use nix::fcntl::OFlag;
use std::fs::File;
use std::io::Read;
use std::thread;
use std::time::Duration;
use suspend_binder::aidl::ISuspendExtension;
use suspend_binder::{InternalClient, Strong};
use wakelock_ledger::{no_thread, use_binder};

/// The service whose [`dump`](Stats::dump) describes the suspend HAL.
pub const HAL_SERVICE: &str = suspend_binder::INTERNAL_SERVICE;

/// The most that [`Stats::dump`] reads, in bytes.
pub const MAX_DUMP_BYTES: u64 = 64 << 20;

/// Reads from the suspend HAL, ours or that of Android 13 or later. Each call finds it afresh.
///
/// ```
/// use std::time::Duration;
///
/// # std::env::set_var("WAKELOCK_BINDER", "/nonexistent"); // Leave a real HAL alone.
/// match suspend_client::Stats::new().deadline(Duration::from_secs(1)).suspends() {
///     Ok(totals) => println!("{} attempts, {} failed", totals.attempts, totals.failed),
///     Err(error) if error.is_unavailable() => println!("no HAL here: {error}"),
///     Err(error) => println!("the HAL is unwell: {error}"),
/// }
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Stats {
    deadline: Option<Duration>,
}

impl Stats {
    /// A reader whose calls wait for as long as the service takes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes each call give up with [`Error::TimedOut`] after `limit`.
    #[must_use]
    pub fn deadline(self, limit: Duration) -> Self {
        Self { deadline: Some(limit) }
    }

    /// The HAL's own locks, latest first, and then the kernel's wakeup sources.
    pub fn wake_locks(&self) -> Result<Vec<LockStats>> {
        self.ask(|hal| Ok(converted(hal.wake_lock_stats()?, LockStats::new)))
    }

    /// What has ended suspend attempts, latest first.
    pub fn wakeups(&self) -> Result<Vec<WakeupStats>> {
        self.ask(|hal| Ok(converted(hal.wakeup_stats()?, WakeupStats::new)))
    }

    /// Totals over all autosuspend attempts.
    pub fn suspends(&self) -> Result<SuspendStats> {
        self.ask(|hal| hal.suspend_stats().map(SuspendStats::new))
    }

    /// What the HAL is doing, and why. `None` from a stock HAL.
    pub fn status(&self) -> Result<Option<Status>> {
        self.ask_extension(|extension| extension.getStatus().map(Status::new))
    }

    /// The HAL's own locks, with what Android has no field for. `None` from a stock HAL.
    pub fn lock_details(&self, include_inactive: bool) -> Result<Option<Vec<LockDetails>>> {
        self.ask_extension(move |extension| {
            Ok(converted(suspend_binder::all_locks(extension, include_inactive)?, LockDetails::new))
        })
    }

    /// Switches the HAL's debug logging. False from a stock HAL, which has no such switch.
    pub fn set_debug_logging(&self, enabled: bool) -> Result<bool> {
        Ok(self.ask_extension(move |extension| extension.setDebugLogging(enabled))?.is_some())
    }

    /// The `dumpsys` text of any Binder service, such as [`HAL_SERVICE`].
    pub fn dump(&self, service: &str, args: &[String]) -> Result<String> {
        let (name, args) = (service.to_owned(), args.to_vec());
        self.run(service, move || dump(&name, &args))
    }

    fn ask_extension<T: Send + 'static>(
        &self,
        call: impl FnOnce(&Strong<dyn ISuspendExtension>) -> suspend_binder::Result<T> + Send + 'static,
    ) -> Result<Option<T>> {
        self.ask(|hal| hal.extension()?.as_ref().map(call).transpose())
    }

    fn ask<T: Send + 'static>(
        &self,
        call: impl FnOnce(&InternalClient) -> suspend_binder::Result<T> + Send + 'static,
    ) -> Result<T> {
        self.run(HAL_SERVICE, || call(&remote::find_internal()?).map_err(remote::call_error))
    }

    fn run<T: Send + 'static>(
        &self,
        service: &str,
        call: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        use_binder(|| match self.deadline {
            Some(limit) => within(limit, service, call),
            None => call(),
        })
    }
}

fn dump(service: &str, args: &[String]) -> Result<String> {
    let object = suspend_binder::find_any(service).map_err(remote::lookup_error)?;
    let unreadable = |error| Error::Failed(format!("cannot read the dump of {service}: {error}"));
    let (reader, writer) =
        nix::unistd::pipe2(OFlag::O_CLOEXEC).map_err(|errno| unreadable(errno.into()))?;
    let read = move || {
        let mut text = Vec::new();
        File::from(reader).take(MAX_DUMP_BYTES + 1).read_to_end(&mut text).map(|_| text)
    };
    let reading = thread::Builder::new().spawn(read).map_err(no_thread)?;
    let written = suspend_binder::dump(&object, writer, args);
    let text = reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    let text = text.map_err(unreadable)?;
    if text.len() as u64 > MAX_DUMP_BYTES {
        let limit = MAX_DUMP_BYTES >> 20;
        let advice = "ask for one section at a time";
        return Err(Error::Failed(format!("the dump of {service} is over {limit} MiB; {advice}")));
    }
    written.map_err(remote::call_error)?;
    Ok(String::from_utf8_lossy(&text).into_owned())
}

fn converted<Wire, Plain>(rows: Vec<Wire>, convert: fn(Wire) -> Plain) -> Vec<Plain> {
    rows.into_iter().map(convert).collect()
}

/// AIDL has no unsigned numbers. A negative count is nonsense, and reads as 0.
fn count(value: i64) -> u64 {
    value.try_into().unwrap_or(0)
}

fn millis(value: i64) -> Duration {
    Duration::from_millis(count(value))
}
