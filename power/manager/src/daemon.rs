//! The state machine, joined to what carries out its effects.

use std::collections::{BTreeMap, VecDeque};
use std::path::Path;

use anyhow::Result;
use nix::time::{clock_gettime, ClockId};
use power_core::{
    Display, Effect, Event, Lights, Machine, Millis, Origin, Program, Refusal, Setting, Settings,
    State, Status, Wakefulness,
};

use crate::blockers::Blockers;
use crate::config::{Config, ConfigFile};
use crate::devices::inputs::Inputs;
use crate::devices::lights::Lamps;
use crate::devices::supply;
use crate::instance::{check_for_rival, Instance};
use crate::listeners::Listeners;
use crate::permissions::Grants;
use crate::programs::Programs;
use crate::settings_file::SettingsFile;

pub const SYS: &str = "/sys";

/// The pauses before a light that could not be set is tried again. Each doubles the last.
const FIRST_LIGHTS_RETRY: Millis = 100;
const LONGEST_LIGHTS_RETRY: Millis = 5_000;

pub fn now() -> Millis {
    let time = clock_gettime(ClockId::CLOCK_MONOTONIC).expect("Linux has a monotonic clock");
    std::time::Duration::from(time).as_millis() as Millis
}

/// What can be wrong for a while.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Problem {
    Config,
    Settings,
    Backlight,
    ButtonLight,
    Command(Program),
    Capability,
    Uevents,
}

pub struct Daemon {
    pub config: Config,
    pub grants: Grants,
    pub listeners: Listeners,
    pub inputs: Inputs,
    pub machine: Machine,
    blockers: Blockers,
    lamps: Lamps,
    lights: Option<Lights>,
    /// While a light could not be set: when to try again, and the pause before that.
    lights_retry: Option<(Millis, Millis)>,
    programs: Programs,
    problems: BTreeMap<Problem, String>,
    config_file: ConfigFile,
    settings_file: SettingsFile,
    instance: Instance,
}

impl Daemon {
    /// A bad configuration is fatal. Bad settings are not: the device works on the defaults.
    pub fn new(config_file: ConfigFile, settings_file: SettingsFile, run: &Path) -> Result<Self> {
        let config = config_file.load()?;
        let instance = Instance::claim(run)?;
        check_for_rival()?;
        let supply = supply::read(SYS.as_ref());
        if supply.battery.is_none() {
            log::info!("battery: none found");
        }
        let mut daemon = Self {
            instance,
            machine: Machine::new(config.policy.clone(), Settings::default(), supply, now()),
            grants: Grants::resolve(&config.permissions),
            lamps: Lamps::find(SYS.as_ref(), &config.devices),
            listeners: Listeners::default(),
            inputs: Inputs::default(),
            blockers: Blockers::start(run)?,
            lights: None,
            lights_retry: None,
            programs: Programs::default(),
            problems: BTreeMap::new(),
            config,
            config_file,
            settings_file,
        };
        daemon.lamps.describe().iter().for_each(|lamp| log::info!("{lamp}"));
        daemon.load_settings();
        daemon.report(Event::Tick);
        Ok(daemon)
    }

    /// To be called once clients can find the service.
    pub fn start(&mut self) {
        if self.instance.is_restart {
            self.report(Event::Restarted);
        }
        if !self.config.wait_for_boot || self.instance.has_booted() {
            self.complete_boot();
        }
    }

    /// Leaves the device awake, with its screen lit.
    pub fn stop(mut self) {
        self.report(Event::Wake { at: now() });
        let brightness =
            self.machine.status(now()).settings[Setting::ScreenBrightness.name()] as u8;
        self.set_lights(Lights { display: Display::Bright, brightness, buttons: false });
    }

    pub fn complete_boot(&mut self) {
        self.instance.note_booted();
        self.report(Event::BootCompleted);
    }

    /// Handles an event. When this returns, its effects have been carried out.
    pub fn request(&mut self, event: Event) -> Result<(), Refusal> {
        self.request_from(event, Origin::PowerManager)
    }

