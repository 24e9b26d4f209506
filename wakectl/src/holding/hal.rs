//! A lock in the suspend HAL, taken and released without hanging on a HAL that is stopped.

use crate::context::Root;
use crate::hal::{self, PATIENCE};
use crate::{background, nodes, output};
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;
use suspend_client::{Client, Error, Stats, WakeLock};

/// Even a lock with a shorter timeout gives the HAL this long to answer.
const LEAST_PATIENCE: Duration = Duration::from_secs(2);

/// Why the HAL gave no lock.
pub(super) enum Failure {
    /// It said no.
    Refused(Error),
    /// It is not there, or could not be asked.
    Unreached(Error),
}

/// Takes a lock. Only one without a timeout waits for as long as the HAL takes.
pub(super) fn acquire(name: &str, timeout: Option<Duration>) -> Result<WakeLock, Failure> {
    let name = name.to_owned();
    // A lock that is granted too late finds nobody waiting, and is dropped.
    let answer = background::start(move || Client::connect()?.acquire(&name))
        .map_err(|error| Failure::Unreached(Error::Failed(error.to_string())))?;
    let limit = timeout.map_or(PATIENCE, |timeout| timeout.clamp(LEAST_PATIENCE, PATIENCE));
    let answer = match answer.recv_timeout(limit) {
        Err(RecvTimeoutError::Timeout) if timeout.is_none() => {
            output::note("waiting for the suspend HAL, which may be stopped or hung");
            answer.recv().ok()
        }
        answer => answer.ok(),
    };
    answer.ok_or(Failure::Unreached(Error::TimedOut(limit)))?.map_err(|error| {
        match error.is_unavailable() || matches!(error, Error::TimedOut(_)) {
            true => Failure::Unreached(error),
            false => Failure::Refused(error),
        }
    })
}

/// Asks for a lock that is granted whenever a HAL runs. `None` if the HAL does not answer.
pub(super) fn request(name: &str) -> Option<WakeLock> {
    let name = name.to_owned();
    background::start(move || Client::deferred().request(&name)).ok()?.recv_timeout(PATIENCE).ok()
}

/// A release waits while the client is retaking its locks from a new HAL, which may be stopped.
pub(super) fn release(lock: WakeLock) {
    if let Ok(released) = background::start(move || drop(lock)) {
        // A late one still happens, at the latest when this process ends.
        let _ = released.recv_timeout(LEAST_PATIENCE);
    }
}

/// Warns if the kernel's autosleep is free to suspend under this process's lock.
pub(super) fn warn_of_autosleep(root: &Root) {
    if !nodes::autosleep_is_on(root) {
        return;
    }
    let own_pid = i32::try_from(std::process::id());
    let fault = match Stats::new().deadline(PATIENCE).lock_details(false) {
        Ok(rows) => {
            let own = rows.iter().flatten().find(|row| Ok(row.process.pid) == own_pid);
            if own.is_some_and(|row| !hal::is_unmirrored(row)) {
                return;
            }
            "this HAL lock is not in the kernel".to_owned()
        }
        Err(error) => format!("the HAL does not say whether this lock is in the kernel ({error})"),
    };
    output::note(format_args!(
        "warning: the kernel's autosleep is on, and {fault}, so the device may suspend under it\n\
         use --via device or --via sysfs, or: echo off > {}",
        nodes::AUTOSLEEP
    ));
}
