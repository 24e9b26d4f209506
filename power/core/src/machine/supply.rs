//! What chargers and the battery do.

use super::Machine;
use crate::{Charger, Setting, Supply, WakeReason, Wakefulness};

/// A pad stops and restarts by itself near a full charge, which is not the user's doing.
const WIRELESS_TOP_UP_LEVEL: u8 = 95;

impl Machine {
    pub(super) fn supply_changed(&mut self, supply: Supply) {
        let (old, new) = (self.supply.plug(), supply.plug());
        self.supply = supply;
        let is_noteworthy = match (old, new) {
            _ if old == new => return,
            (Some(Charger::Wireless), None) => false,
            (None, Some(Charger::Wireless)) => self.supply.battery < Some(WIRELESS_TOP_UP_LEVEL),
            _ => true,
        };
        let feeds_a_dream = new.is_some() && self.wakefulness == Wakefulness::Dreaming;
        if self.policy.unplug_turns_on_screen && is_noteworthy && !feeds_a_dream {
            self.wake_or_activity(self.now, WakeReason::PluggedIn);
        } else {
            self.activity(self.now);
        }
    }

    pub(super) fn stays_on(&self) -> bool {
        let wanted = self.settings.get(Setting::StayOnWhilePluggedIn);
        self.supply.chargers.iter().any(|charger| wanted & charger.bit() != 0)
    }

    pub(super) fn is_battery_low(&self) -> bool {
        let trigger = self.settings.get(Setting::LowPowerTriggerLevel);
        trigger > 0 && self.supply.battery.is_some_and(|level| i64::from(level) <= trigger)
    }

    pub(super) fn is_low_power(&self) -> bool {
        let automatic = self.is_battery_low() && !self.low_power_snoozed;
        self.supply.plug().is_none() && (automatic || self.settings.is_on(Setting::LowPower))
    }

    pub(super) fn battery_allows_dream(&self) -> bool {
        let policy = &self.policy;
        let Some(level) = self.supply.battery else { return true };
        let drained = self.battery_at_dream_start.map_or(0, |start| start.saturating_sub(level));
        drained <= policy.dreams_battery_level_drain_cutoff
            && (self.supply.plug().is_some()
                || policy.dreams_enabled_on_battery && level >= policy.dreams_battery_level_minimum)
    }
}
