use suspend_core::{CapRule, Config};

use crate::world::{ms, Kernel, World, AT_ONCE};

fn capped(rules: &[(&str, u64, bool)]) -> World {
    let rule = |&(pattern, limit, dry_run): &(&str, u64, bool)| CapRule {
        pattern: pattern.into(),
        limit: ms(limit),
        dry_run,
    };
    let config = Config { caps: rules.iter().map(rule).collect(), ..Config::default() };
    let mut world = World::with(config, Kernel::default());
    world.add_token(1, AT_ONCE);
    world
}

fn is_mirrored(world: &World) -> bool {
    !world.mirror.0.lock().unwrap().is_empty()
}

#[test]
fn a_cap_ends_the_effect_of_a_lock_and_keeps_its_row() {
    let mut world = capped(&[("sync.slow", 9000, false), ("sync.*", 3000, false)]);
    let hold = world.take(2, "sync.mail");
    world.run_until(2999);
    assert!(is_mirrored(&world) && !world.row("sync.mail").cap_exceeded);
    world.run_until(3050);
    let row = world.row("sync.mail");
    assert_eq!((world.attempts(), row.held, row.cap_exceeded), (vec![3000], 1, true));
    assert!(!is_mirrored(&world));

    let _other = world.take(2, "music");
    world.hal.release(hold);
    world.run_until(60_000);
    assert_eq!((world.attempts().len(), world.hal.status().blocking), (1, 1));
}

#[test]
fn a_fresh_lock_beside_a_capped_one_gets_its_full_time() {
    let mut world = capped(&[("*", 2000, false)]);
    let _leaked = [world.take(2, "job"), world.take(2, "job")];
    world.run_until(2050);
    let _fresh = world.take(2, "job");
    assert!(is_mirrored(&world) && !world.row("job").cap_exceeded);
    world.run_until(4100);
    assert_eq!(world.attempts(), [2000, 4050]);
}

#[test]
fn a_shorter_cap_that_starts_later_still_ends_on_time() {
    let mut world = capped(&[("long", 50_000, false), ("short", 1000, false)]);
    let _long = world.take(2, "long");
    world.run_until(500);
    let _short = world.take(2, "short");
    world.run_until(1501);
    assert!(world.row("short").cap_exceeded && !world.row("long").cap_exceeded);
}

#[test]
fn a_dry_run_reports_and_changes_nothing() {
    let mut world = capped(&[("*", 2000, true)]);
    let hold = world.take(2, "job");
    world.run_until(9000);
    assert!(world.row("job").cap_exceeded && is_mirrored(&world));
    world.hal.release(hold);
    world.run_until(9000);
    assert_eq!((world.attempts(), world.row("job").cap_exceeded), (vec![9000], false));
    assert!(!is_mirrored(&world));
}

#[test]
fn no_wildcard_caps_a_lit_screen_or_a_stranded_client() {
    let wildcards = ["*", "PowerManagerService.*", "PowerManagerService.Displa?", "suspend-*"];
    for name in [
        "PowerManagerService.Display",
        "PowerManagerService.WakeLocks",
        "PowerManager.SuspendLockout",
        "suspend-client.AutosuspendOff",
        "suspend-hal.stranded:rild",
        "wakectl.cycle",
    ] {
        for (patterns, is_capped) in [(&wildcards[..], false), (&[name], true)] {
            let rules: Vec<_> = patterns.iter().map(|pattern| (*pattern, 5000, false)).collect();
            let mut world = capped(&rules);
            let _hold = world.take(2, name);
            world.run_until(6000);
            assert_eq!(!world.attempts().is_empty(), is_capped, "{patterns:?} on {name}");
        }
    }
}
