//! From the state to effects: the lights, the notifications and the suspend blockers.

use std::collections::BTreeSet;

use super::Machine;
use crate::{
    AutosuspendFollows, Blocker, Display, Effect, Level, Lights, Millis, Setting, State,
    Wakefulness,
};

/// What the machine has asked for so far.
#[derive(Debug, Default)]
pub(super) struct Output {
    pub(super) blockers: BTreeSet<Blocker>,
    pub(super) autosuspend: Option<bool>,
    lights: Option<Lights>,
    pub(super) lights_pending: bool,
    announced: Option<State>,
    notifications: u64,
    /// Set while listeners have yet to hear the last notification.
    pub(super) notify_ends: Option<Millis>,
    pub(super) shutdown_started: bool,
}

impl Output {
    pub(super) fn notified(&mut self, number: u64) {
        if number == self.notifications {
            self.notify_ends = None;
        }
    }
}

impl Machine {
    pub(super) fn effects(&mut self) -> Vec<Effect> {
        let mut work = Vec::new();
        let lights = self.lights();
        if self.output.lights.replace(lights) != Some(lights) {
            self.output.lights_pending = true;
            work.push(Effect::SetLights(lights));
        }
        work.append(&mut self.pending);
        let state = self.state();
        if self.output.announced.replace(state) != Some(state) {
            self.output.notifications += 1;
            self.output.notify_ends = Some(self.now.saturating_add(self.policy.listener_timeout));
            work.push(Effect::Notify(self.output.notifications, state));
        }
        // Listeners get their moment to save their work first.
        if let (Some((program, _)), None) = (self.shutdown, self.output.notify_ends) {
            if !std::mem::replace(&mut self.output.shutdown_started, true) {
                work.push(Effect::Start(program));
            }
        }

        let needed: BTreeSet<_> = self.reasons_to_block().map(|(blocker, _)| blocker).collect();
        let autosuspend = match self.policy.autosuspend_follows {
            AutosuspendFollows::Display => !lights.display.is_on() && !self.output.lights_pending,
            AutosuspendFollows::Blockers => !needed.contains(&Blocker::Display),
        };
        let switched = self.output.autosuspend.replace(autosuspend) != Some(autosuspend);
        let held = &self.output.blockers;

        let mut effects: Vec<_> = needed.difference(held).copied().map(Effect::Block).collect();
        effects.extend((switched && !autosuspend).then_some(Effect::Autosuspend(false)));
        effects.append(&mut work);
        effects.extend(held.difference(&needed).copied().map(Effect::Unblock));
        effects.extend((switched && autosuspend).then_some(Effect::Autosuspend(true)));
        self.output.blockers = needed;
        effects
    }

    /// The only source of blockers, so that none is ever held without a reason to show for it.
    pub(super) fn reasons_to_block(&self) -> impl Iterator<Item = (Blocker, &'static str)> {
        let covered =
            self.proximity.is_covered() && !self.policy.suspend_when_screen_off_due_to_proximity;
        let apps = self.locks.keep_awake(self.wakefulness);
        let output = &self.output;
        [
            (!self.boot_completed, Blocker::Booting, "boot has not completed"),
            (self.restart_grace_ends.is_some(), Blocker::Booting, "clients are reconnecting"),
            (apps, Blocker::WakeLocks, "an app holds a wake lock"),
            (self.display().is_on(), Blocker::Display, "the screen is on"),
            (output.lights_pending, Blocker::Display, "the backlight has yet to be set"),
            (covered, Blocker::Display, "the proximity sensor is covered"),
            (self.proximity.is_settling(), Blocker::Display, "a proximity reading is settling"),
            (self.doze_start_ends.is_some(), Blocker::Display, "the doze command is starting"),
            (output.notify_ends.is_some(), Blocker::Broadcasts, "listeners are being notified"),
            (self.shutdown.is_some(), Blocker::Shutdown, "the device is shutting down"),
        ]
        .into_iter()
        .filter_map(|(applies, blocker, reason)| applies.then_some((blocker, reason)))
    }

    pub(super) fn display(&self) -> Display {
        let holds = |wanted: &[Level]| self.locks.holds(|level| wanted.contains(&level));
        let was_bright = self.output.lights.is_some_and(|was| was.display == Display::Bright);
        match self.wakefulness {
            Wakefulness::Dozing if holds(&[Level::Doze]) => Display::Doze,
            Wakefulness::Dozing | Wakefulness::Asleep => Display::Off,
            _ if self.proximity.is_covered() => Display::Off,
            _ if !self.boot_completed
                || self.boost_ends.is_some()
                || self.activity_keeps_bright(was_bright)
                || holds(&[Level::ScreenBright, Level::Full]) =>
            {
                Display::Bright
            }
            _ => Display::Dim,
        }
    }

    pub(super) fn lights(&self) -> Lights {
        let display = self.display();
        let chosen = u8::try_from(self.settings.get(Setting::ScreenBrightness)).unwrap_or(u8::MAX);
        let normal = if self.is_low_power() { chosen.div_ceil(2) } else { chosen };
        let brightness = match display {
            Display::Bright if self.boost_ends.is_some() => u8::MAX,
            Display::Bright => normal,
            Display::Dim => self.policy.screen_brightness_dim.clamp(1, normal),
            Display::Doze => self.policy.screen_brightness_doze,
            Display::Off => 0,
        };
        let buttons = display.is_on() && self.locks.holds(|level| level == Level::Full);
        Lights { display, brightness, buttons }
    }
}
