//! The way to the suspend HAL, for commands that act on it.

use crate::context::Root;
use anyhow::{ensure, Result};
use std::time::Duration;
use suspend_client::{Client, Stats};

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
    Ok(Client::connect()?)
}

/// The HAL, or `None` if this machine runs none. One that is there and refuses is an error.
pub fn find(root: &Root) -> Result<Option<Client>> {
    if !root.is_system() {
        return Ok(None);
    }
    match Client::connect() {
        Ok(client) => Ok(Some(client)),
        Err(error) if error.is_unavailable() => Ok(None),
        Err(error) => Err(error.into()),
    }
}
