//! Guests that run the power manager.

use std::time::Duration;

use crate::{Guest, Kernel, Run, Session};

/// Starts a script that has the functions of `tests/power/prelude.sh`.
pub fn start(guest: Guest, script: &str) -> Session {
    let preludes = [include_str!("../clients/prelude.sh"), include_str!("../power/prelude.sh")];
    guest.timeout(Duration::from_secs(240)).start(&format!("{}\n{script}", preludes.concat()))
}

/// Runs a script that suspends this often, and wakes it each time with the ACPI power button.
pub fn run(guest: Guest, suspends: usize, script: &str) -> Run {
    let mut session = start(guest, script);
    for _ in 0..suspends {
        session.wait_for_suspend();
        session.wake();
    }
    let run = session.finish();
    assert_eq!(run.suspends(), suspends);
    run
}

/// A guest whose power manager has this configuration.
pub fn configured(kernel: Kernel, config: &str) -> Guest {
    Guest::new(kernel).file("/etc/power-manager.toml", format!("version = 1\n{config}"))
}
