//! The state, and what each event does to it.
//!
//! An event is handled in three steps: record it (here, `input` and `supply`), follow its
//! consequences for the wakefulness (`wakefulness`), and work out what must change outside
//! (`output`). `report` describes the result.

mod input;
mod output;
mod report;
mod supply;
mod wakefulness;

use crate::locks::{Idle, Locks};
use crate::proximity::Proximity;
use crate::{
    Effect, Event, Level, LockId, LockRequest, Millis, Origin, Policy, Program, Refusal, Setting,
    Settings, SleepReason, Supply, WakeReason, Wakefulness,
};

const BOOST_DURATION: Millis = 5_000;
/// Several times the longest pause between a client's attempts to reconnect.
const RESTART_GRACE: Millis = 3_000;
/// A shutdown that has not happened by then is not going to.
const SHUTDOWN_LIMIT: Millis = 300_000;

/// The power manager's state. It starts awake, with boot not completed.
#[derive(Debug)]
pub struct Machine {
    policy: Policy,
    settings: Settings,
    now: Millis,
    /// Who is behind the step that is being taken.
    origin: Origin,

    boot_completed: bool,
    restart_grace_ends: Option<Millis>,
    shutdown: Option<(Program, Millis)>,

    wakefulness: Wakefulness,
    last_wake: Millis,
    last_sleep: Millis,
    last_wake_reason: Option<WakeReason>,
    last_sleep_reason: Option<SleepReason>,
    wake_by: Option<Origin>,
    sleep_by: Option<Origin>,
    /// Who is behind the later of the two activities below.
    activity_by: Origin,
    last_activity: Millis,
    /// The last activity that left the lights as they were.
    last_quiet_activity: Option<Millis>,
    boost_ends: Option<Millis>,
    battery_at_dream_start: Option<u8>,
    /// Set while the doze command has yet to take its lock.
    doze_start_ends: Option<Millis>,

    locks: Locks,
    idle: Idle,
    proximity: Proximity,
    keys: input::Keys,
    supply: Supply,
    low_power_snoozed: bool,

    output: output::Output,
    /// Commands and reports that arose while handling the current event.
    pending: Vec<Effect>,
}

impl Machine {
    /// A machine that has asked for nothing yet: its first event takes the first blockers.
    pub fn new(policy: Policy, settings: Settings, supply: Supply, now: Millis) -> Self {
        Self {
            policy,
            settings,
            now,
            origin: Origin::PowerManager,
            boot_completed: false,
            restart_grace_ends: None,
            shutdown: None,
            wakefulness: Wakefulness::Awake,
            last_wake: now,
            last_sleep: 0,
            last_wake_reason: None,
            last_sleep_reason: None,
            wake_by: None,
            sleep_by: None,
            activity_by: Origin::PowerManager,
            last_activity: now,
            last_quiet_activity: None,
            boost_ends: None,
            battery_at_dream_start: None,
            doze_start_ends: None,
            locks: Locks::default(),
            idle: Idle::default(),
            proximity: Proximity::default(),
            keys: input::Keys::default(),
            supply,
            low_power_snoozed: false,
            output: output::Output::default(),
            pending: Vec::new(),
        }
    }

    /// Handles an event at the time `now`, and returns what to do about it.
    pub fn handle(&mut self, event: Event, now: Millis) -> Result<Vec<Effect>, Refusal> {
        self.handle_from(event, Origin::PowerManager, now)
    }

    /// Like [`handle`](Self::handle). The status names `origin` for an activity, sleep or wake that
    /// the event brings about.
    pub fn handle_from(
        &mut self,
        event: Event,
        origin: Origin,
        now: Millis,
    ) -> Result<Vec<Effect>, Refusal> {
        let now = self.now.max(now);
        let before = std::mem::replace(&mut self.now, now);
        if let Err(refusal) = self.on_behalf_of(origin, |it| it.record(event)) {
            // Otherwise a timeout that is due would drop out of `deadline` without being acted on.
            self.now = before;
            return Err(refusal);
        }
        self.expire();
        self.settle();
        Ok(self.effects())
    }

    /// When the machine next needs [`Event::Tick`]. Asleep with nothing pending, it never does.
    pub fn deadline(&self) -> Option<Millis> {
        let deadlines = [
            self.next_timeout(),
            self.boost_ends,
            self.doze_start_ends,
            self.restart_grace_ends,
            self.shutdown.map(|(_, ends)| ends),
            self.locks.next_expiry(),
            self.idle.temporary.values().copied().min(),
            self.proximity.deadline(),
            self.output.notify_ends,
        ];
        deadlines.into_iter().flatten().min()
    }

