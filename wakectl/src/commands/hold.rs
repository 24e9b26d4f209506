//! `wakectl hold`: holds a lock until a timeout or a signal.

use crate::context::Context;
use crate::holding::{Hold, Options};
use crate::output;
use crate::signals::Signals;
use anyhow::Result;
use clap::builder::NonEmptyStringValueParser;
use std::process::ExitCode;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The lock's name
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    name: String,

    #[command(flatten)]
    options: Options,
}

pub(crate) fn run(args: Args, context: &mut Context) -> Result<ExitCode> {
    // Signals are caught late, so that Ctrl-C still ends a wait for a hung HAL.
    let hold = Hold::take(&context.root, &args.name, &args.options)?;
    let signals = Signals::catch()?;
    let name = output::escape(&args.name);
    output::hint(format_args!("holding {name} through {}; Ctrl-C lets go", hold.route()));
    signals.wait(hold.deadline)?;
    hold.release()?;
    Ok(ExitCode::SUCCESS)
}
