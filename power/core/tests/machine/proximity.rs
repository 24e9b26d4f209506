//! The proximity sensor.

use crate::device::*;
use power_core::{Display::*, *};

const NEAR: Input = Input::Proximity { near: true };
const FAR: Input = Input::Proximity { near: false };

fn at_the_ear(suspend_when_screen_off_due_to_proximity: bool) -> Device {
    let policy = Policy { suspend_when_screen_off_due_to_proximity, ..Policy::default() };
    let mut device = Device::with(policy);
    device.input(NEAR);
    assert_eq!(device.lights.display, Bright, "without a lock, the sensor does nothing");
    device.acquire(1, Level::Proximity);
    assert_eq!(device.lights.display, Off);
    device
}

#[test]
fn covering_blanks_without_sleeping_and_uncovering_is_activity() {
    let mut device = at_the_ear(false);
    device.wait(DAY);
    assert!(device.wakefulness() == Wakefulness::Awake && !device.may_suspend());
    device.input(FAR);
    device.changes_after(250, Bright);
    device.changes_after(DIMS, Dim);
}

#[test]
fn a_flicker_is_ignored_and_the_device_stays_up_while_a_reading_settles() {
    let mut device = at_the_ear(true);
    assert!(device.may_suspend());
    device.input(FAR);
    device.wait(249);
    assert_eq!(device.blockers, [Blocker::Display].into());
    device.input(NEAR);
    device.wait(1_000);
    assert!(device.lights.display == Off && device.may_suspend());
}

#[test]
fn a_release_lights_the_screen_unless_it_waits_for_no_proximity() {
    let mut device = at_the_ear(false);
    device.wait(DAY);
    device.release(1);
    assert_eq!(device.lights.display, Bright);

    device.acquire(1, Level::Proximity);
    device.wait(DAY);
    device.send(Event::Release { id: id(1), wait_for_no_proximity: true });
    device.wait(5_000);
    device.input(FAR);
    device.changes_after(250, Bright);
    device.input(NEAR);
    assert_eq!(device.lights.display, Bright);
}

#[test]
fn a_wait_for_no_proximity_ends_in_sleep_at_the_timeout() {
    let mut device = at_the_ear(false);
    device.send(Event::Release { id: id(1), wait_for_no_proximity: true });
    device.wait(TIMEOUT);
    assert!(device.may_suspend());
}

#[test]
fn the_power_key_overrules_the_sensor_until_it_changes() {
    let mut device = at_the_ear(false);
    device.press_power();
    assert_eq!(device.lights.display, Bright);
    device.input(FAR);
    device.wait(250);
    device.input(NEAR);
    assert_eq!(device.lights.display, Off);
}
