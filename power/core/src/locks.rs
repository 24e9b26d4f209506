//! Apps' locks, and what disables them: device idle and the rules.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Effect, Level, LockStatus, Millis, Policy, Refusal, Rule, RuleTime, Wakefulness};

/// The longest tag.
pub const MAX_TAG_BYTES: usize = 255;
/// The most locks that one uid may hold.
pub const MAX_LOCKS_PER_UID: usize = 1_000;
/// The most locks that may be held in all.
pub const MAX_LOCKS: usize = 10_000;

/// Tells one lock from another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LockId {
    /// The client that holds it.
    pub client: u64,
    /// The client's own number for it.
    pub lock: u64,
}

/// A lock as its holder asks for it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LockRequest {
    /// Its name.
    pub tag: String,
    /// What it keeps on.
    pub level: Level,
    /// Taking it wakes the device. Screen levels only.
    pub acquire_causes_wakeup: bool,
    /// Letting it go restarts the timeout. Screen levels only.
    pub on_after_release: bool,
    /// It ends by itself after this long.
    pub timeout: Option<Millis>,
    /// The holder's user.
    pub uid: u32,
    /// The holder's process.
    pub pid: i32,
}

#[derive(Debug)]
pub(crate) struct Lock {
    pub(crate) request: LockRequest,
    serial: u64,
    since: Millis,
    expires: Option<Millis>,
    /// Indices into the policy's rules, so that patterns are matched once and not at each event.
    matching_rules: Vec<usize>,
    applied_rule: Option<usize>,
    disabled: bool,
}

impl Lock {
    fn match_rules(&mut self, rules: &[Rule]) {
        let LockRequest { level, uid, tag, .. } = &self.request;
        let matches = |index: &usize| *level == Level::Partial && rules[*index].matches(*uid, tag);
        self.matching_rules = (0..rules.len()).filter(matches).collect();
    }

    fn keeps_awake(&self, wakefulness: Wakefulness) -> bool {
        match self.request.level {
            Level::Partial => !self.disabled,
            Level::ScreenDim | Level::ScreenBright | Level::Full => wakefulness.is_interactive(),
            Level::Draw => wakefulness == Wakefulness::Dozing,
            Level::Proximity | Level::Doze => false,
        }
    }
}

/// Device idle, and who is exempt from it beside the configured allow list.
#[derive(Debug, Default)]
pub(crate) struct Idle {
    pub(crate) on: bool,
    /// Each uid with the end of its exemption.
    pub(crate) temporary: BTreeMap<u32, Millis>,
    pub(crate) foreground: BTreeSet<u32>,
}

