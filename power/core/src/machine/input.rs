//! What keys and switches do.

use super::Machine;
use crate::{Effect, Input, Millis, Program, Setting, SleepReason, WakeReason, Wakefulness};

/// Some firmware also passes on the press that resumed the device, a moment later.
const RESUME_PRESS_WINDOW: Millis = 800;

#[derive(Debug, Default)]
pub(super) struct Keys {
    /// The power key is down, and going down did nothing, so coming up is a short press.
    power_press_pending: bool,
    ignore_power_until: Millis,
    lid_closed: bool,
}

impl Machine {
    pub(super) fn input(&mut self, input: Input, at: Millis) {
        match input {
            Input::PowerKey { down: true } => self.power_key_down(at),
            Input::PowerKey { down: false } => {
                if std::mem::take(&mut self.keys.power_press_pending) {
                    self.short_press(at);
                }
            }
            Input::PowerButtonResumed => {
                self.keys.ignore_power_until = at.saturating_add(RESUME_PRESS_WINDOW);
                self.keys.power_press_pending = false;
                self.wake(at, WakeReason::PowerButton);
            }
            Input::SleepKey => {
                self.sleep(at, SleepReason::SleepButton, false);
            }
            Input::Lid { closed } if closed == self.keys.lid_closed => {}
            Input::Lid { closed } => {
                self.keys.lid_closed = closed;
                self.obey_closed_lid(at);
                if !closed {
                    self.wake_or_activity(at, WakeReason::Lid);
                }
            }
            Input::Proximity { near } => self.proximity.read(near, at),
            Input::WakeKey => self.wake_or_activity(at, WakeReason::WakeKey),
            Input::Other => {
                let may_wake = self.policy.input_turns_on_screen && !self.keys.lid_closed;
                if may_wake || self.wakefulness == Wakefulness::Dreaming {
                    self.wake_or_activity(at, WakeReason::WakeKey);
                } else {
                    self.activity(at);
                }
            }
        }
    }

    pub(super) fn obey_closed_lid(&mut self, at: Millis) {
        if self.keys.lid_closed && self.settings.is_on(Setting::LidBehavior) {
            self.sleep(at, SleepReason::LidSwitch, true);
        }
    }

    pub(super) fn wake_or_activity(&mut self, at: Millis, reason: WakeReason) {
        if self.wakefulness.is_interactive() || !self.settings.is_on(Setting::TheaterModeOn) {
            self.wake(at, reason);
        }
        self.activity(at);
    }

    fn power_key_down(&mut self, at: Millis) {
        self.keys.power_press_pending = false;
        if !self.wakefulness.is_interactive() {
            self.wake(at, WakeReason::PowerButton);
        } else if self.proximity.is_covered() {
            // The way out when the sensor is dirty or stuck.
            self.proximity.overrule();
        } else {
            // A press that began before the last wake was made on a dark screen.
            self.keys.power_press_pending = at >= self.last_wake.max(self.keys.ignore_power_until);
            self.activity(at);
        }
    }

    fn short_press(&mut self, at: Millis) {
        let go_home = match self.settings.get(Setting::PowerButtonShortPress) {
            0 => false,
            choice @ 1..=3 => self.sleep(at, SleepReason::PowerButton, choice != 1) && choice == 3,
            _ => true,
        };
        if go_home {
            self.pending.push(Effect::Start(Program::Home));
        }
    }
}
