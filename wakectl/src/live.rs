//! Reads the running system into a [`Snapshot`].
//!
//! Looking changes nothing: no lock is taken, and `wakeup_count` is never read, because that
//! read blocks while a source is active. A service that does not answer costs only the deadline.

mod devices;
mod hal;
mod kernel;
mod kmsg;
mod power;
mod processes;

use crate::context::Root;
use crate::model::{Snapshot, Source};
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

/// How long services get to answer, all calls together.
pub const DEFAULT_DEADLINE: Duration = Duration::from_millis(1500);

/// Why a source could not be read.
struct Gap {
    reason: String,
    /// The device has no such layer.
    absent: bool,
}

impl Gap {
    fn unreadable(reason: impl ToString) -> Self {
        Gap { reason: reason.to_string(), absent: false }
    }

    fn absent(reason: &str) -> Self {
        Gap { reason: reason.to_owned(), absent: true }
    }
}

impl From<suspend_client::Error> for Gap {
    fn from(error: suspend_client::Error) -> Self {
        use suspend_client::Error;
        match error {
            // Android always has both services, and hides them from callers that SELinux refuses.
            Error::NotRunning(_) if cfg!(target_os = "android") => {
                Gap::unreadable("the service is hidden from this user; run as root")
            }
            Error::NoBinder(cause) if cause.to_lowercase().contains("permission denied") => {
                Gap::unreadable(cause)
            }
            Error::NoBinder(_) | Error::NoServiceManager | Error::NotRunning(_) => {
                Gap::absent("not running")
            }
            Error::TimedOut(_) => Gap::unreadable("no answer: the service is stopped or hung"),
            other => Gap::unreadable(other),
        }
    }
}

/// Notes whether `source` was read, and passes on what it gave.
fn record<T>(snapshot: &mut Snapshot, source: Source, result: Result<T, Gap>) -> Option<T> {
    match result {
        Ok(value) => {
            snapshot.seen.insert(source);
            Some(value)
        }
        Err(gap) => {
            snapshot.unseen.insert(source, gap.reason);
            snapshot.absent.extend(gap.absent.then_some(source));
            None
        }
    }
}

/// Takes snapshots of the running system. It never fails: what it cannot read is in
/// [`Snapshot::unseen`].
#[derive(Clone, Debug)]
pub struct Collector {
    root: Root,
    kernel_only: bool,
    deadline: Duration,
}

impl Default for Collector {
    fn default() -> Self {
        Self::new()
    }
}

impl Collector {
    /// A collector for this machine.
    pub fn new() -> Self {
        Collector { root: Root::system(), kernel_only: false, deadline: DEFAULT_DEADLINE }
    }

    /// Finds `sys`, `proc` and `dev` under `directory`. Unless that is `/`, no service is called.
    #[must_use]
    pub fn root(self, directory: impl Into<PathBuf>) -> Self {
        Collector { root: Root::at(directory), ..self }
    }

    /// Calls no service, and so wakes none.
    #[must_use]
    pub fn kernel_only(self) -> Self {
        Collector { kernel_only: true, ..self }
    }

    /// Sets how long services get to answer.
    #[must_use]
    pub fn deadline(self, deadline: Duration) -> Self {
        Collector { deadline, ..self }
    }

    /// The locks, the counters and the state of each layer. Cheap enough to repeat.
    pub fn snapshot(&self) -> Snapshot {
        self.collect(|_| {})
    }

    /// [`Self::snapshot`], with the kernel log, processes' timers, and the devices behind
    /// interrupts and wakeup sources.
    pub fn investigate(&self) -> Snapshot {
        self.collect(|snapshot| {
            let attempts = kmsg::recent_attempts(&self.root, snapshot.awake_ms);
            snapshot.attempts = record(snapshot, Source::KernelLog, attempts).unwrap_or_default();
            let handles = processes::wakeup_handles(&self.root, &mut snapshot.warnings);
            snapshot.handles = record(snapshot, Source::Processes, handles).unwrap_or_default();
            devices::trace(&self.root, snapshot);
        })
    }

    fn collect(&self, look_deeper: impl FnOnce(&mut Snapshot)) -> Snapshot {
        let started = Instant::now();
        let time_left = || self.deadline.saturating_sub(started.elapsed());
        let mut snapshot = Snapshot { live: true, ..Snapshot::default() };
        let (hal, power) = thread::scope(|scope| {
            let asking = (!self.kernel_only && self.root.is_system()).then(|| {
                (scope.spawn(|| hal::read(time_left)), scope.spawn(|| power::read(time_left())))
            });
            kernel::read(&self.root, &mut snapshot);
            look_deeper(&mut snapshot);
            let not_asked = || Gap { reason: "not asked".to_owned(), absent: !self.kernel_only };
            match asking {
                Some((hal, power)) => (joined(hal), joined(power)),
                None => (Err(not_asked()), Err(not_asked())),
            }
        });
        if let Some(hal) = record(&mut snapshot, Source::Hal, hal) {
            hal.add_to(&mut snapshot);
        }
        if let Some((state, locks)) = record(&mut snapshot, Source::Power, power) {
            snapshot.power = Some(state);
            snapshot.locks.extend(locks);
        }
        processes::name_holders(&self.root, &mut snapshot.locks);
        snapshot
    }
}

fn joined<T>(thread: thread::ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
