//! `wakectl power`: looks at the power manager, and controls it.

mod hold;
mod settings;
mod status;

use crate::context::Context;
use crate::duration;
use anyhow::{ensure, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use power_client::{PowerManager, SleepReason, Wakefulness};
use std::process::ExitCode;
use std::str::FromStr;
use std::time::Duration;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// How long to wait for a power manager that is starting
    #[arg(long, global = true, value_name = "DURATION", default_value = "5s")]
    #[arg(value_parser = duration::parse)]
    wait: Duration,

    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Show the state, the apps' locks and the suspend blockers
    Status(status::Args),
    /// Print the state, and then each change
    Watch(status::Args),
    /// Turn the screen off
    Sleep {
        /// The reason to record
        #[arg(long, default_value = "application")]
        #[arg(value_parser = one_of::<SleepReason>(SleepReason::NAMES))]
        reason: SleepReason,
        /// Do not doze first
        #[arg(long)]
        no_doze: bool,
    },
    /// Turn the screen on
    Wake,
    /// Start the screen saver
    Nap,
    /// Restart the screen's timeout, as a touch does
    Activity {
        /// Leave a dim screen dim
        #[arg(long)]
        no_change_lights: bool,
    },
    /// Go to full brightness for five seconds
    Boost,
    /// Hold an app's wake lock until a timeout or a signal
    Hold(hold::Args),
    /// Control device idle, which disables apps' partial locks
    #[command(subcommand)]
    Idle(Idle),
    /// Print a setting, or all of them
    Get(settings::GetArgs),
    /// Change a setting, now and for good
    Set(settings::SetArgs),
    /// Let a power manager that waits for the end of boot sleep
    BootCompleted,
    /// Turn the device off
    Shutdown,
    /// Restart the device
    Reboot,
}

#[derive(clap::Subcommand)]
enum Idle {
    /// Enter device idle
    On,
    /// Leave device idle
    Off,
    /// Exempt a uid for a while
    Allow {
        /// The app's uid
        uid: u32,
        /// How long; 0s ends the exemption
        #[arg(value_parser = duration::parse)]
        duration: Duration,
    },
    /// Say which uids are in the foreground, and so exempt
    Foreground {
        /// All of them; give none to clear the list
        uids: Vec<u32>,
    },
}

/// A parser that lists its names in the help and in completions.
fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err: std::error::Error + Send + Sync + 'static> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names.iter().copied()).try_map(|name| name.parse())
}

pub(crate) fn run(args: Args, context: &mut Context) -> Result<ExitCode> {
    if let Command::Set(set) = &args.command {
        if let Err(error) = set.value() {
            crate::output::note(error);
            return Ok(ExitCode::from(2));
        }
    }
    ensure!(context.root.is_system(), "`power` talks to the running system; leave out --root");
    let manager = PowerManager::wait(args.wait)?;
    match args.command {
        Command::Status(args) => status::show(&args, &manager, &mut context.out)?,
        Command::Watch(args) => status::watch(&args, &manager, &mut context.out)?,
        Command::Sleep { reason, no_doze } => sleep(&manager, reason, no_doze)?,
        Command::Wake => manager.wake_up()?,
        Command::Nap => nap(&manager)?,
        Command::Activity { no_change_lights: false } => manager.user_activity()?,
        Command::Activity { no_change_lights: true } => manager.user_activity_no_change_lights()?,
        Command::Boost => manager.boost_screen_brightness()?,
        Command::Hold(args) => hold::run(&args, &manager)?,
        Command::Idle(Idle::On) => manager.set_device_idle(true)?,
        Command::Idle(Idle::Off) => manager.set_device_idle(false)?,
        Command::Idle(Idle::Allow { uid, duration }) => manager.allow_temporarily(uid, duration)?,
        Command::Idle(Idle::Foreground { uids }) => manager.set_foreground_uids(&uids)?,
        Command::Get(args) => settings::get(&args, &manager, &mut context.out)?,
        Command::Set(args) => settings::set(&args, &manager)?,
        Command::BootCompleted => manager.boot_completed()?,
        Command::Shutdown => manager.shutdown()?,
        Command::Reboot => manager.reboot()?,
    }
    Ok(ExitCode::SUCCESS)
}

fn sleep(manager: &PowerManager, reason: SleepReason, no_doze: bool) -> Result<()> {
    ensure!(
        manager.status()?.boot_completed,
        "the device does not sleep before boot has completed; run `wakectl power boot-completed`"
    );
    Ok(if no_doze { manager.go_to_sleep_no_doze(reason) } else { manager.go_to_sleep(reason) }?)
}

fn nap(manager: &PowerManager) -> Result<()> {
    let before = manager.status()?;
    ensure!(
        before.state.wakefulness.is_interactive() && before.boot_completed,
        "only a device that is awake, and has completed its boot, can dream"
    );
    manager.nap()?;
    ensure!(
        manager.status()?.state.wakefulness == Wakefulness::Dreaming,
        "the device is not dreaming; check screensaver_enabled, the battery and the dream command"
    );
    Ok(())
}
