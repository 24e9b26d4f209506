//! The power manager in a guest: on real devices of the kernel's, with QEMU to witness each suspend.

use std::time::Duration;

use boot_tests::power::{configured, run, start};
use boot_tests::{on_kernels, Guest, Kernel};

fn the_timeout_dims_then_blanks_then_suspends_and_the_acpi_button_wakes(kernel: Kernel) {
    let script = r#"
        start_daemon
        start_devices
        wakectl power activity
        suspends_after wakectl power set screen_off_timeout 15000
        hold_up
        expect mLastSleepReason=timeout
        expect mLastWakeReason=power_button
        backlight_history
    "#;
    let run = run(Guest::new(kernel), 1, script);
    assert!(run.stdout.contains("102 10 0 102"), "{}", run.stdout);
}
on_kernels!(the_timeout_dims_then_blanks_then_suspends_and_the_acpi_button_wakes: rust);

fn keys_and_the_lid_sleep_and_wake(kernel: Kernel) {
    let script = r#"
        # With ACPI's device muted, as on older kernels, nothing announces the resume.
        start_client fake-handheld /dev/input/event*
        await test -e /tmp/backlight
        start_daemon
        await dumps fake-handheld
        suspends_after press_power
        expect mLastSleepReason=power_button
        await backlight_is 102

        hold_up
        sleep 1 # A press straight after a resume counts as the one that caused it.
        press_power
        await backlight_is 0
        press 30
        press_power
        await backlight_is 102
        let_go
        stays_awake 1
        expect mWakefulness=Awake

        hold_up
        press 142; await dumps mLastSleepReason=sleep_button
        press 143; await dumps mLastWakeReason=wake_key
        lid 1; await dumps mLastSleepReason=lid_switch
        lid 0; await dumps mLastWakeReason=lid
    "#;
    run(Guest::new(kernel), 1, script);
}
on_kernels!(keys_and_the_lid_sleep_and_wake: rust);

/// With two processors, each suspend makes uevents, which must not abort it.
fn an_alarm_leaves_the_screen_off(kernel: Kernel) {
    let script = r#"
        start_daemon
        start_devices
        keep_waking
        sleeps_after wakectl power sleep
        sleeps_after true
        hold_up
        expect mWakefulness=Asleep
        backlight_history
    "#;
    let run = start(Guest::new(kernel).cpus(2), script).finish();
    assert!(run.suspends() >= 2);
    assert_eq!(run.stdout.trim().trim_start_matches("0 "), "102 0");
}
on_kernels!(an_alarm_leaves_the_screen_off: rust);

fn the_acpi_button_wakes_from_suspend_to_idle(kernel: Kernel) {
    let script = r#"
        echo s2idle > /sys/power/mem_sleep
        start_daemon
        echo 8 > /proc/sys/kernel/printk
        echo N > /sys/module/printk/parameters/console_suspend
        echo 1 > /sys/power/pm_debug_messages
        suspends_after wakectl power sleep
        expect mLastWakeReason=power_button
        stays_awake 1
    "#;
    let mut session = start(Guest::new(kernel), script);
    // QEMU has no event for this kind of sleep.
    let begun = std::time::Instant::now();
    while !session.so_far().console.contains("suspend-to-idle") {
        assert!(begun.elapsed() < Duration::from_secs(100), "{}", session.so_far().console);
        std::thread::sleep(Duration::from_millis(100));
    }
    session.press_power_button();
    session.finish();
}
on_kernels!(the_acpi_button_wakes_from_suspend_to_idle: rust);

fn an_unread_event_holds_off_suspend(kernel: Kernel) {
    let script = r#"
        start_daemon
        start_devices
        node=$(wakectl dump power | sed -n 's/.*input: \(event[0-9]*\).*fake-handheld.*/\1/p')
        hold_up
        wakectl power sleep
        await not is_active "$node"
        kill -STOP $daemon
        press_power
        is_active "$node" || fail "the key holds nothing"
        supply ac_online off
        await is_active NETLINK
        watch_attempts
        let_go
        sleep 1
        kill -CONT $daemon
        await backlight_is 102
        no_attempt_began
        await not is_active "$node"
        await not is_active NETLINK
    "#;
    run(Guest::new(kernel), 0, script);
}
on_kernels!(an_unread_event_holds_off_suspend: rust);

