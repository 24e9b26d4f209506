//! The kernel's words for why an attempt failed or a sleep ended.
//!
//! The same words appear in its log and, on Android, in the HAL's list of wake-ups.

use super::fields::{self, after, errno, leading, number_after, split_digits};
use super::limits;
use crate::model::{Blame, Failure, Outcome, WakeCause};

/// Reads one of the HAL's wake-up reasons: `191 rtc;200 modem` or `Abort: …`.
pub fn outcome(reason: &str) -> Outcome {
    if let Some(words) = after(reason, "Abort:") {
        return Outcome::Failed(failure(words).unwrap_or_default());
    }
    let causes = reason.split(';').map(wake_cause).filter(|cause| cause != &WakeCause::default());
    Outcome::Slept { asleep_ms: None, causes: causes.take(limits::CAUSES).collect() }
}

/// Reads `191 rtc`, `191, rtc`, `191` or `rtc`.
pub(super) fn wake_cause(text: &str) -> WakeCause {
    let text = text.trim().trim_start_matches("-1 ");
    let (irq, name) = match split_digits(text) {
        (irq, name) if name.is_empty() || name.starts_with([' ', ',']) => (irq.parse().ok(), name),
        _ => (None, text),
    };
    let name = fields::name(name.trim_start_matches(','));
    let nameless = matches!(name.as_str(), "unknown" | "null" | "(null)" | "(unnamed)");
    WakeCause { irq, name: if nameless { String::new() } else { name } }
}

/// Reads a message that names what made an attempt fail.
pub(super) fn failure(message: &str) -> Option<Failure> {
    let blaming = |blamed| Some(Failure { blamed, ..Failure::default() });
    if let Some(names) = after(message, "Pending Wakeup Sources:") {
        let mut sources: Vec<_> =
            names.split_whitespace().map(fields::name).take(limits::CAUSES).collect();
        sources.sort();
        sources.dedup();
        return blaming(sources.into_iter().map(Blame::Source).collect());
    }
    if let Some(name) = after(message, "Last active Wakeup Source:") {
        return blaming(vec![Blame::LastSource(fields::name(name))]);
    }
    if let Some(rest) = after(message, "Wakeup IRQ ").filter(|rest| rest.ends_with("pending")) {
        return blaming(vec![Blame::Interrupt(wake_cause(rest.trim_end_matches("pending")))]);
    }
    if let Some(rest) = after(message, "Wakeup IRQ detected during suspend:") {
        return blaming(vec![Blame::Interrupt(wake_cause(rest))]);
    }
    if let Some((device, rest)) =
        after(message, "Callback failed on ").and_then(|rest| rest.split_once(" in "))
    {
        return Some(refusal(device, None, after(rest, "returned").and_then(errno)));
    }
    if message.contains("refusing to freeze") {
        return Some(Failure { step: Some("freeze".to_owned()), ..Failure::default() });
    }
    device_failure(message)
}

/// Reads `Device D failed to suspend late: error -16` and `BUS D: PM: failed to suspend: …`.
fn device_failure(message: &str) -> Option<Failure> {
    let (before, step, code) = if let Some((before, rest)) = message.split_once(" not prepared for")
    {
        (before, "prepare", errno(after(rest, "code")?))
    } else {
        let (before, rest) = message.split_once(" failed to ")?;
        let (action, code) = rest.split_once(": ")?;
        let step = match action.split([' ', '_']).collect::<Vec<_>>()[..] {
            ["prepare", ..] => "prepare",
            ["suspend", ..] if action.contains("late") => "suspend_late",
            ["suspend", ..] if action.contains("noirq") => "suspend_noirq",
            ["suspend", ..] => "suspend",
            _ => return None,
        };
        (before, step, Some(error_code(code)?))
    };
    let device = match before.strip_suffix(": PM:") {
        Some(bus_and_device) => bus_and_device.split_whitespace().next_back()?,
        None => after(before, "Device ")?,
    };
    Some(refusal(device, Some(step), code))
}

/// The kernel's `error -16`, or our HAL's `EBUSY: …`.
fn error_code(text: &str) -> Option<i32> {
    match text.strip_prefix("error") {
        Some(number) => errno(number),
        None => crate::errno::named(text.split_once(':')?.0),
    }
}

fn refusal(device: &str, step: Option<&str>, errno: Option<i32>) -> Failure {
    let blamed = vec![Blame::Device(fields::name(device))];
    Failure { step: step.map(str::to_owned), errno, blamed }
}

/// Reads the line that a task which would not freeze is listed with, in its new or old form.
pub(super) fn stuck_task(line: &str) -> Option<Blame> {
    if let Some((name, rest)) = after(line, "task:").and_then(|rest| rest.split_once("state:")) {
        let pid = number_after(rest, "tgid:").or_else(|| number_after(rest, " pid:"));
        return Some(Blame::Task { name: fields::name(name), pid });
    }
    // `NAME STATE [ADDRESS] STACK PID PARENT 0xFLAGS`
    let words: Vec<_> = line.split_whitespace().rev().collect();
    let state = words.iter().position(|word| matches!(*word, "D" | "R" | "S"))?;
    let pid = leading(words.get(2).filter(|_| words[0].starts_with("0x"))?);
    Some(Blame::Task { name: fields::name(words.get(state + 1)?), pid })
}
