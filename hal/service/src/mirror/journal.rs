//! The names that this run has in `wake_lock`, kept where the next run finds them.
//!
//! The file is text in records of one size, so that a name is added or struck out by one write.
//! The first record gives the format's version and the boot. A name is added before it is locked
//! and struck out after it is unlocked. A running service holds a `flock` on its journal.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use nix::fcntl::{Flock, FlockArg};
use suspend_core::limits::NAME_BYTES;

const DIRECTORY: &str = "run/suspend-hal";
const FILE: &str = "run/suspend-hal/locks";

/// A power of two, so that no record spans two pages and a kill cannot leave half of one.
const RECORD: usize = (NAME_BYTES + 1).next_power_of_two();

/// A record's number.
#[derive(Clone, Copy)]
pub(super) struct Entry(u64);

pub(super) struct Journal {
    file: Flock<File>,
    records: u64,
    free: Vec<Entry>,
}

fn header(root: &Path) -> String {
    let boot = fs::read_to_string(root.join("proc/sys/kernel/random/boot_id")).unwrap_or_default();
    format!("version=1,boot={}", boot.trim())
}

fn open(root: &Path, create: bool) -> io::Result<Flock<File>> {
    let file = File::options().read(true).write(true).create(create).open(root.join(FILE))?;
    Flock::lock(file, FlockArg::LockExclusiveNonblock).map_err(|(_, errno)| errno.into())
}

impl Journal {
    /// Gives `clear` each name that a run which has ended left in this boot, then empties the file.
    pub(super) fn recover(root: &Path, clear: impl Fn(&str) -> wakelock_kernel::Result<()>) {
        let Ok(file) = open(root, false) else { return };
        let text = io::read_to_string(&*file).unwrap_or_default();
        let mut words = text.split_ascii_whitespace();
        if words.next() == Some(&header(root)) {
            for name in words {
                if let Err(error) = clear(name) {
                    log::error!("{name:?}, left by an earlier run, may still be held: {error}");
                }
            }
        }
        if let Err(error) = file.set_len(0) {
            log::warn!("cannot empty /{FILE}: {error}");
        }
    }

    pub(super) fn create(root: &Path) -> io::Result<Self> {
        let create = || {
            fs::create_dir_all(root.join(DIRECTORY))?;
            let journal = Self { file: open(root, true)?, records: 1, free: Vec::new() };
            journal.write(Entry(0), &header(root))?;
            Ok(journal)
        };
        create().map_err(|error: io::Error| io::Error::other(format!("/{FILE}: {error}")))
    }

    /// `None` if the name could not be recorded.
    pub(super) fn add(&mut self, name: &str) -> Option<Entry> {
        let entry = self.free.pop().unwrap_or_else(|| {
            self.records += 1;
            Entry(self.records - 1)
        });
        if self.write(entry, name).is_err() {
            self.remove(entry);
            return None;
        }
        Some(entry)
    }

    pub(super) fn remove(&mut self, entry: Entry) {
        if let Err(error) = self.write(entry, "") {
            log::debug!("cannot write to /{FILE}: {error}");
        }
        self.free.push(entry);
    }

    fn write(&self, entry: Entry, text: &str) -> io::Result<()> {
        let mut record = text.as_bytes().to_vec();
        record.resize(RECORD - 1, b' ');
        record.push(b'\n');
        self.file.write_all_at(&record, entry.0 * RECORD as u64)
    }
}