fn a_partial_lock_holds_off_suspend_until_device_idle_or_its_holders_death(kernel: Kernel) {
    let script = r#"
        start_daemon
        su app -c 'exec wakectl power hold download' &
        app=$!
        await dumps "PARTIAL_WAKE_LOCK *'download' ACQ=.*(uid=10001 pid=$app)"
        wakectl power sleep
        stays_awake 2
        expect "Display Power: state=OFF"
        wakectl list --json --wait 30s > list; wakectl power status --json > status
        suspends_after wakectl power idle on
        expect "'download' DISABLED"

        wakectl power idle allow 10001 10m
        wakectl power sleep
        stays_awake 1
        suspends_after kill -9 $app
        expect "Wake Locks: size=0"
        echo "[$(cat list), $(cat status)]"
    "#;
    let json: serde_json::Value =
        serde_json::from_str(&run(Guest::new(kernel), 2, script).stdout).unwrap();
    let listed = json[0]["locks"].as_array().unwrap().iter().find(|it| it["name"] == "download");
    assert_eq!(listed.expect("the lock is listed")["layer"], "power");
    let status = &json[1];
    assert_eq!([&status["wakefulness"], &status["display"]], ["asleep", "off"]);
    assert_eq!(status["last_sleep_reason"], "application");
    assert_eq!(status["locks"][0]["tag"], "download");
    assert_eq!(status["blockers"], serde_json::json!(["PowerManagerService.WakeLocks"]));
}
on_kernels!(a_partial_lock_holds_off_suspend_until_device_idle_or_its_holders_death: rust, stock);

fn a_bright_lock_outlasts_the_timeout_but_not_the_power_key(kernel: Kernel) {
    let script = r#"
        start_daemon
        start_devices
        wakectl power hold video --level screen-bright &
        await dumps "SCREEN_BRIGHT_WAKE_LOCK *'video'"
        wakectl power set screen_off_timeout 1000
        stays_awake 3
        backlight_is 102
        suspends_after press_power
        expect mLastSleepReason=power_button
    "#;
    run(configured(kernel, "[policy]\nminimum_screen_off_timeout = 1000"), 1, script);
}
on_kernels!(a_bright_lock_outlasts_the_timeout_but_not_the_power_key: rust);

fn plugging_in_wakes(kernel: Kernel) {
    let script = r#"
        supply ac_online off; supply usb_online off
        start_daemon
        start_devices
        wakectl power set stay_on_while_plugged_in 1
        hold_up
        wakectl power sleep
        supply battery_capacity 12
        await dumps mBatteryLevel=12
        backlight_is 0
        supply usb_online on
        await backlight_is 102
        let_go
        stays_awake 1
        expect mLastWakeReason=plugged_in
        expect mStayOn=false
        supply ac_online on
        await dumps mStayOn=true
    "#;
    run(Guest::new(kernel), 0, script);
}
on_kernels!(plugging_in_wakes: rust);

fn proximity_blanks_and_restores(kernel: Kernel) {
    let script = r#"
        start_daemon
        start_devices
        wakectl power hold call --level proximity &
        await dumps PROXIMITY_SCREEN_OFF_WAKE_LOCK
        proximity 1
        await backlight_is 0
        stays_awake 2
        expect mWakefulness=Awake
        proximity 0
        await backlight_is 102

        proximity 1
        await backlight_is 0
        kill $client
        await dumps "backlight: none found"
        await dumps mProximityPositive=false
        start_devices
    "#;
    run(Guest::new(kernel), 0, script);
}
on_kernels!(proximity_blanks_and_restores: rust);

fn a_killed_daemon_suspends_nothing_and_gets_its_settings_and_locks_back(kernel: Kernel) {
    let script = r#"
        start_daemon
        wakectl power set screen_off_timeout 123000
        suspends_after wakectl power sleep # From here on, autosuspend has been enabled.
        su app -c 'exec wakectl power hold music' &
        app=$!
        wakectl power watch > /tmp/heard &
        await dumps "'music'"
        await test -s /tmp/heard

        watch_attempts
        kill_daemon
        sleep 2
        kill_service rsb_hub
        start_daemon
        wakectl power sleep --reason hdmi
        await dumps "'music'.*pid=$app"
        await grep -q hdmi /tmp/heard
        await dumps "Booting: ref count=0"
        kill_service rsb_hub
        kill_service suspend-hal
        await is_active PowerManagerService.WakeLocks
        sleep 2
        no_attempt_began
        wakectl power --wait 60s get screen_off_timeout
        suspends_after kill $app
    "#;
    assert_eq!(run(Guest::new(kernel), 2, script).stdout, "123000\n");
}
on_kernels!(a_killed_daemon_suspends_nothing_and_gets_its_settings_and_locks_back: rust);

