//! `wakectl run`, `hold`, `autosuspend`, `suspend`, `stats`, `dump`, `cycle` and `doctor`.

use boot_tests::tools::{start, Shown};
use boot_tests::{on_kernels, Guest, Kernel};
use serde_json::json;

fn each_route_keeps_the_guest_awake_until_it_lets_go(kernel: Kernel) {
    let script = r#"
        keep_waking
        echo between > /sys/power/wake_lock
        wakectl autosuspend &
        for via in hal device sysfs; do
            wakectl hold "job-$via" --via "$via" &
            await is_active "job-$via"
            echo between > /sys/power/wake_unlock
            stays_awake 2
            sleeps_after kill $!
            echo between > /sys/power/wake_lock
            wait $!
        done"#;
    assert!(start(Guest::new(kernel), script).finish().suspends() >= 3);
}
on_kernels!(each_route_keeps_the_guest_awake_until_it_lets_go: rust);

fn run_takes_the_first_route_that_is_there(kernel: Kernel) {
    let script = r#"
        held() { wakectl run --name job -- wakectl list --json --wait 30s; }
        show hal held
        show denied su nobody -c 'wakectl run -- echo ran'
        show status su app -c 'wakectl run -- sh -c "exit 7"'
        take_down suspend-hal
        show device held
        await rmmod rust_wakelock
        show last held"#;
    let shown = Shown::of(&start(Guest::new(kernel), script).finish());
    let layers = |name| {
        let listing = shown.json(name, 0);
        let locks = listing["locks"].as_array().unwrap().iter();
        locks.filter(|lock| lock["name"] == "job").map(|l| l["layer"].clone()).collect::<Vec<_>>()
    };
    assert_eq!([layers("hal"), layers("device")], [["hal"], ["device"]]);
    shown.expect("denied", 1, &["permission denied"]);
    shown.text("status", 7);
    match kernel {
        Kernel::Stock => assert_eq!(layers("last"), ["sysfs"]),
        _ => shown.expect("last", 1, &["no suspend HAL, no /dev/wakelock"]),
    }
}
on_kernels!(run_takes_the_first_route_that_is_there: rust, stock);

fn kernel_locks_end_on_time_and_no_sooner(kernel: Kernel) {
    let script = r#"
        for via in device sysfs; do
            wakectl run --name timed --via "$via" --timeout 2s -- sh -c 'kill -STOP $PPID' &
            await grep -q '^State:.T' "/proc/$!/status"
            await not is_active timed
            kill -CONT $!; wait $!
        done
        wakectl hold shared --via sysfs &
        await is_active shared
        wakectl hold shared --via sysfs --timeout 100ms
        sleep 0.3
        is_active shared || fail "the second holder ended the first one's lock"
        kill $!; wait $!
        not is_active shared"#;
    start(Guest::new(kernel), script).finish();
}
on_kernels!(kernel_locks_end_on_time_and_no_sooner: rust, stock);

fn only_force_suspends_under_a_lock_and_stats_counts_it(kernel: Kernel) {
    let script = r#"
        echo job > /sys/power/wake_lock
        wakectl autosuspend &
        is_on() { wakectl doctor | grep -q 'autosuspend on'; }
        await is_on
        kill $!; wait $!
        echo job > /sys/power/wake_unlock
        stays_awake 2

        wakectl hold held &
        await is_active held
        wakectl suspend --force
        is_active held
        show stats wakectl stats --json
        show dump wakectl dump --wakelocks
        show missing wakectl dump no_such_service
        wakectl debug on
        wakectl run --name traced -- true
        await grep -q traced /var/log/suspend-hal.log

        take_down suspend-hal
        wakectl suspend --force
        show alone wakectl stats"#;
    let mut guest = start(Guest::new(kernel), script);
    for _ in 0..2 {
        guest.wait_for_suspend();
        guest.wake();
    }
    let run = guest.finish();
    assert_eq!(run.suspends(), 2);
    let shown = Shown::of(&run);
    let stats = shown.json("stats", 0);
    assert_eq!((&stats["kernel"]["success"], &stats["hal"]["attempts"]), (&json!(1), &json!(0)));
    shown.expect("dump", 0, &["WAKELOCK STATS", "held"]);
    shown.expect("missing", 1, &["no_such_service is not running"]);
    shown.expect("alone", 0, &["suspends            2", "not seen"]);
}
on_kernels!(only_force_suspends_under_a_lock_and_stats_counts_it: rust);

