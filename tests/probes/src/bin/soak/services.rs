//! The three daemons, which the soak runs itself so that it knows of every death.

use std::time::Duration;

use anyhow::Result;
use nix::sys::signal::Signal;

use crate::machine::read;
use crate::process::{log_path, output, wait_until, Process};

/// The HAL's longest pause between attempts.
pub const BACKOFF_LIMIT: Duration = Duration::from_millis(500);
/// Its shortest. This sets the pace, and so the load on the host.
const BASE_PAUSE: Duration = Duration::from_millis(40);

const LOCK_MODES: [&str; 3] = ["device", "counter", "sysfs"];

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

    fn start(self, lock_mode: &str) -> Result<Process> {
        let options = match self {
            Self::Manager => "--config /etc/rsbinder/hub.d".to_owned(),
            Self::Hal => format!(
                "--locks {lock_mode} --base-sleep-time-millis {} --max-sleep-time-millis {}",
                BASE_PAUSE.as_millis(),
                BACKOFF_LIMIT.as_millis()
            ),
            Self::Power => String::new(),
        };
        Process::start(self.program(), &format!("{} {options}", self.program()))
    }
}

pub struct Services {
    /// In the order of [`Service::ALL`].
    processes: Vec<Process>,
    lock_modes: std::iter::Cycle<std::array::IntoIter<&'static str, 3>>,
}

impl Services {
    pub fn start() -> Result<Self> {
        let mut lock_modes = LOCK_MODES.into_iter().cycle();
        let mode = lock_modes.next().unwrap_or_default();
        let processes = Service::ALL.iter().map(|it| it.start(mode)).collect::<Result<_>>()?;
        let mut services = Self { processes, lock_modes };
        services.wait_until_ready()?;
        Ok(services)
    }

    pub fn process(&mut self, service: Service) -> &mut Process {
        &mut self.processes[service as usize]
    }

    pub fn kill(&mut self, service: Service) -> Result<()> {
        self.process(service).end(Signal::SIGKILL).map(drop)
    }

    /// Each new HAL keeps its locks in the next of the three ways.
    pub fn restart(&mut self, service: Service) -> Result<()> {
        let mode = (service == Service::Hal).then(|| self.lock_modes.next()).flatten();
        *self.process(service) = service.start(mode.unwrap_or_default())?;
        Ok(())
    }

    pub fn check_alive(&mut self) -> Result<()> {
        self.processes.iter_mut().try_for_each(Process::check_alive)
    }

    pub fn wait_until_ready(&mut self) -> Result<()> {
        // The service manager may list a dead HAL for a moment longer.
        let ready = format!("ready, as pid {},", self.process(Service::Hal).pid());
        wait_until("the HAL to start", || {
            self.check_alive()?;
            Ok(read(&log_path(Service::Hal.program()))?.contains(&ready))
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
