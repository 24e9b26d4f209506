//! The levels, the flags and the limits.

use crate::device::*;
use power_core::{Display::*, Wakefulness::*, *};

/// The display, and whether apps' locks block suspend, well after the timeout.
fn effect(level: Level, wakefulness: Wakefulness) -> (Display, bool) {
    let mut device = Device::new();
    device.supply(&[Charger::Ac], 50);
    device.acquire(1, level);
    match wakefulness {
        Awake => {}
        Dreaming => device.nap(),
        Dozing => {
            device.acquire(2, Level::Doze);
            device.sleep();
        }
        Asleep => {
            device.send(Event::Sleep { at: device.now, reason: SleepReason::Hdmi, no_doze: true });
        }
    }
    assert_eq!(device.wakefulness(), wakefulness);
    device.wait(2 * TIMEOUT);
    (device.lights.display, device.blockers.contains(&Blocker::WakeLocks))
}

#[test]
fn every_level_has_its_effect_in_every_state() {
    for (level, expected) in [
        (Level::Partial, [(Off, true), (Dim, true), (Doze, true), (Off, true)]),
        (Level::ScreenDim, [(Dim, true), (Dim, true), (Doze, false), (Off, false)]),
        (Level::ScreenBright, [(Bright, true), (Bright, true), (Doze, false), (Off, false)]),
        (Level::Full, [(Bright, true), (Bright, true), (Doze, false), (Off, false)]),
        (Level::Proximity, [(Off, false), (Dim, false), (Doze, false), (Off, false)]),
        (Level::Doze, [(Doze, false), (Dim, false), (Doze, false), (Off, false)]),
        (Level::Draw, [(Off, false), (Dim, false), (Doze, true), (Off, false)]),
    ] {
        let found = [Awake, Dreaming, Dozing, Asleep].map(|state| effect(level, state));
        assert_eq!(found, expected, "{level}");
    }
}

#[test]
fn only_a_full_lock_lights_the_buttons() {
    let mut device = Device::new();
    device.acquire(1, Level::ScreenBright);
    assert!(!device.lights.buttons);
    device.acquire(2, Level::Full);
    assert!(device.lights.buttons);
    device.sleep();
    assert!(!device.lights.buttons);
}

#[test]
fn a_bright_lock_outlasts_the_timeout_but_not_the_power_key() {
    let mut device = Device::new();
    device.acquire(1, Level::ScreenBright);
    device.wait(DAY);
    device.press_power();
    assert!(device.may_suspend());
    device.press_power();
    device.wait(DAY);
    assert_eq!(device.lights.display, Bright);
    device.release(1);
    assert!(device.may_suspend());
}

#[test]
fn acquire_causes_wakeup_works_for_screen_levels_only() {
    for &level in Level::ALL {
        let mut device = Device::new();
        device.sleep();
        device.acquire(1, level);
        assert_eq!(device.wakefulness(), Asleep);
        let request = LockRequest { acquire_causes_wakeup: true, ..request(level) };
        device.send(Event::Acquire(id(2), request));
        assert_eq!(device.wakefulness() == Awake, level.is_screen(), "{level}");
    }
}

#[test]
fn on_after_release_keeps_the_screen_as_it_is_for_one_timeout() {
    for (level, display) in [(Level::ScreenBright, Bright), (Level::ScreenDim, Dim)] {
        let mut device = Device::new();
        device
            .send(Event::Acquire(id(1), LockRequest { on_after_release: true, ..request(level) }));
        device.wait(DAY);
        device.release(1);
        assert_eq!(device.lights.display, display);
        device.changes_after(TIMEOUT, Off);
    }
}

#[test]
fn a_lock_ends_with_its_timeout_which_a_new_acquire_replaces() {
    let mut device = Device::new();
    let timed = LockRequest { timeout: Some(500), ..request(Level::Partial) };
    device.send(Event::Acquire(id(1), timed.clone()));
    device.sleep();
    device.wait(400);
    device.send(Event::Acquire(id(1), timed));
    device.wait(499);
    assert_eq!(device.status().locks[0].held_ms, 899);
    device.wait(1);
    assert!(device.may_suspend());
}

#[test]
fn a_clients_end_takes_its_locks_and_no_others() {
    let mut device = Device::new();
    for (client, lock) in [(1, 0), (1, u64::MAX), (2, 0)] {
        device.send(Event::Acquire(LockId { client, lock }, request(Level::Partial)));
    }
    device.send(Event::ClientGone(1));
    assert_eq!(device.status().locks.iter().map(|lock| lock.serial).collect::<Vec<_>>(), [3]);
}

#[test]
fn tags_are_short_and_printable() {
    let mut device = Device::new();
    let mut take = |tag: &str| {
        let request = LockRequest { tag: tag.into(), ..request(Level::Partial) };
        device.try_send(Event::Acquire(id(1), request))
    };
    for tag in ["", "a\nb", "\x1b[2J", &"x".repeat(MAX_TAG_BYTES + 1)] {
        assert_eq!(take(tag), Err(Refusal::BadTag));
    }
    assert_eq!(take(&"x".repeat(MAX_TAG_BYTES)), Ok(()));
}

#[test]
fn one_uid_cannot_use_up_the_locks() {
    let mut device = Device::new();
    (0..MAX_LOCKS_PER_UID as u64).for_each(|lock| device.acquire(lock, Level::Partial));
    let one_more =
        |uid| Event::Acquire(id(u64::MAX), LockRequest { uid, ..request(Level::Partial) });
    assert_eq!(device.try_send(one_more(APP)), Err(Refusal::TooManyForUid(APP)));
    device.acquire(0, Level::Full);
    device.send(one_more(APP + 1));
}
