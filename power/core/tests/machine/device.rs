//! A device that does what the machine says, and whose clock moves only when told to.

use std::collections::BTreeSet;

use power_core::*;

/// The default `screen_off_timeout`, and when the screen dims under it.
pub const TIMEOUT: Millis = 60_000;
pub const DIMS: Millis = 53_000;
pub const DAY: Millis = 86_400_000;
pub const APP: u32 = 10_001;

pub struct Device {
    pub machine: Machine,
    pub now: Millis,
    pub blockers: BTreeSet<Blocker>,
    pub autosuspend: bool,
    /// What the panel really shows.
    pub lights: Lights,
    pub running: BTreeSet<Program>,
    /// Every effect so far.
    pub effects: Vec<Effect>,
    /// Whether the lights and the listeners answer at once. If not, `answer` makes them.
    pub is_prompt: bool,
    unset_lights: Option<Lights>,
    unheard: Option<u64>,
}

pub fn id(lock: u64) -> LockId {
    LockId { client: 1, lock }
}

pub fn request(level: Level) -> LockRequest {
    LockRequest {
        tag: "tag".into(),
        level,
        acquire_causes_wakeup: false,
        on_after_release: false,
        timeout: None,
        uid: APP,
        pid: 42,
    }
}

impl Device {
    pub fn booting(policy: Policy) -> Self {
        let (now, supply) = (1_000, Supply { chargers: [].into(), battery: Some(50) });
        let mut device = Self {
            machine: Machine::new(policy, Settings::default(), supply, now),
            now,
            blockers: BTreeSet::new(),
            autosuspend: false,
            lights: Lights { display: Display::Bright, brightness: 255, buttons: false },
            running: BTreeSet::new(),
            effects: Vec::new(),
            is_prompt: true,
            unset_lights: None,
            unheard: None,
        };
        device.send(Event::Tick);
        device
    }

    pub fn with(policy: Policy) -> Self {
        let mut device = Self::booting(policy);
        device.send(Event::BootCompleted);
        device
    }

    pub fn new() -> Self {
        Self::with(Policy::default())
    }

    /// Checks after every single effect that a suspend would find the screen off, and that none
    /// could slip in if the last effect forbids it and the first found it forbidden.
    pub fn try_send(&mut self, event: Event) -> Result<(), Refusal> {
        let was_blocked = !self.may_suspend();
        let mut had_gap = false;
        for effect in self.machine.handle(event, self.now)? {
            self.apply(effect);
            assert!(!(self.may_suspend() && self.lights.display.is_on()), "{:?}", self.effects);
            had_gap |= self.may_suspend();
        }
        assert!(!(was_blocked && had_gap) || self.may_suspend(), "{:?}", self.effects);
        if self.is_prompt {
            self.answer();
        }
        Ok(())
    }

    pub fn send(&mut self, event: Event) {
        self.try_send(event).unwrap();
    }

    fn apply(&mut self, effect: Effect) {
        match effect {
            Effect::Block(blocker) => assert!(self.blockers.insert(blocker)),
            Effect::Unblock(blocker) => assert!(self.blockers.remove(&blocker)),
            Effect::Autosuspend(on) => self.autosuspend = on,
            Effect::SetLights(lights) => {
                // The worst case: a panel that comes on at once, and is slow to go off.
                if lights.display.is_on() {
                    self.lights = lights;
                }
                self.unset_lights = Some(lights);
            }
            Effect::Start(program) => drop(self.running.insert(program)),
            Effect::Stop(program) => drop(self.running.remove(&program)),
            Effect::Notify(number, _) => self.unheard = Some(number),
            Effect::NotifyTimedOut | Effect::RuleApplied { .. } => {}
        }
        self.effects.push(effect);
    }

    pub fn answer_lights(&mut self) {
        if let Some(lights) = self.unset_lights.take() {
            self.lights = lights;
            self.send(Event::LightsSet);
        }
    }

    pub fn answer_listeners(&mut self) {
        if let Some(number) = self.unheard.take() {
            self.send(Event::Notified(number));
        }
    }

    pub fn answer(&mut self) {
        self.answer_lights();
        self.answer_listeners();
    }

    /// Lets time pass. The machine hears of it only at the deadlines that it asks for.
    pub fn wait(&mut self, duration: Millis) {
        let end = self.now + duration;
        while let Some(deadline) = self.machine.deadline().filter(|&deadline| deadline <= end) {
            assert!(deadline > self.now, "a deadline in the past would make the daemon spin");
            self.now = deadline;
            self.send(Event::Tick);
        }
        self.now = end;
    }

    /// Checks that the display stays as it is for exactly `duration`, and then becomes `next`.
    #[track_caller]
    pub fn changes_after(&mut self, duration: Millis, next: Display) {
        let before = self.lights.display;
        assert_ne!(before, next);
        self.wait(duration - 1);
        assert_eq!(self.lights.display, before);
        self.wait(1);
        assert_eq!(self.lights.display, next);
    }

    pub fn may_suspend(&self) -> bool {
        self.autosuspend && self.blockers.is_empty()
    }

    pub fn status(&self) -> Status {
        self.machine.status(self.now)
    }

    pub fn state(&self) -> State {
        self.machine.state()
    }

    pub fn wakefulness(&self) -> Wakefulness {
        self.state().wakefulness
    }

    pub fn sleep(&mut self) {
        self.send(Event::Sleep { at: self.now, reason: SleepReason::Application, no_doze: false });
    }

    pub fn wake(&mut self) {
        self.send(Event::Wake { at: self.now });
    }

    pub fn nap(&mut self) {
        self.send(Event::Nap { at: self.now });
    }

    pub fn input(&mut self, input: Input) {
        self.send(Event::Input { at: self.now, input });
    }

    pub fn press_power(&mut self) {
        self.input(Input::PowerKey { down: true });
        self.wait(100);
        self.input(Input::PowerKey { down: false });
    }

    pub fn set(&mut self, setting: Setting, value: i64) {
        self.send(Event::Set(setting, value));
    }

    pub fn supply(&mut self, chargers: &[Charger], battery: u8) {
        let chargers = chargers.iter().copied().collect();
        self.send(Event::Supply(Supply { chargers, battery: Some(battery) }));
    }

    pub fn acquire(&mut self, lock: u64, level: Level) {
        self.send(Event::Acquire(id(lock), request(level)));
    }

    pub fn release(&mut self, lock: u64) {
        self.send(Event::Release { id: id(lock), wait_for_no_proximity: false });
    }
}
