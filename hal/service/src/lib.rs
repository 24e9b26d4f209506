//! A drop-in replacement for Android's system suspend service.
//!
//! The logic is in `suspend_core`. This crate connects it to the kernel and to Binder.

mod access;
mod dump;
mod mirror;
mod options;
mod services;
mod settings;
mod stats;
mod subscribers;
mod system;
mod threads;
mod wake_reason;

use std::ffi::OsString;
use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{bail, Context, Result};
use clap::Parser;
use nix::sys::signal::{signal, SigHandler, Signal};
use suspend_binder::SUSPEND_SERVICE;
use suspend_core::Platform;

use crate::options::Options;
use crate::services::Service;
use crate::settings::Settings;
use crate::system::System;

type Hal = suspend_core::Hal<System>;

/// The release of the service.
const VERSION: &str = match option_env!("CARGO_PKG_VERSION") {
    Some(version) => version,
    None => "unknown",
};

/// How long start-up waits for a service manager.
const SERVICE_MANAGER_WAIT: Duration = Duration::from_secs(60);

/// Runs the service with these arguments, the first being the program's name. If it returns, the
/// result is the exit status: 0 after `--help` or `--check`, 1 on a failure, 2 for wrong usage.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    // A dump's reader may go away. Rust's `main` sees to this, but a C one does not.
    // SAFETY: ignoring a signal installs no handler, so no code runs in signal context.
    let _ = unsafe { signal(Signal::SIGPIPE, SigHandler::SigIgn) };
    wakelock_log::init("suspend-hal");
    let options = match Options::try_parse_from(arguments) {
        Ok(options) => options,
        Err(usage) => {
            let _ = usage.print();
            return if usage.use_stderr() { 2 } else { 0 };
        }
    };
    if options.debug {
        wakelock_log::set_debug(true);
    }
    let result = match Settings::load(&options, wakelock_log::android_property) {
        Ok(settings) if options.check => {
            write!(std::io::stdout(), "{settings}").map_err(Into::into)
        }
        Ok(settings) => serve(&options, settings),
        Err(error) => Err(error),
    };
    if let Err(error) = &result {
        log::error!("{error:#}");
    }
    result.is_err().into()
}

fn serve(options: &Options, settings: Settings) -> Result<()> {
    suspend_binder::start_thread_pool()?;
    if !options.replace && another_is_running() {
        bail!(
            "another suspend service is running, and this one would not see its locks; stop it \
             first, or pass --replace"
        );
    }
    let system = System::open(&options.root, settings.wakestats_log);
    if let Some(why) = system.unsupported() {
        log::error!("locks and statistics will work, but suspend will not: {why}");
    }
    let (mode, mirror) = mirror::open(settings.locks, &options.root)?;
    let has_caps = !settings.core.caps.is_empty();
    let hal = Hal::new(system, mirror, settings.core);
    let service = Arc::new(Service::new(hal, mode, settings.access, settings.lock_group));
    if has_caps {
        let service = Arc::clone(&service);
        threads::spawn("caps", move || threads::apply_caps(&service.hal))
            .context("cannot start the thread for hold-time caps")?;
    }
    suspend_binder::publish(services::objects(&service)?, SERVICE_MANAGER_WAIT)?;
    log::info!("ready, as pid {}, with --locks {}", std::process::id(), mode.name());
    threads::autosuspend(&service.hal)
}

fn another_is_running() -> bool {
    suspend_binder::find_any(SUSPEND_SERVICE)
        .is_ok_and(|other| suspend_binder::ping(&other).is_ok())
}
