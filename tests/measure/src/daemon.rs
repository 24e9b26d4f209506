//! What the daemons cost while nothing happens.

use std::fs;
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::report;

pub fn idle(hal: &str, power_manager: &str) -> Result<()> {
    let daemons = [("hal", hal), ("power_manager", power_manager)];
    let before = [wake_ups(hal)?, wake_ups(power_manager)?];
    sleep(Duration::from_secs(30));
    for ((name, pid), before) in daemons.into_iter().zip(before) {
        report(&format!("{name}_idle_wakeups"), wake_ups(pid)? - before);
        report(&format!("{name}_idle_kb"), resident_kb(pid)?);
    }
    Ok(())
}

pub fn resident_kb(pid: &str) -> Result<f64> {
    // Exact, unlike the figure in `status`.
    field(&fs::read_to_string(format!("/proc/{pid}/smaps_rollup"))?, "Rss:")
}

/// How often any thread of the process has left the CPU.
fn wake_ups(pid: &str) -> Result<f64> {
    let mut switches = 0.0;
    for thread in fs::read_dir(format!("/proc/{pid}/task"))? {
        let status = fs::read_to_string(thread?.path().join("status"))?;
        switches += field(&status, "voluntary_ctxt_switches:")?;
        switches += field(&status, "nonvoluntary_ctxt_switches:")?;
    }
    Ok(switches)
}

fn field(text: &str, name: &str) -> Result<f64> {
    let value = text.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next());
    Ok(value.with_context(|| format!("no {name} line"))?.parse()?)
}