    pub fn request_from(&mut self, event: Event, origin: Origin) -> Result<(), Refusal> {
        let before = self.machine.state();
        log::debug!("{event:?} from {origin}");
        let mut effects = VecDeque::from(self.machine.handle_from(event, origin, now())?);
        let mut answers = VecDeque::new();
        if self.lights_retry.is_some() {
            answers.extend(self.lights.and_then(|lights| self.set_lights(lights)));
            // The machine must not take that for the answer to a newer request.
            answers.retain(|_| !effects.iter().any(|it| matches!(it, Effect::SetLights(_))));
        }
        loop {
            while let Some(effect) = effects.pop_front() {
                answers.extend(self.perform(effect));
            }
            let notified = || self.listeners.take_finished().map(Event::Notified);
            let Some(answer) = answers.pop_front().or_else(notified) else { break };
            effects.extend(self.machine.handle(answer, now())?);
        }
        let after = self.machine.state();
        self.inputs.mute_stuck_keys(!after.wakefulness.is_interactive());
        log_change(before, after);
        Ok(())
    }

    /// Handles an event that comes from no client.
    pub fn report(&mut self, event: Event) {
        self.report_from(event, Origin::PowerManager);
    }

    pub fn report_from(&mut self, event: Event, origin: Origin) {
        if let Err(refusal) = self.request_from(event, origin) {
            log::error!("{refusal}");
        }
    }

    /// Returns the event that answers the effect, if it has one.
    fn perform(&mut self, effect: Effect) -> Option<Event> {
        log::debug!("-> {effect:?}");
        match effect {
            Effect::Block(blocker) => self.blockers.block(blocker),
            Effect::Unblock(blocker) => self.blockers.unblock(blocker),
            Effect::Autosuspend(on) => self.blockers.set_autosuspend(on),
            Effect::SetLights(lights) => return self.set_lights(lights),
            Effect::Start(program) => return self.start_program(program),
            Effect::Stop(program) => self.programs.stop(program, now()),
            Effect::Notify(notice, state) => {
                let json = serde_json::to_string(&state).expect("a state is plain data");
                self.listeners.announce(notice, json);
            }
            Effect::NotifyTimedOut => self.listeners.give_up(),
            Effect::RuleApplied { rule, dry_run, tag, uid } => {
                let verb = if dry_run { "would ignore" } else { "ignores" };
                log::info!("rule {rule:?} {verb} the lock {tag:?} of uid {uid}");
            }
        }
        None
    }

    /// A failure goes unanswered, so that the device stays up while its screen may be on.
    fn set_lights(&mut self, lights: Lights) -> Option<Event> {
        self.lights = Some(lights);
        let buttons = self.note(Problem::ButtonLight, self.lamps.set_buttons(lights));
        let backlight = self.note(Problem::Backlight, self.lamps.set_backlight(lights));
        let pause = self.lights_retry.map_or(FIRST_LIGHTS_RETRY, |(_, pause)| pause * 2);
        let pause = pause.min(LONGEST_LIGHTS_RETRY);
        // A broken button light holds nothing up, so it is not worth a timer for ever.
        let is_owed = backlight.is_none() || (buttons.is_none() && pause < LONGEST_LIGHTS_RETRY);
        self.lights_retry = is_owed.then(|| (now() + pause, pause));
        backlight.map(|()| Event::LightsSet)
    }

    fn start_program(&mut self, program: Program) -> Option<Event> {
        let words = self.config.command(program);
        let result = match words.split_first() {
            Some((name, args)) => self.programs.start(program, name, args).map_err(|error| {
                format!("cannot run {name:?}: {error}; set `{program}` under [commands]")
            }),
            // With no command, a listener draws the dream.
            None if program == Program::Dream => Ok(()),
            None => Err(format!("there is no {program} command; set one under [commands]")),
        };
        let has_failed = self.note(Problem::Command(program), result).is_none();
        has_failed.then_some(Event::ProgramEnded { program, success: false })
    }

