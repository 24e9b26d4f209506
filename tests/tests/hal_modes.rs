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
        kill_and_wait $hal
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
        start_hal; hold other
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
