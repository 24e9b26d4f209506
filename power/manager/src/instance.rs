//! What one run of the daemon leaves for the next, until the device reboots.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{anyhow, Context, Result};
use nix::fcntl::{Flock, FlockArg};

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
        let file = file.with_context(|| {
            format!("cannot create {}; run as root, or give --runtime-dir", path.display())
        })?;
        let _lock = Flock::lock(file, FlockArg::LockExclusiveNonblock).map_err(|_| {
            anyhow!("another power-manager is running (it holds {}); stop it", path.display())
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
