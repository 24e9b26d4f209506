//! The three daemons, which the soak runs itself so that it knows of every death.

use std::time::Duration;

use anyhow::{bail, ensure, Result};
use nix::sys::signal::Signal;

use crate::machine::read;
use crate::process::{happens_within, log_path, output, wait_until, Process};

/// The HAL's longest pause between attempts.
pub const BACKOFF_LIMIT: Duration = Duration::from_millis(500);
/// Its shortest. This sets the pace, and so the load on the host.
const BASE_PAUSE: Duration = Duration::from_millis(40);

/// Time enough for a program to start, or to end.
const MOMENT: Duration = Duration::from_secs(10);
const SECOND_HAL: &str = "second-hal";

/// Where the HAL keeps its locks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LockMode {
    Counter,
    Device,
    Sysfs,
}

impl LockMode {
    /// The mode of the next HAL. The kernel's two take turns.
    fn next(self) -> Self {
        match self {
            Self::Counter => Self::Counter,
            Self::Device => Self::Sysfs,
            Self::Sysfs => Self::Device,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    Manager,
    Hal,
    Power,
}

impl Service {
    pub const ALL: [Self; 3] = [Self::Manager, Self::Hal, Self::Power];

    pub fn program(self) -> &'static str {
        match self {
            Self::Manager => "rsb_hub",
            Self::Hal => "suspend-hal",
            Self::Power => "power-manager",
        }
    }

    fn command(self, mode: LockMode) -> String {
        let options = match self {
            Self::Manager => "--config /etc/rsbinder/hub.d".to_owned(),
            Self::Hal => format!(
                "--locks {} --base-sleep-time-millis {} --max-sleep-time-millis {}",
                format!("{mode:?}").to_lowercase(),
                BASE_PAUSE.as_millis(),
                BACKOFF_LIMIT.as_millis()
            ),
            Self::Power => String::new(),
        };
        format!("{} {options}", self.program())
    }

    fn start(self, mode: LockMode) -> Result<Process> {
        Process::start(self.program(), &self.command(mode))
    }
}

pub struct Services {
    /// In the order of [`Service::ALL`].
    processes: Vec<Process>,
    /// That of the running HAL.
    pub mode: LockMode,
    pub next_mode: LockMode,
}

impl Services {
    pub fn start(mode: LockMode) -> Result<Self> {
        let processes = Service::ALL.iter().map(|it| it.start(mode)).collect::<Result<_>>()?;
        let mut services = Self { processes, mode, next_mode: mode.next() };
        services.wait_until_ready()?;
        Ok(services)
    }

    pub fn process(&mut self, service: Service) -> &mut Process {
        &mut self.processes[service as usize]
    }

    pub fn kill(&mut self, service: Service) -> Result<()> {
        self.process(service).end(Signal::SIGKILL).map(drop)
    }

    pub fn restart(&mut self, service: Service) -> Result<()> {
        if service == Service::Hal {
            self.change_mode();
        }
        *self.process(service) = service.start(self.mode)?;
        Ok(())
    }

    fn change_mode(&mut self) {
        (self.mode, self.next_mode) = (self.next_mode, self.next_mode.next());
    }

    /// Starts a HAL with `--replace`. The old one must be gone by the time that it is ready.
    pub fn replace_hal(&mut self) -> Result<()> {
        self.change_mode();
        let command = format!("{} --replace", Service::Hal.command(self.mode));
        let new = Process::start(Service::Hal.program(), &command)?;
        let mut old = std::mem::replace(self.process(Service::Hal), new);
        self.wait_until_ready()?;
        let has_ended = happens_within(MOMENT, || Ok(old.status()?.is_some()))?;
        ensure!(has_ended, "two HALs: the old one still runs after --replace");
        Ok(())
    }

    /// Starts a HAL beside the running one. It must give up, before or after `meanwhile`.
    pub fn start_second_hal(
        &mut self,
        meanwhile: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut second = Process::start(SECOND_HAL, &Service::Hal.command(self.mode))?;
        let has_ended = happens_within(MOMENT, || Ok(second.status()?.is_some()))?;
        meanwhile(self)?;
        if !has_ended {
            wait_until("a second HAL to give up", || {
                ensure!(!is_ready(SECOND_HAL, &second)?, "two HALs: a second one has started");
                Ok(second.status()?.is_some())
            })?;
        }
        match second.status()? {
            Some(status) if status.code() == Some(1) => Ok(()),
            status => bail!("two HALs: the second ended with {status:?}, and not with status 1"),
        }
    }

    pub fn check_alive(&mut self) -> Result<()> {
        self.processes.iter_mut().try_for_each(Process::check_alive)
    }

    pub fn wait_until_ready(&mut self) -> Result<()> {
        // The service manager may list a dead HAL for a moment longer.
        wait_until("the HAL to start", || {
            self.check_alive()?;
            is_ready(Service::Hal.program(), self.process(Service::Hal))
        })?;
        // The HAL registers the first of these last.
        for name in ["android.system.suspend.ISystemSuspend/default", "power"] {
            wait_until(&format!("{name} to be registered"), || {
                self.check_alive()?;
                Ok(output(&format!("rsb_service check {name}")).is_ok())
            })?;
        }
        Ok(())
    }
}

fn is_ready(log: &str, hal: &Process) -> Result<bool> {
    Ok(read(&log_path(log))?.contains(&format!("ready, as pid {},", hal.pid())))
}
