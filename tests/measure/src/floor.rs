//! A suspend service that does nothing: what Binder alone costs a stock client.

use std::time::Duration;

use anyhow::Result;
use suspend_binder::aidl::{BnSystemSuspend, BnWakeLock, ISystemSuspend, IWakeLock, WakeLockType};
use suspend_binder::{new_binder, Interface, Strong, SUSPEND_SERVICE};

struct Nothing;

impl Interface for Nothing {}

impl ISystemSuspend for Nothing {
    fn acquireWakeLock(
        &self,
        _kind: WakeLockType,
        _name: &str,
    ) -> suspend_binder::Result<Strong<dyn IWakeLock>> {
        Ok(new_binder!(BnWakeLock, Nothing))
    }
}

impl IWakeLock for Nothing {
    fn release(&self) -> suspend_binder::Result<()> {
        Ok(())
    }
}

/// Serves on the thread pool alone, as the HAL does, until it is killed.
pub fn serve() -> Result<()> {
    suspend_binder::start_thread_pool()?;
    let service = new_binder!(BnSystemSuspend, Nothing).as_binder();
    suspend_binder::publish(vec![(SUSPEND_SERVICE.into(), service)], Duration::from_secs(60))?;
    loop {
        std::thread::park();
    }
}
