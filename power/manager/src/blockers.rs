//! The suspend blockers and autosuspend, in the suspend service. They outlast its restarts.
//!
//! A Binder call has no time limit, so a thread of its own makes the calls. The daemon says what it
//! wants, and waits for that to be so. If the service is slow, stopped or refuses, the daemon goes
//! on, and a kernel wakeup source stands in until the service has granted every blocker.

mod stand_in;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use power_core::Blocker;
use suspend_binder::{DeathLink, SUSPEND_SERVICE};
use suspend_client::{Autosuspend, Client, Error, WakeLock};

use stand_in::StandIn;

/// Android's way to switch autosuspend off, which works with every suspend service.
const LOCKOUT: &str = "PowerManager.SuspendLockout";
/// How long the daemon waits for the service. It does not wait again until that has answered.
const PATIENCE: Duration = Duration::from_secs(1);
/// How often to look whether the client has been granted what it still asks for.
const RECHECK: Duration = Duration::from_millis(250);

#[derive(Clone, Default)]
struct Wanted {
    locks: BTreeSet<&'static str>,
    /// Cleared only at the end. Until then, `LOCKOUT` is what stops autosuspend.
    autosuspend: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Trouble {
    Silent,
    NotGranted,
}

struct Progress {
    wanted: Wanted,
    /// How often the daemon has asked, and how many of those requests have been carried out.
    asked: u64,
    done: u64,
    trouble: Option<Trouble>,
    /// Held exactly while there is trouble.
    stand_in: StandIn,
    /// Why this process cannot be a client at all.
    fault: Option<Error>,
    /// The service that was being watched has died.
    has_died: bool,
}

impl Progress {
    fn set_trouble(&mut self, trouble: Option<Trouble>) {
        self.stand_in.hold(trouble.is_some());
        if std::mem::replace(&mut self.trouble, trouble) != trouble {
            match trouble {
                Some(trouble) => log::warn!("{}", trouble.describe()),
                None => log::info!("the suspend service has granted the blockers"),
            }
        }
    }
}

impl Trouble {
    fn describe(self) -> String {
        let cause = match self {
            Self::Silent => "does not answer; is suspend-hal stopped?",
            Self::NotGranted => "has not granted the blockers; is suspend-hal running?",
        };
        format!("the suspend service {cause} Meanwhile {} keeps the device up", stand_in::NAME)
    }
}

struct Shared {
    progress: Mutex<Progress>,
    changed: Condvar,
}

impl Shared {
    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_while<'a>(
        &self,
        progress: MutexGuard<'a, Progress>,
        limit: Option<Duration>,
        condition: impl FnMut(&mut Progress) -> bool,
    ) -> MutexGuard<'a, Progress> {
        let Some(limit) = limit else {
            return self
                .changed
                .wait_while(progress, condition)
                .unwrap_or_else(|it| it.into_inner());
        };
        let waited = self.changed.wait_timeout_while(progress, limit, condition);
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    /// The service's kernel locks can end with it, and the kernel's autosleep does not wait.
    fn watch_service(self: &Arc<Self>) -> Option<DeathLink> {
        let shared = Arc::clone(self);
        let on_death = move || {
            let mut progress = shared.progress();
            if !progress.wanted.locks.is_empty() {
                progress.set_trouble(Some(Trouble::NotGranted));
            }
            progress.has_died = true;
            progress.asked += 1;
            shared.changed.notify_all();
        };
        let service = suspend_binder::find_any(SUSPEND_SERVICE).ok()?;
        suspend_binder::link_to_death(&service, on_death).ok()
    }

