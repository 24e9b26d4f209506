//! Parses the command line, runs the command, and turns its result into an exit status.

use crate::commands::Command;
use crate::context::{Context, Root};
use crate::output::{self, Output};
use clap::Parser;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

const AFTER_HELP: &str = "Durations are written 500ms, 30s, 5m or 1h30m.
Exit status: 0 done, 1 failed, 2 wrong usage.";

/// Hold wake locks, and find out what keeps a device awake
#[derive(Parser)]
#[command(name = "wakectl", version, after_help = AFTER_HELP)]
pub(crate) struct Cli {
    /// Use DIR's sys, proc and dev in place of this machine's, and call no service
    #[arg(long, global = true, value_name = "DIR", display_order = 100)]
    root: Option<PathBuf>,

    #[command(subcommand)]
    command: Command,
}

/// Runs `wakectl` with this process's arguments.
pub fn main() -> ExitCode {
    let result = start_up().unwrap_or_else(|| run(Cli::parse()));
    result.unwrap_or_else(|error| {
        output::error(&error);
        ExitCode::FAILURE
    })
}

on_linux! {
    /// Sets up logging. If this process is the keeper of `run`, does that job instead.
    fn start_up() -> Option<anyhow::Result<ExitCode>> {
        use crate::holding::keeper;
        wakelock_log::init_with_level("wakectl", log::LevelFilter::Warn);
        let is_keeper = std::env::args_os().next()? == keeper::NAME;
        is_keeper.then(|| keeper::main().map(|()| ExitCode::SUCCESS))
    }
}

elsewhere! {
    fn start_up() -> Option<anyhow::Result<ExitCode>> {
        None
    }
}

fn run(cli: Cli) -> anyhow::Result<ExitCode> {
    let root = match cli.root {
        Some(directory) if !directory.is_dir() => {
            anyhow::bail!("--root {} is not a directory", directory.display())
        }
        Some(directory) => Root::at(directory),
        None => Root::system(),
    };
    let mut context = Context { root, out: Output::stdout() };
    let result = cli.command.run(&mut context);
    let flushed = context.out.flush();
    let status = result?;
    flushed?;
    Ok(status)
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::CommandFactory;

    #[test]
    fn the_arguments_are_consistent() {
        Cli::command().debug_assert();
    }
}
