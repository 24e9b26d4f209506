//! `wakectl power hold`: holds an app's lock until a timeout or a signal.

use crate::signals::Signals;
use crate::{duration, output};
use anyhow::Result;
use clap::builder::NonEmptyStringValueParser;
use power_client::{Level, PowerManager};
use std::time::{Duration, Instant};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The lock's name
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    tag: String,
    /// What the lock keeps on
    #[arg(long, default_value = "partial", value_parser = super::one_of::<Level>(Level::NAMES))]
    level: Level,
    /// Let go after this long
    #[arg(long, value_name = "DURATION", value_parser = duration::parse_positive)]
    timeout: Option<Duration>,
    /// With a screen level: wake the device
    #[arg(long)]
    acquire_causes_wakeup: bool,
    /// With a screen level: keep the screen on for one more timeout afterwards
    #[arg(long)]
    on_after_release: bool,
    /// With the proximity level: after a signal, leave the screen off until it is uncovered
    #[arg(long)]
    wait_for_no_proximity: bool,
}

pub(super) fn run(args: &Args, manager: &PowerManager) -> Result<()> {
    let lock = manager
        .new_wake_lock(args.level, &args.tag)
        .acquire_causes_wakeup(args.acquire_causes_wakeup)
        .on_after_release(args.on_after_release);
    args.timeout.map_or_else(|| lock.acquire(), |timeout| lock.acquire_for(timeout))?;
    let signals = Signals::catch()?;
    output::hint(format_args!("holding {}; Ctrl-C lets go", output::escape(&args.tag)));
    signals.wait(args.timeout.map(|timeout| Instant::now() + timeout))?;
    signals.stop_catching()?;
    Ok(if args.wait_for_no_proximity { lock.release_when_uncovered() } else { lock.release() }?)
}
