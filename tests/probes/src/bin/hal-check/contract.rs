//! What Android's clients rely on.

use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fs, thread};

use anyhow::Result;
use suspend_binder::aidl::{
    BnSuspendCallback, BnWakelockCallback, ISuspendCallback, ISuspendControlServiceInternal,
    IWakelockCallback, WakeLockType,
};
use suspend_binder::{
    all_locks, find, new_binder, new_token, refusal, Exception, Interface, Layout, Locker, Strong,
    INTERNAL_SERVICE,
};

use crate::{attempts, wait_for_attempts, wait_until, Interfaces, Part};

/// A callback of either kind that notes what it hears, under its own label.
#[derive(Clone, Default)]
pub struct Listener {
    label: &'static str,
    heard: Arc<Mutex<Vec<String>>>,
}

impl Listener {
    fn labelled(&self, label: &'static str) -> Self {
        Self { label, heard: self.heard.clone() }
    }

    pub fn for_wakeups(&self) -> Strong<dyn ISuspendCallback> {
        new_binder!(BnSuspendCallback, self.clone())
    }

    fn for_locks(&self) -> Strong<dyn IWakelockCallback> {
        new_binder!(BnWakelockCallback, self.clone())
    }

    pub fn heard(&self) -> Vec<String> {
        self.heard.lock().unwrap().clone()
    }

    fn note(&self, what: &str) -> suspend_binder::Result<()> {
        self.heard.lock().unwrap().push(format!("{}{what}", self.label));
        Ok(())
    }
}

impl Interface for Listener {}

impl ISuspendCallback for Listener {
    fn notifyWakeup(&self, _success: bool, reasons: &[String]) -> suspend_binder::Result<()> {
        self.note(&format!("{} {}", attempts(), !reasons.is_empty()))
    }
}

impl IWakelockCallback for Listener {
    fn notifyAcquired(&self) -> suspend_binder::Result<()> {
        self.note("+")
    }

    fn notifyReleased(&self) -> suspend_binder::Result<()> {
        self.note("-")
    }
}

pub fn locks(hal: &Interfaces) -> Result<()> {
    let first = hal.take("job")?;
    let second = hal.suspend.acquireWakeLock(WakeLockType::FULL, "job")?;
    let hal_hash = "082a58c2505b703702f34ab8abcb1d1b5e890be4";
    assert_eq!(
        (hal.suspend.getInterfaceVersion()?, &*hal.suspend.getInterfaceHash()?),
        (1, hal_hash)
    );
    assert_eq!((first.getInterfaceVersion()?, &*first.getInterfaceHash()?), (1, hal_hash));
    assert_eq!(hal.control.getInterfaceVersion()?, 1);
    assert_eq!(hal.control.getInterfaceHash()?, "34506b107801d68c881c2c7368ad4c676aed3e9b");
    assert_eq!(hal.internal.layout()?, Layout::WithFilter);

    let locker = Locker::new(hal.suspend.clone());
    let third = locker.acquire("job")?;
    let row = hal.row("job");
    assert_eq!((row.activeCount, row.isActive, row.isKernelWakelock), (3, true, false));
    assert_eq!(row.pid, std::process::id() as i32);

    // A second release, and the drop after it, must not end another lock.
    first.release()?;
    first.release()?;
    drop((first, third));
    wait_until(|| hal.row("job").activeCount == 1);
    drop(second);
    wait_until(|| !hal.row("job").isActive);
    let [job] = &all_locks(&hal.extension, true)?[..] else { panic!("expected one row") };
    assert_eq!((job.timesTaken, job.heldCount, job.uid, &*job.command), (3, 0, 0, "hal-check"));

    let holder = Part::start(&["hold", ""])?;
    assert_eq!((hal.row("").pid, hal.row("").isActive), (holder.pid(), true));
    let before = attempts();
    assert!(hal.internal.force_suspend()?);
    assert_eq!((attempts(), hal.row("").isActive), (before + 1, true));
    assert_eq!(hal.internal.suspend_stats()?.suspendAttemptCount, 0);
    drop(holder);
    wait_until(|| !hal.row("").isActive);

    fs::write("/sys/power/wake_lock", "script")?;
    wait_until(|| hal.row("script").isActive);
    let filtered = find::<dyn ISuspendControlServiceInternal>(INTERNAL_SERVICE)?;
    let rows = filtered.getWakeLockStatsFiltered(8 | 64)?;
    assert!(rows.iter().any(|row| row.name == "script" && row.isKernelWakelock && row.pid == -1));
    Ok(fs::write("/sys/power/wake_unlock", "script")?)
}

