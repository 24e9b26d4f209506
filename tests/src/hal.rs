//! Guests that start the suspend service themselves.

use std::time::Duration;

use xtask::checkout;

use crate::{clients, Guest, Kernel, Run};

/// A guest with no service and no module.
pub fn guest(kernel: Kernel) -> Guest {
    let prelude = checkout().join("tests/hal/prelude.sh");
    Guest::new(kernel).bare().copy_to(prelude, "/data/hal.sh").timeout(Duration::from_secs(600))
}

/// Runs `script` with the functions of `tests/hal/prelude.sh` and `tests/clients/prelude.sh`.
pub fn run(guest: Guest, script: &str) -> Run {
    clients::run(guest, &format!(". ./hal.sh; {script}"))
}
