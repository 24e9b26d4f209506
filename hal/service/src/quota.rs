//! Limits on the Binder objects that a process keeps alive in the service without holding a lock.

use std::collections::BTreeMap;
use std::sync::Mutex;

use suspend_core::limits::{RELEASED_OBJECTS_PER_PROCESS, SESSIONS_PER_PROCESS};
use suspend_core::{AnyMutex, Caller, Refusal};

pub(crate) struct Quota {
    what: &'static str,
    limit: usize,
    fix: &'static str,
    counts: Mutex<BTreeMap<Caller, usize>>,
}

impl Quota {
    pub(crate) fn of_sessions() -> Self {
        let (what, fix) = ("lock sessions", "reuse one that is open");
        Self { what, limit: SESSIONS_PER_PROCESS, fix, counts: Mutex::default() }
    }

    pub(crate) fn of_released_objects() -> Self {
        let (what, fix) = ("released IWakeLock objects", "drop each after its release");
        Self { what, limit: RELEASED_OBJECTS_PER_PROCESS, fix, counts: Mutex::default() }
    }

    pub(crate) fn check(&self, caller: Caller) -> Result<(), Refusal> {
        let Self { what, limit, fix, .. } = *self;
        match AnyMutex::lock(&self.counts).get(&caller) {
            Some(&has) if has >= limit => Err(Refusal::Limit { pid: caller.pid, what, limit, fix }),
            _ => Ok(()),
        }
    }

    pub(crate) fn add(&self, caller: Caller) {
        *AnyMutex::lock(&self.counts).entry(caller).or_default() += 1;
    }

    pub(crate) fn remove(&self, caller: Caller) {
        let mut counts = AnyMutex::lock(&self.counts);
        match counts.get_mut(&caller) {
            Some(has) if *has > 1 => *has -= 1,
            _ => drop(counts.remove(&caller)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_process_has_its_own_count_and_leaves_nothing() {
        let quota = Quota::of_released_objects();
        let [greedy, other] = [1, 2].map(|pid| Caller { pid, uid: 0 });
        (0..10_000).for_each(|_| quota.add(greedy));
        let refusal = quota.check(greedy).unwrap_err().to_string();
        assert!(refusal.contains("already has 10000 released IWakeLock objects"), "{refusal}");
        assert_eq!(quota.check(other), Ok(()));
        quota.remove(greedy);
        assert_eq!(quota.check(greedy), Ok(()));
        (1..10_000).for_each(|_| quota.remove(greedy));
        assert!(AnyMutex::lock(&quota.counts).is_empty());
    }
}
