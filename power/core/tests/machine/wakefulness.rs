//! Timeouts, requests, dreams and dozes.

use crate::device::*;
use power_core::{Display::*, Wakefulness::*, *};

#[test]
fn the_screen_is_bright_then_dim_then_off() {
    let mut device = Device::new();
    assert_eq!(device.lights.brightness, 102);
    device.changes_after(DIMS, Dim);
    assert_eq!(device.lights.brightness, 10);
    device.changes_after(TIMEOUT - DIMS, Off);
    assert_eq!(device.state().last_sleep_reason, Some(SleepReason::Timeout));
    assert!(device.may_suspend());
    assert_eq!((device.wakefulness(), device.machine.deadline()), (Asleep, None));
}

#[test]
fn a_short_timeout_has_a_floor_and_dims_for_a_fifth() {
    let mut device = Device::new();
    device.set(Setting::ScreenOffTimeout, 1);
    device.changes_after(8_000, Dim);
    device.changes_after(2_000, Off);
}

#[test]
fn sleep_timeout_cuts_the_screens_timeout_short() {
    let mut device = Device::new();
    device.set(Setting::SleepTimeout, 20_000);
    device.changes_after(16_000, Dim);
    device.changes_after(4_000, Off);
}

#[test]
fn activity_restarts_the_timeout_but_does_not_wake() {
    let mut device = Device::new();
    device.wait(DIMS);
    device.send(Event::UserActivity { at: device.now, no_change_lights: false });
    device.changes_after(DIMS, Dim);
    device.sleep();
    device.send(Event::UserActivity { at: device.now, no_change_lights: false });
    assert_eq!(device.wakefulness(), Asleep);
}

#[test]
fn activity_can_leave_the_lights_as_they_are() {
    let mut device = Device::new();
    device.wait(DIMS);
    device.send(Event::UserActivity { at: device.now, no_change_lights: true });
    assert_eq!(device.lights.display, Dim);
    device.changes_after(TIMEOUT, Off);
}

#[test]
fn every_sleep_reason_is_recorded() {
    let mut device = Device::new();
    for &reason in SleepReason::ALL {
        device.send(Event::Sleep { at: device.now, reason, no_doze: false });
        assert_eq!(
            (device.wakefulness(), device.state().last_sleep_reason),
            (Asleep, Some(reason))
        );
        device.wake();
        assert_eq!(device.lights.display, Bright);
    }
}

#[test]
fn an_event_from_the_future_is_refused() {
    let mut device = Device::new();
    let (at, before) = (device.now + 5, device.status());
    for event in [
        Event::Sleep { at, reason: SleepReason::Hdmi, no_doze: false },
        Event::Wake { at },
        Event::Nap { at },
        Event::Boost { at },
        Event::UserActivity { at, no_change_lights: false },
        Event::Input { at, input: Input::SleepKey },
    ] {
        assert_eq!(device.try_send(event), Err(Refusal::Future(5)));
        assert_eq!(device.status(), before);
    }
}

#[test]
fn a_refusal_does_not_swallow_a_timeout_that_is_due() {
    let mut device = Device::new();
    let due = device.machine.deadline();
    device.now += DAY;
    assert!(device.try_send(Event::Wake { at: Millis::MAX }).is_err());
    assert_eq!(device.machine.deadline(), due);
}

#[test]
fn a_stale_event_is_ignored() {
    let mut device = Device::new();
    device.wait(10);
    device.sleep();
    device.send(Event::Wake { at: device.now - 1 });
    assert_eq!(device.wakefulness(), Asleep);
    device.wait(10);
    device.wake();
    let (at, before) = (device.now - 1, device.status());
    device.send(Event::Sleep { at, reason: SleepReason::Hdmi, no_doze: false });
    device.send(Event::Nap { at });
    device.send(Event::Boost { at });
    device.send(Event::UserActivity { at, no_change_lights: false });
    assert_eq!(device.status(), before);
    device.changes_after(DIMS, Dim);
}

#[test]
fn nothing_sleeps_before_boot_has_completed() {
    let mut device = Device::booting(Policy::default());
    device.wait(DAY);
    device.sleep();
    device.nap();
    assert_eq!((device.wakefulness(), device.lights.display), (Awake, Bright));
    assert!(device.blockers.contains(&Blocker::Booting));
    device.send(Event::BootCompleted);
    assert_eq!(device.blockers, [Blocker::Display].into());
    device.changes_after(DIMS, Dim);
}

