//! Runs host commands: progress while they work, the end of the log when they fail.

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{bail, ensure, Context, Result};

use crate::cache;

const TAIL_LINES: usize = 40;

/// Runs `command` with its output in a log, and returns the log's text.
pub fn run(title: &str, command: &mut Command) -> Result<String> {
    logged(title, command, None)
}

/// Like [`run`], but returns standard output, which stays out of the log.
pub fn capture(title: &str, command: &mut Command) -> Result<String> {
    let output = tempfile::NamedTempFile::new()?;
    logged(title, command, Some(output.reopen()?))?;
    Ok(fs::read_to_string(output.path())?)
}

/// Runs a quick `command` and returns its standard output.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.stdin(Stdio::null()).output().with_context(|| cannot_start(command))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} failed:\n{}", tail(&errors, TAIL_LINES));
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// The last `count` lines of `text`.
pub fn tail(text: &str, count: usize) -> String {
    let lines: Vec<&str> = text.lines().collect();
    lines[lines.len().saturating_sub(count)..].join("\n")
}

/// A time as `4m07s`.
pub fn minutes(time: Duration) -> String {
    format!("{}m{:02}s", time.as_secs() / 60, time.as_secs() % 60)
}

/// A new log file in the cache, deleted on drop unless it is kept.
pub fn new_log(title: &str) -> Result<tempfile::NamedTempFile> {
    let logs = cache::root()?.join("logs");
    fs::create_dir_all(&logs).with_context(|| format!("cannot create {}", logs.display()))?;
    let prefix = title.replace(|c: char| !c.is_ascii_alphanumeric(), "-") + "-";
    Ok(tempfile::Builder::new().prefix(&prefix).suffix(".log").tempfile_in(logs)?)
}

fn logged(title: &str, command: &mut Command, stdout: Option<File>) -> Result<String> {
    let log = new_log(title)?;
    let read_log = || String::from_utf8_lossy(&fs::read(&log).unwrap_or_default()).into_owned();
    command.stdin(Stdio::null()).stderr(log.as_file().try_clone()?);
    command.stdout(stdout.map_or_else(|| log.as_file().try_clone(), Ok)?);
    let mut child = command.spawn().with_context(|| cannot_start(command))?;
    let (done, finished) = mpsc::channel();
    thread::spawn(move || done.send(child.wait()));

    let mut progress = Progress::new(title);
    let status = loop {
        match finished.recv_timeout(progress.pause()) {
            Err(RecvTimeoutError::Timeout) => progress.show(&read_log()),
            result => break result??,
        }
    };
    progress.end();
    let text = read_log();
    if !status.success() {
        let (_, path) = log.keep()?;
        let end = tail(&text, TAIL_LINES);
        bail!("{title} failed ({status}):\n{end}\nThe whole log is {}", path.display());
    }
    Ok(text)
}

fn cannot_start(command: &Command) -> String {
    format!("cannot start {:?}; is it installed and on PATH?", command.get_program())
}

/// One line that is redrawn on a terminal, and repeated now and then elsewhere.
struct Progress<'a> {
    title: &'a str,
    started: Instant,
    on_terminal: bool,
    shown: bool,
}

impl<'a> Progress<'a> {
    fn new(title: &'a str) -> Self {
        let on_terminal = io::stderr().is_terminal();
        Self { title, started: Instant::now(), on_terminal, shown: false }
    }

    fn pause(&self) -> Duration {
        Duration::from_secs(if self.shown && !self.on_terminal { 30 } else { 2 })
    }

    fn show(&mut self, log: &str) {
        let latest = log.lines().last().unwrap_or_default().trim();
        let line = format!("{} [{}] {latest}", self.title, minutes(self.started.elapsed()));
        let line: String = line.chars().filter(|c| !c.is_control()).take(79).collect();
        if self.on_terminal {
            eprint!("\r\x1b[K{line}");
        } else {
            eprintln!("{line}");
        }
        self.shown = true;
    }

    fn end(&self) {
        if self.shown {
            let clear = if self.on_terminal { "\r\x1b[K" } else { "" };
            eprintln!("{clear}{} took {}", self.title, minutes(self.started.elapsed()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_step_shows_the_end_of_its_log_and_where_the_rest_is() {
        let error = run("counting", Command::new("sh").args(["-c", "seq 100; exit 3"]));
        let message = error.unwrap_err().to_string();
        assert!(message.contains("\n99\n100\n") && !message.contains("\n5\n"), "{message}");
        let path = message.rsplit_once("The whole log is ").unwrap().1;
        assert_eq!(fs::read_to_string(path).unwrap().lines().count(), 100);
        fs::remove_file(path).unwrap();
    }
}
