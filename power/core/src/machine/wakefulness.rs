//! Moving between awake, dreaming, dozing and asleep, on request and as time passes.

use super::Machine;
use crate::{Effect, Level, Millis, Program, Setting, SleepReason, WakeReason, Wakefulness};

/// The timeouts in force, all counted from the last activity.
pub(super) struct Timeouts {
    pub(super) dim: Millis,
    pub(super) screen_off: Millis,
    pub(super) sleep: Option<Millis>,
}

impl Machine {
    /// Returns whether the request was followed.
    pub(super) fn sleep(&mut self, at: Millis, reason: SleepReason, no_doze: bool) -> bool {
        if at < self.last_wake || !self.boot_completed || !self.wakefulness.is_interactive() {
            return false;
        }
        (self.last_sleep, self.last_sleep_reason) = (at, Some(reason));
        self.sleep_by = Some(self.origin.clone());
        self.boost_ends = None;
        let dozes = !no_doze && self.settings.is_on(Setting::DozeEnabled);
        self.enter(if dozes { Wakefulness::Dozing } else { Wakefulness::Asleep });
        true
    }

    pub(super) fn wake(&mut self, at: Millis, reason: WakeReason) {
        if at < self.last_sleep || self.wakefulness == Wakefulness::Awake {
            return;
        }
        // A dream leaves `last_sleep` alone, so a request to end one may predate the last wake.
        (self.last_wake, self.last_wake_reason) = (self.last_wake.max(at), Some(reason));
        self.wake_by = Some(self.origin.clone());
        self.enter(Wakefulness::Awake);
        self.activity(self.last_wake);
    }

    pub(super) fn nap(&mut self, at: Millis) {
        if at >= self.last_wake && self.boot_completed && self.wakefulness == Wakefulness::Awake {
            self.battery_at_dream_start = self.supply.battery;
            if self.may_dream() {
                self.enter(Wakefulness::Dreaming);
            }
        }
    }

    pub(super) fn end_dream(&mut self) {
        if self.is_kept_awake() {
            self.wake(self.now, WakeReason::DreamFinished);
        } else {
            self.sleep(self.now, SleepReason::Timeout, false);
        }
    }

    fn enter(&mut self, wakefulness: Wakefulness) {
        let has_doze_command = self.policy.has_doze_command;
        match std::mem::replace(&mut self.wakefulness, wakefulness) {
            Wakefulness::Dreaming => self.pending.push(Effect::Stop(Program::Dream)),
            Wakefulness::Dozing => self.pending.push(Effect::Stop(Program::Doze)),
            Wakefulness::Awake | Wakefulness::Asleep => {}
        }
        self.doze_start_ends = None;
        match wakefulness {
            Wakefulness::Dreaming => self.pending.push(Effect::Start(Program::Dream)),
            Wakefulness::Dozing if has_doze_command => {
                self.doze_start_ends =
                    Some(self.now.saturating_add(self.policy.doze_start_timeout));
                self.pending.push(Effect::Start(Program::Doze));
            }
            _ => {}
        }
    }

    pub(super) fn accepts_activity(&self, at: Millis) -> bool {
        self.wakefulness.is_interactive() && at >= self.last_wake
    }

    pub(super) fn activity(&mut self, at: Millis) {
        if self.accepts_activity(at) {
            self.credit_activity(at);
            self.last_activity = self.last_activity.max(at);
        }
    }

    pub(super) fn quiet_activity(&mut self, at: Millis) {
        if self.accepts_activity(at) {
            self.credit_activity(at);
            self.last_quiet_activity = self.last_quiet_activity.max(Some(at));
        }
    }

    fn credit_activity(&mut self, at: Millis) {
        if at >= self.any_activity() {
            self.activity_by.clone_from(&self.origin);
        }
    }

    /// Follows the consequences of an event until there are no more.
    pub(super) fn settle(&mut self) {
        loop {
            let before = self.wakefulness;
            let locked = self.locks.holds(|level| level == Level::Proximity);
            if self.proximity.update(locked, before.is_interactive(), self.now) {
                self.activity(self.now);
            }
            match before {
                Wakefulness::Awake if !self.is_kept_awake() => self.time_out(),
                Wakefulness::Dreaming if !self.may_dream() => self.end_dream(),
                Wakefulness::Dozing => self.continue_doze(),
                Wakefulness::Awake | Wakefulness::Dreaming | Wakefulness::Asleep => {}
            }
            if self.wakefulness == before {
                break;
            }
        }
        self.low_power_snoozed &= self.is_battery_low() && self.supply.plug().is_none();
        self.locks.judge(self.wakefulness, &self.idle, &self.policy, &mut self.pending);
    }

