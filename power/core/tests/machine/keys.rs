//! The power key, the sleep key, the lid and other input.

use crate::device::*;
use power_core::{Wakefulness::*, *};

#[test]
fn the_power_key_sleeps_when_let_go_and_the_press_that_wakes_does_not() {
    let mut device = Device::new();
    device.input(Input::PowerKey { down: true });
    assert_eq!(device.wakefulness(), Awake);
    device.input(Input::PowerKey { down: false });
    assert_eq!(device.state().last_sleep_reason, Some(SleepReason::PowerButton));
    device.input(Input::PowerKey { down: true });
    assert_eq!(device.wakefulness(), Awake);
    device.input(Input::PowerKey { down: false });
    assert_eq!(device.wakefulness(), Awake);
}

#[test]
fn a_press_that_firmware_passes_on_after_resuming_does_not_sleep() {
    let mut device = Device::new();
    device.sleep();
    device.input(Input::PowerButtonResumed);
    device.wait(300);
    device.press_power();
    assert_eq!(device.wakefulness(), Awake);
    device.wait(1_000);
    device.press_power();
    assert_eq!(device.wakefulness(), Asleep);
}

#[test]
fn a_press_made_on_a_dark_screen_does_not_undo_another_wake() {
    let mut device = Device::new();
    device.sleep();
    device.wait(50);
    device.wake();
    device.send(Event::Input { at: device.now - 10, input: Input::PowerKey { down: true } });
    device.input(Input::PowerKey { down: false });
    assert_eq!(device.wakefulness(), Awake);
}

#[test]
fn each_short_press_choice_does_its_job() {
    let choices = [(Awake, false), (Dozing, false), (Asleep, false), (Asleep, true), (Awake, true)];
    for (choice, expected) in (0..).zip(choices) {
        let mut device = Device::with(Policy { has_doze_command: true, ..Policy::default() });
        device.set(Setting::PowerButtonShortPress, choice);
        device.press_power();
        assert_eq!((device.wakefulness(), device.running.contains(&Program::Home)), expected);
    }
}

#[test]
fn the_sleep_key_only_sleeps_and_the_wake_key_only_wakes() {
    let mut device = Device::new();
    for (input, expected) in [(Input::SleepKey, Asleep), (Input::WakeKey, Awake)] {
        device.input(input);
        device.input(input);
        assert_eq!(device.wakefulness(), expected);
    }
    assert_eq!(device.state().last_sleep_reason, Some(SleepReason::SleepButton));
}

#[test]
fn the_lid_sleeps_and_wakes_unless_it_is_set_not_to() {
    let mut device = Device::booting(Policy::default());
    device.input(Input::Lid { closed: true });
    device.send(Event::BootCompleted);
    assert_eq!(device.state().last_sleep_reason, Some(SleepReason::LidSwitch));
    device.input(Input::Lid { closed: false });
    assert_eq!(device.wakefulness(), Awake);
    device.set(Setting::LidBehavior, 0);
    device.input(Input::Lid { closed: true });
    assert_eq!(device.wakefulness(), Awake);
}

#[test]
fn other_input_is_activity_and_wakes_only_if_configured() {
    for (input_turns_on_screen, expected) in [(false, Asleep), (true, Awake)] {
        let mut device = Device::with(Policy { input_turns_on_screen, ..Policy::default() });
        device.wait(DIMS);
        device.input(Input::Other);
        device.changes_after(DIMS, Display::Dim);
        device.sleep();
        device.input(Input::Other);
        assert_eq!(device.wakefulness(), expected);
    }
}

#[test]
fn in_theater_mode_only_the_power_key_wakes() {
    let mut device = Device::new();
    device.set(Setting::TheaterModeOn, 1);
    device.input(Input::Lid { closed: true });
    device.input(Input::Lid { closed: false });
    device.input(Input::WakeKey);
    device.supply(&[Charger::Ac], 50);
    assert_eq!(device.wakefulness(), Asleep);
    device.press_power();
    assert_eq!(device.wakefulness(), Awake);
}
