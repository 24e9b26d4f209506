//! A directory that plays a kernel with the C wake lock driver.

use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;
use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;

pub struct Machine(TempDir);

impl Machine {
    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn new() -> Self {
        let machine = Self::empty();
        machine.write("sys/power/state", "freeze mem\n");
        machine.write("sys/power/wake_lock", "");
        machine.write("sys/power/wake_unlock", "");
        machine.write("sys/power/wakeup_count", "7\n");
        machine.write("sys/power/pm_test", "[none] core processors platform devices freezer\n");
        machine.write("sys/power/suspend_stats/success", "0\n");
        machine.write("sys/power/suspend_stats/fail", "0\n");
        machine.write("sys/module/suspend/parameters/pm_test_delay", "5\n");
        machine.write("sys/class/rtc/rtc0/wakealarm", "");
        machine.write("sys/class/rtc/rtc0/since_epoch", "1000\n");
        machine.source(0, "rtc0", 0);
        machine
    }

    /// Adds a driver's wakeup source, which has been held for `active_ms` unless that is 0.
    pub fn source(&self, number: u32, name: &str, active_ms: u64) {
        let write =
            |file, text| self.write(&format!("sys/class/wakeup/wakeup{number}/{file}"), text);
        write("name", format!("{name}\n"));
        for file in
            ["active_count", "event_count", "expire_count", "wakeup_count", "last_change_ms"]
        {
            write(file, "0\n".to_owned());
        }
        for file in ["active_time_ms", "total_time_ms", "max_time_ms", "prevent_suspend_time_ms"] {
            write(file, format!("{active_ms}\n"));
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        // A running `wakectl` must never see half a node.
        let draft = self.path("draft");
        fs::write(&draft, contents).unwrap();
        fs::rename(draft, path).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wakectl"));
        command.arg("--root").arg(self.0.path()).args(args).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn start(&self, args: &[&str]) -> Running {
        Running(Some(self.command(args).spawn().unwrap()))
    }

    pub fn run(&self, args: &[&str]) -> Ran {
        self.start(args).finish()
    }

    pub fn wait_for(&self, name: &str, text: &str) {
        let deadline = Instant::now() + Duration::from_secs(60);
        while !self.read(name).contains(text) {
            assert!(Instant::now() < deadline, "{name} never had {text:?}: {}", self.read(name));
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

/// A `wakectl` that is killed if its test fails.
pub struct Running(Option<Child>);

impl Running {
    pub fn child(&mut self) -> &mut Child {
        self.0.as_mut().unwrap()
    }

    pub fn signal(mut self, signal: Signal) -> Self {
        kill(Pid::from_raw(self.child().id() as i32), signal).unwrap();
        self
    }

    /// Closes its input, and waits for it.
    pub fn finish(mut self) -> Ran {
        self.0.take().unwrap().wait_with_output().unwrap().into()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(mut child) = self.0.take() {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Ran {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{self:?}");
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no {text:?} in {self:?}");
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "no {text:?} in:\n{}{}", self.stdout, self.stderr);
        self
    }
}
