//! The way to the suspend HAL, for commands that act on it.

use crate::context::Root;
use crate::presence::{self, Service};
use anyhow::{anyhow, ensure, Result};
use std::time::Duration;
use suspend_client::stats::LockDetails;
use suspend_client::{Client, Error, Stats};

/// How long a question may go unanswered before the HAL counts as hung.
pub const PATIENCE: Duration = Duration::from_secs(5);

/// A reader of the HAL's statistics that gives up on a hung one. Check [`allowed`] first.
pub fn stats() -> Stats {
    Stats::new().deadline(PATIENCE)
}

/// Fails under `--root`, which promises that no real service is called.
pub fn allowed(root: &Root) -> Result<()> {
    ensure!(root.is_system(), "this needs a Binder service, and --root calls none; leave it out");
    Ok(())
}

/// The HAL, which must be there.
pub fn connect(root: &Root) -> Result<Client> {
    allowed(root)?;
    Client::connect().map_err(|error| explain(root, error))
}

/// `error`, unless it would say that there is no HAL while one may run.
pub fn explain(root: &Root, error: Error) -> anyhow::Error {
    match error.is_unavailable().then(|| presence::doubt(root, Service::Hal, &error)) {
        Some(Some(why)) => anyhow!("cannot reach the suspend HAL: {why}"),
        _ => error.into(),
    }
}

/// Whether a lock blocks the HAL's own suspends, but has no wakeup source in the kernel.
pub fn is_unmirrored(row: &LockDetails) -> bool {
    let is_capped = row.cap.as_ref().is_some_and(|cap| cap.exceeded && !cap.dry_run);
    row.held > 0 && !is_capped && row.kernel_name.is_none()
}

/// What a slow callback client has missed.
pub fn lost_events(client: &suspend_client::stats::SlowClient) -> crate::model::LostEvents {
    crate::model::LostEvents {
        command: client.process.command.clone().unwrap_or_else(|| "a client".to_owned()),
        pid: client.process.pid.try_into().unwrap_or(0),
        count: client.dropped_events,
    }
}
