//! `soak SECONDS SEED [--plain]`: the guest's side of `cargo xtask soak`. See `docs/soak.md`.
//!
//! It uses none of the product's crates. `--plain` leaves out the faults, the real suspends and
//! the JVM.

mod audit;
mod census;
mod clients;
mod faults;
mod liveness;
mod machine;
mod observer;
mod process;
mod recorder;
mod round;
mod services;
mod soak;
mod watch;

use std::process::ExitCode;
use std::time::Duration;

use anyhow::{bail, Result};

fn run() -> Result<()> {
    probes::require_guest()?;
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (seconds, seed, is_plain) = match &arguments[..] {
        [seconds, seed] => (seconds, seed, false),
        [seconds, seed, flag] if flag == "--plain" => (seconds, seed, true),
        _ => bail!("usage: soak SECONDS SEED [--plain]"),
    };
    soak::run(Duration::from_secs(seconds.parse()?), seed.parse()?, is_plain)
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            println!("FAILED: {error:#}");
            ExitCode::FAILURE
        }
    }
}
