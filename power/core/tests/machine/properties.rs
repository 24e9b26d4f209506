//! What holds for every sequence of events. `Device` itself checks, after each effect, that the
//! device cannot suspend with its screen on.

use std::collections::BTreeMap;

use crate::device::*;
use power_core::*;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

const SYSTEM: u32 = 1_000;
const RUNAWAY: &str = "runaway";

#[derive(Debug, Clone)]
enum Step {
    /// An event; a stamp in it is how long ago it happened.
    Send(Event),
    Wait(Millis),
    AnswerLights,
    AnswerListeners,
}

fn policies() -> impl Strategy<Value = Policy> {
    any::<[bool; 7]>().prop_map(|on| Policy {
        unplug_turns_on_screen: on[0],
        input_turns_on_screen: on[1],
        suspend_when_screen_off_due_to_proximity: on[2],
        dreams_enabled_on_battery: on[3],
        has_doze_command: on[4],
        autosuspend_follows: [AutosuspendFollows::Display, AutosuspendFollows::Blockers]
            [usize::from(on[5])],
        rules: vec![Rule { dry_run: on[6], ..crate::overrides::rule(None, Some(RUNAWAY)) }],
        ..Policy::default()
    })
}

fn inputs() -> impl Strategy<Value = Input> {
    let others = [Input::PowerButtonResumed, Input::SleepKey, Input::WakeKey, Input::Other];
    prop_oneof![
        any::<bool>().prop_map(|down| Input::PowerKey { down }),
        any::<bool>().prop_map(|near| Input::Proximity { near }),
        any::<bool>().prop_map(|closed| Input::Lid { closed }),
        select(others.to_vec()),
    ]
}

fn requests() -> impl Strategy<Value = LockRequest> {
    let level = prop_oneof![Just(Level::Partial), select(Level::ALL)];
    let timeout = proptest::option::of(0..100_000_u64);
    (level, any::<[bool; 4]>(), timeout).prop_map(|(level, on, timeout)| LockRequest {
        tag: if on[0] { RUNAWAY } else { "job" }.into(),
        uid: if on[1] { SYSTEM } else { APP },
        acquire_causes_wakeup: on[2],
        on_after_release: on[3],
        timeout,
        ..request(level)
    })
}

fn steps() -> impl Strategy<Value = Step> {
    let ago = || select(vec![0, 0, 0, 1, 900, 70_000]);
    let ids = || (0..2_u64, 0..3_u64).prop_map(|(client, lock)| LockId { client, lock });
    let values = select(vec![-1, 0, 1, 1, 2, 3, 7, 40, 20_000, 200_000]);
    let event = prop_oneof![
        2 => (ago(), select(SleepReason::ALL), any::<bool>())
            .prop_map(|(at, reason, no_doze)| Event::Sleep { at, reason, no_doze }),
        3 => ago().prop_flat_map(|at| select(vec![
            Event::Wake { at },
            Event::Nap { at },
            Event::Boost { at },
            Event::UserActivity { at, no_change_lights: false },
            Event::UserActivity { at, no_change_lights: true },
        ])),
        4 => (ago(), inputs()).prop_map(|(at, input)| Event::Input { at, input }),
        4 => (ids(), requests()).prop_map(|(id, request)| Event::Acquire(id, request)),
        2 => (ids(), any::<bool>())
            .prop_map(|(id, wait_for_no_proximity)| Event::Release { id, wait_for_no_proximity }),
        1 => (subsequence(Charger::ALL, 0..=2), proptest::option::of(0..=100_u8)).prop_map(
            |(online, battery)| Event::Supply(Supply { chargers: online.into_iter().collect(), battery })
        ),
        2 => (select(Setting::ALL), values).prop_map(|(name, value)| Event::Set(name, value)),
        1 => (select(Program::ALL), any::<bool>())
            .prop_map(|(program, success)| Event::ProgramEnded { program, success }),
        3 => select(vec![
            Event::BootCompleted,
            Event::Restarted,
            Event::ClientGone(0),
            Event::DeviceIdle(true),
            Event::DeviceIdle(false),
            Event::Foreground([APP].into()),
            Event::Foreground([].into()),
            Event::AllowTemporarily { uid: APP, duration: 5_000 },
        ]),
    ];
    prop_oneof![
        100 => event.prop_map(Step::Send),
        25 => select(vec![1, 250, 3_000, DIMS, TIMEOUT, DAY]).prop_map(Step::Wait),
        20 => Just(Step::AnswerLights),
        20 => Just(Step::AnswerListeners),
        1 => any::<bool>().prop_map(|reboot| Step::Send(Event::Shutdown { reboot })),
    ]
}

