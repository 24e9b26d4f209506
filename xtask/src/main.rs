//! `cargo xtask`: builds, boots, tests and measures wakelock-rs.

use std::fs;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use xtask::{bench, cache, deb, demo, soak, suite, vm, Kernel};

/// The test bench. Each command installs and builds what it needs.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    Demo(demo::Args),
    Test(suite::Args),
    Vm(vm::Args),
    Bench(bench::Args),
    Soak(soak::Args),
    /// Builds the Debian package, and prints its path
    Deb,
    /// Builds a guest kernel, and prints the folder to give to `make -C`
    Kernel {
        #[arg(default_value = "rust")]
        name: Kernel,
    },
    /// Empties the cache, so that the next run takes Debian's newest packages
    Clean,
}

fn main() -> ExitCode {
    run(Command::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}

fn run(command: Command) -> Result<ExitCode> {
    match command {
        Command::Demo(args) => return demo::run(args),
        Command::Test(args) => return suite::run(args),
        Command::Vm(args) => return vm::run(args),
        Command::Bench(args) => bench::run(args)?,
        Command::Soak(args) => soak::run(args)?,
        Command::Deb => println!("{}", deb::build()?.display()),
        Command::Kernel { name } => println!("{}", name.build()?.tree.display()),
        Command::Clean => clean()?,
    }
    Ok(ExitCode::SUCCESS)
}

/// By name, since `WAKELOCK_CACHE` may be a folder that holds other things too.
fn clean() -> Result<()> {
    for part in ["apt", "kernels", "logs", "modules", "pins", "sources", "tools"] {
        let dir = cache::root()?.join(part);
        if dir.exists() {
            fs::remove_dir_all(dir)?;
        }
    }
    Ok(())
}
