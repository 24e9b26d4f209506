//! What one run of the daemon leaves for the next, until the device reboots.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{anyhow, ensure, Result};
use nix::errno::Errno;
use nix::fcntl::{Flock, FlockArg};

const ANOTHER_RUNS: &str = "another power-manager is running";

/// Fails if one runs that has another runtime directory, or whose lock file has been removed.
pub fn check_for_rival() -> Result<()> {
    let name = power_client::SERVICE;
    let answers = suspend_binder::find_any(name).is_ok_and(|it| suspend_binder::ping(&it).is_ok());
    ensure!(!answers, "{ANOTHER_RUNS} (it serves {name:?}); stop it");
    Ok(())
}

/// Two can start while the service manager is down. The one that clients cannot find would hold
/// blockers that no status explains, and fight over the screen. The screen is left to the other.
pub fn yield_to_rival() {
    log::error!("{ANOTHER_RUNS}, and has taken this one's name; stopping");
    std::process::exit(1);
}

/// The right to be the one power manager.
pub struct Instance {
    _lock: Flock<File>,
    booted: PathBuf,
    /// Another has run since the device booted.
    pub is_restart: bool,
}

impl Instance {
    pub fn claim(directory: &Path) -> Result<Self> {
        let path = directory.join("lock");
        let is_restart = path.exists();
        let file = fs::create_dir_all(directory).and_then(|()| File::create(&path));
        let file = file.map_err(|error| {
            let is_denied = error.kind() == ErrorKind::PermissionDenied;
            let fix = if is_denied { "; run as root, or give --runtime-dir" } else { "" };
            anyhow!("cannot create {}: {error}{fix}", path.display())
        })?;
        let _lock = Flock::lock(file, FlockArg::LockExclusiveNonblock).map_err(|(_, errno)| {
            let path = path.display();
            match errno {
                Errno::EWOULDBLOCK => anyhow!("{ANOTHER_RUNS} (it holds {path}); stop it"),
                _ => anyhow!("cannot lock {path}: {errno}"),
            }
        })?;
        Ok(Self { _lock, booted: directory.join("boot-completed"), is_restart })
    }

    /// Whoever announced the end of boot will not do so again for a restarted daemon.
    pub fn has_booted(&self) -> bool {
        self.booted.exists()
    }

    pub fn note_booted(&self) {
        if let Err(error) = File::create(&self.booted) {
            log::warn!("cannot create {}: {error}", self.booted.display());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_runs_at_a_time_and_the_next_knows_of_it() {
        let directory = tempfile::tempdir().unwrap();
        let first = Instance::claim(directory.path()).unwrap();
        assert!(!first.is_restart && !first.has_booted());
        assert!(Instance::claim(directory.path()).is_err());
        first.note_booted();
        drop(first);
        let second = Instance::claim(directory.path()).unwrap();
        assert!(second.is_restart && second.has_booted());
    }
}
