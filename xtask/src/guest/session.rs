//! A guest while it runs: its output, QEMU's events, and the verdict on how it ended.

mod restless;

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{anyhow, bail, Result};

use super::console::Reading;
use super::qemu::{self, Machine};
use super::{patience, Guest, Job};
use crate::step;

const SHOWN_LINES: usize = 100;

/// What a guest did.
#[derive(Debug, Default)]
pub struct Run {
    /// The script's exit status.
    pub status: i32,
    /// The script's standard output.
    pub stdout: String,
    /// The script's standard error.
    pub stderr: String,
    /// The kernel's console: warnings and worse.
    pub console: String,
    /// When QEMU reported each suspend to RAM during the script. There are none on arm64.
    pub suspended_at: Vec<Instant>,
    /// When QEMU reported each wake-up.
    pub woken_at: Vec<Instant>,
}

impl Run {
    /// How often QEMU saw the machine suspend to RAM.
    pub fn suspends(&self) -> usize {
        self.suspended_at.len()
    }
}

enum Message {
    Stdout(Vec<u8>),
    Stderr(Vec<u8>),
    Console(String),
    Qmp(String, Instant),
}

/// A running guest. Dropping it ends QEMU.
///
/// Methods that return no `Result` are for tests, and panic with the console shown.
pub struct Session {
    machine: Machine,
    messages: Receiver<Message>,
    is_relayed: bool,
    timeout: Option<Duration>,
    /// How long the guest may take to reach its script, and to shut down after it.
    boot_limit: Duration,
    deadline: Option<Instant>,
    reading: Reading,
    run: Run,
    stdout: Vec<u8>,
    stderr: Vec<u8>,
    /// How much of `stdout`, and how many suspends, the caller has waited for.
    stdout_seen: usize,
    suspends_seen: usize,
}

impl Session {
    pub(super) fn new(machine: Machine, job: Job, guest: &Guest) -> Result<Self> {
        let boot_limit = patience(guest.kernel);
        let (sender, messages) = mpsc::channel();
        forward_lines(&machine.qmp, &sender, |line| Message::Qmp(line, Instant::now()))?;
        forward_lines(&machine.console, &sender, Message::Console)?;
        forward_bytes(&machine.stderr, &sender, Message::Stderr)?;
        if let Some(stdout) = &machine.stdout {
            forward_bytes(stdout, &sender, Message::Stdout)?;
        }
        Ok(Self {
            machine,
            messages,
            is_relayed: matches!(job, Job::Relayed(_)),
            timeout: guest.timeout,
            boot_limit,
            deadline: Some(Instant::now() + boot_limit),
            reading: Reading::default(),
            run: Run::default(),
            stdout: Vec::new(),
            stderr: Vec::new(),
            stdout_seen: 0,
            suspends_seen: 0,
        })
    }

    /// Waits for `init`'s first report. A guest that ends before it fails when it is next asked.
    pub(super) fn has_wrong_timer(&mut self) -> Result<bool> {
        while self.reading.timer_is_right.is_none() && self.advance()? {}
        Ok(self.reading.timer_is_right == Some(false))
    }

    /// What the guest has done so far, without the script's output.
    pub fn so_far(&mut self) -> &Run {
        while let Ok(message) = self.messages.try_recv() {
            self.receive(message);
        }
        &self.run
    }

    /// The script's next line of output, or `None` once the guest has ended.
    pub fn next_line(&mut self) -> Result<Option<String>> {
        loop {
            let unseen = &self.stdout[self.stdout_seen..];
            if let Some(length) = unseen.iter().position(|&byte| byte == b'\n') {
                let line = String::from_utf8_lossy(&unseen[..length]).into_owned();
                self.stdout_seen += length + 1;
                return Ok(Some(line));
            }
            if !self.advance()? {
                return Ok(None);
            }
        }
    }

