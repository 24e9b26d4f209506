//! Feeds the observer in order: whatever the kernel has logged comes before the next thing told.

use std::fs::File;
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use std::os::unix::fs::OpenOptionsExt;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use anyhow::{bail, Context, Result};

use crate::observer::{Act, Counts, Observer, Step};

const MESSAGES: [(&str, Step); 4] = [
    ("PM: suspend entry", Step::Began),
    ("PM: suspend debug: Waiting", Step::Rehearsed),
    ("ACPI: PM: Low-level resume complete", Step::SleptInRam),
    ("PM: suspend exit", Step::Ended),
];

pub struct Watch(Mutex<(File, Observer)>);

impl Watch {
    /// No attempt may be under way.
    pub fn start() -> Result<Self> {
        let mut log =
            File::options().read(true).custom_flags(libc::O_NONBLOCK).open("/dev/kmsg")?;
        log.seek(SeekFrom::End(0))?;
        Ok(Self(Mutex::new((log, Observer::default()))))
    }

    /// Gives `visit` an observer that is up to date. Fails once the rule has been broken.
    pub fn with<T>(&self, visit: impl FnOnce(&mut Observer) -> T) -> Result<T> {
        let (log, observer) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut record = [0; 2048];
        loop {
            let length = match log.read(&mut record) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                read => read.context("the observer has lost part of the kernel's log")?,
            };
            let record = String::from_utf8_lossy(&record[..length]);
            let (_, text) = record.split_once(';').unwrap_or_default();
            if let Some((_, step)) = MESSAGES.iter().find(|(start, _)| text.starts_with(start)) {
                observer.step(*step, Instant::now());
            }
        }
        let result = visit(observer);
        if let Some(breach) = &observer.breach {
            bail!("suspend under a lock: {breach}");
        }
        Ok(result)
    }

    pub fn tell(&self, lock: &str, act: Act) -> Result<()> {
        self.with(|observer| observer.act(lock, act, Instant::now()))
    }

    pub fn counts(&self) -> Result<Counts> {
        self.with(|observer| observer.counts)
    }
}
