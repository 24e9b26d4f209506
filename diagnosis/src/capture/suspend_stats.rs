//! `suspend_stats`: the debugfs file, the sysfs directory, or the HAL's copy of it.

use super::fields::{self, errno};
use super::series::Series;
use super::Claim;
use crate::model::SuspendCounters;
use std::collections::BTreeMap;

/// The entries that are read. In sysfs each is a file.
pub const KEYS: [&str; 13] = [
    "success",
    "fail",
    "failed_freeze",
    "failed_prepare",
    "failed_suspend",
    "failed_suspend_late",
    "failed_suspend_noirq",
    "failed_resume",
    "failed_resume_early",
    "failed_resume_noirq",
    "last_failed_dev",
    "last_failed_errno",
    "last_failed_step",
];

#[derive(Default)]
pub struct SuspendStats {
    open: BTreeMap<&'static str, String>,
    /// A key on a line of its own, as a shell loop prints it before the value.
    announced: Option<&'static str>,
    pub readings: Series<SuspendCounters>,
}

impl SuspendStats {
    pub fn line(&mut self, line: &str) -> Claim {
        let line = line.trim_start_matches([' ', '\t', '>', '+', '*']);
        let (key, value) = line.split_once([':', '=']).unwrap_or((line, ""));
        let key = key.trim().rsplit('/').next().unwrap_or("");
        match (KEYS.into_iter().find(|known| *known == key), self.announced.take()) {
            (Some(key), _) if key.len() == line.len() || line.ends_with(&format!("/{key}")) => {
                self.announced = Some(key);
                Claim::NotMine
            }
            (Some(key), _) => self.entry(key, value),
            (None, Some(key)) => self.entry(key, line),
            (None, None) => Claim::NotMine,
        }
    }

    pub fn entry(&mut self, key: &str, value: &str) -> Claim {
        let Some(key) = KEYS.into_iter().find(|known| *known == key) else { return Claim::NotMine };
        if !key.starts_with("last_") && value.trim().parse::<u64>().is_err() {
            return Claim::Damaged;
        }
        if self.open.contains_key(key) {
            self.end();
        }
        self.open.insert(key, fields::name(value));
        Claim::Read
    }

    pub fn end(&mut self) {
        let entries = std::mem::take(&mut self.open);
        if let Some(counters) = counters(|key| entries.get(key).cloned()) {
            self.readings.push(counters);
        }
    }
}

/// Builds the counters from their entries. `success` and `fail` must be there.
pub fn counters(entry: impl Fn(&str) -> Option<String>) -> Option<SuspendCounters> {
    let count = |key: &str| entry(key)?.parse::<u64>().ok();
    let text = |key: &str| entry(key).filter(|text| !text.is_empty());
    let step = |key: &&str| Some((key.strip_prefix("failed_")?.to_owned(), count(key)?));
    Some(SuspendCounters {
        success: count("success")?,
        fail: count("fail")?,
        failed_steps: KEYS.iter().filter_map(step).collect(),
        last_failed_device: text("last_failed_dev"),
        last_failed_errno: text("last_failed_errno").as_deref().and_then(errno),
        last_failed_step: text("last_failed_step"),
    })
}