/// Works out which partial locks count from the events alone, without asking the machine.
#[derive(Default)]
struct Witness {
    locks: BTreeMap<LockId, (LockRequest, Millis)>,
    idle: bool,
    in_foreground: bool,
    allowed_until: Millis,
}

impl Witness {
    fn see(&mut self, event: &Event, now: Millis) {
        match event {
            Event::Acquire(id, request) => drop(self.locks.insert(*id, (request.clone(), now))),
            Event::Release { id, .. } => drop(self.locks.remove(id)),
            Event::ClientGone(client) => self.locks.retain(|id, _| id.client != *client),
            Event::DeviceIdle(idle) => self.idle = *idle,
            Event::Foreground(uids) => self.in_foreground = !uids.is_empty(),
            Event::AllowTemporarily { duration, .. } => self.allowed_until = now + duration,
            _ => {}
        }
    }

    fn has_enabled_partial_lock(&self, rule: &Rule, now: Millis) -> bool {
        let apps_count = !self.idle || self.in_foreground || now < self.allowed_until;
        self.locks.values().any(|(lock, since)| {
            lock.level == Level::Partial
                && lock.timeout.is_none_or(|timeout| now < since + timeout)
                && (lock.uid == SYSTEM || apps_count)
                && (lock.tag != RUNAWAY || rule.dry_run)
        })
    }
}

fn take(device: &mut Device, step: Step) {
    match step {
        Step::Send(mut event) => {
            if let Event::Sleep { at, .. }
            | Event::Wake { at }
            | Event::Nap { at }
            | Event::Boost { at }
            | Event::UserActivity { at, .. }
            | Event::Input { at, .. } = &mut event
            {
                *at = device.now.saturating_sub(*at);
            }
            let result = device.try_send(event);
            assert!(matches!(result, Ok(()) | Err(Refusal::Setting(_))));
        }
        Step::Wait(duration) => device.wait(duration),
        Step::AnswerLights => device.answer_lights(),
        Step::AnswerListeners => device.answer_listeners(),
    }
}

fn for_every_history(check: impl Fn(Device, &Policy, Vec<Step>)) {
    let config = Config { cases: 400, failure_persistence: None, ..Config::default() };
    let seeded = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let histories = (policies(), any::<[bool; 3]>(), proptest::collection::vec(steps(), 0..60));
    let run = |(policy, on, steps): (Policy, [bool; 3], _)| {
        let start = if on[0] || on[1] { Device::with } else { Device::booting };
        let mut device = start(policy.clone());
        device.is_prompt = on[2];
        check(device, &policy, steps);
        Ok(())
    };
    TestRunner::new_with_rng(config, seeded).run(&histories, run).unwrap();
}

#[test]
fn no_history_allows_a_suspend_with_the_screen_on_or_an_enabled_partial_lock() {
    let chances_to_suspend = std::cell::Cell::new(0);
    for_every_history(|mut device, policy, steps| {
        let mut witness = Witness::default();
        for step in steps {
            if let Step::Send(event) = &step {
                witness.see(event, device.now);
            }
            take(&mut device, step);
            if witness.has_enabled_partial_lock(&policy.rules[0], device.now) {
                assert!(device.blockers.contains(&Blocker::WakeLocks));
            }
            assert_eq!(device.blockers.is_empty(), device.status().awake_because.is_empty());
            assert!(device.autosuspend || !device.blockers.is_empty(), "awake for no reason");
            chances_to_suspend.set(chances_to_suspend.get() + u32::from(device.may_suspend()));
        }
    });
    assert!(chances_to_suspend.get() > 400, "the histories hardly ever sleep");
}

#[test]
fn left_alone_after_any_history_it_ends_asleep_with_no_blockers_and_no_timer() {
    for_every_history(|mut device, _, steps| {
        steps.into_iter().for_each(|step| take(&mut device, step));
        device.is_prompt = true;
        device.send(Event::BootCompleted);
        device.send(Event::ClientGone(0));
        device.send(Event::ClientGone(1));
        device.set(Setting::StayOnWhilePluggedIn, 0);
        device.wait(DAY);
        assert_eq!((device.wakefulness(), device.lights.brightness), (Wakefulness::Asleep, 0));
        assert!(device.may_suspend());
        assert_eq!(device.machine.deadline(), None);
        assert!(![Program::Dream, Program::Doze].iter().any(|it| device.running.contains(it)));
    });
}
