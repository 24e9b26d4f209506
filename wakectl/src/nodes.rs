//! Writing to the kernel's suspend controls.

use crate::context::Root;
use anyhow::{anyhow, ensure, Result};
use std::fs::File;
use std::io::{self, ErrorKind, Write};

/// The node that starts a suspend.
pub const STATE: &str = "/sys/power/state";

/// The node that says what kind of sleep `mem` is.
pub const MEM_SLEEP: &str = "/sys/power/mem_sleep";
/// The node that makes a suspend turn back early.
pub const PM_TEST: &str = "/sys/power/pm_test";
/// The node that says how long such a suspend stays in its stage.
pub const PM_TEST_DELAY: &str = "/sys/module/suspend/parameters/pm_test_delay";
/// The node that has the kernel suspend by itself.
pub const AUTOSLEEP: &str = "/sys/power/autosleep";

/// Whether the kernel suspends by itself whenever it knows of no lock.
pub fn autosleep_is_on(root: &Root) -> bool {
    root.read(AUTOSLEEP).is_ok_and(|state| state != "off")
}

/// The choice in force in a node that lists them all, as in `s2idle [deep]`; else the whole text.
pub fn selected(text: &str) -> &str {
    text.split(['[', ']']).nth(1).unwrap_or(text)
}

/// Writes `value` to an existing node, in one call.
pub fn try_write(root: &Root, node: &str, value: &str) -> io::Result<()> {
    let mut file = File::options().write(true).truncate(true).open(root.path(node))?;
    // Not `write_all`: it would repeat an interrupted write, and so suspend twice.
    file.write(format!("{value}\n").as_bytes()).map(drop)
}

/// As [`try_write`], with an error that says what to do.
pub fn write(root: &Root, node: &str, value: &str) -> Result<()> {
    try_write(root, node, value).map_err(|error| {
        let fix = match error.kind() {
            ErrorKind::PermissionDenied => "; run as root",
            _ => "; `wakectl doctor` checks the set-up, and `wakectl stats` shows failed suspends",
        };
        anyhow!("cannot write {value} to {node}: {error}{fix}")
    })
}

/// Fails unless the kernel offers this sleep state.
pub fn require_sleep_state(root: &Root, state: &str) -> Result<()> {
    let offered = root.read(STATE).unwrap_or_default();
    ensure!(
        !offered.is_empty(),
        "this kernel cannot suspend: {STATE} offers nothing; build it with CONFIG_SUSPEND=y"
    );
    ensure!(
        offered.split_whitespace().any(|word| word == state),
        "this kernel has no sleep state called {state}; it offers: {offered}"
    );
    Ok(())
}
