//! Keeps the processor running for a job, whatever the screen does.

use power_client::{Level, PowerManager};
use std::time::Duration;

fn main() -> power_client::Result<()> {
    let lock = PowerManager::connect()?.new_wake_lock(Level::Partial, "example:download");
    lock.acquire_for(Duration::from_secs(600))?;
    std::thread::sleep(Duration::from_secs(5));
    lock.release()
}
