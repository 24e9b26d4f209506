//! Processes that are frozen as Android freezes a cached app: stopped, and refusing Binder calls.

use std::fs::File;
use std::os::fd::AsRawFd;

use anyhow::{bail, Context, Result};
use fastrand::Rng;
use nix::errno::Errno;
use nix::sys::signal::Signal;

use crate::audit::stop_attempts;
use crate::clients::Library;
use crate::machine::stay_awake;
use crate::process::{output, pause, wait_until, Process};
use crate::round::{Stage, TIME_FOR_AN_ATTEMPT};
use crate::services::Service;

/// How often the count of wake-ups is read before it is taken as final.
const LOOKS: u32 = 20;

/// `struct binder_freeze_info`.
#[repr(C)]
pub struct FreezeInfo {
    pid: u32,
    enable: u32,
    timeout_ms: u32,
}

nix::ioctl_write_ptr!(binder_freeze, b'b', 14, FreezeInfo);

fn set_frozen(process: &Process, is_frozen: bool) -> Result<()> {
    let binder = File::open("/dev/binder")?;
    let info = FreezeInfo { pid: process.pid(), enable: is_frozen.into(), timeout_ms: 100 };
    wait_until("a process to finish its Binder calls", || {
        // SAFETY: the descriptor is Binder's, and `info` has the layout that this request reads.
        match unsafe { binder_freeze(binder.as_raw_fd(), &info) } {
            Err(Errno::EAGAIN | Errno::EINTR) => Ok(false),
            result => result.map(|_| true).context("BINDER_FREEZE failed"),
        }
    })?;
    process.signal(if is_frozen { Signal::SIGSTOP } else { Signal::SIGCONT })
}

fn freeze_for_a_while(process: &Process) -> Result<()> {
    set_frozen(process, true)?;
    pause(TIME_FOR_AN_ATTEMPT);
    set_frozen(process, false)
}

impl Stage<'_> {
    /// A frozen holder keeps its lock, a frozen token stays valid, and no wake-up is lost unsaid.
    pub fn freeze_clients(&mut self, random: &mut Rng) -> Result<()> {
        let holders = self.clients.iter_mut().filter(|it| it.kind.library != Library::None);
        let holder = random.choice(holders.collect::<Vec<_>>()).context("no Binder client")?;
        holder.acquire()?;
        freeze_for_a_while(&holder.process)?;
        holder.release()?;
        self.liveness.expect_suspend()?;
        freeze_for_a_while(self.services.process(Service::Power))?;
        self.freeze_listener(random.u64(3..12))
    }

    fn freeze_listener(&mut self, for_attempts: u64) -> Result<()> {
        let mut listener = Process::start("soak.listener", "soak-client user")?;
        let first = stop_attempts(self.watch)?.attempts;
        listener.demand("listen")?;
        set_frozen(&listener, true)?;
        stay_awake(false)?;
        self.liveness.expect(|counts| counts.attempts >= first + for_attempts)?;
        set_frozen(&listener, false)?;
        self.liveness.expect_suspend()?;

        let wakeups = stop_attempts(self.watch)?.attempts - first;
        let (mut heard, mut lost) = (0, 0);
        for _ in 0..LOOKS {
            listener.send("heard")?;
            heard = listener.answer()?.err().unwrap_or_default().parse()?;
            lost = counted_losses(listener.pid())?;
            // The attempt before the first may have been announced late.
            if (wakeups..=wakeups + 1).contains(&(heard + lost)) {
                return stay_awake(false);
            }
            pause(250);
        }
        bail!("wrong figures: of {wakeups} wake-ups, a frozen client heard {heard} and lost {lost}")
    }
}

/// The events that the HAL's dump owns up to having dropped for `pid`.
fn counted_losses(pid: u32) -> Result<u64> {
    let dump = output("wakectl dump suspend_control_internal --service")?;
    let lines = dump.lines().filter(|line| line.contains(&format!("(pid {pid},")));
    let count = |line: &str| line.split_once(" events dropped")?.0.rsplit(' ').next()?.parse().ok();
    Ok(lines.filter_map::<u64, _>(count).sum())
}
