//! The power manager keeps both rules when its devices, its clients or the HAL misbehave.

use boot_tests::power::{configured, run};
use boot_tests::{on_kernels, Guest, Kernel};

fn a_stuck_key_keeps_neither_the_screen_on_nor_the_device_up(kernel: Kernel) {
    let script = r#"
        start_daemon
        start_devices
        hold_up
        node=$(wakectl dump power | sed -n 's/.*input: \(event[0-9]*\).*fake-handheld.*/\1/p')
        tell 1 30 1
        wakectl power set screen_off_timeout 2000
        await backlight_is 0
        expect "mLastActivity=-[0-9]*s[0-9]*ms by input $node (\"fake-handheld\")"
        expect "mLastSleep=-.* by the power manager"
        wakectl power set screen_off_timeout 10m

        # Each repeat that reached the daemon would abort a suspend.
        events() { awk -v name=$node '$1 == name { print $3 }' /sys/kernel/debug/wakeup_sources; }
        is_quiet() { before=$(events); sleep 1; [ "$(events)" = "${before:?}" ]; }
        await is_quiet
        suspends_after let_go

        hold_up
        wakectl power sleep &
        asker=$!
        wait $asker
        press 143
        await dumps "mLastWake=-.* by input $node"
        wakectl power status | grep -q "^Last sleep .* ago, by process \"wakectl\" (pid $asker, uid 0)"
        # The key counts again once the device has woken.
        wakectl power activity
        tell 1 30 0
        press 30
        await dumps "mLastActivity=-.* by input $node"
        wakectl power status --json
    "#;
    let run = run(configured(kernel, "[policy]\nminimum_screen_off_timeout = 1000"), 1, script);
    let status: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!(status["last_activity"]["device"], "fake-handheld");
    assert_eq!(status["last_wake"]["device"], "fake-handheld");
    assert_eq!(status["last_sleep"]["uid"], 0);
    assert!(status["last_activity"]["age_ms"].is_u64());
}
on_kernels!(a_stuck_key_keeps_neither_the_screen_on_nor_the_device_up: rust);

fn a_backlight_that_failed_is_set_again(kernel: Kernel) {
    let script = r#"
        start_daemon
        start_devices
        brightness=$(readlink -f /sys/class/leds/lcd-backlight/brightness)
        mount -o bind /dev/full $brightness
        wakectl power sleep
        expect "cannot set the brightness"
        stays_awake 3
        suspends_after umount -l $brightness
        expect "Problems: size=0"
        backlight_history
    "#;
    let run = run(Guest::new(kernel), 1, script);
    assert!(run.stdout.trim().ends_with("102 0 102"), "{}", run.stdout);
}
on_kernels!(a_backlight_that_failed_is_set_again: rust);

fn a_stopped_hal_stops_neither_the_screen_nor_a_blocker(kernel: Kernel) {
    let script = r#"
        start_daemon
        start_devices
        hold_up
        wakectl power sleep
        await not is_active PowerManagerService.Display
        hal=$(pidof suspend-hal)
        kill -STOP $hal
        press_power
        await backlight_is 102
        expect "the suspend service does not answer"
        wakectl power hold music &
        app=$!
        await dumps "'music'"
        press_power
        await backlight_is 0

        # The HAL has autosuspend on and no lock, so only the stand-in can stop it.
        is_active PowerManager.BlockersOwed
        watch_attempts
        let_go
        kill -CONT $hal
        await not is_active PowerManager.BlockersOwed
        is_active PowerManagerService.WakeLocks
        expect "Problems: size=0"
        no_attempt_began
        suspends_after kill $app

        take_down suspend-hal
        await is_active PowerManager.BlockersOwed
        expect "has not granted the blockers"
        bring_back
        await not is_active PowerManager.BlockersOwed

        kill -STOP $(pidof suspend-hal)
        kill $daemon
        wait $daemon
    "#;
    run(Guest::new(kernel), 1, script);
}
on_kernels!(a_stopped_hal_stops_neither_the_screen_nor_a_blocker: rust, stock);

fn only_one_daemon_runs(kernel: Kernel) {
    let script = r#"
        start_daemon
        not timeout 20 power-manager --runtime-dir /tmp/second 2> said
        grep -q "another power-manager is running" said || fail "$(cat said)"

        # With no service manager to ask, a second one starts. One of the two must then yield.
        take_down rsb_hub
        power-manager --runtime-dir /tmp/second 2> said &
        await grep -q backlight said
        bring_back
        await grep -q "another power-manager is running" said /var/log/power-manager.log
        only_one() { [ "$(grep -l '(power-manager) [^Z]' /proc/[0-9]*/stat | wc -l)" = 1 ]; }
        await only_one
        await dumps mWakefulness=Awake
    "#;
    run(Guest::new(kernel), 0, script);
}
on_kernels!(only_one_daemon_runs: rust);

fn a_daemon_short_of_threads_or_descriptors_says_so(kernel: Kernel) {
    let script = r#"
        for threads in 1 2; do
            not su app -c "ulimit -u $threads; exec power-manager --runtime-dir /tmp/app" 2> said
            grep -q "cannot start .*thread" said && not grep -q ready said || fail "$(cat said)"
        done

        start_daemon
        power-app starve $daemon
        not su app -c 'wakectl power hold x --timeout 1s' 2> said
        grep -q "Too many open files" said || fail "$(cat said)"
    "#;
    run(Guest::new(kernel), 0, script);
}
on_kernels!(a_daemon_short_of_threads_or_descriptors_says_so: rust);

fn a_frozen_listeners_loss_is_counted_and_named(kernel: Kernel) {
    let script = r#"
        start_daemon
        hold_up
        wakectl power sleep --no-doze
        wakectl power watch > heard 2> said &
        listener=$!
        await test -s heard
        is_idle() { ! grep -q transaction /sys/kernel/debug/binder/proc/$listener; }
        await is_idle
        kill -STOP $listener
        power-app freeze $listener
        kill -CONT $listener
        await grep -q hdmi heard
        # It was told the state when it began, and there have been 42 changes since.
        expect "pid $listener (uid 0): .* $((43 - $(wc -l < heard))) missed"
        grep -q "listener of pid $listener is missing changes" /var/log/power-manager.log
    "#;
    run(Guest::new(kernel), 0, script);
}
on_kernels!(a_frozen_listeners_loss_is_counted_and_named: rust);

fn a_tag_with_half_a_surrogate_pair_gets_its_lock(kernel: Kernel) {
    run(Guest::new(kernel), 0, "start_daemon; power-app half-pair");
}
on_kernels!(a_tag_with_half_a_surrogate_pair_gets_its_lock: rust);
