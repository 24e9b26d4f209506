//! Describing the machine, which changes nothing in it.

use super::Machine;
use crate::{Cause, Millis, Origin, Setting, State, Status};

impl Machine {
    /// What listeners are told of.
    pub fn state(&self) -> State {
        State {
            wakefulness: self.wakefulness,
            display: self.display(),
            last_sleep_reason: self.last_sleep_reason,
            last_wake_reason: self.last_wake_reason,
            device_idle: self.idle.on,
            low_power: self.is_low_power(),
            boosted: self.boost_ends.is_some(),
            shutting_down: self.shutdown.is_some(),
        }
    }

    /// Whether exempting `uid` from device idle for a while would make more than `limit` such uids.
    pub fn would_exempt_more_than(&self, limit: usize, uid: u32) -> bool {
        self.idle.temporary.len() >= limit && !self.idle.temporary.contains_key(&uid)
    }

    /// Everything but `devices`, `problems` and `slow_listeners`, which are the daemon's to fill in.
    pub fn status(&self, now: Millis) -> Status {
        let timeouts = self.timeouts();
        let value = |&setting: &Setting| (setting.to_string(), self.settings.get(setting));
        let cause = |origin: &Origin, at| Cause::new(origin, now.saturating_sub(at));
        Status {
            state: self.state(),
            locks: self.locks.status(self.wakefulness, &self.policy.rules, now),
            blockers: self.output.blockers.iter().map(ToString::to_string).collect(),
            awake_because: self.reasons_to_block().map(|(_, why)| why.to_owned()).collect(),
            autosuspend: self.output.autosuspend == Some(true),
            boot_completed: self.boot_completed,
            brightness: self.lights().brightness,
            charger: self.supply.plug(),
            battery_level: self.supply.battery,
            stay_on: self.stays_on(),
            proximity_positive: self.proximity.is_covered(),
            screen_off_timeout_ms: timeouts.screen_off,
            screen_dim_duration_ms: timeouts.screen_off - timeouts.dim,
            sleep_timeout_ms: timeouts.sleep,
            idle_allow_list: self.policy.device_idle_allow_list.iter().copied().collect(),
            idle_temporary_allow_list: self.idle.temporary.keys().copied().collect(),
            foreground_uids: self.idle.foreground.iter().copied().collect(),
            rules: self.policy.rules.iter().map(ToString::to_string).collect(),
            settings: Setting::ALL.iter().map(value).collect(),
            devices: Vec::new(),
            problems: Vec::new(),
            last_activity: Some(cause(&self.activity_by, self.any_activity())),
            last_sleep: self.sleep_by.as_ref().map(|origin| cause(origin, self.last_sleep)),
            last_wake: self.wake_by.as_ref().map(|origin| cause(origin, self.last_wake)),
            slow_listeners: Vec::new(),
        }
    }
}
