//! The order of the effects, and what waits for what.

use crate::device::*;
use power_core::*;

#[test]
fn blockers_are_taken_before_the_screen_is_lit() {
    let mut device = Device::new();
    device.sleep();
    device.effects.clear();
    device.wake();
    let lit = device.effects.iter().position(|it| matches!(it, Effect::SetLights(_))).unwrap();
    let taken = [Blocker::Display, Blocker::Broadcasts].map(Effect::Block);
    assert_eq!(device.effects[..lit], [&taken[..], &[Effect::Autosuspend(false)]].concat());
}

#[test]
fn the_last_blocker_waits_for_the_display_and_the_listeners() {
    let mut device = Device::new();
    device.is_prompt = false;
    device.sleep();
    assert_eq!(device.blockers, [Blocker::Display, Blocker::Broadcasts].into());
    device.answer_lights();
    device.send(Event::Notified(0));
    assert_eq!(device.blockers, [Blocker::Broadcasts].into());
    device.answer_listeners();
    assert!(device.may_suspend());
}

#[test]
fn a_silent_listener_is_given_up_on_but_a_silent_display_is_not() {
    let mut device = Device::new();
    device.is_prompt = false;
    device.sleep();
    device.wait(1_999);
    assert!(device.blockers.contains(&Blocker::Broadcasts));
    device.wait(1);
    assert!(device.effects.contains(&Effect::NotifyTimedOut));
    device.wait(DAY);
    assert_eq!(device.status().awake_because, ["the backlight has yet to be set"]);
}

#[test]
fn autosuspend_follows_the_display_or_the_blockers() {
    for (autosuspend_follows, when_covered) in
        [(AutosuspendFollows::Display, true), (AutosuspendFollows::Blockers, false)]
    {
        let mut device = Device::with(Policy { autosuspend_follows, ..Policy::default() });
        assert!(!device.autosuspend);
        device.acquire(1, Level::Proximity);
        device.input(Input::Proximity { near: true });
        assert_eq!(device.autosuspend, when_covered);
        device.sleep();
        assert!(device.autosuspend);
    }
}

#[test]
fn after_a_restart_clients_have_time_to_come_back() {
    let mut device = Device::new();
    device.send(Event::Restarted);
    device.sleep();
    device.wait(2_999);
    assert_eq!(device.blockers, [Blocker::Booting].into());
    device.wait(1);
    assert!(device.may_suspend());
}

#[test]
fn a_shutdown_tells_the_listeners_first_and_holds_the_device_up_unless_it_fails() {
    for (reboot, program) in [(false, Program::Shutdown), (true, Program::Reboot)] {
        let mut device = Device::new();
        device.sleep();
        device.is_prompt = false;
        device.send(Event::Shutdown { reboot });
        assert!(device.state().shutting_down && device.running.is_empty());
        device.is_prompt = true;
        device.answer();
        assert_eq!(device.running, [program].into());
        device.send(Event::ProgramEnded { program, success: true });
        assert!(!device.may_suspend());
        device.send(Event::ProgramEnded { program, success: false });
        assert!(device.may_suspend());
    }
}
