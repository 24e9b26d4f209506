//! The first check, and the books for the third: what the clients did, set against the kernel's log.
//!
//! A hold counts from after its grant until before its release, so a late report can hide a fault
//! but cannot invent one. No daemon's death ends a hold. There is no I/O here.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// Who grants a lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grantor {
    Kernel,
    Hal,
    PowerManager,
}

/// A step of a suspend attempt, from the kernel's log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Began,
    /// It got as far as `pm_test` lets it.
    Rehearsed,
    SleptInRam,
    Ended,
}

/// A step of one client with one lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Act {
    Asking(Grantor),
    Granted,
    /// The client is about to release it, or to be killed.
    Releasing,
    /// The release has returned, the request was refused, or the client is dead.
    Gone,
}

/// The kernel grants a lock even between the HAL's handshake and its write to `state`. That one
/// attempt may begin, and must abort.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Race {
    Possible,
    Running,
    Impossible,
}

struct Hold {
    grantor: Grantor,
    granted_at: Option<Instant>,
    race: Race,
}

/// Bounds on what the statistics may say of one lock.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub granted: u64,
    pub asked: u64,
    pub surely_held: Duration,
    pub possibly_held: Duration,
    possibly_since: Option<Instant>,
}

impl Tally {
    fn close(&mut self, now: Instant) {
        self.possibly_held +=
            self.possibly_since.take().map_or(Duration::ZERO, |since| now - since);
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    /// Those that have ended.
    pub attempts: u64,
    pub rehearsed: u64,
    pub real: u64,
    pub grants: u64,
    /// Attempts that began under a kernel lock, and were aborted by it.
    pub races: u64,
}

impl Counts {
    pub fn failed(&self) -> u64 {
        self.attempts - self.rehearsed - self.real
    }
}

#[derive(Default)]
pub struct Observer {
    pub counts: Counts,
    /// The first breach of the rule.
    pub breach: Option<String>,
    /// The latest step of the attempt that is under way.
    attempt: Option<Step>,
    holds: BTreeMap<String, Hold>,
    tallies: BTreeMap<String, Tally>,
}

impl Observer {
    pub fn is_attempting(&self) -> bool {
        self.attempt.is_some()
    }

    /// Closes the books, and starts new ones.
    pub fn take_tallies(&mut self, now: Instant) -> BTreeMap<String, Tally> {
        self.tallies.values_mut().for_each(|tally| tally.close(now));
        std::mem::take(&mut self.tallies)
    }

    pub fn step(&mut self, step: Step, now: Instant) {
        for (name, hold) in &mut self.holds {
            let Some(since) = hold.granted_at else { continue };
            let wrong = match (step, hold.race) {
                (Step::Began, Race::Possible) => {
                    hold.race = Race::Running;
                    continue;
                }
                (Step::Ended, Race::Running) => {
                    hold.race = Race::Impossible;
                    self.counts.races += 1;
                    continue;
                }
                (Step::Began, _) => "an attempt began",
                (Step::Rehearsed, Race::Running) => "an attempt was not aborted",
                (Step::SleptInRam, _) => "the machine slept",
                (Step::Rehearsed | Step::Ended, _) => continue,
            };
            self.breach.get_or_insert(format!("{wrong} while {name} was held ({:?})", now - since));
        }
        match (step, self.attempt.replace(step)) {
            // A release may be a oneway call, so only an attempt shows that it has arrived.
            (Step::Began, _) => self
                .tallies
                .iter_mut()
                .filter(|(name, _)| !self.holds.contains_key(*name))
                .for_each(|(_, tally)| tally.close(now)),
            (Step::Ended, before) => {
                self.attempt = None;
                self.counts.attempts += 1;
                self.counts.rehearsed += u64::from(before == Some(Step::Rehearsed));
                self.counts.real += u64::from(before == Some(Step::SleptInRam));
            }
            (Step::Rehearsed | Step::SleptInRam, _) => {}
        }
    }

    pub fn act(&mut self, name: &str, act: Act, now: Instant) {
        let tally = self.tallies.entry(name.to_owned()).or_default();
        match (act, self.holds.get_mut(name)) {
            (Act::Asking(grantor), _) => {
                tally.asked += 1;
                tally.possibly_since.get_or_insert(now);
                let hold = Hold { grantor, granted_at: None, race: Race::Impossible };
                self.holds.insert(name.to_owned(), hold);
            }
            (Act::Granted, Some(hold)) => {
                tally.granted += 1;
                self.counts.grants += 1;
                hold.granted_at = Some(now);
                match (hold.grantor, self.attempt) {
                    (Grantor::Kernel, None) => hold.race = Race::Possible,
                    (Grantor::Hal | Grantor::PowerManager, Some(_)) => {
                        self.breach.get_or_insert(format!("{name} was granted during an attempt"));
                    }
                    _ => {}
                }
            }
            (Act::Releasing, Some(hold)) => {
                tally.surely_held += hold.granted_at.take().map_or(Duration::ZERO, |at| now - at);
            }
            (Act::Gone, Some(hold)) => {
                if hold.grantor == Grantor::Kernel {
                    tally.close(now);
                }
                self.holds.remove(name);
            }
            (_, None) => unreachable!("{act:?} for {name}, which was not asked for"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Step::{Began, Ended, Rehearsed, SleptInRam};
    use super::*;

    /// Whether it is a breach if `before` precedes a grant and `during` follows it.
    fn is_breach(grantor: Grantor, before: &[Step], during: &[Step]) -> bool {
        let (mut observer, now) = (Observer::default(), Instant::now());
        observer.act("lock", Act::Asking(grantor), now);
        before.iter().for_each(|&step| observer.step(step, now));
        observer.act("lock", Act::Granted, now);
        during.iter().for_each(|&step| observer.step(step, now));
        observer.breach.is_some()
    }

    #[test]
    fn no_attempt_may_overlap_a_lock_of_the_hal() {
        assert!(!is_breach(Grantor::Hal, &[Began, SleptInRam, Ended], &[]));
        assert!(is_breach(Grantor::Hal, &[Began], &[]));
        assert!(is_breach(Grantor::Hal, &[], &[Began]));
    }

    #[test]
    fn a_kernel_lock_may_race_with_one_attempt_which_must_abort() {
        assert!(!is_breach(Grantor::Kernel, &[], &[Began, Ended]));
        assert!(!is_breach(Grantor::Kernel, &[Began], &[Rehearsed, Ended]));
        assert!(is_breach(Grantor::Kernel, &[], &[Began, Rehearsed]));
        assert!(is_breach(Grantor::Kernel, &[], &[Began, Ended, Began]));
        assert!(is_breach(Grantor::Kernel, &[Began], &[Ended, Began]));
        assert!(is_breach(Grantor::Kernel, &[Began], &[SleptInRam]));
    }

    #[test]
    fn a_lock_counts_until_its_holder_lets_go() {
        let (mut observer, now) = (Observer::default(), Instant::now());
        for act in [Act::Asking(Grantor::Hal), Act::Granted, Act::Releasing] {
            observer.act("lock", act, now);
        }
        observer.step(Began, now);
        assert_eq!(observer.breach, None);
    }
}
