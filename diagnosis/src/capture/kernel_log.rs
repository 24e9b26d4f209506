//! Joins the lines of a kernel log into suspend attempts.

use super::log_line::{self, Event};
use super::stamp::Stamp;
use super::{limits, reason, Claim};
use crate::model::{Attempt, Blame, Failure, Outcome, WakeCause};

use std::collections::{BTreeMap, VecDeque};

/// In a log that was filtered down to causes, lines further apart are of different attempts.
const SAME_ATTEMPT_MS: u64 = 500;

#[derive(Default)]
struct Open {
    began: Stamp,
    whole: bool,
    has_entry: bool,
    frozen: bool,
    thawed: bool,
    failed: bool,
    pending: bool,
    slept: bool,
    lists_tasks: bool,
    named_cause: bool,
    asleep_ms: Option<u64>,
    failure: Failure,
    causes: Vec<WakeCause>,
}

impl Open {
    fn blame(&mut self, blame: Blame) {
        let blamed = &mut self.failure.blamed;
        // Android's list parts names by spaces, so it breaks up a name that has one.
        let is_part_of = |known: &Blame| match (known, &blame) {
            (Blame::Source(known), Blame::Source(word)) => known.split(' ').any(|w| w == word),
            _ => false,
        };
        if !blamed.contains(&blame)
            && !blamed.iter().any(is_part_of)
            && blamed.len() < limits::CAUSES
        {
            blamed.push(blame);
        }
    }

    /// The first line of a failure is the most exact; later ones sum it up.
    fn add_failure(&mut self, failure: Failure) {
        self.failure.step = self.failure.step.take().or(failure.step);
        self.failure.errno = self.failure.errno.or(failure.errno);
        failure.blamed.into_iter().for_each(|blame| self.blame(blame));
    }

    fn add_cause(&mut self, cause: WakeCause) {
        let is_same = |known: &&mut WakeCause| {
            (cause.irq.is_some() && known.irq == cause.irq)
                || (!cause.name.is_empty() && known.name == cause.name)
        };
        if let Some(known) = self.causes.iter_mut().find(is_same) {
            if !cause.name.is_empty() {
                *known = cause;
            }
        } else if cause != WakeCause::default() && self.causes.len() < limits::CAUSES {
            self.causes.push(cause);
        }
    }

    fn into_attempt(mut self, exit: Option<Stamp>) -> Attempt {
        let outcome = if self.failed || (self.pending && !self.slept) {
            for cause in std::mem::take(&mut self.causes) {
                if cause.irq.is_some() {
                    self.blame(Blame::Interrupt(cause));
                }
            }
            Outcome::Failed(self.failure)
        } else if self.slept || (self.whole && (self.thawed || exit.is_some())) {
            if self.causes.is_empty() && self.pending {
                self.causes.extend(self.failure.blamed.into_iter().filter_map(source_as_cause));
            }
            let span = exit.and_then(|exit| exit.since(self.began));
            // A logger sees the lines after the entry only once it has been thawed.
            let asleep_ms = self.asleep_ms.or(span.filter(|_| self.has_entry));
            Outcome::Slept { asleep_ms, causes: self.causes }
        } else {
            Outcome::Unknown
        };
        let (began_ms, wall_ms) = (self.began.log_ms, self.began.wall_ms());
        Attempt { whole: self.whole, began_ms, wall_ms, outcome }
    }
}

fn source_as_cause(blame: Blame) -> Option<WakeCause> {
    match blame {
        Blame::Source(name) | Blame::LastSource(name) => Some(WakeCause { irq: None, name }),
        _ => None,
    }
}

#[derive(Default)]
pub struct KernelLog {
    open: Option<Open>,
    hibernating: bool,
    /// Whether the next attempt is the first of an input, which may overlap the one before.
    pub may_overlap: bool,
    pub attempts: VecDeque<Attempt>,
    pub dropped: u64,
    pub put_off_by: BTreeMap<String, u64>,
    /// Whether there was a log at all, even one without a word about suspend.
    pub seen: bool,
}

impl KernelLog {
    pub fn line(&mut self, line: &str) -> Claim {
        let line = &log_line::plain(line);
        let Some(event) = log_line::event(line) else {
            if let Some(open) = self.open.as_mut().filter(|open| open.lists_tasks) {
                reason::stuck_task(line).into_iter().for_each(|task| open.blame(task));
            }
            self.seen = self.seen || log_line::is_from_kernel(line);
            return Claim::NotMine;
        };
        self.seen = true;
        match event {
            Event::Hibernating(hibernating) => {
                self.close(None);
                self.hibernating = hibernating;
            }
            Event::Entry => {
                self.hibernating = false;
                self.entry(Stamp::of(line));
            }
            _ if self.hibernating => {}
            event => self.event(event, line),
        }
        Claim::Read
    }

