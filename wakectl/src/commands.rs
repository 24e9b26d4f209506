//! One module for each subcommand: its `Args`, and `run(Args, &mut Context) -> Result<ExitCode>`.

#[cfg(feature = "completions")]
mod completions;

use crate::context::Context;
use anyhow::Result;
use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    // Finding out why.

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
