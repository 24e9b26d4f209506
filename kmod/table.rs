// SPDX-License-Identifier: GPL-2.0

//! The table of locks as the kernel runs it: real sources with owners, a mutex, a collector.

use kernel::new_mutex;
use kernel::prelude::*;
use kernel::sync::Mutex;

use crate::logic::locks::{Layer, Locks, Source};
use crate::logic::syntax::Hold;
use crate::logic::{Id, Refusal};
use crate::sys;
use crate::sys::process::{self, Process, User};
use crate::sys::wakeup::{AllSources, WakeupSource};
use crate::sys::work::{Job, Work};

/// Logs a line through `core`'s formatting, which the `kernel` crate's differs from by version.
macro_rules! log {
    ($($argument:tt)*) => { pr_info!("{}\n", core::format_args!($($argument)*)) };
}

/// Who took a lock last.
#[derive(PartialEq)]
pub(crate) struct Owner {
    pub(crate) process: Process,
    pub(crate) user: User,
    pub(crate) comm: [u8; 16],
}

pub(crate) struct Lock {
    pub(crate) source: WakeupSource,
    pub(crate) owner: Option<Owner>,
}

impl Source for Lock {
    fn register(name: &[u8]) -> Result<Self, Refusal> {
        let source = WakeupSource::register(name).map_err(|_| Refusal::NoMemory)?;
        Ok(Self {
            source,
            owner: None,
        })
    }

    fn id(&self) -> Id {
        self.source.view().id()
    }

    fn name(&self) -> &[u8] {
        self.source.name()
    }

    fn hold(&mut self, hold: Hold) {
        match hold {
            Hold::UntilReleased => self.source.stay_awake(),
            Hold::Millis(ms) => self.source.stay_awake_for(ms),
        }
        let (user, comm) = (User::current(), process::current_comm());
        match &mut self.owner {
            Some(owner) if owner.process.is_current() => (owner.user, owner.comm) = (user, comm),
            owner => {
                *owner = Process::current().map(|process| Owner {
                    process,
                    user,
                    comm,
                })
            }
        }
        if sys::debug() {
            self.log_request(Some(hold));
        }
    }

    fn release(&mut self) {
        self.source.relax();
        if sys::debug() {
            self.log_request(None);
        }
    }

    fn is_active(&self) -> bool {
        self.source.view().is_active()
    }

    fn idle_seconds(&self) -> u64 {
        sys::now_ns().saturating_sub(self.source.view().counters().last_change) / 1_000_000_000
    }
}

impl Lock {
    #[cold]
    fn log_request(&self, hold: Option<Hold>) {
        let name = self.name().escape_ascii();
        let pid = Process::current()
            .and_then(|process| process.pid())
            .unwrap_or(0);
        let comm = process::current_comm();
        let comm = crate::text::command(&comm);
        match hold {
            Some(Hold::UntilReleased) => log!("lock \"{name}\" by {comm}[{pid}]"),
            Some(Hold::Millis(ms)) => log!("lock \"{name}\" for {ms} ms by {comm}[{pid}]"),
            None => log!("unlock \"{name}\" by {comm}[{pid}]"),
        }
    }
}

/// Every lock of the module. Dropping it releases them.
pub(crate) struct Table {
    locks: Work<Guarded>,
    pub(crate) all_sources: AllSources,
}

struct Guarded(Pin<KBox<Mutex<Locks<Lock>>>>);

impl Table {
    pub(crate) fn new() -> Result<Self> {
        let locks = new_mutex!(Locks::new(sys::random()), "rust_wakelock::Table");
        Ok(Self {
            locks: Work::new(Guarded(KBox::pin_init(locks, GFP_KERNEL)?))?,
            all_sources: AllSources::new()?,
        })
    }

    /// Looks, under the mutex.
    pub(crate) fn read<R>(&self, read: impl FnOnce(&Locks<Lock>) -> R) -> R {
        read(&self.locks.job().0.lock())
    }

    /// Serves a request, under the mutex. Only requests start the collector: it has no timer.
    pub(crate) fn change<R>(&self, change: impl FnOnce(&mut Locks<Lock>) -> R) -> R {
        let mut locks = self.locks.job().0.lock();
        let result = change(&mut locks);
        if locks.wants_collection(sys::limits) {
            self.locks.schedule();
        }
        result
    }
}

impl Job for Guarded {
    /// Removing a source sleeps, so the mutex is given up after each.
    fn run(&self) {
        while self.0.lock().collect_one(sys::limits()) {}
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        for lock in self
            .0
            .lock()
            .in_layer(Layer::Sysfs)
            .filter(|lock| lock.is_active())
        {
            log!("unloading: releasing \"{}\"", lock.name().escape_ascii());
        }
    }
}
