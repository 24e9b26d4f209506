//! `orphaned-lock hal|device NAME` takes a lock, forks a worker, prints the worker's pid, and exits
//! without a release.

use anyhow::{bail, Result};
use nix::errno::Errno;
use suspend_binder::aidl::{ISystemSuspend, WakeLockType};
use suspend_binder::{find, Strong, SUSPEND_SERVICE};

fn main() -> Result<()> {
    probes::require_guest()?;
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["hal", name] => {
            let hal: Strong<dyn ISystemSuspend> = find(SUSPEND_SERVICE)?;
            let _lock = hal.acquireWakeLock(WakeLockType::PARTIAL, name)?;
            leave_a_worker()
        }
        ["device", name] => {
            let lock = wakelock_kernel::Kernel::system().device_lock(name)?;
            lock.acquire(None)?;
            leave_a_worker()
        }
        _ => bail!("usage: orphaned-lock hal|device NAME"),
    }
}

/// The bare system call runs no fork handler, so the worker inherits every descriptor.
fn leave_a_worker() -> Result<()> {
    // SAFETY: with these arguments clone(2) is fork(2), and the child only calls pause(2).
    let worker = unsafe { libc::syscall(libc::SYS_clone, libc::SIGCHLD, 0, 0, 0, 0) };
    if Errno::result(worker)? == 0 {
        loop {
            nix::unistd::pause();
        }
    }
    println!("{worker}");
    std::process::exit(0)
}
