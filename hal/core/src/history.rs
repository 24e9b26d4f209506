//! What has become of past attempts.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crate::backoff::Verdict;
use crate::limits::{shorten, REASON_BYTES, RECENT_ATTEMPTS, WAKEUP_ROWS};
use crate::Outcome;

/// One finished autosuspend attempt. It has at least one reason.
pub type Attempt = Arc<Outcome>;

/// Android's `SuspendInfo`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    /// Writes to `/sys/power/state` by the loop.
    pub attempts: u64,
    /// Those that failed.
    pub failed: u64,
    /// Those that slept for less than the threshold.
    pub short: u64,
    /// Time asleep.
    pub asleep: Duration,
    /// Time asleep in short suspends.
    pub asleep_in_short: Duration,
    /// Time going down and coming up, in attempts that succeeded.
    pub overhead: Duration,
    /// Time spent on attempts that failed.
    pub failed_overhead: Duration,
    /// Times that the pause began to grow.
    pub new_backoffs: u64,
    /// Times that it grew further, or stayed at its maximum.
    pub continued_backoffs: u64,
    /// The sum of the pauses before attempts.
    pub paused: Duration,
}

#[derive(Default)]
pub(crate) struct History {
    pub(crate) totals: Totals,
    /// Latest first.
    pub(crate) wakeups: VecDeque<(String, u64)>,
    /// Oldest first.
    pub(crate) recent: VecDeque<Attempt>,
}

impl History {
    pub(crate) fn record(&mut self, mut outcome: Outcome, verdict: &Verdict) -> Attempt {
        if outcome.reasons.is_empty() {
            outcome.reasons.push("unknown".into());
        }
        self.totals.add(&outcome, verdict);
        self.count_wakeup(shorten(&outcome.reasons.join(";"), REASON_BYTES).into_owned());
        if self.recent.len() == RECENT_ATTEMPTS {
            self.recent.pop_front();
        }
        let attempt = Arc::new(outcome);
        self.recent.push_back(Arc::clone(&attempt));
        attempt
    }

    fn count_wakeup(&mut self, name: String) {
        let known = self.wakeups.iter().position(|(other, _)| *other == name);
        let count = known.and_then(|at| self.wakeups.remove(at)).map_or(0, |(_, count)| count);
        self.wakeups.push_front((name, count + 1));
        self.wakeups.truncate(WAKEUP_ROWS);
    }
}

impl Totals {
    fn add(&mut self, outcome: &Outcome, verdict: &Verdict) {
        let add = |total: &mut Duration, more| *total = total.saturating_add(more);
        self.attempts += 1;
        if outcome.error.is_some() {
            self.failed += 1;
            add(&mut self.failed_overhead, outcome.overhead);
        } else {
            add(&mut self.asleep, outcome.asleep);
            add(&mut self.overhead, outcome.overhead);
        }
        if verdict.short {
            self.short += 1;
            add(&mut self.asleep_in_short, outcome.asleep);
        }
        self.new_backoffs += u64::from(verdict.began_backoff);
        self.continued_backoffs += u64::from(verdict.continued_backoff);
        add(&mut self.paused, verdict.delay_before);
    }
}