    fn entry(&mut self, stamp: Stamp) {
        // Some of Android's kernels log the entry twice, once with the time of day.
        let is_repeat = |open: &&mut Open| {
            open.has_entry && !open.frozen && open.began.utc_ms.is_some() != stamp.utc_ms.is_some()
        };
        if let Some(open) = self.open.as_mut().filter(is_repeat) {
            open.began.utc_ms = open.began.utc_ms.or(stamp.utc_ms);
            return;
        }
        self.close(None);
        self.open = Some(Open { began: stamp, whole: true, has_entry: true, ..Open::default() });
    }

    fn event(&mut self, event: Event, line: &str) {
        let stamp = Stamp::of(line);
        match (event, &mut self.open) {
            (Event::Freezing, Some(open)) if open.has_entry && !open.frozen => open.frozen = true,
            (Event::Freezing, _) => {
                self.close(None);
                self.open =
                    Some(Open { began: stamp, whole: true, frozen: true, ..Open::default() });
            }
            (Event::Thawed, Some(open)) => (open.thawed, open.lists_tasks) = (true, false),
            (Event::Exit(errno), Some(open)) => {
                open.failed |= errno.is_some();
                open.failure.errno = open.failure.errno.or(errno);
                self.close(Some(stamp));
            }
            (Event::Exit(_), None) => self.second_exit(stamp),
            (Event::Active(blame), Some(open)) if !open.thawed => open.blame(blame),
            (Event::Active(Blame::Source(name)), _) if self.put_off_by.len() < limits::ROWS => {
                *self.put_off_by.entry(name).or_default() += 1;
            }
            (Event::Failed(failure), _) => {
                let open = self.attempt_at(stamp);
                open.failed = true;
                open.lists_tasks = line.contains("failed after");
                open.add_failure(failure);
            }
            (Event::Pending(failure), _) => {
                let open = self.attempt_at(stamp);
                open.pending = true;
                open.add_failure(failure);
            }
            (Event::Slept(ms), _) => {
                let open = self.attempt_at(stamp);
                open.slept = true;
                // One suspend-to-idle may stop the clock many times.
                open.asleep_ms =
                    ms.map(|ms| ms.saturating_add(open.asleep_ms.unwrap_or(0))).or(open.asleep_ms);
            }
            (Event::WokenBy(cause), open) => {
                // In a log without stamps or entries, each named cause is a new wake-up.
                let is_unstamped = |open: &Open| !open.whole && open.began.log_ms.is_none();
                if open.as_ref().is_some_and(|open| is_unstamped(open) && open.named_cause) {
                    self.close(None);
                }
                self.attempt_at(stamp).named_cause = true;
                let open = self.attempt_at(stamp);
                open.slept = true;
                open.add_cause(cause);
            }
            (Event::Interrupt(cause), _) => {
                let open = self.attempt_at(stamp);
                open.slept |= !open.whole;
                open.add_cause(cause);
            }
            _ => {}
        }
    }

    /// Of two exit lines, the later may be the one with the time of day.
    fn second_exit(&mut self, exit: Stamp) {
        let Some(Attempt { whole: true, wall_ms: Some(began), outcome, .. }) =
            self.attempts.back_mut()
        else {
            return;
        };
        if let Outcome::Slept { asleep_ms: asleep_ms @ None, .. } = outcome {
            *asleep_ms = exit.utc_ms.and_then(|ended| ended.checked_sub(*began));
        }
    }

    /// The attempt that a line belongs to, even if the log lacks its beginning.
    fn attempt_at(&mut self, stamp: Stamp) -> &mut Open {
        let is_over = |open: &Open| {
            let apart = open.began.log_ms.zip(stamp.log_ms).map(|(a, b)| a.abs_diff(b));
            !open.whole && apart > Some(SAME_ATTEMPT_MS)
        };
        if self.open.as_ref().is_some_and(is_over) {
            self.close(None);
        }
        self.open.get_or_insert_with(|| Open { began: stamp, ..Open::default() })
    }

    fn close(&mut self, exit: Option<Stamp>) {
        let Some(attempt) = self.open.take().map(|open| open.into_attempt(exit)) else { return };
        if attempt.whole && std::mem::take(&mut self.may_overlap) && attempt.began_ms.is_some() {
            // A second capture of the same log takes over from where it begins.
            let from = self
                .attempts
                .iter()
                .position(|known| known.whole && known.began_ms == attempt.began_ms);
            self.attempts.truncate(from.unwrap_or(usize::MAX));
        }
        if self.attempts.len() == limits::ATTEMPTS {
            self.attempts.pop_front();
            self.dropped += 1;
        }
        self.attempts.push_back(attempt);
    }

    pub fn end(&mut self) {
        self.close(None);
        self.hibernating = false;
    }
}