    fn time_out(&mut self) {
        if self.settings.is_on(Setting::ScreensaverActivateOnSleep) && !self.proximity.is_covered()
        {
            self.nap(self.now);
        }
        if self.wakefulness == Wakefulness::Awake {
            self.sleep(self.now, SleepReason::Timeout, false);
        }
    }

    /// A doze lasts while a doze lock is held, or the doze command may yet take one.
    fn continue_doze(&mut self) {
        let locked = self.locks.holds(|level| level == Level::Doze);
        if locked {
            self.doze_start_ends = None;
        }
        if !self.settings.is_on(Setting::DozeEnabled) || !locked && self.doze_start_ends.is_none() {
            self.enter(Wakefulness::Asleep);
        }
    }

    fn is_kept_awake(&self) -> bool {
        !self.boot_completed
            || self.stays_on()
            || self.boost_ends.is_some()
            || self.now < self.any_activity().saturating_add(self.timeouts().screen_off)
            || self.wakefulness == Wakefulness::Awake && self.locks.holds(Level::is_screen)
            || self.proximity.is_covered() && self.locks.holds(|level| level == Level::Proximity)
    }

    fn may_dream(&self) -> bool {
        self.settings.is_on(Setting::ScreensaverEnabled)
            && self.dream_ends().is_none_or(|end| self.now < end)
            && (self.is_kept_awake() || self.battery_allows_dream())
    }

    fn dream_ends(&self) -> Option<Millis> {
        let Timeouts { screen_off, sleep, .. } = self.timeouts();
        let longest = Some(self.policy.maximum_dream_duration).filter(|&longest| longest > 0);
        let longest = longest.filter(|_| !self.stays_on());
        let after = sleep.or(longest.map(|longest| screen_off.saturating_add(longest)))?;
        Some(self.any_activity().saturating_add(after))
    }

    pub(super) fn any_activity(&self) -> Millis {
        self.last_activity.max(self.last_quiet_activity.unwrap_or(0))
    }

    /// Whether the user's activity, alone, keeps the display bright.
    pub(super) fn activity_keeps_bright(&self, was_bright: bool) -> bool {
        let Timeouts { dim, screen_off, .. } = self.timeouts();
        let within = |since: Millis, timeout| self.now < since.saturating_add(timeout);
        within(self.last_activity, dim)
            || was_bright
                && !within(self.last_activity, screen_off)
                && self.last_quiet_activity.is_some_and(|quiet| within(quiet, screen_off))
    }

    pub(super) fn timeouts(&self) -> Timeouts {
        let policy = &self.policy;
        let at_least_minimum =
            |value: i64| value.unsigned_abs().max(policy.minimum_screen_off_timeout).max(1);
        let sleep = Some(self.settings.get(Setting::SleepTimeout)).filter(|&value| value > 0);
        let sleep = sleep.map(at_least_minimum);
        let screen_off = at_least_minimum(self.settings.get(Setting::ScreenOffTimeout))
            .min(sleep.unwrap_or(Millis::MAX));
        let percent = Millis::from(policy.maximum_screen_dim_percent.min(100));
        let dim_for =
            policy.maximum_screen_dim_duration.min(screen_off.saturating_mul(percent) / 100);
        Timeouts { dim: screen_off - dim_for, screen_off, sleep }
    }

    /// The next moment at which the lack of activity may change something.
    pub(super) fn next_timeout(&self) -> Option<Millis> {
        let Timeouts { dim, screen_off, .. } = self.timeouts();
        let moments = [
            Some(self.last_activity.saturating_add(dim)),
            Some(self.last_activity.saturating_add(screen_off)),
            Some(self.any_activity().saturating_add(screen_off)),
            self.dream_ends().filter(|_| self.wakefulness == Wakefulness::Dreaming),
        ];
        let next = moments.into_iter().flatten().filter(|&moment| moment > self.now).min();
        next.filter(|_| self.wakefulness.is_interactive())
    }
}
