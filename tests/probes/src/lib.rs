//! What the guest-side test programs share.

use anyhow::{ensure, Result};

/// Fails outside the bench's guest, where a probe could suspend someone's machine.
pub fn require_guest() -> Result<()> {
    ensure!(
        std::path::Path::new("/etc/guest").exists(),
        "this program runs only in the test guest; use `cargo xtask vm --probes`"
    );
    Ok(())
}
