//! `soak-client KIND`: one of the soak's clients. Each line of input is one request, and is
//! answered with `ok` or with what went wrong.
//!
//! | kind | requests |
//! |---|---|
//! | `sysfs`, `device` | `acquire NAME`, `release NAME`, `starve N` (fail the Nth allocation of the next request) |
//! | `binder`, `stock` | `acquire NAME`, `release NAME`; `stock` looks the HAL up only once |
//! | `c`, `rust`, `app` | `acquire NAME`, `release NAME`, `fork HOW NAME` (see [`child`]) |
//! | `user` | `sleep` (turn the screen off; `ok` only once it is), `hang NAME` (register callbacks that never return), `listen` (count wake-ups), `heard` (answers with that count) |

mod callbacks;
mod child;
mod libpower;

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;

use anyhow::{bail, Context, Result};
use power_client::{Level, PowerManager, SleepReason, Wakefulness};
use suspend_binder::aidl::{ISystemSuspend, IWakeLock, WakeLockType};
use suspend_binder::{Strong, SUSPEND_SERVICE};
use wakelock_kernel::{DeviceLock, Kernel};

#[derive(Default)]
struct Client {
    device: Option<DeviceLock>,
    closes_only: bool,
    hal: Option<Strong<dyn ISystemSuspend>>,
    binder: Option<Strong<dyn IWakeLock>>,
    connection: Option<suspend_client::Client>,
    rust: Option<suspend_client::WakeLock>,
    power: Option<PowerManager>,
    app: Option<power_client::WakeLock>,
    listener: Option<power_client::Listener>,
    starve: Option<String>,
}

impl Client {
    fn serve(&mut self, kind: &str, request: &str, name: &str) -> Result<()> {
        match (kind, request) {
            (_, "starve") => self.starve = Some(name.to_owned()),
            ("sysfs", "acquire") => fs::write("/sys/power/wake_lock", name)?,
            ("sysfs", "release") => fs::write("/sys/power/wake_unlock", name)?,
            ("device", "acquire") => {
                let lock = Kernel::system().device_lock(name)?;
                lock.acquire(None)?;
                self.device = Some(lock);
            }
            ("device", "release") => {
                let lock = self.device.take().context("not held")?;
                self.closes_only = !self.closes_only;
                if !self.closes_only {
                    lock.release()?;
                }
            }
            ("binder" | "stock", "acquire") => self.acquire_object(name, kind == "binder")?,
            ("binder" | "stock", "release") => {
                match self.binder.take().context("not held")?.release() {
                    Err(status) if !suspend_binder::is_dead(&status) => bail!("{status}"),
                    _ => {}
                }
            }
            ("c", "acquire" | "release") => libpower::call(request, name)?,
            ("rust", "acquire") => self.rust = Some(self.connection()?.acquire(name)?),
            ("rust", "release") => drop(self.rust.take().context("not held")?),
            (_, "fork") => child::fork(self, kind, name)?,
            ("app", "acquire") => {
                let lock = self.power()?.new_wake_lock(Level::Partial, name);
                lock.acquire()?;
                self.app = Some(lock);
            }
            ("app", "release") => self.app.take().context("not held")?.release()?,
            ("user", "sleep") => self.sleep()?,
            ("user", "hang") => {
                callbacks::register_hung(name)?;
                self.listener = Some(self.power()?.listen(|_| callbacks::hang())?);
            }
            ("user", "listen") => callbacks::register_counter()?,
            ("user", "heard") => bail!("{}", callbacks::heard()),
            _ => bail!("a {kind} client has no request {request:?}"),
        }
        Ok(())
    }

    fn connection(&mut self) -> Result<&suspend_client::Client> {
        let client = self.connection.take().map_or_else(suspend_client::Client::connect, Ok)?;
        Ok(self.connection.insert(client))
    }

    fn power(&mut self) -> Result<PowerManager> {
        let manager = self.power.take().map_or_else(PowerManager::connect, Ok)?;
        Ok(self.power.insert(manager).clone())
    }

    fn sleep(&mut self) -> Result<()> {
        let manager = self.power()?;
        let status = manager.status()?;
        if status.state.wakefulness != Wakefulness::Asleep {
            manager.go_to_sleep(SleepReason::Application)?;
            bail!("the power manager was {}", status.state.wakefulness);
        }
        // Apps' locks are the observer's business.
        match status.blockers.iter().find(|name| !name.ends_with(".WakeLocks")) {
            Some(blocker) => bail!("the power manager holds {blocker}"),
            None => Ok(()),
        }
    }

    /// Android's own interface, with none of our client's recovery.
    fn acquire_object(&mut self, name: &str, looks_up: bool) -> Result<()> {
        let known = self.hal.take().filter(|_| !looks_up);
        let hal = known.map_or_else(|| suspend_binder::find(SUSPEND_SERVICE), Ok)?;
        self.binder = Some(self.hal.insert(hal).acquireWakeLock(WakeLockType::PARTIAL, name)?);
        Ok(())
    }
}

/// Runs `request` with the kernel set to fail this thread's `nth` allocation.
fn starved(nth: &str, request: impl FnOnce() -> Result<()>) -> Result<Result<()>> {
    let node = File::options().write(true).open("/proc/thread-self/fail-nth")?;
    node.write_at(nth.as_bytes(), 0)?;
    let result = request();
    // The count may run out in this very write, which then fails and needs no repeat.
    let _ = node.write_at(b"0", 0);
    Ok(result)
}

fn main() -> Result<()> {
    probes::require_guest()?;
    let kind = std::env::args().nth(1).context("usage: soak-client KIND")?;
    let mut client = Client::default();
    for line in io::stdin().lines() {
        let line = line?;
        let (request, name) = line.split_once(' ').unwrap_or((&line, ""));
        let result = match client.starve.take() {
            Some(nth) => starved(&nth, || client.serve(&kind, request, name))?,
            None => client.serve(&kind, request, name),
        };
        match result {
            Ok(()) => println!("ok"),
            Err(error) => println!("{}", format!("{error:#}").replace('\n', " ")),
        }
    }
    Ok(())
}