#[test]
fn a_boost_lasts_five_seconds_and_ends_as_activity() {
    let mut device = Device::new();
    device.wait(DIMS);
    device.send(Event::Boost { at: device.now });
    device.wait(4_999);
    assert_eq!(device.lights.brightness, 255);
    device.wait(1);
    assert_eq!(device.lights.brightness, 102);
    device.changes_after(DIMS, Dim);

    device.send(Event::Boost { at: device.now });
    device.sleep();
    assert!(device.may_suspend() && !device.state().boosted);
}

fn dreamer(chargers: &[Charger], policy: Policy) -> Device {
    let mut device = Device::with(policy);
    device.supply(chargers, 50);
    device.set(Setting::ScreensaverActivateOnSleep, 1);
    device
}

#[test]
fn the_timeout_starts_a_dream_which_sleep_timeout_ends() {
    let mut device = dreamer(&[Charger::Ac], Policy::default());
    device.set(Setting::SleepTimeout, 100_000);
    device.wait(TIMEOUT);
    assert_eq!((device.wakefulness(), &device.running), (Dreaming, &[Program::Dream].into()));
    device.changes_after(40_000, Off);
    assert!(device.running.is_empty() && device.may_suspend());
}

#[test]
fn a_dream_has_a_limit_unless_configured_otherwise() {
    let mut device = dreamer(&[Charger::Ac], Policy::default());
    device.wait(TIMEOUT);
    device.changes_after(3_600_000, Off);

    let mut device =
        dreamer(&[Charger::Ac], Policy { maximum_dream_duration: 0, ..<_>::default() });
    device.wait(DAY);
    assert_eq!(device.wakefulness(), Dreaming);
}

#[test]
fn a_dream_on_battery_needs_permission_and_charge() {
    let mut device = dreamer(&[], Policy::default());
    device.wait(TIMEOUT);
    assert_eq!(device.wakefulness(), Asleep);

    let mut device = dreamer(&[], Policy { dreams_enabled_on_battery: true, ..<_>::default() });
    device.wait(TIMEOUT);
    device.supply(&[], 45);
    assert_eq!(device.wakefulness(), Dreaming);
    device.supply(&[], 44);
    assert_eq!(device.wakefulness(), Asleep, "it drained the battery");
    device.supply(&[], 14);
    device.wake();
    device.wait(TIMEOUT);
    assert_eq!(device.wakefulness(), Asleep, "the battery is too low");
}

#[test]
fn a_nap_ends_with_input_or_with_its_command() {
    let mut device = Device::new();
    device.nap();
    assert_eq!(device.wakefulness(), Dreaming);
    device.input(Input::Other);
    assert!(device.wakefulness() == Awake && device.running.is_empty());
    device.nap();
    device.send(Event::ProgramEnded { program: Program::Dream, success: true });
    assert_eq!(device.state().last_wake_reason, Some(WakeReason::DreamFinished));
    device.set(Setting::ScreensaverEnabled, 0);
    device.nap();
    assert_eq!(device.wakefulness(), Awake);
}

#[test]
fn a_dream_that_ends_after_the_timeout_leads_to_sleep() {
    let mut device = dreamer(&[Charger::Ac], Policy::default());
    device.wait(TIMEOUT);
    device.send(Event::ProgramEnded { program: Program::Dream, success: false });
    assert_eq!(device.wakefulness(), Asleep);
}

fn dozer() -> Device {
    Device::with(Policy { has_doze_command: true, ..Policy::default() })
}

#[test]
fn a_doze_holds_the_device_up_until_its_lock_is_taken_and_ends_with_it() {
    let mut device = dozer();
    device.sleep();
    assert_eq!((device.wakefulness(), &device.running), (Dozing, &[Program::Doze].into()));
    assert!(!device.may_suspend());
    device.acquire(1, Level::Doze);
    device.wait(DAY);
    assert!(device.lights.display == Doze && device.may_suspend());
    device.release(1);
    assert!(device.wakefulness() == Asleep && device.running.is_empty());
}

#[test]
fn a_doze_command_that_takes_no_lock_is_stopped() {
    let mut device = dozer();
    device.sleep();
    device.wait(5_000);
    assert!(device.wakefulness() == Asleep && device.running.is_empty() && device.may_suspend());
}

#[test]
fn the_flag_and_the_setting_each_skip_the_doze() {
    let mut device = dozer();
    device.send(Event::Sleep { at: device.now, reason: SleepReason::Hdmi, no_doze: true });
    assert_eq!(device.wakefulness(), Asleep);
    device.wake();
    device.set(Setting::DozeEnabled, 0);
    device.sleep();
    assert!(!device.effects.contains(&Effect::Start(Program::Doze)));
}