fn cycle_sleeps_by_alarm_and_notices_an_early_wake(kernel: Kernel) {
    let script = r#"
        show full wakectl cycle -n 2 --sleep 4s --awake 0 --json
        show early wakectl cycle -n 1 --sleep 10m --json
        show alarm cat /sys/class/rtc/rtc0/wakealarm"#;
    let mut guest = start(Guest::new(kernel).bare(), script);
    (0..3).for_each(|_| guest.wait_for_suspend());
    guest.wake();
    let run = guest.finish();
    assert_eq!(run.suspends(), 3);
    let shown = Shown::of(&run);
    let full = shown.json("full", 0);
    assert_eq!(full["passed"], 2);
    assert!(full["latency_ms"]["p50"].as_f64().unwrap() > 0.0, "{full}");
    assert_eq!(shown.json("early", 1)["cycles"][0]["result"], "early");
    assert_eq!(shown.text("alarm", 0), "");
}
on_kernels!(cycle_sleeps_by_alarm_and_notices_an_early_wake: rust);

fn cycle_names_faults_respects_locks_and_restores(kernel: Kernel) {
    let script = r#"
        settings() { cat /sys/power/pm_test /sys/module/suspend/parameters/pm_test_delay; }
        show before settings
        show stages wakectl cycle -n 4 --pm-test freezer,devices --json
        show counted suspends

        watch_attempts
        show blocked wakectl run --name job -- wakectl cycle -n 1 --pm-test freezer --lock-wait 0
        no_attempt_began

        wakectl cycle -n 1000000 --pm-test freezer --awake 20ms > stopped &
        await has_slept_since 6
        kill -INT $!
        not wait $!
        show stopped cat stopped
        show after settings

        { alarm-clock 1 & } | read -r _
        show failing wakectl cycle -n 1 --pm-test devices --junit -

        echo job > /sys/power/wake_lock
        wakectl autosuspend &
        is_on() { wakectl doctor | grep -q 'autosuspend on'; }
        await is_on
        show racing wakectl cycle -n 1"#;
    let shown = Shown::of(&start(Guest::new(kernel), script).finish());
    assert_eq!(shown.json("stages", 0)["passed"], 4);
    assert_eq!(shown.text("counted", 0), "4\n");
    shown.expect("blocked", 1, &["1  blocked by job"]);
    shown.expect("stopped", 0, &["interrupted by SIGINT"]);
    assert_eq!(shown.text("after", 0), shown.text("before", 0));
    shown.expect("failing", 1, &[r#"message="failed in step suspend, device alarmtimer"#, "EBUSY"]);
    shown.expect("racing", 1, &["autosuspend is on"]);
}
on_kernels!(cycle_names_faults_respects_locks_and_restores: rust);

fn doctor_finds_each_planted_fault(kernel: Kernel) {
    let script = r#"
        show healthy wakectl doctor --json
        show labels wakectl doctor --genfscon
        chgrp wakelock /sys/power/wake_lock
        chmod 660 /sys/power/wake_lock
        show app su app -c 'wakectl doctor'
        show nobody su nobody -c 'wakectl doctor'
        kill -STOP "$(pidof suspend-hal)"
        show hung wakectl doctor
        take_down suspend-hal
        show no-hal wakectl doctor
        take_down rsb_hub
        show no-manager wakectl doctor"#;
    let shown = Shown::of(&start(Guest::new(kernel), script).finish());
    let healthy = shown.json("healthy", 0);
    assert_eq!(healthy["status"], "ok", "{healthy:#}");
    shown.expect(
        "labels",
        0,
        &["genfscon sysfs /devices/pnp0/", "/wakeup u:object_r:sysfs_wakeup"],
    );
    shown.expect("app", 0, &["EPERM", "CAP_BLOCK_SUSPEND", "may take locks through the HAL"]);
    let denial = "EACCES: /sys/power/wake_lock belongs to root:wakelock, mode 0660; you are nobody";
    shown.expect("nobody", 1, &[denial, "join the group wakelock", "FAIL  locking"]);
    shown.expect("hung", 1, &["FAIL  hal", "stopped or hung"]);
    shown.expect("no-hal", 0, &["warn  hal", "start suspend-hal"]);
    shown.expect("no-manager", 0, &["warn  service-manager", "start rsb_hub"]);
}
on_kernels!(doctor_finds_each_planted_fault: rust);
