//! Uses the power manager's client as an app would, and panics where it does not keep its word.
//!
//! `half-pair` takes a lock whose tag is not valid UTF-16. `freeze PID` changes the state 42 times
//! while Binder has that process frozen. `starve PID` lets that process open no more files.

use std::sync::mpsc;
use std::time::Duration;

use anyhow::{bail, Context, Result};
use power_client::aidl::{IPowerManager, NO_TIMEOUT};
use power_client::{Error, Level, PowerManager, SleepReason, Wakefulness};
use suspend_binder::backend::library::{ProcessState, FIRST_CALL_TRANSACTION};
use suspend_binder::{Interface, Status};

fn tags(manager: &PowerManager) -> Result<Vec<String>> {
    Ok(manager.status()?.locks.into_iter().map(|lock| lock.tag).collect())
}

fn counting(manager: &PowerManager) -> Result<()> {
    let lock = manager.new_wake_lock(Level::Partial, "counted");
    lock.acquire()?;
    lock.acquire()?;
    lock.release()?;
    assert!(lock.is_held() && tags(manager)? == ["counted"]);
    lock.release()?;
    assert!(!lock.is_held() && tags(manager)?.is_empty());
    assert_eq!(lock.release(), Err(Error::UnderLocked("counted".into())));

    let lock = manager.new_wake_lock(Level::Partial, "uncounted").counted(false);
    lock.acquire()?;
    lock.acquire()?;
    lock.release()?;
    assert!(!lock.is_held() && tags(manager)?.is_empty());
    Ok(lock.release()?)
}

fn timeout(manager: &PowerManager) -> Result<()> {
    let lock = manager.new_wake_lock(Level::Partial, "timed");
    lock.acquire_for(Duration::from_millis(200))?;
    while !tags(manager)?.is_empty() {
        std::thread::sleep(Duration::from_millis(50));
    }
    assert!(!lock.is_held());
    Ok(lock.release()?)
}

/// The daemon must hear of the timeout that is left, since it keeps the time.
fn timeout_left_by_a_release(manager: &PowerManager) -> Result<()> {
    let lock = manager.new_wake_lock(Level::Partial, "mixed");
    lock.acquire_for(Duration::from_secs(600))?;
    lock.acquire()?;
    assert_eq!(manager.status()?.locks[0].remaining_ms, None);
    lock.release()?;
    assert!(manager.status()?.locks[0].remaining_ms.is_some(), "it would be held for ever");
    lock.release()?;
    assert!(tags(manager)?.is_empty());
    Ok(())
}

fn half_pair(manager: &PowerManager) -> Result<()> {
    let session =
        suspend_binder::find::<dyn IPowerManager>(power_client::SERVICE)?.openSession()?;
    let object = session.as_binder();
    let proxy = object.as_proxy().context("the session is local")?;
    let mut call = proxy.prepare_transact(true)?;
    call.write(&1_i64)?;
    call.write("partial")?;
    // The tag is two units, "a" and a high surrogate, and then a NUL. The flags follow it.
    [2, 0xd800_0061, 0, 0_u32].iter().try_for_each(|word| call.write(word))?;
    call.write(&NO_TIMEOUT)?;
    let reply = proxy.submit_transact(FIRST_CALL_TRANSACTION, &call, 0)?;
    let status: Status = reply.context("no reply")?.read()?;
    assert!(status.is_ok(), "{status}");
    assert_eq!(tags(manager)?, ["a\u{fffd}"]);
    Ok(())
}

fn change_while_frozen(manager: &PowerManager, pid: i32) -> Result<()> {
    let freeze = |on| ProcessState::as_self().freeze_process(pid, on, Duration::from_secs(30));
    freeze(true)?;
    for _ in 0..20 {
        manager.wake_up()?;
        manager.go_to_sleep_no_doze(SleepReason::Application)?;
    }
    manager.wake_up()?;
    manager.go_to_sleep_no_doze(SleepReason::Hdmi)?;
    Ok(freeze(false)?)
}

fn starve(pid: i32) -> Result<()> {
    let limit = libc::rlimit { rlim_cur: 3, rlim_max: 3 };
    // SAFETY: `limit` outlives the call, and the old limit is not asked for.
    let result = unsafe { libc::prlimit(pid, libc::RLIMIT_NOFILE, &limit, std::ptr::null_mut()) };
    Ok(nix::errno::Errno::result(result).map(drop)?)
}

fn refusals(manager: &PowerManager) {
    let lock = manager.new_wake_lock(Level::Partial, "two\nlines");
    assert!(matches!(lock.acquire(), Err(Error::Refused(_))) && !lock.is_held());
    let refusal = manager.at(Duration::MAX).wake_up().unwrap_err();
    assert!(refusal.to_string().contains("future"), "{refusal}");
}

fn more_locks_than_a_page(manager: &PowerManager) -> Result<()> {
    let names: Vec<_> = (0..201).map(|number| format!("lock {number}")).collect();
    let locks: Vec<_> = names.iter().map(|it| manager.new_wake_lock(Level::Partial, it)).collect();
    locks.iter().try_for_each(|lock| lock.acquire())?;
    assert_eq!(tags(manager)?, names);
    drop(locks);
    assert!(tags(manager)?.is_empty());
    Ok(())
}

/// The callback calls back in, as one that saves its work before a suspend would.
fn listening(manager: &PowerManager) -> Result<()> {
    let (sender, heard) = mpsc::channel();
    let lock = manager.new_wake_lock(Level::Partial, "saving");
    let _listener = manager.listen(move |state| {
        lock.acquire().and_then(|()| lock.release()).unwrap();
        sender.send(state.wakefulness).unwrap();
    })?;
    manager.go_to_sleep(SleepReason::Hdmi)?;
    manager.wake_up()?;
    let expected = [Wakefulness::Awake, Wakefulness::Asleep, Wakefulness::Awake];
    assert_eq!(heard.iter().take(3).collect::<Vec<_>>(), expected);
    Ok(())
}

fn main() -> Result<()> {
    probes::require_guest()?;
    let manager = PowerManager::connect()?;
    let args: Vec<String> = std::env::args().skip(1).collect();
    match &args[..] {
        [] => {}
        [command] if command == "half-pair" => return half_pair(&manager),
        [command, pid] if command == "freeze" => {
            return change_while_frozen(&manager, pid.parse()?)
        }
        [command, pid] if command == "starve" => return starve(pid.parse()?),
        _ => bail!("give no arguments, `half-pair`, `freeze PID` or `starve PID`"),
    }
    counting(&manager)?;
    timeout(&manager)?;
    timeout_left_by_a_release(&manager)?;
    refusals(&manager);
    more_locks_than_a_page(&manager)?;
    listening(&manager)
}
