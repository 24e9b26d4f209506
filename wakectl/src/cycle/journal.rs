//! A file that says what a test has changed, so that a killed one can be undone.
//!
//! A test keeps the file locked, and empties it when all is back. So a file that has text and no
//! lock was left by a test that died.

use crate::context::Root;
use nix::fcntl::{Flock, FlockArg};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, OpenOptionsExt};

/// Both folders are emptied at boot, as the settings are.
pub const PATH: &str =
    if cfg!(target_os = "android") { "/dev/wakectl/cycle" } else { "/run/wakectl/cycle" };

const LARGEST_BYTES: u64 = 64 << 10;

/// What a test has changed.
#[derive(Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Changes {
    /// In the order of their first change.
    pub nodes: Vec<NodeChange>,
    /// By the RTC's name.
    pub alarms: BTreeMap<String, AlarmChange>,
}

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NodeChange {
    pub node: String,
    pub found: String,
    /// Any other value is somebody else's.
    pub written: BTreeSet<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AlarmChange {
    pub found: Option<u64>,
    pub written: Option<u64>,
}

/// The file, locked.
pub struct Journal(Flock<File>);

impl Journal {
    /// Whether a test is running, or has died.
    pub fn has_entries(root: &Root) -> bool {
        root.path(PATH).metadata().is_ok_and(|file| file.len() > 0)
    }

    /// Fails with `WouldBlock` while a test runs.
    pub fn lock(root: &Root) -> io::Result<Self> {
        let path = root.path(PATH);
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(false).mode(0o600);
        let file = options.custom_flags(libc::O_NOFOLLOW).open(path)?;
        let locked = Flock::lock(file, FlockArg::LockExclusiveNonblock);
        locked.map(Self).map_err(|(_, errno)| errno.into())
    }

    pub fn read(&self) -> io::Result<Changes> {
        let text = io::read_to_string((&*self.0).take(LARGEST_BYTES))?;
        text.lines().next().map_or(Ok(Changes::default()), |line| Ok(serde_json::from_str(line)?))
    }

    /// Only the first line counts, so one write replaces the last entry whole.
    pub fn write(&self, changes: &Changes) -> io::Result<()> {
        if *changes == Changes::default() {
            return self.0.set_len(0);
        }
        self.0.write_all_at(format!("{}\n", serde_json::to_string(changes)?).as_bytes(), 0)
    }
}
