//! `wakectl run`: holds a lock while a command runs.

use crate::context::Context;
use crate::holding::{Hold, Options};
use crate::output;
use crate::signals::{Caught, Signals};
use anyhow::{Context as _, Result};
use clap::builder::NonEmptyStringValueParser;
use nix::sys::signal::{kill, Signal};
use nix::unistd::{getpid, getsid, Pid};
use std::ffi::OsString;
use std::io::ErrorKind;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, ExitCode};

// As a shell reports them.
const CANNOT_EXECUTE: u8 = 126;
const NOT_FOUND: u8 = 127;
const KILLED_BY: i32 = 128;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The lock's name [default: the command's]
    #[arg(long, value_parser = NonEmptyStringValueParser::new())]
    name: Option<String>,

    #[command(flatten)]
    options: Options,

    /// The command and its arguments. Its exit status is passed on
    #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND")]
    #[arg(value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

pub(crate) fn run(args: Args, context: &mut Context) -> Result<ExitCode> {
    let (program, arguments) = args.command.split_first().context("no command was given")?;
    let program = Path::new(program);
    let name = args.name.unwrap_or_else(|| {
        program.file_name().map_or("wakectl".into(), |name| name.to_string_lossy().into_owned())
    });

    let mut command = Command::new(program);
    let mut hold = Hold::take(&context.root, &name, &args.options)?;
    hold.keep_for(&context.root, command.args(arguments));
    let mut hold = Some(hold);
    let signals = Signals::catch()?;
    // Left alone, the last two would end this process, and the lock, under a running command.
    for signal in [Signal::SIGCHLD, Signal::SIGUSR1, Signal::SIGUSR2] {
        signals.also(signal)?;
    }
    let mut child = match command.spawn() {
        Ok(child) => child,
        Err(error) => {
            output::note(format_args!("cannot run {}: {error}", program.display()));
            let missing = error.kind() == ErrorKind::NotFound;
            return Ok(if missing { NOT_FOUND } else { CANNOT_EXECUTE }.into());
        }
    };

    let status = loop {
        if let Some(status) = child.try_wait().context("cannot wait for the command")? {
            break status;
        }
        match signals.wait(hold.as_ref().and_then(|hold| hold.deadline))? {
            Some(caught) if command_missed(caught) => {
                // The child is not reaped yet, so its pid is still its own.
                if let Err(errno) = kill(Pid::from_raw(child.id() as i32), caught.signal) {
                    output::note(format_args!("cannot pass {} on: {errno}", caught.signal));
                }
            }
            Some(_) => {}
            None => {
                output::note("the timeout has passed; the command goes on without the lock");
                release(hold.take());
            }
        }
    };
    release(hold);
    let code = status.code().unwrap_or_else(|| KILLED_BY + status.signal().unwrap_or(0));
    Ok(ExitCode::from(code as u8))
}

/// A terminal signals the whole process group, except that a hang-up reaches only the leader.
fn command_missed(caught: Caught) -> bool {
    match caught.signal {
        Signal::SIGCHLD => false,
        Signal::SIGHUP if getsid(None) == Ok(getpid()) => true,
        _ => !caught.from_kernel,
    }
}

/// A failed release is reported, but must not hide the command's own status.
fn release(hold: Option<Hold>) {
    if let Some(Err(error)) = hold.map(Hold::release) {
        output::error(&error);
    }
}
