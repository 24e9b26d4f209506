//! A check for the commands that read many of this device's files.
//!
//! They go on without a file that will not open, so a lack of descriptors would look like a kernel
//! that lacks those files.

use anyhow::{anyhow, Result};

/// More than any command has open at once.
const NEEDED: usize = 16;

/// Fails, with the true cause, unless enough descriptors are free.
pub fn require_enough() -> Result<()> {
    let pipes: nix::Result<Vec<_>> = (0..NEEDED / 2).map(|_| nix::unistd::pipe()).collect();
    pipes.map(drop).map_err(|errno| {
        let cause = errno.desc();
        anyhow!("{cause}: this needs {NEEDED} free file descriptors; raise the limit (ulimit -n)")
    })
}
