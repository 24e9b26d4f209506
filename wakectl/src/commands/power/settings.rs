//! `wakectl power get` and `set`.

use super::one_of;
use crate::output::{self, Output};
use anyhow::Result;
use power_client::{PowerManager, Setting};
use std::io::Write;

#[derive(clap::Args)]
pub(super) struct GetArgs {
    /// The setting; all of them, if left out
    #[arg(value_parser = one_of::<Setting>(Setting::NAMES))]
    name: Option<Setting>,
    /// Print a JSON object of names and values
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub(super) struct SetArgs {
    /// The setting
    #[arg(value_parser = one_of::<Setting>(Setting::NAMES))]
    name: Setting,
    /// A whole number, in Android's units: times are in milliseconds, or written as 30s
    #[arg(allow_negative_numbers = true)]
    value: String,
}

impl SetArgs {
    pub(super) fn value(&self) -> Result<i64> {
        Ok(self.name.parse(&self.value)?)
    }
}

pub(super) fn get(args: &GetArgs, manager: &PowerManager, out: &mut Output) -> Result<()> {
    let mut settings = manager.status()?.settings;
    settings.retain(|name, _| args.name.iter().all(|wanted| wanted.name() == name));
    if args.json {
        return Ok(out.json(&settings)?);
    }
    for (name, value) in settings {
        match args.name {
            Some(_) => writeln!(out, "{value}")?,
            None => writeln!(out, "{}={value}", output::escape(&name))?,
        }
    }
    Ok(())
}

pub(super) fn set(args: &SetArgs, manager: &PowerManager) -> Result<()> {
    let value = args.value()?;
    manager.set(args.name, value)?;
    let in_force = match args.name {
        Setting::ScreenOffTimeout => Some(manager.status()?.screen_off_timeout_ms),
        Setting::SleepTimeout => manager.status()?.sleep_timeout_ms,
        _ => None,
    };
    if let Some(in_force) = in_force.filter(|&in_force| Ok(in_force) != value.try_into()) {
        let longer = i128::from(in_force) > value.into();
        let cause = if longer { "minimum_screen_off_timeout" } else { "sleep_timeout" };
        output::note(format_args!("stored, but {cause} makes it {in_force} ms"));
    }
    Ok(())
}