    /// Waits for the next line of output that starts with `prefix`, and returns it.
    pub fn wait_for_line(&mut self, prefix: &str) -> String {
        loop {
            match or_panic(self.next_line()) {
                Some(line) if line.starts_with(prefix) => return line,
                Some(_) => {}
                None => panic!("{:#}", self.failure(&format!("the script never said {prefix:?}"))),
            }
        }
    }

    /// Waits until QEMU has reported one more suspend to RAM than was waited for before.
    pub fn wait_for_suspend(&mut self) {
        while self.run.suspends() <= self.suspends_seen {
            if !or_panic(self.advance()) {
                panic!("{:#}", self.failure("the guest ended without suspending"));
            }
        }
        self.suspends_seen += 1;
    }

    /// Wakes the guest from suspend to RAM, which it takes for a press of the power button.
    pub fn wake(&mut self) {
        or_panic(qemu::execute(&self.machine.qmp, "system_wakeup").map_err(Into::into));
    }

    /// Presses the ACPI power button. That wakes the guest if it is suspended.
    pub fn press_power_button(&mut self) {
        // A suspended QEMU takes the button for a wake-up only through its own command.
        let command = if self.is_asleep() { "system_wakeup" } else { "system_powerdown" };
        or_panic(qemu::execute(&self.machine.qmp, command).map_err(Into::into));
    }

    /// Gives the script a line of input. It is lost unless the script has begun and is awake.
    pub fn send_line(&mut self, line: &str) {
        let mut port = self.machine.stdout.as_ref().expect("a shell reads our terminal");
        or_panic(port.write_all(format!("{line}\n").as_bytes()).map_err(Into::into));
    }

    /// Waits for the end, and panics unless the script and the kernel ended well.
    pub fn finish(mut self) -> Run {
        match or_panic(self.wait_for_status()) {
            0 => self.into_run(0),
            status => panic!("{:#}", self.failure(&format!("the script exited with {status}"))),
        }
    }

    /// Waits for the end. A hang or a kernel fault is an error; the script's own failure is not.
    pub fn end(mut self) -> Result<Run> {
        let status = self.wait_for_status()?;
        Ok(self.into_run(status))
    }

    fn wait_for_status(&mut self) -> Result<i32> {
        while self.advance()? {}
        match (&self.reading.fault, self.reading.status) {
            (Some(fault), _) => Err(self.failure(fault)),
            (None, Some(status)) if self.reading.shut_down => Ok(status),
            (None, _) => Err(self.failure("the guest went down before its script had ended")),
        }
    }

    fn into_run(self, status: i32) -> Run {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Run { status, stdout: text(&self.stdout), stderr: text(&self.stderr), ..self.run }
    }

    fn is_asleep(&mut self) -> bool {
        let run = self.so_far();
        run.suspended_at.len() > run.woken_at.len()
    }

    /// Takes one message. False once QEMU has gone.
    fn advance(&mut self) -> Result<bool> {
        let left = self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let message = match left {
            // Checked here too, or a guest that never stops printing would never time out.
            Some(Duration::ZERO) => Err(RecvTimeoutError::Timeout),
            Some(left) => self.messages.recv_timeout(left),
            None => self.messages.recv().map_err(Into::into),
        };
        match message {
            Ok(message) => self.receive(message),
            Err(RecvTimeoutError::Disconnected) => return Ok(false),
            Err(RecvTimeoutError::Timeout) => {
                let why = self.why_late();
                bail!(self.failure(&why))
            }
        }
        Ok(true)
    }

    fn why_late(&self) -> String {
        let limit = self.timeout.unwrap_or_default();
        if let Some(fault) = &self.reading.fault {
            fault.clone()
        } else if !self.reading.started || self.reading.status.is_some() {
            format!("the guest hung while booting or shutting down, for {:?}", self.boot_limit)
        } else if self.run.suspended_at.len() > self.run.woken_at.len() {
            format!("timed out after {limit:?} with the guest asleep; set an RTC alarm to wake it")
        } else {
            format!("timed out after {limit:?}: the script hangs, or needs a longer timeout")
        }
    }

