//! Holds a guard of each kind in both Rust clients, and forks twice.
//!
//! The first child uses and drops what it inherited. The second never calls either client, and
//! outlives this process. The output is the first child's errors, and then the second child's pid.

use anyhow::{ensure, Result};
use nix::sys::wait::{waitpid, WaitStatus};
use nix::unistd::{alarm, fork, pause, ForkResult};
use power_client::{Level, PowerManager};
use suspend_client::{Client, Stats};

fn main() -> Result<()> {
    probes::require_guest()?;
    let (client, manager) = (Client::connect()?, PowerManager::connect()?);
    let (lock, autosuspend) = (client.acquire("hal-lock")?, client.enable_autosuspend()?);
    let app_lock = manager.new_wake_lock(Level::Partial, "app-lock");
    app_lock.acquire()?;
    let listener = manager.listen(drop)?;

    // SAFETY: the C library keeps its allocator usable in the child, and no other thread prints.
    // That the clients are safe to call there is what this program tests.
    let ForkResult::Parent { child } = (unsafe { fork() })? else {
        alarm::set(30);
        let (was_granted, was_held) = (lock.is_granted(), app_lock.is_held());
        drop((lock, autosuspend, listener));
        println!("{}", app_lock.release().unwrap_err());
        println!("{}", app_lock.acquire().unwrap_err());
        println!("{}", manager.status().unwrap_err());
        println!("{}", client.acquire("mine").unwrap_err());
        println!("{}", Stats::new().suspends().unwrap_err());
        ensure!(!was_granted && !was_held && !client.request("mine").is_granted());
        return Ok(());
    };
    let end = waitpid(child, None)?;
    ensure!(end == WaitStatus::Exited(child, 0), "the child ended with {end:?}");

    // SAFETY: the child only pauses.
    if let ForkResult::Parent { child } = unsafe { fork() }? {
        println!("{child}");
    }
    loop {
        pause();
    }
}
