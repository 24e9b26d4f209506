//! `wakectl record`, running throughout, on a disk that can be made full.

use std::fs;

use anyhow::{ensure, Result};
use nix::mount::{mount, MsFlags};
use nix::sys::signal::Signal;
use nix::sys::statvfs::statvfs;

use crate::machine::read;
use crate::process::{log_path, output, Process};

const DISK: &str = "/run/recorder";
const NAME: &str = "recorder";
const ROOMY: u64 = 512 << 20;

pub struct Recorder {
    process: Process,
    /// How often it has met a full disk.
    complaints: usize,
}

impl Recorder {
    pub fn start() -> Result<Self> {
        fs::create_dir_all(DISK)?;
        mount_disk(ROOMY, MsFlags::empty())?;
        let process = Process::start(NAME, &format!("wakectl record {DISK}/soak --interval 2s"))?;
        Ok(Self { process, complaints: 0 })
    }

    /// The disk stays full until the recorder has noticed, which takes the rest of a page.
    pub fn fill_disk(&self) -> Result<()> {
        let disk = statvfs(DISK)?;
        let used = (disk.blocks() - disk.blocks_free()) * disk.block_size();
        // It fails if the file has grown since. The fault is then counted the next time.
        let _ = mount_disk(used.max(1), MsFlags::MS_REMOUNT);
        Ok(())
    }

    /// Makes room once the recorder has run out of it, and says whether that was now.
    pub fn tend(&mut self) -> Result<bool> {
        self.process.check_alive()?;
        let complaints = read(&log_path(NAME))?.matches("cannot write to").count();
        let has_noticed = std::mem::replace(&mut self.complaints, complaints) < complaints;
        if has_noticed {
            self.make_room()?;
        }
        Ok(has_noticed)
    }

    fn make_room(&self) -> Result<()> {
        mount_disk(ROOMY, MsFlags::MS_REMOUNT)
    }

    /// Checks that nothing was lost, and that the recording can be read.
    pub fn finish(&mut self) -> Result<()> {
        self.make_room()?;
        let status = self.process.end(Signal::SIGTERM)?;
        ensure!(status.success(), "the recorder ended with {status}");
        output(&format!("wakectl report {DISK}/soak")).map(drop)
    }
}

fn mount_disk(bytes: u64, flags: MsFlags) -> Result<()> {
    Ok(mount(Some("tmpfs"), DISK, Some("tmpfs"), flags, Some(format!("size={bytes}").as_str()))?)
}
