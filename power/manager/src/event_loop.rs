//! Starting up, and waiting for something to happen. With nothing due, the wait has no timeout.

use std::os::fd::AsFd;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use power_core::{Event, Input, Origin};
use wakelock_kernel::Credentials;

use crate::config::ConfigFile;
use crate::daemon::{now, Daemon, Problem, SYS};
use crate::devices::supply;
use crate::devices::uevent::{is_hotplug, Uevents};
use crate::instance::yield_to_rival;
use crate::mailbox::{mailbox, Address};
use crate::settings_file::SettingsFile;

// Epoll's names for what is not an input device.
const MAIL: u64 = 1 << 32;
const SIGNALS: u64 = MAIL + 1;
const HOTPLUG: u64 = MAIL + 2;
const SUPPLIES: u64 = MAIL + 3;

const SERVICE_MANAGER_WAIT: Duration = Duration::from_secs(30);

pub fn run(config: ConfigFile, settings: SettingsFile, runtime_dir: &Path) -> Result<()> {
    // Before any thread starts, so that all of them inherit it.
    let mask = [Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP, Signal::SIGCHLD];
    let mask = SigSet::from_iter(mask);
    mask.thread_block()?;
    let signals = SignalFd::with_flags(&mask, SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK)?;
    suspend_binder::start_thread_pool()?;

    let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
    let watch = |source: &dyn AsFd, name, flags| {
        epoll.add(source, EpollEvent::new(EpollFlags::EPOLLIN | flags, name))
    };
    // Before the first look at the devices, so that no change falls in between.
    let uevents = Uevents::all().and_then(|all| Ok((all, Uevents::power_supplies()?)));
    let mut daemon = Daemon::new(config, settings, runtime_dir)?;
    let uevents = uevents.map_err(|error| format!("chargers and new devices go unseen: {error}"));
    let uevents = daemon.note(Problem::Uevents, uevents);
    if let Some((all, supplies)) = &uevents {
        watch(all, HOTPLUG, EpollFlags::empty())?;
        watch(supplies, SUPPLIES, EpollFlags::EPOLLWAKEUP)?;
    }
    let (address, mail) = mailbox()?;
    watch(&mail, MAIL, EpollFlags::empty())?;
    watch(&signals, SIGNALS, EpollFlags::empty())?;
    daemon.note(Problem::Capability, check_capability());
    find_devices(&mut daemon, &epoll);
    if daemon.inputs.describe().next().is_none() {
        log::info!("input: none found");
    }

    let service = (power_client::SERVICE.to_owned(), crate::service::new(address.clone()));
    let mut resume_listener = Some(address);
    listen_for_resumes(&daemon, &mut resume_listener)?;
    suspend_binder::publish_alone(vec![service], SERVICE_MANAGER_WAIT, yield_to_rival)?;
    daemon.start();
    log::info!("ready");

    let mut ready = [EpollEvent::empty(); 16];
    loop {
        listen_for_resumes(&daemon, &mut resume_listener)?;
        let left = daemon.deadline().map(|deadline| deadline.saturating_sub(now()));
        let timeout = left.map(|left| EpollTimeout::try_from(left).unwrap_or(EpollTimeout::MAX));
        let count = match epoll.wait(&mut ready, timeout.unwrap_or(EpollTimeout::NONE)) {
            Err(Errno::EINTR) => 0,
            result => result.context("cannot wait for events")?,
        };
        for event in &ready[..count] {
            match (event.data(), &uevents) {
                (MAIL, _) => mail.deliver(&mut daemon),
                (SIGNALS, _) => match signals.read_signal()?.map(|it| it.ssi_signo as i32) {
                    Some(libc::SIGHUP) => {
                        daemon.reload();
                        find_devices(&mut daemon, &epoll);
                    }
                    Some(libc::SIGTERM | libc::SIGINT) => {
                        daemon.stop();
                        return Ok(());
                    }
                    _ => {}
                },
                (HOTPLUG, Some((all, _))) => {
                    if all.drain(is_hotplug) {
                        find_devices(&mut daemon, &epoll);
                    }
                }
                (SUPPLIES, Some((_, supplies))) => {
                    supplies.drain(|_| true);
                    daemon.report(Event::Supply(supply::read(SYS.as_ref())));
                }
                (number, _) => read_input(&mut daemon, number as u32, &epoll),
            }
        }
        daemon.tick();
    }
}

/// Begins once, when there is an ACPI button.
fn listen_for_resumes(daemon: &Daemon, address: &mut Option<Address<Daemon>>) -> Result<()> {
    let address = address.take_if(|_| !daemon.inputs.acpi_buttons().is_empty());
    address.map_or(Ok(()), crate::resume::watch).context("cannot start a thread")
}

fn find_devices(daemon: &mut Daemon, epoll: &Epoll) {
    daemon.find_lamps();
    let switches = daemon.inputs.scan(SYS.as_ref(), &daemon.config.devices.ignore_inputs, epoll);
    report_switches(daemon, switches);
}

fn report_switches(daemon: &mut Daemon, switches: Vec<(Origin, Input)>) {
    for (origin, input) in switches {
        daemon.report_from(Event::Input { at: now(), input }, origin);
    }
}

fn read_input(daemon: &mut Daemon, number: u32, epoll: &Epoll) {
    if !daemon.read_input(number) {
        let switches = daemon.inputs.close(number, epoll);
        report_switches(daemon, switches);
        // Another device may have its number already.
        find_devices(daemon, epoll);
    }
}

/// Without the capability, the kernel drops EPOLLWAKEUP and does not say so.
fn check_capability() -> Result<(), String> {
    match Credentials::own() {
        Err(error) => Err(format!("cannot tell whether it has CAP_BLOCK_SUSPEND: {error}")),
        Ok(Some(own)) if !own.may_block_suspend => {
            Err("a suspend can overtake a key press; give power-manager CAP_BLOCK_SUSPEND".into())
        }
        _ => Ok(()),
    }
}
