//! What the kernel module's boot tests share.

use crate::{Guest, Kernel, Run};

const PRELUDE: &str = include_str!("../kmod/prelude.sh");

/// Runs `script` after `kmod/prelude.sh`, which loads the module if need be.
pub fn run_in(guest: Guest, script: &str) -> Run {
    guest.file("prelude.sh", PRELUDE).run(&format!(". ./prelude.sh; {script}"))
}

/// The output of `script` in a guest with the module and no services.
pub fn output(kernel: Kernel, script: &str) -> String {
    run_in(Guest::new(kernel).bare(), script).stdout
}
