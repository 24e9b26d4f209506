//! `cargo xtask soak`: the host's side of a long run under faults. See `docs/soak.md`.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use anyhow::{ensure, Context, Result};

use crate::guest::Job;
use crate::{demo, Arch, Guest, Kernel};

/// For starting up, for the last checks, and for faults that a short run has not yet met.
const OVERTIME: Duration = Duration::from_secs(15 * 60);
/// The guest's observer reads the kernel's log, and must lose none of it.
pub const KERNEL_ARGS: &str = "log_buf_len=1M";

/// Takes and drops locks of every kind under random faults, while an observer checks the rules
#[derive(clap::Args)]
pub struct Args {
    /// How long to run; at least until each kind of fault has struck
    #[arg(long, value_name = "N", default_value_t = 30)]
    #[arg(value_parser = clap::value_parser!(u64).range(0..=1440))]
    minutes: u64,
    /// Repeat the choices of an earlier run [default: a new one]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// The kernel to boot; `debug` adds failing allocations
    #[arg(long, value_name = "NAME", default_value = "rust")]
    kernel: Kernel,
    /// Strike with this fault alone, named as at the end of a run
    #[arg(long, value_name = "NAME")]
    fault: Option<String>,
}

/// Runs the command.
pub fn run(args: Args) -> Result<()> {
    let seed = args.seed.unwrap_or_else(|| RandomState::new().hash_one(()) % 1_000_000_000);
    let Args { minutes, kernel, fault, .. } = args;
    println!("seed {seed}");
    soak(kernel, Duration::from_secs(60 * minutes), seed, fault.as_deref()).with_context(|| {
        let fault = fault_flag(fault.as_deref());
        format!(
            "`cargo xtask soak --minutes {minutes} --seed {seed} --kernel {kernel}{fault}` failed"
        )
    })?;
    println!("passed");
    Ok(())
}

/// The flag as a shell reads it, or nothing.
fn fault_flag(name: Option<&str>) -> String {
    name.map_or(String::new(), |name| format!(" --fault '{}'", name.replace('\'', r"'\''")))
}

/// Runs a soak, printing its progress, and returns all that it printed.
pub fn soak(kernel: Kernel, length: Duration, seed: u64, fault: Option<&str>) -> Result<String> {
    ensure!(
        kernel.arch() == Arch::X86_64,
        "the soak needs suspend to RAM, which the {kernel} guest lacks; choose another kernel"
    );
    let guest = Guest::new(kernel).bare().java().cpus(2).kernel_args(KERNEL_ARGS);
    let guest = guest.copy_to(demo::compile_service("jni-shim/java")?, "/data/classes");
    let fault = fault_flag(fault);
    let script = format!("soak {} {seed}{fault} || ! tail -n 12 /var/log/* >&2", length.as_secs());
    let mut session = guest.timeout(length + OVERTIME).boot(Job::Collected(&script))?;
    while let Some(line) = session.next_line_waking()? {
        println!("{line}");
    }
    let run = session.end()?;
    let finding = run.stdout.split_once("FAILED: ").map_or("it crashed\n", |(_, finding)| finding);
    ensure!(run.status == 0, "{finding}\n{}", run.stderr);
    let by_qemu = format!("suspends to RAM: {}", run.suspends());
    ensure!(run.stdout.lines().any(|line| line == by_qemu), "QEMU disagrees; it saw {by_qemu}");
    Ok(run.stdout)
}