    /// Keeps an error for the status until the same thing succeeds, and logs it once.
    pub fn note<T>(&mut self, problem: Problem, result: Result<T, String>) -> Option<T> {
        match result {
            Ok(value) => {
                self.problems.remove(&problem);
                return Some(value);
            }
            Err(message) if self.problems.get(&problem) == Some(&message) => {}
            Err(message) => {
                log::error!("{message}");
                self.problems.insert(problem, message);
            }
        }
        None
    }

    pub fn deadline(&self) -> Option<Millis> {
        self.next_tick().into_iter().chain(self.programs.deadline()).min()
    }

    /// Any event also tries the lights again.
    fn next_tick(&self) -> Option<Millis> {
        self.machine.deadline().into_iter().chain(self.lights_retry.map(|(at, _)| at)).min()
    }

    /// Attends to whatever is due, and to commands that have ended.
    pub fn tick(&mut self) {
        for (program, success) in self.programs.reap(now()) {
            self.report(Event::ProgramEnded { program, success });
        }
        if self.next_tick().is_some_and(|deadline| deadline <= now()) {
            self.report(Event::Tick);
        }
    }

    /// Handles what an input device has to say. Returns false if it has gone.
    pub fn read_input(&mut self, number: u32) -> bool {
        let Some((origin, inputs)) = self.inputs.read(number, now()) else { return false };
        for (at, input) in inputs {
            self.report_from(Event::Input { at: at.min(now()), input }, origin.clone());
        }
        self.inputs.mute_stuck_keys(!self.machine.state().wakefulness.is_interactive());
        true
    }

    /// Also sets them, as one that was unplugged and plugged again looks the same.
    pub fn find_lamps(&mut self) {
        let lamps = Lamps::find(SYS.as_ref(), &self.config.devices);
        if lamps != self.lamps {
            lamps.describe().iter().for_each(|lamp| log::info!("{lamp}"));
            self.lamps = lamps;
        }
        if let Some(answer) = self.lights.and_then(|lights| self.set_lights(lights)) {
            self.report(answer);
        }
    }

    /// Reads both files again. Where one is bad, what it last said stays in force.
    pub fn reload(&mut self) {
        let loaded = self.config_file.load().map_err(|error| format!("{error:#}"));
        if let Some(config) = self.note(Problem::Config, loaded) {
            self.grants = Grants::resolve(&config.permissions);
            self.config = config;
            self.report(Event::Policy(Box::new(self.config.policy.clone())));
            log::info!("the configuration has been read again");
        }
        self.load_settings();
    }

    fn load_settings(&mut self) {
        let loaded = self.settings_file.load().map_err(|error| format!("{error:#}"));
        if let Some(settings) = self.note(Problem::Settings, loaded) {
            self.report(Event::Settings(settings));
        }
    }

    /// A setting takes effect only once it is stored.
    pub fn set(&mut self, setting: Setting, value: i64) -> Result<()> {
        let settings = self.settings_file.store(setting, value)?;
        self.problems.remove(&Problem::Settings);
        self.request(Event::Settings(settings))?;
        Ok(self.request(Event::Set(setting, value))?)
    }

    pub fn status(&self) -> Status {
        let mut status = self.machine.status(now());
        status.devices = self.lamps.describe().into_iter().chain(self.inputs.describe()).collect();
        status.problems = self.problems.values().cloned().chain(self.blockers.problem()).collect();
        status.slow_listeners = self.listeners.describe_slow();
        status
    }
}

fn log_change(before: State, after: State) {
    let reason = match after.wakefulness {
        wakefulness if wakefulness == before.wakefulness => return,
        Wakefulness::Awake => after.last_wake_reason.map(|reason| reason.name()),
        Wakefulness::Dreaming => None,
        Wakefulness::Dozing | Wakefulness::Asleep => after.last_sleep_reason.map(|it| it.name()),
    };
    log::info!("{} ({})", after.wakefulness, reason.unwrap_or("nap"));
}
