//! Callbacks that never return, and one that counts.

use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{ensure, Result};
use suspend_binder::aidl::{
    BnSuspendCallback, BnWakelockCallback, ISuspendCallback, ISuspendControlService,
    IWakelockCallback,
};
use suspend_binder::{new_binder, Interface, Strong, CONTROL_SERVICE};

static HEARD: AtomicU64 = AtomicU64::new(0);

fn control() -> Result<Strong<dyn ISuspendControlService>> {
    suspend_binder::start_thread_pool()?;
    Ok(suspend_binder::find(CONTROL_SERVICE)?)
}

pub fn register_hung(lock: &str) -> Result<()> {
    let control = control()?;
    ensure!(control.registerCallback(&new_binder!(BnSuspendCallback, Hung))?, "refused");
    let watcher = new_binder!(BnWakelockCallback, Hung);
    ensure!(control.registerWakelockCallback(&watcher, lock)?, "refused");
    Ok(())
}

pub fn register_counter() -> Result<()> {
    ensure!(control()?.registerCallback(&new_binder!(BnSuspendCallback, Counter))?, "refused");
    Ok(())
}

/// How many wake-ups the counter was told of.
pub fn heard() -> u64 {
    HEARD.load(Ordering::Relaxed)
}

struct Counter;

impl Interface for Counter {}

impl ISuspendCallback for Counter {
    fn notifyWakeup(&self, _: bool, _: &[String]) -> suspend_binder::Result<()> {
        HEARD.fetch_add(1, Ordering::Relaxed);
        Ok(())
    }
}

struct Hung;

pub fn hang() -> ! {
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
