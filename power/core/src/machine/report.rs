//! Describing the machine, which changes nothing in it.

use super::Machine;
use crate::{Millis, Setting, State, Status};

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

    /// Everything but `devices` and `problems`, which are the daemon's to fill in.
    pub fn status(&self, now: Millis) -> Status {
        let timeouts = self.timeouts();
        let value = |&setting: &Setting| (setting.to_string(), self.settings.get(setting));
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
        }
    }
}
