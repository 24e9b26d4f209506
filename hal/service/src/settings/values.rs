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

/// `PATTERN DURATION [dry-run]`, read from the right, because a pattern may hold spaces.
pub(super) fn cap(text: &str) -> Result<CapRule> {
    let before_dry_run = text.trim().strip_suffix("dry-run");
    let rule = before_dry_run.unwrap_or(text).trim();
    let Some((pattern, limit)) = rule.rsplit_once(char::is_whitespace) else {
        bail!("{text:?} is not a pattern and a time, as in: sync.* 10m");
    };
    Ok(CapRule {
        pattern: unquoted(pattern.trim()).into(),
        limit: duration(limit)?,
        dry_run: before_dry_run.is_some(),
    })
}

fn duration(text: &str) -> Result<Duration> {
    let units = [("ms", 0.001), ("s", 1.0), ("m", 60.0), ("h", 3600.0), ("d", 86400.0)];
    let seconds = units
        .iter()
        .find_map(|(unit, seconds)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * seconds));
    match seconds {
        Some(seconds) if (0.001..1e9).contains(&seconds) => {
            Ok(Duration::from_millis((seconds * 1000.0).round() as u64))
        }
        _ => bail!("{text:?} is not a time of 1ms or more, such as 500ms, 30s, 5m or 2h"),
    }
}

/// `text` without the quotes around it, if it has them.
pub(super) fn unquoted(text: &str) -> &str {
    [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')]
        .iter()
        .find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close))
        .unwrap_or(text)
}
