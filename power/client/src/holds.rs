//! The arithmetic of a counted lock whose acquires may each have a timeout.

use std::time::{Duration, Instant};

/// The acquires of one lock that have not been released.
#[derive(Debug, Clone, Default)]
pub(crate) struct Holds {
    /// Acquires that have no timeout.
    endless: u64,
    /// When each of the others ends, earliest first.
    ends: Vec<Instant>,
    /// Acquires that have timed out. Releasing one of those is no mistake.
    timed_out: u64,
}

impl Holds {
    pub(crate) fn acquire(&mut self, timeout: Option<Duration>, now: Instant) {
        self.expire(now);
        match timeout.and_then(|timeout| now.checked_add(timeout)) {
            Some(end) => self.ends.insert(self.ends.partition_point(|other| *other < end), end),
            None => self.endless += 1,
        }
    }

    /// Undoes one acquire, or returns false if none is left.
    ///
    /// A release does not say which it means. An endless one goes first, because nothing else
    /// would ever end it. Then the one that would end first goes, so that no timeout is cut short.
    pub(crate) fn release(&mut self, now: Instant) -> bool {
        self.expire(now);
        if self.endless > 0 {
            self.endless -= 1;
        } else if !self.ends.is_empty() {
            self.ends.remove(0);
        } else if self.timed_out > 0 {
            self.timed_out -= 1;
        } else {
            return false;
        }
        true
    }

    /// `None` if the lock is not held; otherwise its timeout, if it has one.
    pub(crate) fn remaining(&self, now: Instant) -> Option<Option<Duration>> {
        if self.endless > 0 {
            return Some(None);
        }
        self.ends.last().filter(|end| **end > now).map(|end| Some(*end - now))
    }

    /// Ends every acquire as if it had timed out.
    pub(crate) fn lapse(&mut self) {
        self.timed_out += std::mem::take(&mut self.endless) + self.ends.drain(..).len() as u64;
    }

    fn expire(&mut self, now: Instant) {
        let over = self.ends.partition_point(|end| *end <= now);
        self.timed_out += self.ends.drain(..over).len() as u64;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn each_acquire_needs_a_release_and_one_more_is_a_mistake() {
        let (mut holds, now) = (Holds::default(), Instant::now());
        holds.acquire(None, now);
        holds.acquire(None, now);
        assert!(holds.release(now));
        assert_eq!(holds.remaining(now), Some(None));
        assert!(holds.release(now));
        assert_eq!(holds.remaining(now), None);
        assert!(!holds.release(now));
    }

    #[test]
    fn the_latest_timeout_counts_and_a_release_never_shortens_it() {
        let (mut holds, now) = (Holds::default(), Instant::now());
        holds.acquire(Some(5 * SECOND), now);
        holds.acquire(Some(SECOND), now);
        assert!(holds.release(now));
        assert_eq!(holds.remaining(now + SECOND), Some(Some(4 * SECOND)));
        assert_eq!(holds.remaining(now + 5 * SECOND), None);
    }

    #[test]
    fn a_release_leaves_the_acquire_that_ends_by_itself() {
        for timeouts in [[Some(SECOND), None], [None, Some(SECOND)]] {
            let (mut holds, now) = (Holds::default(), Instant::now());
            timeouts.into_iter().for_each(|timeout| holds.acquire(timeout, now));
            assert!(holds.release(now));
            assert_eq!(holds.remaining(now), Some(Some(SECOND)));
        }
    }

    #[test]
    fn a_release_after_the_timeout_is_no_mistake() {
        let (mut holds, now) = (Holds::default(), Instant::now());
        holds.acquire(Some(SECOND), now);
        assert!(holds.release(now + SECOND));
        assert!(!holds.release(now + SECOND));
    }

    #[test]
    fn an_acquire_left_to_time_out_does_not_swallow_a_later_release() {
        let (mut holds, now) = (Holds::default(), Instant::now());
        holds.acquire(Some(SECOND), now);
        holds.acquire(None, now);
        assert!(holds.release(now + SECOND));
        assert_eq!(holds.remaining(now + SECOND), None);
    }

    #[test]
    fn a_timeout_beyond_the_clock_is_none() {
        let (mut holds, now) = (Holds::default(), Instant::now());
        holds.acquire(Some(Duration::MAX), now);
        assert_eq!(holds.remaining(now), Some(None));
    }
}
