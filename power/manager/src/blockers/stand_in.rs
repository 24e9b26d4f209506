//! A kernel wakeup source that needs neither the suspend service nor a wake lock driver.
//!
//! Epoll keeps a wakeup source active for a file that is watched with `EPOLLWAKEUP` and is ready,
//! until the event is collected, and names the source after the file. An empty FIFO is always ready
//! for writing, and this epoll set is never waited on. The source ends with the process.

use std::fs::{self, File};
use std::path::Path;

use anyhow::{Context, Result};
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};
use nix::sys::stat::Mode;

pub const NAME: &str = "PowerManager.BlockersOwed";

pub struct StandIn {
    epoll: Epoll,
    fifo: File,
    is_held: bool,
}

impl StandIn {
    /// Opens all that it needs now, so that a later lack of descriptors cannot stop it.
    pub fn new(directory: &Path) -> Result<Self> {
        let path = directory.join(NAME);
        let open = || -> Result<Self> {
            // A run that was killed just here leaves one behind.
            let _ = fs::remove_file(&path);
            nix::unistd::mkfifo(&path, Mode::S_IRUSR | Mode::S_IWUSR)?;
            let fifo = File::options().read(true).write(true).open(&path)?;
            fs::remove_file(&path)?;
            Ok(Self { epoll: Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?, fifo, is_held: false })
        };
        open().with_context(|| format!("cannot make the FIFO {}", path.display()))
    }

    pub fn hold(&mut self, hold: bool) {
        let interest = EpollEvent::new(EpollFlags::EPOLLOUT | EpollFlags::EPOLLWAKEUP, 0);
        let result = match (self.is_held, hold) {
            (false, true) => self.epoll.add(&self.fifo, interest),
            (true, false) => self.epoll.delete(&self.fifo),
            _ => return,
        };
        match result {
            Ok(()) => self.is_held = hold,
            Err(errno) => {
                log::error!("cannot {} {NAME}: {errno}", if hold { "take" } else { "end" })
            }
        }
    }
}
