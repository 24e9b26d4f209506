//! `wakectl completions` and `wakectl man`: both are made from the definition of the arguments.

use crate::cli::Cli;
use crate::context::Context;
use anyhow::{Context as _, Result};
use clap::CommandFactory;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The shell that will read the script
    shell: clap_complete::Shell,
}

#[derive(clap::Args)]
pub(crate) struct ManArgs {
    /// Where wakectl.1 and a page for each command go, such as /usr/local/share/man/man1
    #[arg(value_name = "DIR")]
    directory: PathBuf,
}

pub(crate) fn run(args: Args, context: &mut Context) -> Result<ExitCode> {
    // The generator panics on a failed write, so it gets a buffer that cannot fail.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "wakectl", &mut script);
    std::io::Write::write_all(&mut context.out, &script)?;
    Ok(ExitCode::SUCCESS)
}

pub(crate) fn write_manual(ManArgs { directory }: ManArgs) -> Result<ExitCode> {
    std::fs::create_dir_all(&directory)
        .and_then(|()| clap_mangen::generate_to(Cli::command(), &directory))
        .with_context(|| format!("cannot write the manual into {}", directory.display()))?;
    Ok(ExitCode::SUCCESS)
}
