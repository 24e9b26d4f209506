//! `wakectl` when it is killed, is short of resources, or meets services and clients that fail.

use boot_tests::tools::{start, Shown};
use boot_tests::{on_kernels, Guest, Kernel};
use serde_json::Value;
use std::time::Duration;

/// For bare guests. The long waits suit a busy host.
const HELPERS: &str = r#"
    . ./hal.sh
    list() { wakectl list --wait 60s "$@"; }
    why() { wakectl why --wait 60s "$@"; }
    listed() { list 2> /dev/null | grep -q "$1"; }"#;

fn run(kernel: Kernel, script: &str) -> Shown {
    let guest = boot_tests::hal::guest(kernel).timeout(Duration::from_secs(900));
    Shown::of(&start(guest, &format!("{HELPERS}\n{script}")).finish())
}

fn row<'a>(listing: &'a Value, name: &str) -> &'a Value {
    let found = listing["locks"].as_array().unwrap().iter().find(|lock| lock["name"] == name);
    found.unwrap_or_else(|| panic!("no {name} in {listing:#}"))
}

fn only_proof_of_absence_counts_as_absent(kernel: Kernel) {
    let shown = run(
        kernel,
        r#"
        cycle() { wakectl cycle -n 1 --pm-test freezer --lock-wait 0; }
        show bare-list list
        show bare-cycle cycle

        start_hal --locks counter
        hold job
        kill_and_wait $hub
        show list list
        show why why
        show cycle cycle
        show top wakectl top --json --interval 1ms
        show record wakectl record night --duration 1ms
        show stats wakectl stats
        show doctor wakectl doctor
        show app su app -c 'wakectl list --wait 60s'
        show no-route wakectl run -- true
        load_module
        show kernel-route wakectl run -- true

        kill -STOP $hal
        start_hub
        show unregistered list
        kill_and_wait $hal
        kill_and_wait $holder
        show gone list

        mock-stock-hal six > /dev/null &
        stock=$!
        await listed mock
        kill_and_wait $hub
        show stock list
        kill_and_wait $stock

        start_hub
        start_hal --locks counter
        power-manager 2> /dev/null &
        manager=$!
        await wakectl power status > /dev/null 2>&1
        kill_and_wait $hal
        show blockers cycle
        kill -STOP $manager
        kill_and_wait $hub
        start_hub
        show power cycle
        show counted suspends"#,
    );
    assert_eq!(shown.text("bare-list", 0), "No lock is held.\n");
    shown.text("bare-cycle", 0);
    let doubt = "no service manager answers, but suspend-hal (pid";
    for name in ["list", "app"] {
        shown.expect(name, 0, &["Cannot tell whether a lock is held", doubt]);
    }
    shown.expect("why", 0, &["unknown: ", doubt]);
    shown.expect("cycle", 1, &["cannot tell whether the HAL holds a lock"]);
    assert_eq!(shown.json("top", 0)["unlocked_ms"], 0);
    for name in ["top", "record", "stats", "kernel-route"] {
        shown.expect(name, 0, &[doubt]);
    }
    shown.expect("doctor", 1, &["FAIL  service-manager", doubt]);
    shown.expect("no-route", 1, &[doubt]);
    shown.expect("unregistered", 0, &["Cannot tell", "does not list it, but suspend-hal"]);
    assert_eq!(shown.text("gone", 0), "No lock is held.\n");
    shown.expect("stock", 0, &["Cannot tell", "mock-stock-hal (pid"]);
    shown.expect("blockers", 1, &["blocked by", "PowerManagerService.Display"]);
    shown.expect("power", 1, &["cannot tell whether the power manager holds a lock"]);
    assert_eq!(shown.text("counted", 0), "1\n");
}
on_kernels!(only_proof_of_absence_counts_as_absent: rust);

fn the_lock_of_a_killed_run_lasts_as_long_as_its_command(kernel: Kernel) {
    let shown = run(
        kernel,
        r#"
        load_module
        start_hal --locks counter
        fast_cycles
        echo between > /sys/power/wake_lock
        wakectl autosuspend &
        mkfifo go
        for via in hal device sysfs; do
            wakectl run --name job --via $via -- sh -c 'echo > started; cat go; :' &
            await test -e started
            rm started
            # Stopped, the keeper shows that the lock does not wait for it to act.
            keeper=$(pidof wakectl-keeper || true)
            [ -z "$keeper" ] || kill -STOP $keeper
            watch_attempts
            echo between > /sys/power/wake_unlock
            kill_and_wait $!
            sleep 1
            no_attempt_began
            listed job || fail "$via: the lock has gone"
            kill -CONT $keeper 2> /dev/null || true
            is_taken_over() { listed "^job .*wakectl-keeper" && not listed "holder is gone"; }
            await is_taken_over
            no_attempt_began
            sleeps_after sh -c 'echo > go'
            echo between > /sys/power/wake_lock
        done
        show after list"#,
    );
    assert!(!shown.text("after", 0).contains("job"));
}
on_kernels!(the_lock_of_a_killed_run_lasts_as_long_as_its_command: rust);

