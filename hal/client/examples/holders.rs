//! Lists what keeps the system awake.

use std::time::Duration;

fn main() -> suspend_client::Result<()> {
    let stats = suspend_client::Stats::new().deadline(Duration::from_secs(10));
    for lock in stats.wake_locks()?.iter().filter(|lock| lock.active) {
        match lock.pid {
            Some(pid) => println!("{:?} is held by process {pid}", lock.name),
            None => println!("{:?} is active in the kernel", lock.name),
        }
    }
    Ok(())
}