    fn on_behalf_of<T>(&mut self, origin: Origin, step: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.origin, origin);
        let result = step(self);
        self.origin = outer;
        result
    }

    fn record(&mut self, event: Event) -> Result<(), Refusal> {
        let now = self.now;
        let past = |at: Millis| if at > now { Err(Refusal::Future(at - now)) } else { Ok(at) };
        match event {
            Event::Tick => {}
            Event::BootCompleted => self.complete_boot(),
            Event::Restarted => self.restart_grace_ends = Some(now.saturating_add(RESTART_GRACE)),
            Event::Sleep { at, reason, no_doze } => {
                self.sleep(past(at)?, reason, no_doze);
            }
            Event::Wake { at } => self.wake(past(at)?, WakeReason::Application),
            Event::Nap { at } => self.nap(past(at)?),
            Event::UserActivity { at, no_change_lights: false } => self.activity(past(at)?),
            Event::UserActivity { at, no_change_lights: true } => self.quiet_activity(past(at)?),
            Event::Boost { at } => self.boost(past(at)?),
            Event::Input { at, input } => self.input(input, past(at)?),
            Event::Acquire(id, request) => {
                let wakes = request.acquire_causes_wakeup && request.level.is_screen();
                let waker = wakes.then(|| origin_of(&request));
                self.locks.acquire(id, request, &self.policy.rules, now)?;
                if let Some(waker) = waker {
                    self.on_behalf_of(waker, |it| it.wake(now, WakeReason::WakeLock));
                }
            }
            Event::Release { id, wait_for_no_proximity } => self.release(id, wait_for_no_proximity),
            Event::ClientGone(client) => {
                self.locks.of_client(client).into_iter().for_each(|id| self.release(id, false));
            }
            Event::Supply(supply) => {
                self.on_behalf_of(Origin::Charger, |it| it.supply_changed(supply))
            }
            Event::DeviceIdle(on) => self.idle.on = on,
            Event::AllowTemporarily { uid, duration } => {
                self.idle.temporary.insert(uid, now.saturating_add(duration));
            }
            Event::Foreground(uids) => self.idle.foreground = uids,
            Event::Set(setting, value) => {
                self.settings.set(setting, value)?;
                if setting == Setting::LowPower {
                    self.low_power_snoozed = value == 0 && self.is_battery_low();
                }
            }
            Event::Settings(settings) => self.settings = settings,
            Event::Policy(policy) => {
                self.policy = *policy;
                self.locks.rules_changed(&self.policy.rules);
            }
            Event::LightsSet => self.output.lights_pending = false,
            Event::Notified(number) => self.output.notified(number),
            Event::Shutdown { reboot } => self.begin_shutdown(reboot),
            Event::ProgramEnded { program, success } => self.program_ended(program, success),
        }
        Ok(())
    }

    /// Ends whatever has run out.
    fn expire(&mut self) {
        let now = self.now;
        let has_ended = |end: &mut Option<Millis>| end.take_if(|end| *end <= now).is_some();
        has_ended(&mut self.restart_grace_ends);
        has_ended(&mut self.doze_start_ends);
        if has_ended(&mut self.boost_ends) {
            self.activity(now);
        }
        if has_ended(&mut self.output.notify_ends) {
            self.pending.push(Effect::NotifyTimedOut);
        }
        self.shutdown.take_if(|(_, end)| *end <= now);
        self.idle.temporary.retain(|_, end| *end > now);
        self.locks.expired(now).into_iter().for_each(|id| self.release(id, false));
    }

    fn complete_boot(&mut self) {
        if !std::mem::replace(&mut self.boot_completed, true) {
            self.activity(self.now);
            self.obey_closed_lid(self.now);
        }
    }

    fn boost(&mut self, at: Millis) {
        if self.accepts_activity(at) {
            self.boost_ends = self.boost_ends.max(Some(at.saturating_add(BOOST_DURATION)));
            self.activity(at);
        }
    }

    fn release(&mut self, id: LockId, wait_for_no_proximity: bool) {
        let Some(lock) = self.locks.release(id) else { return };
        let level = lock.request.level;
        if level.is_screen() && lock.request.on_after_release {
            self.on_behalf_of(origin_of(&lock.request), |it| it.quiet_activity(it.now));
        }
        if level == Level::Proximity && wait_for_no_proximity && self.proximity.is_covered() {
            // The wait lasts one timeout, so that a phone that goes into a pocket still sleeps.
            self.proximity.linger();
            self.on_behalf_of(origin_of(&lock.request), |it| it.activity(it.now));
        }
    }

    fn begin_shutdown(&mut self, reboot: bool) {
        let program = if reboot { Program::Reboot } else { Program::Shutdown };
        self.shutdown = Some((program, self.now.saturating_add(SHUTDOWN_LIMIT)));
        self.output.shutdown_started = false;
    }

    fn program_ended(&mut self, program: Program, success: bool) {
        match program {
            Program::Dream if self.wakefulness == Wakefulness::Dreaming => self.end_dream(),
            Program::Doze => self.doze_start_ends = None,
            Program::Shutdown | Program::Reboot if !success => self.shutdown = None,
            _ => {}
        }
    }
}

fn origin_of(request: &LockRequest) -> Origin {
    Origin::Lock { tag: request.tag.clone(), pid: request.pid, uid: request.uid }
}
