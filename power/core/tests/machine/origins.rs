//! Who or what the status names for the last activity, sleep and wake.

use crate::device::*;
use power_core::*;

fn send_from(device: &mut Device, event: Event, origin: Origin) {
    device.machine.handle_from(event, origin, device.now).unwrap();
}

fn keyboard() -> Origin {
    Origin::Input { node: "event3".into(), name: "keys".into() }
}

fn process(pid: i32) -> Origin {
    Origin::Process { command: "ctl".into(), pid, uid: 7 }
}

fn told(cause: Option<Cause>) -> (Millis, String) {
    cause.map(|cause| (cause.age_ms, cause.by)).unwrap()
}

#[test]
fn a_key_is_named_until_newer_activity_counts() {
    let mut device = Device::new();
    let at = device.now + 500;
    device.wait(2_000);
    send_from(&mut device, Event::Input { at, input: Input::Other }, keyboard());
    send_from(&mut device, Event::UserActivity { at: at - 1, no_change_lights: false }, process(9));
    let activity = device.status().last_activity.unwrap();
    assert_eq!((activity.age_ms, activity.device), (1_500, Some("keys".into())));
    let text = dump(&device.status()).to_string();
    assert!(text.contains("  mLastActivity=-1s500ms by input event3 (\"keys\")\n"), "{text}");
    assert!(text.contains("  mLastSleep=none\n"), "{text}");

    send_from(&mut device, Event::UserActivity { at: at + 1, no_change_lights: true }, process(9));
    assert_eq!(device.status().last_activity.unwrap().pid, Some(9));
}

#[test]
fn only_a_request_that_was_followed_is_named() {
    let mut device = Device::new();
    let at = device.now;
    for pid in [1, 2] {
        let sleep = Event::Sleep { at, reason: SleepReason::Application, no_doze: true };
        send_from(&mut device, sleep, process(pid));
    }
    for pid in [3, 4] {
        send_from(&mut device, Event::Wake { at }, process(pid));
    }
    let status = device.machine.status(at + 30);
    assert_eq!(told(status.last_sleep), (30, "process \"ctl\" (pid 1, uid 7)".into()));
    assert_eq!(status.last_wake.unwrap().pid, Some(3));
}

#[test]
fn a_timeout_is_not_the_doing_of_whoever_called_at_that_moment() {
    let mut device = Device::new();
    device.now += TIMEOUT;
    send_from(&mut device, Event::DeviceIdle(true), process(9));
    assert_eq!(told(device.status().last_sleep), (0, "the power manager".into()));
}

#[test]
fn chargers_and_the_flags_of_locks_are_named() {
    let mut device = Device::new();
    device.sleep();
    device.supply(&[Charger::ALL[0]], 50);
    assert_eq!(told(device.status().last_wake), (0, "the charger".into()));

    device.sleep();
    let flagged =
        LockRequest { acquire_causes_wakeup: true, on_after_release: true, ..request(Level::Full) };
    device.send(Event::Acquire(id(1), flagged));
    device.wait(100);
    device.release(1);
    let (status, lock) = (device.status(), "lock \"tag\" (pid 42, uid 10001)");
    assert_eq!(told(status.last_wake), (100, lock.into()));
    assert_eq!(told(status.last_activity), (0, lock.into()));
}
