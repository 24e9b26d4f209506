//! The running kernel's log.

use super::Gap;
use crate::capture::Reader;
use crate::context::Root;
use crate::model::Survey;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind};
use std::os::unix::fs::OpenOptionsExt;

/// An attempt says nothing about now once the device has been awake for this long since.
pub const RECENT_MS: u64 = 10 * 60_000;
/// How many of the latest attempts describe the present.
const RECENT_ATTEMPTS: usize = 40;
/// How many of the latest lines are looked at.
const LINES: usize = 20_000;

/// Reads `/dev/kmsg`, which, unlike `/proc/kmsg`, takes nothing away from other readers.
pub fn recent_attempts(root: &Root, awake_ms: Option<u64>) -> Result<Survey, Gap> {
    let kmsg =
        File::options().read(true).custom_flags(libc::O_NONBLOCK).open(root.path("/dev/kmsg"));
    let kmsg = kmsg.map_err(|error| match error.kind() {
        ErrorKind::PermissionDenied => Gap::denied(),
        _ => Gap::unreadable(format!("/dev/kmsg: {error}")),
    })?;
    let mut lines = VecDeque::new();
    for line in BufReader::with_capacity(16 << 10, kmsg).split(b'\n') {
        match line {
            Ok(line) => lines.push_back(line),
            // Records were overwritten while we read; the next read goes on after them.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => {}
            Err(_) => break,
        }
        if lines.len() > LINES {
            lines.pop_front();
        }
    }
    let lines: Vec<_> = lines.iter().map(|line| String::from_utf8_lossy(line)).collect();
    let since_us = awake_ms.map(|now| now.saturating_sub(RECENT_MS).saturating_mul(1000));
    // A record begins `LEVEL,SEQUENCE,MICROSECONDS,`.
    let time_us = |line: &str| line.split(',').nth(2)?.parse::<u64>().ok();
    let recent = lines.iter().position(|line| time_us(line) >= since_us).unwrap_or(lines.len());
    let lines = &lines[recent..];
    let entries = lines.iter().enumerate().rev().filter(|(_, l)| l.contains("PM: suspend entry"));
    let first = entries.map(|(index, _)| index).nth(RECENT_ATTEMPTS - 1).unwrap_or(0);
    let mut reader = Reader::default();
    reader
        .kernel_log("/dev/kmsg", lines[first..].join("\n").as_bytes())
        .map_err(Gap::unreadable)?;
    Ok(reader.survey())
}
