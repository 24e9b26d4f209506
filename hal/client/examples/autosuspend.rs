//! Lets the system sleep once it has started, and ends once it has slept.

use std::{thread::sleep, time::Duration};
use suspend_client::{Client, Stats};

fn main() -> suspend_client::Result<()> {
    let client = Client::connect()?;
    // The lock comes first: once autosuspend is on, the system may sleep at any moment.
    let starting = client.acquire("starting")?;
    let _autosuspend = client.enable_autosuspend()?;
    println!("started");
    drop(starting);

    while Stats::new().suspends().map(|totals| totals.attempts == totals.failed)? {
        sleep(Duration::from_millis(10));
    }
    println!("slept");
    Ok(())
}
