//! Holds a lock for three seconds.

fn main() -> suspend_client::Result<()> {
    let _awake = suspend_client::Client::connect()?.acquire("backup")?;
    std::thread::sleep(std::time::Duration::from_secs(3)); // Nothing suspends until `_awake` drops.
    Ok(())
}
