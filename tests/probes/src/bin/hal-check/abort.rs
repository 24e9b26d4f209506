//! Acquires at chosen moments of an attempt, which a tracer holds the loop's thread at.

use std::{fs, thread};

use anyhow::Result;
use nix::errno::Errno;
use nix::sys::wait::{waitpid, WaitPidFlag};
use nix::unistd::Pid;
use suspend_binder::new_token;
use wakelock_kernel::Kernel;

use crate::{wait_until, Interfaces};

/// The service's main thread, which runs the loop.
struct Traced(Pid);

impl Traced {
    fn request(&self, request: libc::c_uint) -> Result<()> {
        // SAFETY: the requests used here ignore both arguments, or take them as zero.
        Errno::result(unsafe { libc::ptrace(request, self.0.as_raw(), 0_usize, 0_usize) })?;
        Ok(())
    }

    fn stop(&self, request: libc::c_uint) -> Result<()> {
        self.request(request)?;
        Ok(waitpid(self.0, Some(WaitPidFlag::__WALL)).map(drop)?)
    }

    /// Runs it to the start of a system call on the file `path`.
    fn run_to(&self, call: libc::c_long, path: impl Fn(&str) -> bool) -> Result<()> {
        loop {
            self.stop(libc::PTRACE_SYSCALL)?;
            let state = fs::read_to_string(format!("/proc/{}/syscall", self.0))?;
            let [number, first, ..] = state.split(' ').collect::<Vec<_>>()[..] else { continue };
            let descriptor = u64::from_str_radix(first.trim_start_matches("0x"), 16)?;
            let file = fs::read_link(format!("/proc/{}/fd/{descriptor}", self.0));
            if number.parse() == Ok(call) && file.is_ok_and(|file| path(&file.to_string_lossy())) {
                return Ok(());
            }
        }
    }
}

fn kernel_count(name: &str) -> String {
    fs::read_to_string(format!("/sys/power/suspend_stats/{name}")).unwrap().trim().into()
}

pub fn check(hal: &Interfaces) -> Result<()> {
    let service = Traced(Pid::from_raw(hal.extension.getStatus()?.pid));
    service.request(libc::PTRACE_SEIZE)?;
    service.stop(libc::PTRACE_INTERRUPT)?;
    hal.internal.enable_autosuspend(&new_token())?;
    service.run_to(libc::SYS_pwrite64, |path| path == "/sys/power/state")?;
    // Not a scoped thread, which a failed check would wait for in vain.
    let acquire = thread::spawn(|| Interfaces::connect()?.take("urgent"));
    wait_until(|| {
        let sources = Kernel::system().snapshot().unwrap().sources;
        sources.iter().any(|source| source.name == b"userspace-abort" && source.event_count > 0)
    });
    assert!(!acquire.is_finished(), "the acquire returned during the attempt");
    // By then it is looking for the reason.
    service.run_to(libc::SYS_read, |path| path.contains("/suspend_stats/"))?;
    wait_until(|| acquire.is_finished());
    service.request(libc::PTRACE_DETACH)?;

    assert_eq!([kernel_count("success"), kernel_count("fail")], ["0", "1"]);
    wait_until(|| hal.extension.getStatus().unwrap().phase == "locks");
    let status = hal.extension.getStatus()?;
    let reasons = &status.recentAttempts[0].reasons;
    assert_eq!(reasons, &["Abort: Pending Wakeup Sources: userspace-abort"]);
    assert_eq!(status.delayMillis, status.baseDelayMillis);
    acquire.join().unwrap().map(drop)
}
