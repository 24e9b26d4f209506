//! Checks the module's snapshot against `/sys/class/wakeup`.

use anyhow::{ensure, Result};
use wakelock_kernel::{Kernel, Snapshot, Source};

/// Counters only grow, so each of the class's must lie between those of two snapshots.
pub fn agree_with_sys_class() -> Result<()> {
    let kernel = Kernel::system();
    let before = sorted(kernel.module_snapshot()?);
    let class = sorted(kernel.class_snapshot()?);
    let after = sorted(kernel.module_snapshot()?);
    ensure!(
        before.len() == class.len(),
        "{} sources, but {} in the class",
        before.len(),
        class.len()
    );
    for ((before, class), after) in before.iter().zip(&class).zip(&after) {
        let (low, middle, high) = (counters(before), counters(class), counters(after));
        ensure!(
            (before.id, &before.name, before.active) == (class.id, &class.name, class.active)
                && (0..low.len()).all(|at| (low[at]..=high[at]).contains(&middle[at])),
            "{class:?} is not between {before:?} and {after:?}"
        );
    }
    let ever_moved = |at: &usize| class.iter().any(|source| counters(source)[*at] != 0);
    println!("agreed, with {} of 9 counters in use", (0..9).filter(ever_moved).count());
    Ok(())
}

fn sorted(mut snapshot: Snapshot) -> Vec<Source> {
    // The kernel registers this source before the class exists, so only the module shows it.
    snapshot.sources.retain(|source| source.name != b"autosleep");
    snapshot.sources.sort_by_key(|source| source.id);
    snapshot.sources
}

fn counters(source: &Source) -> [u128; 9] {
    [
        source.active_count.into(),
        source.event_count.into(),
        source.wakeup_count.into(),
        source.expire_count.into(),
        source.active_time.as_millis(),
        source.total_time.as_millis(),
        source.max_time.as_millis(),
        source.last_change.as_millis(),
        source.prevent_suspend_time.as_millis(),
    ]
}