    /// The calling thread. It sleeps with no timer while all is granted.
    fn serve(self: &Arc<Self>) {
        // Any other error is the service's, which may yet come.
        let fault = Client::connect().err().filter(|error| matches!(error, Error::Failed(_)));
        self.progress().fault = fault;
        let mut held = Held::default();
        let mut watch = None;
        let mut is_granted = true;
        loop {
            let limit = (!is_granted).then_some(RECHECK);
            let mut progress = self.wait_while(self.progress(), limit, |it| it.done == it.asked);
            let (wanted, asked) = (progress.wanted.clone(), progress.asked);
            let has_died = std::mem::take(&mut progress.has_died);
            drop(progress);
            watch = watch.filter(|_| !has_died).or_else(|| self.watch_service());
            is_granted = held.follow(&wanted) && (watch.is_some() || wanted.locks.is_empty());

            let mut progress = self.progress();
            progress.done = asked;
            if !is_granted {
                progress.set_trouble(Some(Trouble::NotGranted));
            } else if progress.asked == asked {
                progress.set_trouble(None);
            }
            self.changed.notify_all();
        }
    }
}

#[derive(Default)]
struct Held {
    locks: BTreeMap<&'static str, WakeLock>,
    autosuspend: Option<Autosuspend>,
}

impl Held {
    /// Takes new locks before old ones go, and returns whether all are granted.
    fn follow(&mut self, wanted: &Wanted) -> bool {
        let client = Client::deferred();
        for name in &wanted.locks {
            self.locks.entry(name).or_insert_with(|| client.request(name));
        }
        self.autosuspend = wanted
            .autosuspend
            .then(|| self.autosuspend.take().unwrap_or_else(|| client.request_autosuspend()));
        self.locks.retain(|name, _| wanted.locks.contains(name));
        self.locks.values().all(WakeLock::is_granted)
    }
}

/// When one of its methods returns, the device cannot suspend under a blocker that is wanted.
pub struct Blockers(Arc<Shared>);

impl Blockers {
    pub fn start(runtime_dir: &Path) -> Result<Self> {
        let stand_in = StandIn::new(runtime_dir)?;
        let wanted = Wanted::default();
        let progress = Progress {
            wanted,
            asked: 0,
            done: 0,
            trouble: None,
            stand_in,
            fault: None,
            has_died: false,
        };
        let shared = Arc::new(Shared { progress: Mutex::new(progress), changed: Condvar::new() });
        let blockers = Self(shared.clone());
        let thread = thread::Builder::new().name("blockers".into());
        thread.spawn(move || shared.serve()).context("cannot start a thread")?;
        let fault = blockers.change(|_| ()).fault.take();
        fault.map_or(Ok(blockers), |fault| Err(fault).context("cannot take suspend blockers"))
    }

    pub fn block(&self, blocker: Blocker) {
        drop(self.change(|wanted| _ = wanted.locks.insert(blocker.name())));
    }

    pub fn unblock(&self, blocker: Blocker) {
        drop(self.change(|wanted| _ = wanted.locks.remove(blocker.name())));
    }

    pub fn set_autosuspend(&self, on: bool) {
        drop(self.change(|wanted| {
            wanted.autosuspend |= on;
            _ = if on { wanted.locks.remove(LOCKOUT) } else { wanted.locks.insert(LOCKOUT) };
        }));
    }

    /// It has the thread look again, so that the answer is fresh.
    pub fn problem(&self) -> Option<String> {
        let progress = self.change(|_| ());
        let fault = progress.fault.as_ref().map(|fault| format!("cannot keep blockers: {fault}"));
        progress.trouble.map(Trouble::describe).or(fault)
    }

    fn change(&self, change: impl FnOnce(&mut Wanted)) -> MutexGuard<'_, Progress> {
        let mut progress = self.0.progress();
        change(&mut progress.wanted);
        progress.asked += 1;
        self.0.changed.notify_all();
        if progress.trouble != Some(Trouble::Silent) {
            progress = self.0.wait_while(progress, Some(PATIENCE), |it| it.done != it.asked);
            if progress.done != progress.asked {
                progress.set_trouble(Some(Trouble::Silent));
            }
        }
        progress
    }
}

impl Drop for Blockers {
    /// The locks end with the process, and autosuspend must end before they do.
    fn drop(&mut self) {
        drop(self.change(|wanted| wanted.autosuspend = false));
    }
}
