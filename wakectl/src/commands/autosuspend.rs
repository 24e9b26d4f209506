//! `wakectl autosuspend`: keeps autosuspend enabled for as long as it runs.

use crate::context::Context;
use crate::signals::Signals;
use crate::{hal, output};
use anyhow::{Context as _, Result};
use std::process::ExitCode;

pub(crate) fn run(context: &mut Context) -> Result<ExitCode> {
    let enable = || anyhow::Ok(hal::connect(&context.root)?.enable_autosuspend()?);
    let enabled = enable().context("cannot enable autosuspend")?;
    let signals = Signals::catch()?;
    output::hint("autosuspend is on: the device sleeps whenever no lock is held; Ctrl-C ends it");
    signals.wait(None)?;
    signals.stop_catching()?;
    drop(enabled);
    Ok(ExitCode::SUCCESS)
}
