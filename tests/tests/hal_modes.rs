//! The `--locks` modes, and hold-time caps, against the kernel's own listings.

use boot_tests::hal::{guest, run};
use boot_tests::{on_kernels, Kernel};
use serde_json::{json, Value};

fn sysfs_mode_counts_holders_and_clears_only_its_own_leftovers(kernel: Kernel) {
    let module = if kernel == Kernel::Stock { "" } else { "load_module" };
    let script = r#"start_hal --locks sysfs
        hold job; first=$holder
        hold job; kill_and_wait $first
        await dump_has "job .* $first .* Inactive"
        expect_kernel_locks job
        kill_and_wait $holder
        await kernel_locks_are ""

        echo job > /sys/power/wake_lock
        hold job; kill_and_wait $holder
        await dump_has "job .* $holder .* Inactive"
        expect_kernel_locks job

        hold job "nap 1" "" "$(printf '%09000d' 0)"
        kernel_locks | grep -qxE '0{237}\.\.\.[0-9a-f]{16} _ job nap_1 suspend-hal:job' ||
            fail "the kernel holds: $(kernel_locks)"
        kill_and_wait $hal; kill_and_wait $holder
        [ "$(kernel_locks | wc -w)" = 5 ]
        start_hal --locks sysfs
        expect_kernel_locks job"#;
    run(guest(kernel), &format!("{module}\n{script}"));
}
on_kernels!(sysfs_mode_counts_holders_and_clears_only_its_own_leftovers: rust, stock);

fn device_mode_leaves_nothing_and_counter_mode_shows_nothing(kernel: Kernel) {
    run(
        guest(kernel),
        r#"load_module; start_hal --locks kernel
        dump_has "lock mode: device"
        hold job; await is_active job
        kill_and_wait $hal
        await not is_active job
        start_hal --locks counter; hold other
        not grep -q ^other /sys/kernel/debug/wakeup_sources"#,
    );
}
on_kernels!(device_mode_leaves_nothing_and_counter_mode_shows_nothing: rust);

fn a_cap_lets_the_system_sleep_and_a_dry_run_does_not(kernel: Kernel) {
    let run = run(
        guest(kernel),
        r#"load_module; fast_cycles
        start_hal --locks device --cap 'trial* 100ms dry-run' --cap 'sync.* 1s'
        hold trial; trial=$holder
        hold sync.mail
        hal-check enable > /dev/null &
        await dump_has 'over its cap: "sync.mail"'
        stays_awake 1
        is_active trial; not is_active sync.mail
        wakectl list --json --wait 30s
        sleeps_after kill_and_wait $trial"#,
    );
    let listing: Value = serde_json::from_str(&run.stdout).unwrap();
    let locks = listing["locks"].as_array().unwrap().iter();
    let locks: Vec<_> = locks.map(|lock| json!([lock["name"], lock["overridden"]])).collect();
    assert_eq!(json!(locks), json!([["trial", "would-cap"], ["sync.mail", "capped"]]));
}
on_kernels!(a_cap_lets_the_system_sleep_and_a_dry_run_does_not: rust);

fn no_wildcard_cap_suspends_a_lit_screen(kernel: Kernel) {
    run(
        guest(kernel),
        r#"fast_cycles
        suspend-hal --check --cap 'sync.* 1h 30m' --lock-group nobody-has-this > settings 2> warnings
        start_hal --cap '* 500ms'
        hold PowerManagerService.Display job
        hal-check enable > /dev/null &
        await dump_has 'over its cap: "job"'
        stays_awake 2
        grep -qxF 'cap = "sync.*" 5400000ms' settings
        grep -q 'there is no group "nobody-has-this"' warnings"#,
    );
}
on_kernels!(no_wildcard_cap_suspends_a_lit_screen: rust);

fn by_default_the_kernels_autosleep_sees_the_locks(kernel: Kernel) {
    run(
        guest(kernel),
        r#"fast_cycles; load_module; start_hal
        hold job
        watch_attempts; echo mem > /sys/power/autosleep
        sleep 2; echo off > /sys/power/autosleep; no_attempt_began

        kill_and_wait $hal; rmmod rust_wakelock; start_hal
        dump_has "lock mode: counter"
        grep -q "autosleep does not see this service's locks" $LOG"#,
    );
}
on_kernels!(by_default_the_kernels_autosleep_sees_the_locks: rust);

fn sysfs_mode_takes_its_locks_again_after_a_reload(kernel: Kernel) {
    run(
        guest(kernel),
        r#"load_module; start_hal --locks sysfs
        hold old
        rmmod rust_wakelock; load_module
        await kernel_locks_are old
        rmmod rust_wakelock
        await dump_has 'not in the kernel: "old"'
        hold new; dump_has 'not in the kernel: "new"'
        load_module
        await kernel_locks_are "new old"
        not dump_has 'not in the kernel'
        kill_and_wait $holder; await kernel_locks_are old"#,
    );
}
on_kernels!(sysfs_mode_takes_its_locks_again_after_a_reload: rust);

fn device_mode_reaches_the_kernel_when_no_source_can_be_opened(kernel: Kernel) {
    run(
        guest(kernel),
        r#"load_module; start_hal --locks device
        most=/sys/module/rust_wakelock/parameters/max_device_locks
        echo 1 > $most
        hold job; await is_active suspend-hal.overflow
        kill_and_wait $holder; await not is_active suspend-hal.overflow
        echo 100 > $most; hal-check limit-descriptors 0
        hold job; await is_active suspend-hal.overflow
        not rmmod rust_wakelock 2> /dev/null"#,
    );
}
on_kernels!(device_mode_reaches_the_kernel_when_no_source_can_be_opened: rust);

/// The module collects idle names, so there each new one still gets a source.
fn sysfs_mode_leaves_a_bounded_number_of_names_in_the_c_driver(kernel: Kernel) {
    let (module, last) = match kernel {
        Kernel::Stock => ("", "suspend-hal.overflow"),
        _ => ("load_module", "last"),
    };
    let script = format!(
        "{module}
        start_hal --locks sysfs; {{ hal-check many-names & }} | read -r _
        await kernel_locks_are {last}
        grep -c '^name[0-9]' /sys/kernel/debug/wakeup_sources"
    );
    let sources: u32 = run(guest(kernel), &script).stdout.trim().parse().unwrap();
    assert!(kernel != Kernel::Stock || sources == 1024, "{sources}");
}
on_kernels!(sysfs_mode_leaves_a_bounded_number_of_names_in_the_c_driver: rust, stock);

/// With no collector, the module's limit behaves as the C driver's does.
fn sysfs_mode_reaches_a_kernel_that_has_no_room_for_a_name(kernel: Kernel) {
    run(
        guest(kernel),
        r#"insmod /lib/modules/rust_wakelock.ko max_names=2 idle_seconds=0; start_hal --locks sysfs
        hold first second third
        expect_kernel_locks "first suspend-hal.overflow""#,
    );
}
on_kernels!(sysfs_mode_reaches_a_kernel_that_has_no_room_for_a_name: rust);
