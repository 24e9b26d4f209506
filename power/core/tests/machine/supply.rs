//! Chargers and the battery.

use crate::device::*;
use power_core::{Charger::*, Wakefulness::*, *};

#[test]
fn plugging_and_unplugging_wake_with_the_exceptions_for_pads() {
    let cases: [(&[Charger], &[Charger], u8, _); 7] = [
        (&[], &[Ac], 50, Awake),
        (&[Usb], &[], 50, Awake),
        (&[Usb], &[Ac, Usb], 50, Awake),
        (&[Ac], &[Ac], 51, Asleep),
        (&[], &[Wireless], 50, Awake),
        (&[], &[Wireless], 99, Asleep),
        (&[Wireless], &[], 50, Asleep),
    ];
    for (before, after, level, expected) in cases {
        let mut device = Device::new();
        device.supply(before, 50);
        device.sleep();
        device.supply(after, level);
        assert_eq!(device.wakefulness(), expected, "{before:?} to {after:?} at {level}");
    }
}

#[test]
fn plugging_is_activity_even_where_it_does_not_wake() {
    let mut device = Device::with(Policy { unplug_turns_on_screen: false, ..Policy::default() });
    device.wait(DIMS);
    device.supply(&[Ac], 50);
    device.changes_after(DIMS, Display::Dim);
    device.sleep();
    device.supply(&[], 50);
    assert_eq!(device.wakefulness(), Asleep);
}

#[test]
fn plugging_in_does_not_end_a_dream() {
    let mut device = Device::new();
    device.nap();
    device.supply(&[Ac], 50);
    assert_eq!(device.wakefulness(), Dreaming);
}

#[test]
fn staying_on_goes_by_the_kind_of_charger() {
    for (charger, bit) in [(Ac, 1), (Usb, 2), (Wireless, 4)] {
        for mask in 0..8 {
            let mut device = Device::new();
            device.set(Setting::StayOnWhilePluggedIn, mask);
            device.supply(&[charger], 50);
            device.wait(DAY);
            let expected = if mask & bit == 0 { Display::Off } else { Display::Dim };
            assert_eq!(device.lights.display, expected, "{charger} with {mask}");
            device.sleep();
            assert!(device.may_suspend());
        }
    }
}

#[test]
fn low_power_comes_with_a_low_battery_and_halves_the_brightness() {
    let mut device = Device::new();
    device.set(Setting::LowPowerTriggerLevel, 15);
    device.supply(&[], 16);
    assert!(!device.state().low_power);
    device.supply(&[], 15);
    assert_eq!((device.state().low_power, device.lights.brightness), (true, 51));
    device.supply(&[Usb], 15);
    assert!(!device.state().low_power);
}

#[test]
fn switching_low_power_off_snoozes_it_until_a_charge() {
    for (chargers, level) in [(&[][..], 16), (&[Ac], 9)] {
        let mut device = Device::new();
        device.set(Setting::LowPowerTriggerLevel, 15);
        device.supply(&[], 10);
        device.set(Setting::LowPower, 0);
        device.supply(&[], 9);
        assert!(!device.state().low_power);
        device.supply(chargers, level);
        device.supply(&[], 9);
        assert!(device.state().low_power);
    }
}

#[test]
fn low_power_by_hand_pauses_while_charging() {
    let mut device = Device::new();
    device.set(Setting::LowPower, 1);
    assert!(device.state().low_power);
    device.supply(&[Ac], 50);
    assert!(!device.state().low_power);
}