fn asleep_the_daemon_never_runs(kernel: Kernel) {
    let script = r#"
        switches() { cat /proc/$daemon/task/*/status | awk '/ctxt_switches/ { n += $2 } END { print n }'; }
        is_quiet() { before=$(switches); sleep 1; [ "$(switches)" = "$before" ]; }
        start_daemon
        start_devices
        hold_up
        wakectl power sleep
        await is_quiet
        switches
        sleep 10
        switches
    "#;
    let run = run(Guest::new(kernel), 0, script);
    let counts: Vec<u64> = run.stdout.lines().map(|line| line.parse().unwrap()).collect();
    assert!(counts[0] > 0);
    assert_eq!(counts[0], counts[1]);
}
on_kernels!(asleep_the_daemon_never_runs: rust);

fn the_app_api_counts_checks_permissions_and_outlives_a_hung_listener(kernel: Kernel) {
    let script = r#"
        start_daemon
        hold_up
        power-app
        su nobody -c 'wakectl power status' | grep -q awake
        not su nobody -c 'wakectl power hold x' 2>&1
        not su app -c 'wakectl power sleep' 2>&1
        not su app -c 'wakectl power hold x --level draw' 2>&1
        not power-manager 2>&1

        wakectl power watch > /tmp/heard &
        await test -s /tmp/heard
        kill -STOP $!
        let_go
        suspends_after wakectl power sleep
        grep -q "listener of pid $! is slow" /var/log/power-manager.log
    "#;
    let run = run(Guest::new(kernel), 1, script);
    let lines: Vec<_> = run.stdout.lines().collect();
    assert!(lines[0].contains("uid 65534 lacks the wake_lock permission"), "{lines:?}");
    assert!(lines[1..3].iter().all(|it| it.contains("uid 10001 lacks the device_power")));
    assert!(run.stdout.contains("another power-manager is running"));
}
on_kernels!(the_app_api_counts_checks_permissions_and_outlives_a_hung_listener: rust);

fn rules_and_settings_follow_their_files(kernel: Kernel) {
    let script = r#"
        settings=/var/lib/power-manager/settings.toml
        mkdir -p ${settings%/*}
        printf 'version = 1\nscreen_off_timeout = soon\n' | tee original > $settings
        start_daemon
        expect "settings.toml, line 2"
        not wakectl power set low_power 1 2> complaint
        grep -q "line 2" complaint
        cmp original $settings
        sed -i s/soon/99000/ $settings

        wakectl power hold sync:mail &
        await dumps "'sync:mail' ACQ=.* dry_run_rule=\"chatty\""
        wakectl power sleep
        stays_awake 1
        sed -i /dry_run/d /etc/power-manager.toml
        suspends_after kill -HUP $daemon
        expect "'sync:mail' DISABLED .* rule=\"chatty\""
        expect "Problems: size=0"
        wakectl power status | grep -q 'DISABLED by the rule "chatty"'
        wakectl power get screen_off_timeout
    "#;
    let config = "[[rule]]\nname = 'chatty'\ntag = 'sync:*'\ndry_run = true\n";
    assert_eq!(run(configured(kernel, config), 1, script).stdout, "99000\n");
}
on_kernels!(rules_and_settings_follow_their_files: rust);

fn dream_doze_shutdown_and_reboot_run_their_commands(kernel: Kernel) {
    let config = r#"
        wait_for_boot = true
        [policy]
        doze_start_timeout = 60000
        [commands]
        dream = ["sh", "-c", "echo $$ > /tmp/dream; exec sleep 999"]
        doze = ["wakectl", "power", "hold", "clock", "--level", "doze"]
        shutdown = ["sh", "-c", "touch /tmp/shutdown; exit 1"]
        reboot = ["touch", "/tmp/reboot"]
    "#;
    let script = r#"
        start_daemon
        not wakectl power sleep 2> /dev/null
        wakectl power boot-completed
        kill_daemon
        start_daemon
        start_devices
        wakectl power nap
        await test -s /tmp/dream
        press 30
        await not test -e /proc/$(cat /tmp/dream)

        suspends_after wakectl power sleep
        await dumps "Wake Locks: size=0"
        backlight_history

        wakectl power shutdown
        await test -e /tmp/shutdown
        await dumps "ShutdownThread-cpu: ref count=0"
        wakectl power reboot
        await test -e /tmp/reboot
        wakectl power sleep --no-doze
        stays_awake 1
        kill $daemon
        wait $daemon
        backlight_is 102
    "#;
    let run = run(configured(kernel, config), 1, script);
    assert!(run.stdout.trim().ends_with(" 1 102"), "{}", run.stdout);
}
on_kernels!(dream_doze_shutdown_and_reboot_run_their_commands: rust);
