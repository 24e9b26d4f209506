//! Short texts that one run of the service keeps where the next run finds them.
//!
//! The file is text in records of one size, so that one is added or struck out by one write. The
//! first record gives the format's version and the boot. A running service holds a `flock` on it.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use nix::fcntl::{Flock, FlockArg};
use suspend_core::limits::NAME_BYTES;

use crate::runtime;

/// A power of two, so that no record spans two pages and a kill cannot leave half of one.
const RECORD: usize = (NAME_BYTES + 1).next_power_of_two();

/// A record's number.
#[derive(Clone, Copy)]
pub(crate) struct Entry(u64);

pub(crate) struct Journal {
    file: Flock<File>,
    records: u64,
    free: Vec<Entry>,
}

fn header(root: &Path) -> String {
    let boot = fs::read_to_string(root.join("proc/sys/kernel/random/boot_id")).unwrap_or_default();
    format!("version=1,boot={}", boot.trim())
}

/// A service that is ending lets go of its instance lock a moment before it does of this one.
fn lock(mut file: File, name: &str) -> io::Result<Flock<File>> {
    let start = Instant::now();
    loop {
        match Flock::lock(file, FlockArg::LockExclusiveNonblock) {
            Ok(locked) => return Ok(locked),
            Err((same, _)) if start.elapsed() < Duration::from_secs(1) => file = same,
            Err((_, errno)) => {
                return Err(io::Error::other(format!("another service has {name}: {errno}")))
            }
        }
        thread::sleep(Duration::from_millis(10));
    }
}

impl Journal {
    /// Opens the journal `name`, and gives what earlier runs have left in it since the boot. That
    /// stays in the file until it is removed, in case this run is cut short too.
    pub(crate) fn open(root: &Path, name: &str) -> io::Result<(Self, Vec<(Entry, String)>)> {
        let file = lock(runtime::open(root, name)?, name)?;
        let mut bytes = Vec::new();
        (&*file).read_to_end(&mut bytes)?;
        let text =
            |record| String::from_utf8_lossy(record).trim_end_matches([' ', '\n']).to_owned();
        let mut texts = bytes.chunks_exact(RECORD).map(text);
        let (mut journal, mut left) = (Self { file, records: 1, free: Vec::new() }, Vec::new());
        let header = header(root);
        if texts.next().as_ref() != Some(&header) {
            journal.file.set_len(0)?;
            journal.write(Entry(0), &header)?;
            return Ok((journal, left));
        }
        for text in texts {
            let entry = journal.grow();
            // A failed write can leave a hole.
            if text.is_empty() || text.starts_with('\0') {
                journal.free.push(entry);
            } else {
                left.push((entry, text));
            }
        }
        Ok((journal, left))
    }

    pub(crate) fn add(&mut self, text: &str) -> io::Result<Entry> {
        let entry = self.free.pop().unwrap_or_else(|| self.grow());
        self.write(entry, text).inspect_err(|_| self.remove(entry))?;
        Ok(entry)
    }

    pub(crate) fn remove(&mut self, entry: Entry) {
        if let Err(error) = self.write(entry, "") {
            log::debug!("cannot strike a record out of a journal: {error}");
        }
        self.free.push(entry);
    }

    fn grow(&mut self) -> Entry {
        self.records += 1;
        Entry(self.records - 1)
    }

    fn write(&self, entry: Entry, text: &str) -> io::Result<()> {
        let mut record = text.as_bytes().to_vec();
        record.resize(RECORD - 1, b' ');
        record.push(b'\n');
        self.file.write_all_at(&record, entry.0 * RECORD as u64)
    }
}
