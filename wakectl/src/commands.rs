//! One module for each subcommand: its `Args`, and `run(Args, &mut Context) -> Result<ExitCode>`.

#[cfg(feature = "completions")]
mod completions;
mod input;
mod list;
mod why;

use crate::context::Context;
use anyhow::Result;
use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    // Finding out why.
    /// Name what keeps the device awake, and say what to do
    Why(why::Args),
    /// List the held locks of all layers
    List(list::Args),

    // Holding and suspending.

    // The power manager.

    // Setting up.
    /// Print a shell's completion script
    #[cfg(feature = "completions")]
    Completions(completions::Args),
    /// Write the manual pages into a directory
    #[cfg(feature = "completions")]
    Man(completions::ManArgs),
}

impl Command {
    pub(crate) fn run(self, context: &mut Context) -> Result<ExitCode> {
        match self {
            // Finding out why.
            Self::Why(args) => why::run(args, context),
            Self::List(args) => list::run(args, context),

            // Holding and suspending.

            // The power manager.

            // Setting up.
            #[cfg(feature = "completions")]
            Self::Completions(args) => completions::run(args, context),
            #[cfg(feature = "completions")]
            Self::Man(args) => completions::write_manual(args),
        }
    }
}
