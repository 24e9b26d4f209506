//! `wakectl suspend --force`: suspends now, whatever is held.

use crate::context::Context;
use crate::{hal, nodes};
use anyhow::{ensure, Context as _, Result};
use std::process::ExitCode;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Confirm that held locks are to be ignored; `autosuspend` is the way that respects them
    #[arg(long, required = true)]
    force: bool,
}

pub(crate) fn run(_: Args, context: &mut Context) -> Result<ExitCode> {
    match hal::find(&context.root)? {
        Some(client) => ensure!(
            client.force_suspend().context("cannot suspend")?,
            "the kernel did not suspend; `wakectl stats` shows the step and device that failed"
        ),
        None => {
            nodes::require_sleep_state(&context.root, "mem")?;
            nodes::write(&context.root, nodes::STATE, "mem")
                .context("the kernel did not suspend")?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
