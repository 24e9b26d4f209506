//! The power manager: decides when the screen goes off and when the device may suspend.
//!
//! One thread (`daemon`) owns the state machine and every device. Binder threads (`service`) hand
//! it their calls through a `mailbox` and wait for the answer. Calls to the suspend service
//! have a thread of their own (`blockers`), so that a stopped service cannot stop the daemon.

mod blockers;
mod config;
mod daemon;
mod devices;
mod event_loop;
mod instance;
mod listeners;
mod mailbox;
mod permissions;
mod programs;
mod resume;
mod service;
mod settings_file;
mod toml_file;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use config::ConfigFile;
use settings_file::SettingsFile;

/// Turns the screen off and lets the device suspend when nobody needs it. SIGHUP reads both files
/// again.
#[derive(Parser)]
#[command(version)]
struct Args {
    /// The configuration [default: /etc/power-manager.toml, if there is one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Where settings are kept
    #[arg(long, value_name = "FILE", default_value = "/var/lib/power-manager/settings.toml")]
    settings: PathBuf,
    /// Where to note that the daemon runs; it must be empty after a reboot
    #[arg(long, value_name = "DIR", default_value = "/run/power-manager")]
    runtime_dir: PathBuf,
    /// Check both files, print the settings and the rules, and exit
    #[arg(long)]
    check: bool,
}

fn main() -> ExitCode {
    let args = Args::parse();
    wakelock_log::init("power-manager");
    let (config, settings) = (ConfigFile::new(args.config), SettingsFile::new(args.settings));
    let result = if args.check {
        check(&config, &settings)
    } else {
        event_loop::run(config, settings, &args.runtime_dir)
    };
    if let Err(error) = &result {
        log::error!("{error:#}");
    }
    ExitCode::from(u8::from(result.is_err()))
}

fn check(config: &ConfigFile, settings: &SettingsFile) -> Result<()> {
    use std::io::Write;
    let (config, settings) = (config.load()?, settings.load()?);
    // This warns of each user and group that does not exist.
    permissions::Grants::resolve(&config.permissions);
    let mut out = std::io::stdout().lock();
    for &setting in power_core::Setting::ALL {
        writeln!(out, "{setting} = {}", settings.get(setting))?;
    }
    Ok(config.policy.rules.iter().try_for_each(|rule| writeln!(out, "rule {rule}"))?)
}
