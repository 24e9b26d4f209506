//! `dumpsys alarm`: how often each package's alarms have woken the device.

use super::fields::{self, leading};
use super::{limits, Claim};
use crate::model::AlarmUse;
use std::collections::BTreeMap;

#[derive(Default)]
struct Package {
    /// From `Alarm Stats`.
    total: u64,
    /// From `Top Alarms`, which lists only some of a package's alarms.
    in_top: BTreeMap<String, u64>,
}

#[derive(Default)]
pub struct Alarms {
    packages: BTreeMap<String, Package>,
    /// An entry of `Top Alarms`, whose tag is on the next line.
    untagged: Option<(String, u64)>,
    entries: usize,
}

impl Alarms {
    pub fn line(&mut self, line: &str) -> Claim {
        if let Some((package, wakeups)) = self.untagged.take() {
            let is_tag = !line.contains(" running, ");
            self.add_top(package, if is_tag { line } else { "" }, wakeups);
        }
        let counts = fields::after(line, " running, ").filter(|rest| rest.contains(" wakeups"));
        let Some(wakeups) = counts.and_then(leading).filter(|_| self.entries < limits::ROWS) else {
            return Claim::NotMine;
        };
        self.entries += 1;
        let package = |owner: &str| fields::name(owner.rsplit(':').next().unwrap_or(owner));
        if let Some(owner) = fields::after(line, " alarms: ") {
            self.untagged = Some((package(owner), wakeups));
        } else if let [.., owner, _time, "running,", _, "wakeups:"] =
            line.split_whitespace().collect::<Vec<_>>()[..]
        {
            let total = &mut self.packages.entry(package(owner)).or_default().total;
            *total = wakeups.max(*total);
        } else {
            return Claim::NotMine;
        }
        Claim::Read
    }

    fn add_top(&mut self, package: String, tag: &str, wakeups: u64) {
        let tag = fields::name(tag.trim().trim_start_matches("*walarm*:"));
        self.packages.entry(package).or_default().in_top.insert(tag, wakeups);
    }

    /// The packages, most wake-ups first. `None` if there was no such dump.
    pub fn finish(mut self) -> Option<Vec<AlarmUse>> {
        self.line("");
        let usage = |(package, Package { total, in_top }): (String, Package)| {
            let listed = in_top.values().fold(0, |sum: u64, count| sum.saturating_add(*count));
            let top = in_top.into_iter().filter(|(tag, _)| !tag.is_empty()).max_by_key(|it| it.1);
            AlarmUse { package, wakeups: total.max(listed), top }
        };
        let was_seen = !self.packages.is_empty();
        let mut all: Vec<_> =
            self.packages.into_iter().map(usage).filter(|it| it.wakeups > 0).collect();
        all.sort_by_key(|usage| std::cmp::Reverse(usage.wakeups));
        was_seen.then_some(all)
    }
}
