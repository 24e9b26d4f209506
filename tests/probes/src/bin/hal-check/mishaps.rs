//! Clients that are odd, frozen or wasteful.

use std::time::Duration;

use anyhow::{Context, Result};
use suspend_binder::aidl::{ILockSessions, IWakeLock};
use suspend_binder::backend::library::{self, ProcessState};
use suspend_binder::{new_token, FromIBinder, Status, Strong};

use crate::contract::Listener;
use crate::faults::assert_over_limit;
use crate::{stay, wait_until, Interfaces, Part};

/// Sends `acquireWakeLock` by hand, with the name "a" and half of a surrogate pair.
pub fn half_a_pair(hal: &Interfaces) -> Result<()> {
    let service = hal.suspend.as_binder();
    let proxy = service.as_proxy().context("the service is remote")?;
    let mut request = proxy.prepare_transact(true)?;
    for word in [0, 2, 0xd83d_0061_u32, 0] {
        request.write(&word)?;
    }
    let reply = proxy.submit_transact(library::FIRST_CALL_TRANSACTION, &request, 0)?;
    let mut reply = reply.context("the call has a reply")?;
    assert!(reply.read::<Status>()?.is_ok());
    let _lock: Strong<dyn IWakeLock> = reply.read()?;
    assert!(hal.row("a\u{fffd}").isActive);
    Ok(())
}

pub fn listen(hal: &Interfaces) -> Result<()> {
    assert!(hal.control.registerCallback(&Listener::default().for_wakeups())?);
    stay(())
}

pub fn frozen_client(hal: &Interfaces) -> Result<()> {
    let listener = Part::start(&["listen"])?;
    ProcessState::as_self().freeze_process(listener.pid(), true, Duration::from_secs(10))?;
    hal.internal.enable_autosuspend(&new_token())?;
    let attempts = || hal.internal.suspend_stats().unwrap().suspendAttemptCount;
    wait_until(|| attempts() >= 5);
    let _awake = hal.take("counting")?;
    wait_until(|| hal.extension.getStatus().unwrap().phase == "locks");
    wait_until(|| {
        let slow = hal.extension.getStatus().unwrap().slowClients;
        slow.iter().any(|it| (it.client.pid, it.droppedEvents) == (listener.pid(), attempts()))
    });
    Ok(())
}

pub fn many_sessions(hal: &Interfaces) -> Result<()> {
    let extension = hal.suspend.as_binder().get_extension()?.context("it has sessions")?;
    let sessions = <dyn ILockSessions as FromIBinder>::try_from(extension)?;
    let mut open: Vec<_> = (0..256).map(|_| sessions.open()).collect::<Result<_, _>>()?;
    assert_over_limit(sessions.open(), "already has 256 lock sessions");
    open.pop();
    wait_until(|| sessions.open().is_ok());
    Ok(())
}

pub fn many_released_objects(hal: &Interfaces) -> Result<()> {
    let mut kept = Vec::new();
    for _ in 0..10_000 {
        kept.push(hal.take("spent")?);
        kept[kept.len() - 1].release()?;
    }
    wait_until(|| !hal.row("spent").isActive);
    wait_until(|| hal.take("one more").is_err());
    let refused = hal.suspend.acquireWakeLock(Default::default(), "one more");
    assert_over_limit(refused, "already has 10000 released IWakeLock objects");
    kept.pop();
    wait_until(|| hal.take("one more").is_ok());
    Ok(())
}

/// Takes and drops more names than get a wakeup source, and then holds one more.
pub fn many_names(hal: &Interfaces) -> Result<()> {
    let locker = suspend_binder::Locker::new(hal.suspend.clone());
    (0..1100).try_for_each(|number| locker.acquire(&format!("name{number}")).map(drop))?;
    stay(locker.acquire("last")?)
}

/// For each line of input, takes a stock lock from whichever service runs then.
pub fn stock_client() -> Result<()> {
    let mut held = Vec::new();
    for line in std::io::stdin().lines() {
        match line?.as_str() {
            "release" => held.clear(),
            name => held.push(Interfaces::connect()?.take(name)?),
        }
        println!("ok");
    }
    Ok(())
}

/// Sets the service's limit on open files.
pub fn limit_descriptors(hal: &Interfaces, limit: u64) -> Result<()> {
    let pid = hal.extension.getStatus()?.pid;
    let limit = libc::rlimit { rlim_cur: limit, rlim_max: 4096 };
    // SAFETY: `limit` is a valid `rlimit`, and a null pointer asks for no old value.
    let result = unsafe { libc::prlimit(pid, libc::RLIMIT_NOFILE, &limit, std::ptr::null_mut()) };
    Ok(nix::errno::Errno::result(result).map(drop)?)
}