pub fn callbacks(hal: &Interfaces) -> Result<()> {
    let locks = Listener::default();
    let watcher = locks.for_locks();
    let watch = |name| hal.control.registerWakelockCallback(&watcher, name).unwrap();
    assert_eq!(["a", "b", "a", ""].map(watch), [true, true, false, false]);
    let holder = Part::start(&["hold", "a", "b", "c", "a"])?;
    drop(holder);
    wait_until(|| locks.heard().len() == 6);
    assert_eq!(locks.heard().concat(), "+++---");

    let wakeups = Listener::default();
    let (twice, once) = (wakeups.labelled("A").for_wakeups(), wakeups.labelled("B").for_wakeups());
    for callback in [&twice, &once, &twice] {
        assert!(hal.control.registerCallback(callback)?);
    }
    let (before, token) = (attempts(), new_token());
    assert!(hal.internal.enable_autosuspend(&token)?);
    wait_until(|| wakeups.heard().len() >= 6);
    assert!(hal.extension.disableAutosuspend(&token)?);
    let expected = [("A", 1), ("B", 1), ("A", 1), ("A", 2), ("B", 2), ("A", 2)];
    let expected = expected.map(|(label, nth)| format!("{label}{} true", before + nth));
    assert_eq!(wakeups.heard()[..6], expected);

    let made = (attempts() - before) as i64;
    assert_eq!(hal.internal.suspend_stats()?.suspendAttemptCount, made);
    assert_eq!(hal.internal.wakeup_stats()?.iter().map(|row| row.count).sum::<i64>(), made);
    Ok(())
}

pub fn tokens(hal: &Interfaces) -> Result<()> {
    fs::write("/sys/power/wake_lock", "zygote_kwl")?;
    let first = Part::start(&["enable"])?;
    assert!(!fs::read_to_string("/sys/power/wake_lock")?.contains("zygote_kwl"));
    let token = new_token();
    assert!(!hal.internal.enable_autosuspend(&token)? && !hal.internal.enable_autosuspend(&token)?);
    drop(first);
    wait_until(|| hal.extension.getStatus().unwrap().enabledBy.len() == 1);
    wait_for_attempts(2);

    assert!(
        hal.extension.disableAutosuspend(&token)? && !hal.extension.disableAutosuspend(&token)?
    );
    let before = attempts();
    thread::sleep(Duration::from_millis(500));
    assert_eq!(attempts(), before);
    assert!(hal.internal.enable_autosuspend(&token)?);
    wait_for_attempts(1);
    Ok(())
}

/// Prints what this user may do.
pub fn rights(hal: &Interfaces) -> Result<()> {
    let listener = Listener::default();
    let token = new_token();
    let results = [
        ("stats", hal.internal.wake_lock_stats().map(drop)),
        ("lock", hal.suspend.acquireWakeLock(WakeLockType::PARTIAL, "mine").map(drop)),
        ("session", Locker::new(hal.suspend.clone()).acquire("mine").map(drop)),
        ("callback", hal.control.registerCallback(&listener.for_wakeups()).map(drop)),
        ("watch", hal.control.registerWakelockCallback(&listener.for_locks(), "a").map(drop)),
        ("force", hal.internal.force_suspend().map(drop)),
        ("enable", hal.internal.enable_autosuspend(&token).map(drop)),
        ("disable", hal.extension.disableAutosuspend(&token).map(drop)),
        ("debug", hal.extension.setDebugLogging(false)),
    ];
    let mut allowed = Vec::new();
    for (action, result) in results {
        match result {
            Ok(()) => allowed.push(action),
            Err(status) => {
                assert!(matches!(refusal(&status), Some((Exception::Security, _))), "{status}")
            }
        }
    }
    println!("{}", allowed.join(" "));
    Ok(())
}
