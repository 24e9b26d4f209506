//! What disables a partial lock: device idle, and the rules.

use crate::device::*;
use power_core::*;

fn asleep_holding(policy: Policy, uid: u32, tag: &str) -> Device {
    let mut device = Device::with(policy);
    device.send(Event::Acquire(
        id(1),
        LockRequest { uid, tag: tag.into(), ..request(Level::Partial) },
    ));
    device.sleep();
    device
}

#[test]
fn idle_disables_apps_locks_but_not_the_systems_or_the_allow_lists() {
    for (uid, is_disabled) in [(APP, true), (10_000, true), (9_999, false), (10_002, false)] {
        let policy = Policy { device_idle_allow_list: [10_002].into(), ..Policy::default() };
        let mut device = asleep_holding(policy, uid, "job");
        device.send(Event::DeviceIdle(true));
        assert_eq!([device.status().locks[0].disabled, device.may_suspend()], [is_disabled; 2]);
        device.send(Event::DeviceIdle(false));
        assert!(!device.may_suspend());
    }
}

#[test]
fn the_foreground_and_the_temporary_list_are_exempt_from_idle() {
    let mut device = asleep_holding(Policy::default(), APP, "job");
    device.send(Event::DeviceIdle(true));
    device.send(Event::Foreground([APP].into()));
    assert!(!device.may_suspend());
    device.send(Event::Foreground([].into()));
    assert!(device.may_suspend());
    device.send(Event::AllowTemporarily { uid: APP, duration: 10_000 });
    device.wait(9_999);
    assert!(!device.may_suspend());
    device.wait(1);
    assert!(device.may_suspend());
}

#[test]
fn idle_and_rules_leave_screen_locks_alone() {
    let mut device = Device::with(with_rules([rule(None, Some("*"))]));
    device.acquire(1, Level::ScreenBright);
    device.send(Event::DeviceIdle(true));
    assert!(!device.status().locks[0].disabled);
}

pub fn rule(uid: Option<u32>, tag: Option<&str>) -> Rule {
    Rule { name: "r".into(), uid, tag: tag.map(Into::into), when: RuleTime::Always, dry_run: false }
}

fn with_rules<const N: usize>(rules: [Rule; N]) -> Policy {
    Policy { rules: rules.into(), ..Policy::default() }
}

#[test]
fn a_rule_matches_by_uid_and_by_the_whole_tag() {
    for (rule, matches) in [
        (rule(Some(APP), None), true),
        (rule(Some(APP + 1), None), false),
        (rule(None, Some("sync:*")), true),
        (rule(None, Some("sync")), false),
        (rule(Some(APP), Some("*:ma?l")), true),
        (rule(Some(APP + 1), Some("*")), false),
    ] {
        let device = asleep_holding(with_rules([rule.clone()]), APP, "sync:mail");
        assert_eq!(device.may_suspend(), matches, "{rule}");
        assert_eq!(device.status().locks[0].rule.is_some(), matches, "{rule}");
    }
}

#[test]
fn a_rule_can_apply_only_while_asleep() {
    let rule = Rule { when: RuleTime::Asleep, ..rule(None, Some("*")) };
    let mut device = asleep_holding(with_rules([rule]), 0, "job");
    assert!(device.may_suspend());
    device.wake();
    assert!(!device.status().locks[0].disabled);
}

#[test]
fn a_dry_run_is_reported_once_and_changes_nothing() {
    let dry = Rule { name: "trial".into(), dry_run: true, ..rule(None, Some("*")) };
    let mut device = asleep_holding(with_rules([dry.clone()]), APP, "job");
    assert!(!device.may_suspend());
    assert_eq!(device.status().locks[0].dry_run_rule.as_deref(), Some("trial"));
    let reports = device.effects.iter().filter(|it| matches!(it, Effect::RuleApplied { .. }));
    assert_eq!(reports.count(), 1);

    device.send(Event::Policy(Box::new(with_rules([dry, rule(Some(APP), None)]))));
    assert!(device.may_suspend(), "the dry run hides a real rule");
    device.send(Event::Policy(Box::default()));
    assert!(!device.may_suspend());
}
