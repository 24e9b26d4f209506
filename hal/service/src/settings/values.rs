//! The spellings of settings' values.

use std::time::Duration;

use anyhow::{anyhow, bail, Result};
use suspend_core::CapRule;

pub(super) fn count(text: &str) -> Result<u32> {
    text.parse().map_err(|_| anyhow!("{text:?} is not a whole number from 0 to {}", u32::MAX))
}

pub(super) fn factor(text: &str) -> Result<f64> {
    match text.parse() {
        // Below 1, failures would make the loop ever faster.
        Ok(factor) if (1.0..=f64::MAX).contains(&factor) => Ok(factor),
        _ => bail!("{text:?} is not a number from 1 up; write it as in 1.5"),
    }
}

pub(super) fn switch(text: &str) -> Result<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" | "yes" | "y" | "on" => Ok(true),
        "false" | "0" | "no" | "n" | "off" => Ok(false),
        _ => bail!("{text:?} is neither true nor false"),
    }
}

pub(super) fn choice<T: Copy>(text: &str, all: &[T], name: fn(T) -> &'static str) -> Result<T> {
    all.iter().copied().find(|&one| name(one).eq_ignore_ascii_case(text)).ok_or_else(|| {
        let names: Vec<_> = all.iter().copied().map(name).collect();
        anyhow!("{text:?} is not one of {}", names.join(", "))
    })
}

/// Android's whole milliseconds, or a time with its unit.
pub(super) fn millis(text: &str) -> Result<Duration> {
    let longest = Duration::from_millis(u32::MAX.into());
    let with_unit = wakelock_text::parse_duration(text).ok().filter(|time| *time <= longest);
    with_unit.map_or_else(|| Ok(Duration::from_millis(count(text)?.into())), Ok)
}

pub(super) fn duration(text: &str) -> Result<Duration> {
    wakelock_text::parse_positive_duration(text)
        .map_err(|error| anyhow!("{text:?} is not a time: {error}"))
}

/// `PATTERN TIME [dry-run]`. Both may hold spaces, and the time takes every word that it can.
pub(super) fn cap(text: &str) -> Result<CapRule> {
    let before_dry_run = text.trim().strip_suffix("dry-run");
    let rule = before_dry_run.unwrap_or(text).trim();
    let mut splits = rule.match_indices(char::is_whitespace).map(|(at, _)| rule.split_at(at));
    let last = splits.clone().next_back();
    let Some((pattern, limit)) = splits.find(|(_, rest)| duration(rest.trim()).is_ok()).or(last)
    else {
        bail!("{text:?} is not a pattern and a time, as in: sync.* 10m");
    };
    Ok(CapRule {
        pattern: unquoted(pattern.trim()).into(),
        limit: duration(limit.trim())?,
        dry_run: before_dry_run.is_some(),
    })
}

/// `text` without the quotes around it, if it has them.
pub(super) fn unquoted(text: &str) -> &str {
    [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')]
        .iter()
        .find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close))
        .unwrap_or(text)
}
