//! Running the configured commands, without waiting for any.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use nix::sys::signal::{killpg, SigSet, Signal};
use nix::unistd::Pid;
use power_core::{Millis, Program};

/// From SIGTERM to SIGKILL.
const STOP_GRACE: Millis = 2_000;

struct Running {
    program: Program,
    child: Child,
    is_stopped: bool,
    kill_at: Option<Millis>,
}

impl Running {
    fn signal(&self, signal: Signal) {
        // The child is not reaped yet, so its group is still ours; it may be empty.
        let _ = killpg(Pid::from_raw(self.child.id() as i32), signal);
    }
}

#[derive(Default)]
pub struct Programs(Vec<Running>);

impl Programs {
    pub fn start(&mut self, program: Program, name: &str, args: &[String]) -> io::Result<()> {
        let mut command = Command::new(name);
        command.args(args).stdin(Stdio::null()).process_group(0);
        let prepare = move || {
            // The daemon blocks the signals that it reads, and a child would inherit that.
            SigSet::empty().thread_set_mask()?;
            if matches!(program, Program::Dream | Program::Doze) {
                nix::sys::prctl::set_pdeathsig(Signal::SIGTERM)?;
            }
            Ok(())
        };
        // SAFETY: `prepare` makes two system calls, and neither allocates nor takes a lock.
        let child = unsafe { command.pre_exec(prepare) }.spawn()?;
        self.0.push(Running { program, child, is_stopped: false, kill_at: None });
        Ok(())
    }

    pub fn stop(&mut self, program: Program, now: Millis) {
        for running in self.0.iter_mut().filter(|it| it.program == program && !it.is_stopped) {
            running.signal(Signal::SIGTERM);
            (running.is_stopped, running.kill_at) = (true, Some(now + STOP_GRACE));
        }
    }

    pub fn deadline(&self) -> Option<Millis> {
        self.0.iter().filter_map(|running| running.kill_at).min()
    }

    /// Kills what would not stop, and returns what ended by itself, with whether it succeeded.
    pub fn reap(&mut self, now: Millis) -> Vec<(Program, bool)> {
        let mut ended = Vec::new();
        self.0.retain_mut(|running| {
            if running.kill_at.take_if(|at| *at <= now).is_some() {
                running.signal(Signal::SIGKILL);
            }
            let Some(status) = running.child.try_wait().transpose() else { return true };
            if !running.is_stopped {
                let success = status.as_ref().is_ok_and(|status| status.success());
                if !success {
                    let how = status.map_or_else(|error| error.to_string(), |it| it.to_string());
                    log::warn!("the {} command failed: {how}", running.program);
                }
                ended.push((running.program, success));
            }
            false
        });
        ended
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::{Duration, Instant};

    fn wait_until(mut condition: impl FnMut() -> bool) {
        let start = Instant::now();
        while !condition() {
            assert!(start.elapsed() < Duration::from_secs(60));
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    #[test]
    fn a_command_that_ends_by_itself_is_reported() {
        let mut programs = Programs::default();
        programs.start(Program::Dream, "false", &[]).unwrap();
        wait_until(|| programs.reap(0) == [(Program::Dream, false)]);
    }

    #[test]
    fn a_command_that_ignores_being_stopped_is_killed_and_not_reported() {
        let directory = tempfile::tempdir().unwrap();
        let ready = directory.path().join("ready");
        let script = "trap '' TERM; touch \"$0\"; sleep 100";
        let args = ["-c", script, ready.to_str().unwrap()].map(String::from);
        let mut programs = Programs::default();
        programs.start(Program::Dream, "sh", &args).unwrap();
        wait_until(|| ready.exists());
        programs.stop(Program::Dream, 0);
        assert_eq!(programs.deadline(), Some(STOP_GRACE));
        wait_until(|| {
            assert_eq!(programs.reap(STOP_GRACE), []);
            programs.0.is_empty()
        });
    }
}
