//! What one line of a kernel log says about suspend.
//!
//! Messages are found anywhere in the line, so stamps and vendors' prefixes do not matter.

use super::fields::{self, after, errno, seconds_as_ms};
use super::reason::{self, wake_cause};
use super::stamp::Stamp;
use crate::model::{Blame, Failure, WakeCause};
use std::borrow::Cow;

pub enum Event {
    /// An attempt begins.
    Entry,
    /// User space is being frozen: the first sign of an attempt in kernels that log no entry.
    Freezing,
    /// User space runs again.
    Thawed,
    /// The attempt is over, with this errno.
    Exit(Option<i32>),
    /// Hibernation begins or ends. It logs the same steps, and is not suspend.
    Hibernating(bool),
    /// The attempt failed for certain.
    Failed(Failure),
    /// A wakeup was pending. That aborts an attempt, but it also ends a suspend-to-idle.
    Pending(Failure),
    /// A source that was active, inside an attempt or before one.
    Active(Blame),
    /// The device did sleep, for this long.
    Slept(Option<u64>),
    /// The device slept, and this woke it.
    WokenBy(WakeCause),
    /// A wakeup interrupt arrived, on the way down or in sleep.
    Interrupt(WakeCause),
}

/// Nearly every line of a log has none of these, and is passed over quickly.
const CLUES: [&str; 8] = ["uspend", "ake", "reez", "esume", "PM: ", "Abort", "Restart", "sleep"];

pub fn event(line: &str) -> Option<Event> {
    if !CLUES.iter().any(|clue| line.contains(clue)) {
        return None;
    }
    boundary(line).or_else(|| failure(line)).or_else(|| wake(line))
}

fn has(line: &str, messages: &[&str]) -> bool {
    messages.iter().any(|message| line.contains(message))
}

fn boundary(line: &str) -> Option<Event> {
    Some(if has(line, &["PM: suspend entry", "suspend: enter suspend"]) {
        Event::Entry
    } else if has(line, &["PM: suspend exit", "suspend: exit suspend"]) {
        Event::Exit(after(line, "ret =").and_then(errno))
    } else if has(line, &["hibernation entry", "hibernation exit"]) {
        Event::Hibernating(line.contains("hibernation entry"))
    } else if line.contains("Freezing user space")
        && !has(line, &["completed", "aborted", "failed"])
    {
        Event::Freezing
    } else if line.contains("Restarting tasks") {
        Event::Thawed
    } else {
        return None;
    })
}

fn failure(line: &str) -> Option<Event> {
    let at = |step: &str| Failure { step: Some(step.to_owned()), ..Failure::default() };
    if let Some(failure) = reason::failure(line) {
        let is_wakeup = matches!(failure.blamed[..], [Blame::Source(_) | Blame::LastSource(_), ..]);
        let certain = !is_wakeup || line.contains("Abort:");
        return Some(if certain { Event::Failed(failure) } else { Event::Pending(failure) });
    }
    if let Some(name) = after(line, "active wakeup source:") {
        let blame = if line.contains("last active") { Blame::LastSource } else { Blame::Source };
        return Some(Event::Active(blame(fields::name(name))));
    }
    if let Some(rest) = after(line, "active wake lock ") {
        let name = rest.split(", time left").next()?;
        return Some(Event::Active(Blame::Source(fields::name(name))));
    }
    Some(if line.contains("Freezing ") && has(line, &[" aborted", " failed after"]) {
        Event::Failed(at("freeze"))
    } else if has(line, &["late suspend of devices failed", "late suspend of devices aborted"]) {
        Event::Failed(at("suspend_late"))
    } else if has(line, &["noirq suspend of devices failed", "noirq suspend of devices aborted"]) {
        Event::Failed(at("suspend_noirq"))
    } else if has(line, &["Some devices failed to suspend", "suspend of devices aborted"]) {
        Event::Failed(at("suspend"))
    } else if has(line, &["Some devices failed to power down", "core suspend callback"]) {
        Event::Failed(Failure::default())
    } else if line.contains("Wakeup pending, aborting suspend") {
        Event::Pending(Failure::default())
    } else {
        return None;
    })
}

fn wake(line: &str) -> Option<Event> {
    if let Some(cause) = after(line, "Resume caused by ") {
        let cause = cause.trim_start_matches("misconfigured ").trim_start_matches("IRQ");
        return Some(Event::WokenBy(wake_cause(cause)));
    }
    if let Some(name) = after(line, "wakeup wake lock:") {
        return Some(Event::Interrupt(WakeCause { irq: None, name: fields::name(name) }));
    }
    if let Some(irq) = after(line, "Triggering wakeup from IRQ") {
        return Some(Event::Interrupt(wake_cause(irq)));
    }
    // Qualcomm's kernels: `gic_show_resume_irq: 178 triggered wcnss_wlan`.
    if let Some((before, name)) = line.split_once(" triggered ") {
        let irq = before.split_whitespace().next_back()?.parse().ok()?;
        let is_wakeup = has(before, &["resume_irq", "pm_system_irq_wakeup"]);
        return is_wakeup
            .then(|| Event::Interrupt(WakeCause { irq: Some(irq), ..wake_cause(name) }));
    }
    // MediaTek's: `[SPM] suspend wake up by R12_CONN2AP_SPM_WAKEUP_B, timer_out = …`.
    if let Some(rest) = after(line, "wake up by").filter(|_| line.contains("[SPM]")) {
        let name = fields::name(rest.split(',').next()?);
        return Some(Event::Interrupt(WakeCause { irq: None, name }));
    }
    if let Some(seconds) = after(line, "Suspended for").or(after(line, "ing suspended for")) {
        return seconds_as_ms(seconds).filter(|&ms| ms > 0).map(|ms| Event::Slept(Some(ms)));
    }
    let woke = ["resume from suspend-to-idle", "Waking up from system sleep state S3"];
    has(line, &woke).then_some(Event::Slept(None))
}

/// Whether the line is stamped as only a kernel's are.
pub fn is_from_kernel(line: &str) -> bool {
    (line.starts_with(['[', '<']) || line.contains(" kernel: ")) && Stamp::of(line).log_ms.is_some()
}

/// The line as the kernel wrote it, without what a viewer has put into it.
pub fn plain(line: &str) -> Cow<'_, str> {
    without_logcat_padding(line).map_or_else(|| without_colour(line), Cow::Owned)
}

/// Logcat takes the words before the first colon for a tag, and pads them: `I PM      : text`,
/// or in its other format `I/PM      (    0): text`.
fn without_logcat_padding(line: &str) -> Option<String> {
    let is_logcat = [2, 4].iter().any(|&at| line.as_bytes().get(at) == Some(&b'-'));
    let (head, message) = is_logcat.then(|| line.split_once(": "))??;
    let tag = head.rsplit_once('(').filter(|(_, pid)| pid.ends_with(')') && head.contains('/'));
    let tag = tag.map_or(head, |(tag, _)| tag).trim_end();
    (tag.len() < head.len()).then(|| format!("{tag}: {message}"))
}

/// `dmesg --color=always` and a saved terminal leave `ESC [ … m` in the text.
fn without_colour(line: &str) -> Cow<'_, str> {
    if !line.contains('\x1b') {
        return line.into();
    }
    let mut pieces = line.split("\x1b[");
    let first = pieces.next().unwrap_or("");
    let rest = pieces.map(|piece| {
        let text = piece.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        text.strip_prefix(['m', 'K']).unwrap_or(piece)
    });
    std::iter::once(first).chain(rest).collect::<String>().into()
}
