//! The soak's child processes, and waiting.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::os::fd::AsFd;
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::thread;
use std::time::Duration;

use anyhow::{bail, ensure, Context, Result};
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;

/// Waits are counted in ticks and not by the clock, so that a stall of the host costs one.
pub const TICK: Duration = Duration::from_millis(50);
/// Anything that takes longer hangs.
pub const PATIENCE: Duration = Duration::from_secs(120);

pub fn pause(millis: u64) {
    thread::sleep(Duration::from_millis(millis));
}

pub fn wait_until(what: &str, mut is_done: impl FnMut() -> Result<bool>) -> Result<()> {
    let started = std::time::Instant::now();
    while !is_done()? {
        ensure!(started.elapsed() < PATIENCE, "waited {PATIENCE:?} for {what}");
        // Most looks start a program, which is dear under emulation.
        thread::sleep(5 * TICK);
    }
    Ok(())
}

/// Whether `is_done` comes true within `limit`.
pub fn happens_within(limit: Duration, mut is_done: impl FnMut() -> Result<bool>) -> Result<bool> {
    for _ in 0..limit.as_millis() / TICK.as_millis() {
        if is_done()? {
            return Ok(true);
        }
        thread::sleep(TICK);
    }
    is_done()
}

pub fn log_path(name: &str) -> String {
    format!("/var/log/{name}.log")
}

/// The words of `line` as a command.
fn command(line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words);
    command
}

/// The standard output of a command that must succeed.
pub fn output(line: &str) -> Result<String> {
    let output = command(line).output().with_context(|| format!("cannot run `{line}`"))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "`{line}` ended with {}: {errors}", output.status);
    Ok(String::from_utf8(output.stdout)?)
}

/// A child that logs to a file of its name, and is killed on drop.
pub struct Process {
    name: &'static str,
    child: Child,
    input: ChildStdin,
    answers: BufReader<ChildStdout>,
}

impl Process {
    pub fn start(name: &'static str, line: &str) -> Result<Self> {
        let log = File::options().create(true).append(true).open(log_path(name))?;
        let started =
            command(line).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(log).spawn();
        let mut child = started.with_context(|| format!("cannot run `{line}`"))?;
        let (input, answers) = child.stdin.take().zip(child.stdout.take()).context("no pipes")?;
        Ok(Self { name, child, input, answers: BufReader::new(answers) })
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn signal(&self, signal: Signal) -> Result<()> {
        Ok(kill(Pid::from_raw(self.pid().try_into()?), signal)?)
    }

    pub fn stop_for(&self, millis: u64) -> Result<()> {
        self.signal(Signal::SIGSTOP)?;
        pause(millis);
        self.signal(Signal::SIGCONT)
    }

    /// How it ended, if it has.
    pub fn status(&mut self) -> Result<Option<ExitStatus>> {
        Ok(self.child.try_wait()?)
    }

    pub fn check_alive(&mut self) -> Result<()> {
        match self.status()? {
            Some(status) => bail!("{} ended by itself, with {status}", self.name),
            None => Ok(()),
        }
    }

    pub fn end(&mut self, signal: Signal) -> Result<ExitStatus> {
        self.check_alive()?;
        self.signal(signal)?;
        Ok(self.child.wait()?)
    }

    pub fn send(&mut self, request: &str) -> Result<()> {
        let sent = self.input.write_all(format!("{request}\n").as_bytes());
        sent.with_context(|| format!("{} ended by itself", self.name))
    }

    /// The answer to the last request: `ok`, or why not.
    pub fn answer(&mut self) -> Result<Result<(), String>> {
        let mut pipe = [PollFd::new(self.answers.get_ref().as_fd(), PollFlags::POLLIN)];
        let ready = poll(&mut pipe, PollTimeout::try_from(PATIENCE)?)?;
        ensure!(ready > 0, "{} has not answered for {PATIENCE:?}", self.name);
        let mut line = String::new();
        ensure!(self.answers.read_line(&mut line)? > 0, "{} ended by itself", self.name);
        Ok(if line == "ok\n" { Ok(()) } else { Err(line.trim_end().to_owned()) })
    }

    /// Makes a request that must succeed.
    pub fn demand(&mut self, request: &str) -> Result<()> {
        self.send(request)?;
        self.answer()?.or_else(|why| bail!("{} could not {request}: {why}", self.name))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only if it has already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
