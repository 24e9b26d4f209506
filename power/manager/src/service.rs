//! The Binder interfaces: each call is checked, and handed to the daemon's thread.

mod session;

use std::io::{self, Write};

use power_client::aidl::{BnPowerManager, IPowerManager, IPowerSession, LOCKS_PER_PAGE, NOW};
use power_core::{Event, Millis};
use suspend_binder::{
    exception, new_binder, AnyBinder, DumpLimit, Exception, Result, Status, Strong,
};

use crate::daemon::{now, Daemon};
use crate::mailbox::Address;
use crate::permissions::{Caller, Denial, Permission};

/// The most uids that may be exempt from device idle for a while. The status lists them all.
const MAX_EXEMPTIONS: usize = 10_000;

pub fn new(daemon: Address<Daemon>) -> AnyBinder {
    let (sessions, dumps) = Default::default();
    new_binder!(BnPowerManager, Service { daemon: Gate(daemon), sessions, dumps }).as_binder()
}

/// The way from a Binder thread to the daemon.
#[derive(Clone)]
struct Gate(Address<Daemon>);

impl Gate {
    /// Runs `job` if the caller has all of `needs`.
    fn call<T: Send + 'static>(
        &self,
        needs: &'static [Permission],
        job: impl FnOnce(&mut Daemon, Caller) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (uid, pid) = (suspend_binder::calling_uid(), suspend_binder::calling_pid());
        let caller = Caller { uid, pid };
        let checked = move |daemon: &mut Daemon| {
            let allowed = needs.iter().try_for_each(|&need| daemon.grants.check(caller, need));
            allowed.map_err(refuse)?;
            job(daemon, caller)
        };
        let stopping = || Err(exception(Exception::IllegalState, "the power manager is stopping"));
        self.0.call(checked).unwrap_or_else(stopping)
    }
}

fn refuse(denial: Denial) -> Status {
    match denial {
        Denial::Lacks(why) => exception(Exception::Security, &why),
        Denial::CannotTell(why) => exception(Exception::IllegalState, &why),
    }
}

fn bad_argument(error: impl std::fmt::Display) -> Status {
    // An error may quote the argument, which can be as long as a whole transaction.
    let message: String = format!("{error:#}").chars().take(2_000).collect();
    exception(Exception::IllegalArgument, &message)
}

fn non_negative(value: i64, what: &str) -> Result<Millis> {
    value.try_into().map_err(|_| bad_argument(format!("{what} cannot be negative")))
}

struct Service {
    daemon: Gate,
    sessions: session::Sessions,
    dumps: DumpLimit,
}

impl Service {
    fn control(&self, job: impl FnOnce(&mut Daemon) -> Result<()> + Send + 'static) -> Result<()> {
        self.daemon.call(&[Permission::DevicePower], |daemon, _| job(daemon))
    }

    fn send(&self, event: Event) -> Result<()> {
        self.control(|daemon| daemon.request(event).map_err(bad_argument))
    }

    fn send_stamped(
        &self,
        time: i64,
        event: impl FnOnce(Millis) -> Event + Send + 'static,
    ) -> Result<()> {
        let at = (time != NOW).then(|| non_negative(time, "an event's time")).transpose()?;
        self.daemon.call(&[Permission::DevicePower], move |daemon, caller| {
            let event = event(at.unwrap_or_else(now));
            daemon.request_from(event, caller.origin()).map_err(bad_argument)
        })
    }

    fn status(&self) -> Result<power_core::Status> {
        self.daemon.call(&[], |daemon, _| Ok(daemon.status()))
    }
}

suspend_binder::impl_interface_with_dump!(Service);

impl suspend_binder::Dump for Service {
    fn dump(&self, out: &mut dyn Write, _args: &[String]) -> io::Result<()> {
        self.dumps.write(out, || {
            let status = self.status().map_err(|status| io::Error::other(status.to_string()))?;
            let text = power_core::dump(&status).to_string();
            Ok(text)
        })
    }
}

impl IPowerManager for Service {
    fn getStatus(&self, after_serial: i64) -> Result<Vec<u8>> {
        let (after, mut status) = (non_negative(after_serial, "a serial")?, self.status()?);
        status.locks.retain(|lock| lock.serial > after);
        status.locks.truncate(LOCKS_PER_PAGE as usize);
        Ok(serde_json::to_vec(&status).expect("a status is plain data"))
    }

    fn openSession(&self) -> Result<Strong<dyn IPowerSession>> {
        self.sessions.open(self.daemon.clone())
    }

    fn goToSleep(&self, time: i64, reason: &str, no_doze: bool) -> Result<()> {
        let reason = reason.parse().map_err(bad_argument)?;
        self.send_stamped(time, move |at| Event::Sleep { at, reason, no_doze })
    }

    fn wakeUp(&self, time: i64) -> Result<()> {
        self.send_stamped(time, |at| Event::Wake { at })
    }

    fn nap(&self, time: i64) -> Result<()> {
        self.send_stamped(time, |at| Event::Nap { at })
    }

    fn userActivity(&self, time: i64, no_change_lights: bool) -> Result<()> {
        self.send_stamped(time, move |at| Event::UserActivity { at, no_change_lights })
    }

    fn boostScreenBrightness(&self, time: i64) -> Result<()> {
        self.send_stamped(time, |at| Event::Boost { at })
    }

    fn setDeviceIdle(&self, idle: bool) -> Result<()> {
        self.send(Event::DeviceIdle(idle))
    }

    fn allowTemporarily(&self, uid: i32, duration: i64) -> Result<()> {
        let duration = non_negative(duration, "a duration")?;
        let uid = uid as u32;
        self.control(move |daemon| {
            if duration > 0 && daemon.machine.would_exempt_more_than(MAX_EXEMPTIONS, uid) {
                let full = format!(
                    "{MAX_EXEMPTIONS} uids are exempt, the limit; end some with a duration of 0"
                );
                return Err(exception(Exception::IllegalState, &full));
            }
            daemon.request(Event::AllowTemporarily { uid, duration }).map_err(bad_argument)
        })
    }

    fn setForegroundUids(&self, uids: &[i32]) -> Result<()> {
        self.send(Event::Foreground(uids.iter().map(|&uid| uid as u32).collect()))
    }

    fn putSetting(&self, name: &str, value: i64) -> Result<()> {
        let setting = name.parse().map_err(bad_argument)?;
        self.control(move |daemon| daemon.set(setting, value).map_err(bad_argument))
    }

    fn bootCompleted(&self) -> Result<()> {
        self.control(|daemon| {
            daemon.complete_boot();
            Ok(())
        })
    }

    fn shutdown(&self, reboot: bool) -> Result<()> {
        self.send(Event::Shutdown { reboot })
    }
}
