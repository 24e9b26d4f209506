//! Binder and the services on it.

use super::{Check, Subject};
use crate::context::Root;
use crate::hal;
use suspend_client::stats::Status;
use suspend_client::Error;

const DEVICES: [&str; 2] = ["/dev/binderfs/binder", "/dev/binder"];

/// What is known of the HAL, for judging who may take locks through it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hal {
    /// None answers.
    Absent,
    /// Android's own.
    Stock,
    /// Ours, with its pid.
    Ours(i32),
}

pub fn checks(root: &Root) -> (Vec<Check>, Hal) {
    let named = std::env::var("WAKELOCK_BINDER").ok().filter(|path| !path.is_empty());
    let candidates = named.as_deref().map_or(DEVICES.to_vec(), |path| vec![path]);
    let Some(device) = candidates.iter().find(|path| root.path(path).exists()) else {
        return (vec![no_device(root, &candidates)], Hal::Absent);
    };
    if let Some(refusal) = super::access::refusal(root, Subject("binder"), device) {
        return (vec![refusal], Hal::Absent);
    }
    let mut checks = vec![Subject("binder").ok(*device)];
    if !root.is_system() {
        return (checks, Hal::Absent);
    }

    let (manager, service) = (Subject("service-manager"), Subject("hal"));
    let answer = hal::stats().status();
    let hal = match &answer {
        Ok(Some(status)) => Hal::Ours(status.pid),
        Ok(None) => Hal::Stock,
        Err(_) => Hal::Absent,
    };
    match answer {
        Err(Error::NoBinder(cause)) => {
            checks = vec![Subject("binder").fail(cause, "name a Binder device in WAKELOCK_BINDER")];
        }
        Err(Error::NoServiceManager) => checks.push(manager.warn(
            "no service manager answers, so the HAL cannot be found",
            "start rsb_hub (servicemanager on Android), and then suspend-hal",
        )),
        Err(error @ Error::TimedOut(_)) => checks.push(service.fail(
            error.to_string(),
            "continue or restart suspend-hal and the service manager; clients retake their locks",
        )),
        Err(Error::NotRunning(_)) => checks.extend([
            manager.ok("it answers"),
            service.warn(
                "the suspend HAL is not registered, so there is no autosuspend",
                "start suspend-hal; on Android run as root, as SELinux hides it from the shell",
            ),
        ]),
        Err(error) => checks.push(service.fail(error.to_string(), "read the HAL's log")),
        Ok(None) => checks.extend([manager.ok("it answers"), service.ok("Android's own answers")]),
        Ok(Some(status)) => {
            checks.push(manager.ok("it answers"));
            checks.extend(our_hal(root, &status));
        }
    }
    checks.extend(power_manager(hal));
    (checks, hal)
}

fn no_device(root: &Root, tried: &[&str]) -> Check {
    let file_systems = root.read("/proc/filesystems").unwrap_or_default();
    let fix = if file_systems.split_whitespace().any(|name| name == "binder") {
        "mkdir -p /dev/binderfs && mount -t binder binder /dev/binderfs"
    } else {
        "use a kernel with CONFIG_ANDROID_BINDER_IPC=y and CONFIG_ANDROID_BINDERFS=y"
    };
    Subject("binder").warn(format!("no {}, so the HAL cannot run", tried.join(" or ")), fix)
}

fn our_hal(root: &Root, status: &Status) -> Vec<Check> {
    let Status { version, pid, lock_mode, .. } = status;
    let (subject, autosuspend) =
        (Subject("hal"), if status.autosuspend_enabled { "on" } else { "off" });
    let autosleep = root.read("/sys/power/autosleep").is_ok_and(|state| state != "off");
    let mut checks = vec![match &status.unsupported {
        Some(why) => subject.fail(
            format!("suspend-hal runs, but cannot suspend: {why}"),
            "let its user write to /sys/power/state and /sys/power/wakeup_count, and restart it",
        ),
        None if autosleep && lock_mode == "counter" => subject.fail(
            "the kernel's autosleep suspends under the HAL's locks, which it cannot see",
            "echo off > /sys/power/autosleep, or run suspend-hal --locks kernel",
        ),
        None => subject.ok(format!(
            "suspend-hal {version}, pid {pid}, {lock_mode} locks, autosuspend {autosuspend}"
        )),
    }];
    checks.extend(status.slow_clients.iter().map(|slow| {
        let (name, pid) = (slow.process.command.as_deref().unwrap_or("a client"), slow.process.pid);
        let detail = format!("{name} (pid {pid}) has kept the HAL waiting in {}", slow.call);
        Subject("hal-client").warn(detail, "make it answer at once, or restart it")
    }));
    checks
}

/// A device need not have one, so only one that is there can be at fault.
fn power_manager(hal: Hal) -> Option<Check> {
    let subject = Subject("power-manager");
    let answer = (hal != Hal::Absent).then(|| hal::stats().dump("power", &["-h".to_owned()]))?;
    Some(match answer {
        Ok(_) => subject.ok("it answers"),
        Err(Error::NotRunning(_)) => {
            subject.ok("not running; only app locks and the screen need it")
        }
        Err(error @ Error::TimedOut(_)) => {
            subject.fail(error.to_string(), "continue or restart it")
        }
        Err(error) => subject.warn(error.to_string(), "run as root, or read its log"),
    })
}
