//! The situations in which Android's own service fails.

use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::Result;
use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;
use suspend_binder::aidl::{BnSuspendCallback, ISuspendCallback};
use suspend_binder::{all_locks, new_binder, new_token, refusal, Exception, Interface, Locker};

use crate::contract::Listener;
use crate::{attempts, stay, wait_for_attempts, wait_until, Interfaces, Part};

struct Hangs;

impl Interface for Hangs {}

impl ISuspendCallback for Hangs {
    fn notifyWakeup(&self, _success: bool, _reasons: &[String]) -> suspend_binder::Result<()> {
        loop {
            thread::park();
        }
    }
}

pub fn hang(hal: &Interfaces) -> Result<()> {
    assert!(hal.control.registerCallback(&new_binder!(BnSuspendCallback, Hangs))?);
    stay(())
}

pub fn hung_clients(hal: &Interfaces) -> Result<()> {
    let lock = hal.take("setting up")?;
    let in_callback = Part::start(&["hang"])?;
    let in_ping = Part::start(&["enable"])?;
    kill(Pid::from_raw(in_ping.pid()), Signal::SIGSTOP)?;
    let responsive = Listener::default();
    assert!(hal.control.registerCallback(&responsive.for_wakeups())?);
    let before = attempts();
    lock.release()?;

    // Each call noted the kernel's count, so none was missed or came after the next attempt.
    wait_until(|| responsive.heard().len() >= 10);
    let expected: Vec<_> = (1..=10).map(|nth| format!("{} true", before + nth)).collect();
    assert_eq!(responsive.heard()[..10], expected);

    let slow = hal.extension.getStatus()?.slowClients;
    let slow: Vec<_> = slow.iter().map(|slow| (slow.client.pid, slow.call.as_str())).collect();
    assert_eq!(slow, [(in_callback.pid(), "notifyWakeup"), (in_ping.pid(), "ping")]);
    let mut dump = std::process::Command::new("wakectl");
    let dump = String::from_utf8(dump.args(["dump", "suspend_control_internal"]).output()?.stdout)?;
    let log = fs::read_to_string("/var/log/suspend-hal.log")?;
    for (pid, call) in slow {
        let who = format!("hal-check (pid {pid}, uid 0)");
        assert!(dump.contains(&format!("slow client: {who} in {call}")), "{dump}");
        assert_eq!(log.matches(&format!("{who} has not answered {call}")).count(), 1, "{log}");
    }

    drop((in_callback, in_ping));
    wait_until(|| {
        let status = hal.extension.getStatus().unwrap();
        status.slowClients.is_empty() && !status.autosuspendEnabled
    });
    Ok(())
}

#[track_caller]
pub fn assert_over_limit<T>(result: suspend_binder::Result<T>, words: &str) {
    let (kind, message) = refusal(&result.err().expect("a refusal")).expect("an exception");
    assert!(kind == Exception::IllegalState && message.contains(words), "{message}");
}

/// One client takes more than a reply has room for, and another must notice nothing.
pub fn flood(hal: &Interfaces) -> Result<()> {
    let bystander = Part::start(&["hold", "bystander"])?;
    let locker = Locker::new(hal.suspend.clone());
    let long = (1..1400).map(|number| format!("{number:-<250}"));
    let names = long.chain(["huge".repeat(25_000)]);
    let held: Vec<_> = names.map(|name| locker.acquire(&name)).collect::<Result<_, _>>()?;

    let rows = hal.internal.wake_lock_stats()?;
    assert!((1200..1400).contains(&rows.len()) && rows.iter().all(|row| row.isActive));
    assert!(rows.iter().any(|row| row.pid == bystander.pid()));
    let all = all_locks(&hal.extension, false)?;
    assert_eq!(all.len(), 1401);
    assert!(all.iter().all(|lock| lock.name.len() <= 256 && !lock.kernelName.is_empty()));

    let tokens: Vec<_> = (0..64).map(|_| new_token()).collect();
    tokens.iter().try_for_each(|token| hal.internal.enable_autosuspend(token).map(drop))?;
    assert_over_limit(hal.internal.enable_autosuspend(&new_token()), "64 autosuspend tokens");
    let callback = Listener::default().for_wakeups();
    (0..64).try_for_each(|_| hal.control.registerCallback(&callback).map(drop))?;
    assert_over_limit(hal.control.registerCallback(&callback), "64 wake-up callbacks");
    assert_eq!(attempts(), 0);

    drop((held, bystander));
    wait_for_attempts(1);
    Ok(())
}

pub fn lock_limit(hal: &Interfaces) -> Result<()> {
    let locker = Locker::new(hal.suspend.clone());
    let held: Vec<_> = (0..10_000).map(|_| locker.acquire("many")).collect::<Result<_, _>>()?;
    assert_over_limit(locker.acquire("one more"), "already has 10000 wake locks");
    assert!(hal.take("one more").is_err());
    Part::start(&["hold", "latecomer"])?;
    drop(held);
    wait_until(|| hal.extension.getStatus().unwrap().blockingLocks == 0);
    Ok(())
}

/// The kernel refuses every count while its own autosleep is on.
pub fn refused_count(hal: &Interfaces) -> Result<()> {
    fs::write("/sys/power/autosleep", "mem")?;
    let start = Instant::now();
    hal.internal.enable_autosuspend(&new_token())?;
    let refusals = || hal.extension.getStatus().unwrap().consecutiveRefusedCounts;
    wait_until(|| refusals() >= 9);
    thread::sleep(Duration::from_secs(1));
    assert!(refusals() <= 9 + start.elapsed().as_secs() as i64);
    assert_eq!(hal.internal.suspend_stats()?.suspendAttemptCount, 0);
    fs::write("/sys/power/autosleep", "off")?;
    wait_until(|| hal.internal.suspend_stats().unwrap().suspendAttemptCount > 0);
    Ok(())
}
