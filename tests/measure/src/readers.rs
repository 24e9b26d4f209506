//! What it costs to take a lock while a reader loops over many names.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{anyhow, Result};
use wakelock_kernel::Kernel;

use crate::kernel::{Nodes, MODULE};
use crate::{report, ROUNDS};

const NAMES: usize = 4000;
const CALLS: u32 = 60;

pub fn locks_beside_a_reader() -> Result<()> {
    let nodes = Nodes::with_names(MODULE, NAMES)?;
    let lock = Kernel::system().device_lock("taker")?;
    let measure = |company: &str| {
        let acquire = cost_of_taking(|| Ok(lock.acquire(None)?), || Ok(lock.release()?))?;
        let sysfs_lock = cost_of_taking(|| nodes.lock_first(), || nodes.unlock_first())?;
        report(&format!("acquire_{company}"), acquire);
        report(&format!("sysfs_lock_{company}"), sysfs_lock);
        anyhow::Ok(())
    };
    for _ in 0..ROUNDS {
        measure("alone")?;
        let stop = AtomicBool::new(false);
        thread::scope(|scope| {
            let reader = scope.spawn(|| read_until(&stop));
            let measured = measure("with_reader");
            stop.store(true, Relaxed);
            reader.join().map_err(|_| anyhow!("the reader panicked"))?.and(measured)
        })?;
    }
    Ok(())
}

fn read_until(stop: &AtomicBool) -> Result<()> {
    while !stop.load(Relaxed) {
        Kernel::system().module_snapshot()?;
        fs::read(format!("{MODULE}/wake_unlock"))?;
    }
    Ok(())
}

/// The guest has one CPU, so only the call itself is timed, less the cost of reading the clock.
/// If it has to wait for the reader, the reader's instructions count.
fn cost_of_taking(take: impl Fn() -> Result<()>, release: impl Fn() -> Result<()>) -> Result<f64> {
    take().and_then(|()| release())?;
    let mut total = 0.0;
    for _ in 0..CALLS {
        // The reader runs meanwhile, and is preempted wherever it has got to.
        thread::sleep(Duration::from_micros(700));
        let times = [Instant::now(), Instant::now()];
        take()?;
        total += times[1].elapsed().as_nanos() as f64 - (times[1] - times[0]).as_nanos() as f64;
        release()?;
    }
    Ok(total / f64::from(CALLS))
}
