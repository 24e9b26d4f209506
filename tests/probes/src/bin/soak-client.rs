//! `soak-client KIND`: one of the soak's clients. Each line of input is one request, and is
//! answered with `ok` or with what went wrong.
//!
//! | kind | requests |
//! |---|---|
//! | `sysfs`, `device` | `acquire NAME`, `release NAME`, `starve N` (fail the Nth allocation of the next request) |
//! | `binder`, `c`, `app` | `acquire NAME`, `release NAME` |
//! | `user` | `sleep` (turn the screen off; `ok` only once it is), `hang` (register callbacks that never return) |

use std::ffi::{c_char, c_int, c_void, CStr, CString};
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;

use anyhow::{bail, ensure, Context, Result};
use power_client::{Level, PowerManager, SleepReason, Wakefulness};
use suspend_binder::aidl::{
    BnSuspendCallback, BnWakelockCallback, ISuspendCallback, ISuspendControlService,
    ISystemSuspend, IWakeLock, IWakelockCallback, WakeLockType,
};
use suspend_binder::{new_binder, Interface, Strong, CONTROL_SERVICE, SUSPEND_SERVICE};
use wakelock_kernel::{DeviceLock, Kernel};

#[derive(Default)]
struct Client {
    device: Option<DeviceLock>,
    closes_only: bool,
    binder: Option<Strong<dyn IWakeLock>>,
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
            ("binder", "acquire") => self.binder = Some(acquire_object(name)?),
            ("binder", "release") => match self.binder.take().context("not held")?.release() {
                Err(status) if !suspend_binder::is_dead(&status) => bail!("{status}"),
                _ => {}
            },
            ("c", "acquire" | "release") => call_libpower(request, name)?,
            ("app", "acquire") => {
                let lock = self.power()?.new_wake_lock(Level::Partial, name);
                lock.acquire()?;
                self.app = Some(lock);
            }
            ("app", "release") => self.app.take().context("not held")?.release()?,
            ("user", "sleep") => self.sleep()?,
            ("user", "hang") => self.hang(name)?,
            _ => bail!("a {kind} client has no request {request:?}"),
        }
        Ok(())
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

    fn hang(&mut self, lock: &str) -> Result<()> {
        suspend_binder::start_thread_pool()?;
        let control = suspend_binder::find::<dyn ISuspendControlService>(CONTROL_SERVICE)?;
        ensure!(control.registerCallback(&new_binder!(BnSuspendCallback, Hung))?, "refused");
        let watcher = new_binder!(BnWakelockCallback, Hung);
        ensure!(control.registerWakelockCallback(&watcher, lock)?, "refused");
        self.listener = Some(self.power()?.listen(|_| hang())?);
        Ok(())
    }
}

/// Android's own interface, with none of our client's recovery.
fn acquire_object(name: &str) -> Result<Strong<dyn IWakeLock>> {
    let hal = suspend_binder::find::<dyn ISystemSuspend>(SUSPEND_SERVICE)?;
    Ok(hal.acquireWakeLock(WakeLockType::PARTIAL, name)?)
}

fn call_libpower(request: &str, name: &str) -> Result<()> {
    type Acquire = unsafe extern "C" fn(c_int, *const c_char) -> c_int;
    type Release = unsafe extern "C" fn(*const c_char) -> c_int;
    const PARTIAL_WAKE_LOCK: c_int = 1;
    let id = CString::new(name)?;
    let result = if request == "acquire" {
        let symbol = libpower_symbol(c"acquire_wake_lock")?;
        // SAFETY: `power.h` declares the function with this type, and `id` is a C string.
        unsafe {
            std::mem::transmute::<*mut c_void, Acquire>(symbol)(PARTIAL_WAKE_LOCK, id.as_ptr())
        }
    } else {
        let symbol = libpower_symbol(c"release_wake_lock")?;
        // SAFETY: as above.
        unsafe { std::mem::transmute::<*mut c_void, Release>(symbol)(id.as_ptr()) }
    };
    ensure!(result == 0, "libpower returned {result}");
    Ok(())
}

fn libpower_symbol(name: &CStr) -> Result<*mut c_void> {
    // SAFETY: the name is a C string, and loading our library runs nothing that needs more.
    let library = unsafe { libc::dlopen(c"libpower.so".as_ptr(), libc::RTLD_NOW) };
    ensure!(!library.is_null(), "cannot load libpower.so");
    // SAFETY: the handle is open, and is never closed.
    let symbol = unsafe { libc::dlsym(library, name.as_ptr()) };
    ensure!(!symbol.is_null(), "libpower.so lacks {name:?}");
    Ok(symbol)
}

struct Hung;

fn hang() -> ! {
    loop {
        std::thread::park();
    }
}

impl Interface for Hung {}

impl ISuspendCallback for Hung {
    fn notifyWakeup(&self, _: bool, _: &[String]) -> suspend_binder::Result<()> {
        hang()
    }
}

impl IWakelockCallback for Hung {
    fn notifyAcquired(&self) -> suspend_binder::Result<()> {
        hang()
    }

    fn notifyReleased(&self) -> suspend_binder::Result<()> {
        hang()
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