impl Idle {
    fn disables(&self, uid: u32, policy: &Policy) -> bool {
        self.on
            && uid >= policy.first_application_uid
            && !policy.device_idle_allow_list.contains(&uid)
            && !self.temporary.contains_key(&uid)
            && !self.foreground.contains(&uid)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Locks {
    table: BTreeMap<LockId, Lock>,
    taken: u64,
}

impl Locks {
    /// Adds a lock, or changes the one that has this identity and keeps its age.
    pub(crate) fn acquire(
        &mut self,
        id: LockId,
        request: LockRequest,
        rules: &[Rule],
        now: Millis,
    ) -> Result<(), Refusal> {
        let LockRequest { tag, uid, .. } = &request;
        if !(1..=MAX_TAG_BYTES).contains(&tag.len()) || tag.contains(char::is_control) {
            return Err(Refusal::BadTag);
        }
        let others = || self.table.iter().filter(|(other, _)| **other != id);
        if others().filter(|(_, lock)| lock.request.uid == *uid).count() >= MAX_LOCKS_PER_UID {
            return Err(Refusal::TooManyForUid(*uid));
        }
        let (serial, since, applied_rule) = match self.table.get(&id) {
            Some(held) => (held.serial, held.since, held.applied_rule),
            None if self.table.len() >= MAX_LOCKS => return Err(Refusal::TooMany),
            None => {
                self.taken += 1;
                (self.taken, now, None)
            }
        };
        let expires = request.timeout.map(|timeout| now.saturating_add(timeout));
        let matching_rules = Vec::new();
        let mut lock =
            Lock { request, serial, since, expires, matching_rules, applied_rule, disabled: false };
        lock.match_rules(rules);
        self.table.insert(id, lock);
        Ok(())
    }

    pub(crate) fn release(&mut self, id: LockId) -> Option<Lock> {
        self.table.remove(&id)
    }

    pub(crate) fn of_client(&self, client: u64) -> Vec<LockId> {
        let all = LockId { client, lock: 0 }..=LockId { client, lock: u64::MAX };
        self.table.range(all).map(|(id, _)| *id).collect()
    }

    pub(crate) fn expired(&self, now: Millis) -> Vec<LockId> {
        let is_over = |lock: &Lock| lock.expires.is_some_and(|end| end <= now);
        self.table.iter().filter(|(_, lock)| is_over(lock)).map(|(id, _)| *id).collect()
    }

    pub(crate) fn next_expiry(&self) -> Option<Millis> {
        self.table.values().filter_map(|lock| lock.expires).min()
    }

    pub(crate) fn rules_changed(&mut self, rules: &[Rule]) {
        for lock in self.table.values_mut() {
            lock.match_rules(rules);
            lock.applied_rule = None;
        }
    }

    /// Decides which partial locks count, and reports each rule that begins to apply.
    pub(crate) fn judge(
        &mut self,
        wakefulness: Wakefulness,
        idle: &Idle,
        policy: &Policy,
        effects: &mut Vec<Effect>,
    ) {
        let rules = &policy.rules;
        for lock in self.table.values_mut() {
            let LockRequest { level, uid, tag, .. } = &lock.request;
            // A dry run must not shadow a rule that is in force.
            let applied = (lock.matching_rules.iter().copied())
                .filter(|&i| rules[i].when == RuleTime::Always || !wakefulness.is_interactive())
                .min_by_key(|&i| rules[i].dry_run);
            let rule = applied.map(|index| &rules[index]);
            if let Some(rule) = rule.filter(|_| applied != lock.applied_rule) {
                let (rule, dry_run) = (rule.name.clone(), rule.dry_run);
                effects.push(Effect::RuleApplied { rule, dry_run, tag: tag.clone(), uid: *uid });
            }
            lock.applied_rule = applied;
            lock.disabled = *level == Level::Partial
                && (idle.disables(*uid, policy) || rule.is_some_and(|rule| !rule.dry_run));
        }
    }

    pub(crate) fn holds(&self, wanted: impl Fn(Level) -> bool) -> bool {
        self.table.values().any(|lock| wanted(lock.request.level))
    }

    pub(crate) fn keep_awake(&self, wakefulness: Wakefulness) -> bool {
        self.table.values().any(|lock| lock.keeps_awake(wakefulness))
    }

    pub(crate) fn status(
        &self,
        wakefulness: Wakefulness,
        rules: &[Rule],
        now: Millis,
    ) -> Vec<LockStatus> {
        let describe = |lock: &Lock| {
            let rule = lock.applied_rule.map(|index| &rules[index]);
            let rule_name = |dry_run| Some(rule.filter(|r| r.dry_run == dry_run)?.name.clone());
            LockStatus {
                serial: lock.serial,
                tag: lock.request.tag.clone(),
                level: lock.request.level,
                uid: lock.request.uid,
                pid: lock.request.pid,
                held_ms: now.saturating_sub(lock.since),
                remaining_ms: lock.expires.map(|end| end.saturating_sub(now)),
                keeps_awake: lock.keeps_awake(wakefulness),
                disabled: lock.disabled,
                rule: rule_name(false),
                dry_run_rule: rule_name(true),
                acquire_causes_wakeup: lock.request.acquire_causes_wakeup,
                on_after_release: lock.request.on_after_release,
            }
        };
        let mut locks: Vec<_> = self.table.values().map(describe).collect();
        locks.sort_unstable_by_key(|lock| lock.serial);
        locks
    }
}