fn the_next_wakectl_undoes_a_killed_cycle(kernel: Kernel) {
    let script = r#"
        alarm=/sys/class/rtc/rtc0/wakealarm
        settings() { cat $alarm /sys/power/pm_test /sys/power/autosleep; }
        echo +3600 > $alarm
        echo guard > /sys/power/wake_lock
        echo mem > /sys/power/autosleep
        show before settings
        for plan in '--pm-test freezer' '--sleep 10m'; do
            sleeps_after eval "wakectl cycle --force --awake 1h $plan &"
            kill -9 $!
            wait $! 2> /dev/null || true
            show "next${plan% *}" wakectl list --wait 60s
            show "after${plan% *}" settings
        done"#;
    let mut guest = start(Guest::new(kernel), script);
    guest.wait_for_suspend();
    guest.wake();
    let shown = Shown::of(&guest.finish());
    for (plan, left) in [("--pm-test", "pm_test to none"), ("--sleep", "the alarm of rtc0")] {
        assert_eq!(shown.text(&format!("after{plan}"), 0), shown.text("before", 0));
        shown.expect(&format!("next{plan}"), 0, &["was killed", "autosleep to mem", left]);
    }
}
on_kernels!(the_next_wakectl_undoes_a_killed_cycle: rust);

fn a_timeout_does_not_wait_for_a_stopped_hal(kernel: Kernel) {
    let shown = run(
        kernel,
        r#"
        load_module
        start_hal
        kill -STOP $hal
        show run timeout 30 wakectl run --timeout 1s -- echo ran
        show hold timeout 30 wakectl hold job --timeout 1s
        show via timeout 30 wakectl run --via hal --timeout 1s -- echo ran"#,
    );
    shown.expect("run", 0, &["stopped or hung", "taking the lock in the kernel", "ran"]);
    shown.expect("hold", 0, &["stopped or hung"]);
    assert!(!shown.text("via", 1).contains("ran\n"));
}
on_kernels!(a_timeout_does_not_wait_for_a_stopped_hal: rust);

fn short_of_threads_it_names_the_cause(kernel: Kernel) {
    let shown = run(
        kernel,
        r#"
        start_hal --locks counter
        hold job
        limited() { su app -c "ulimit -u $1; exec wakectl $2"; }
        for command in why list stats doctor top; do show $command limited 1 $command; done
        show run limited 1 'run -- true'
        show two limited 2 list"#,
    );
    let cause = "cannot start a thread";
    shown.expect("why", 0, &["unknown: ", cause]);
    for (name, status) in
        [("list", 0), ("two", 0), ("stats", 0), ("doctor", 1), ("top", 1), ("run", 1)]
    {
        shown.expect(name, status, &[cause]);
        assert!(!shown.text(name, status).contains("No lock is held"));
    }
}
on_kernels!(short_of_threads_it_names_the_cause: rust);

fn a_lock_that_is_not_in_the_kernel_is_shown_as_such(kernel: Kernel) {
    let shown = run(
        kernel,
        r#"
        load_module
        start_hal --locks counter
        hold counted
        show quiet list
        echo guard > /sys/power/wake_lock
        echo mem > /sys/power/autosleep
        show counter list
        show run wakectl run -- true
        show hold wakectl hold job --timeout 5s
        echo off > /sys/power/autosleep
        kill_and_wait $holder
        kill_and_wait $hal

        start_hal --locks sysfs
        echo mem > /sys/power/autosleep
        show mirrored wakectl run --name job -- wakectl list --json --wait 60s
        echo off > /sys/power/autosleep
        echo guard > /sys/power/wake_unlock
        rmmod rust_wakelock
        hold lost
        show lost list --json
        show why why
        show doctor wakectl doctor"#,
    );
    let words = "not in the kernel";
    assert!(!shown.text("quiet", 0).contains(words));
    for name in ["counter", "run", "hold", "why"] {
        shown.expect(name, 0, &[words]);
    }
    assert!(!shown.text("mirrored", 0).contains("autosleep"));
    assert_eq!(row(&shown.json("mirrored", 0), "job")["mirrored"], true);
    assert_eq!(row(&shown.json("lost", 0), "lost")["mirrored"], false);
    shown.expect("doctor", 0, &["warn  hal-mirror", "the HAL lock lost is not in the kernel"]);
}
on_kernels!(a_lock_that_is_not_in_the_kernel_is_shown_as_such: rust);

fn why_names_the_heir_of_a_dead_holder(kernel: Kernel) {
    let shown = run(
        kernel,
        r#"
        load_module
        start_hal --locks counter
        for layer in hal device; do
            orphaned-lock $layer left > worker
            show $layer-worker cat worker
            show $layer why --json
            kill "$(cat worker)"
            await not listed left
        done"#,
    );
    for layer in ["hal", "device"] {
        let answer = shown.json(layer, 0);
        let kill = format!("kill {}", shown.text(&format!("{layer}-worker"), 0).trim());
        assert!(answer["advice"].as_str().unwrap().ends_with(&kill), "{answer:#}");
        shown.expect(layer, 0, &["its holder is gone", "has probably inherited"]);
    }
}
on_kernels!(why_names_the_heir_of_a_dead_holder: rust);

fn a_client_that_missed_events_is_named(kernel: Kernel) {
    let shown = run(
        kernel,
        r#"
        fast_cycles
        start_hal --locks counter --base-sleep-time-millis 10
        { hal-check hang & echo $! > deaf; } | read -r _
        wakectl autosuspend &
        until dump_has ' [1-9][0-9]* events dropped'; do sleep 0.5; done
        kill $!
        show pid cat deaf
        dump > dump
        show why why
        show dump wakectl why --from dump
        show stats wakectl stats"#,
    );
    let client = format!("hal-check (pid {})", shown.text("pid", 0).trim());
    for name in ["why", "dump", "stats"] {
        shown.expect(name, 0, &[&client, "missed"]);
    }
}
on_kernels!(a_client_that_missed_events_is_named: rust);