    fn receive(&mut self, message: Message) {
        match message {
            Message::Stdout(bytes) if self.is_relayed => relay(io::stdout(), &bytes),
            Message::Stderr(bytes) if self.is_relayed => relay(io::stderr(), &bytes),
            Message::Stdout(bytes) => self.stdout.extend(bytes),
            Message::Stderr(bytes) => self.stderr.extend(bytes),
            Message::Console(line) => self.read_console(&line),
            Message::Qmp(line, at) => self.read_event(&line, at),
        }
    }

    fn read_console(&mut self, line: &str) {
        let (had_started, had_ended) = (self.reading.started, self.reading.status.is_some());
        self.reading.add(line);
        self.run.console.extend([line.trim_end(), "\n"]);
        if self.reading.started && !had_started {
            self.deadline = self.timeout.and_then(|limit| Instant::now().checked_add(limit));
        }
        if self.reading.status.is_some() && !had_ended {
            self.deadline = Some(Instant::now() + self.boot_limit);
            self.wake_to_shut_down();
        }
    }

    fn read_event(&mut self, line: &str, at: Instant) {
        let event: serde_json::Value = serde_json::from_str(line).unwrap_or_default();
        match event["event"].as_str() {
            Some("SUSPEND") if self.reading.status.is_some() => self.wake_to_shut_down(),
            Some("SUSPEND") => self.run.suspended_at.push(at),
            Some("WAKEUP") if self.reading.status.is_none() => self.run.woken_at.push(at),
            _ => {}
        }
    }

    /// The script may end with autosuspend on and no alarm left.
    fn wake_to_shut_down(&self) {
        // QEMU ignores this if the guest is awake, and a closed monitor means that it has ended.
        let _ = qemu::execute(&self.machine.qmp, "system_wakeup");
    }

    fn failure(&self, why: &str) -> anyhow::Error {
        let mut report = why.to_owned();
        let (stdout, stderr) =
            (String::from_utf8_lossy(&self.stdout), String::from_utf8_lossy(&self.stderr));
        for (title, text) in [("output", &*stdout), ("errors", &*stderr)] {
            if !text.is_empty() {
                report += &format!("\n--- script's {title}\n{}", step::tail(text, SHOWN_LINES));
            }
        }
        anyhow!("{report}\n--- console\n{}", step::tail(&self.run.console, 3 * SHOWN_LINES))
    }
}

fn or_panic<T>(result: Result<T>) -> T {
    result.unwrap_or_else(|error| panic!("{error:#}"))
}

fn relay(mut out: impl Write, bytes: &[u8]) {
    // A reader that has gone, such as `head`, does not fail the script.
    let _ = out.write_all(bytes).and_then(|()| out.flush());
}

fn forward_lines(
    port: &UnixStream,
    sender: &Sender<Message>,
    wrap: fn(String) -> Message,
) -> Result<()> {
    let (port, sender) = (BufReader::new(port.try_clone()?), sender.clone());
    thread::spawn(move || {
        let lines = port.split(b'\n').map_while(Result::ok);
        lines
            .map(|line| wrap(String::from_utf8_lossy(&line).into()))
            .all(|m| sender.send(m).is_ok())
    });
    Ok(())
}

fn forward_bytes(
    port: &UnixStream,
    sender: &Sender<Message>,
    wrap: fn(Vec<u8>) -> Message,
) -> Result<()> {
    let (mut port, sender) = (port.try_clone()?, sender.clone());
    thread::spawn(move || {
        let mut buffer = [0; 4096];
        while let Ok(length @ 1..) = port.read(&mut buffer) {
            if sender.send(wrap(buffer[..length].to_vec())).is_err() {
                break;
            }
        }
    });
    Ok(())
}
