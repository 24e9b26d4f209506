//! Counts each attempt once, however many copies of the log were captured.

use super::attempt::Logged;
use super::limits;
use super::stamp::Stamp;
use crate::model::{Attempt, Outcome};
use std::collections::VecDeque;

/// So many attempts in a row that end alike show that two stampings are of one log.
const SAMPLE: usize = 8;

/// Whether a stamp is there, and whether it counts from boot.
type Stamping = (bool, bool);

#[derive(Default)]
pub struct Copies {
    /// The attempts in each stamping. The one that was added to last is at the end.
    stampings: Vec<(Stamping, VecDeque<Logged>)>,
    /// Whether a new input has begun, which may overlap the one before.
    pub may_overlap: bool,
    pub has_dropped: bool,
}

impl Copies {
    pub fn push(&mut self, began: Stamp, logged: Logged) {
        let stamping = (began.log_ms.is_some(), began.is_uptime);
        let known = self.stampings.iter().position(|(known, _)| *known == stamping);
        let mut attempts = known.map(|at| self.stampings.remove(at).1).unwrap_or_default();
        if logged.attempt.whole && began.log_ms.is_some() {
            let last = attempts.back().and_then(|last| last.attempt.began_ms);
            // Two attempts may share the second of a date, but not the millisecond of an uptime.
            let went_back = last > began.log_ms || last == began.log_ms && began.is_uptime;
            if std::mem::take(&mut self.may_overlap) || went_back {
                // A second capture of the same log takes over from where it begins.
                let is_same = |it: &Logged| it.attempt.whole && it.attempt.began_ms == began.log_ms;
                attempts.truncate(attempts.iter().position(is_same).unwrap_or(usize::MAX));
            }
        }
        if attempts.len() == limits::ATTEMPTS {
            attempts.pop_front();
            self.has_dropped = true;
        }
        attempts.push_back(logged);
        self.stampings.push((stamping, attempts));
    }

    pub fn last(&mut self) -> Option<&mut Attempt> {
        Some(&mut self.stampings.last_mut()?.1.back_mut()?.attempt)
    }

    /// The attempts. Of two stampings of one log, the one that tells more is kept.
    pub fn into_attempts(self) -> Vec<Logged> {
        let mut all: Vec<Logged> = Vec::new();
        for (_, attempts) in self.stampings {
            let attempts = Vec::from(attempts);
            if !begins_within(&attempts, &all) && !begins_within(&all, &attempts) {
                all.extend(attempts);
            } else if worth(&attempts) > worth(&all) {
                all = attempts;
            }
        }
        all
    }
}

fn worth(attempts: &[Logged]) -> (usize, bool) {
    (attempts.len(), attempts.iter().any(|logged| logged.attempt.wall_ms.is_some()))
}

fn begins_within(part: &[Logged], log: &[Logged]) -> bool {
    // The first attempt of a copy may be cut off.
    let cut_off = part.len() > 1 && !part[0].attempt.whole;
    let sample = &part[usize::from(cut_off)..];
    let sample = &sample[..sample.len().min(SAMPLE)];
    let is_sample = |run: &[Logged]| run.iter().zip(sample).all(|(a, b)| end_alike(a, b));
    !sample.is_empty() && log.windows(sample.len()).any(is_sample)
}

fn end_alike(a: &Logged, b: &Logged) -> bool {
    match (&a.attempt.outcome, &b.attempt.outcome) {
        (Outcome::Slept { causes: a, .. }, Outcome::Slept { causes: b, .. }) => a == b,
        (Outcome::Failed(a), Outcome::Failed(b)) => a.blamed == b.blamed,
        (a, b) => a == b,
    }
}
