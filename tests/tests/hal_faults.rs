//! The suspend service where Android's own fails, and the race between locks and attempts.

use boot_tests::hal::{guest, run};
use boot_tests::{on_kernels, Kernel};

fn race(kernel: Kernel, mode: &str, attempts: u64) {
    let flags = format!("--locks {mode} --base-sleep-time-millis 0");
    let script = format!("load_module; fast_cycles; start_hal {flags}; hal-check race {attempts}");
    let run = run(guest(kernel).cpus(2), &script);
    let taken: Vec<u64> = run.stdout.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(taken.len(), 3, "{taken:?}");
    println!("locks taken by each client across at least {attempts} attempts: {taken:?}");
}

/// In this mode the kernel knows nothing of the locks, so only the service keeps the promise.
fn no_attempt_of_a_thousand_begins_under_a_lock(kernel: Kernel) {
    race(kernel, "counter", 1000);
}
on_kernels!(no_attempt_of_a_thousand_begins_under_a_lock: rust);

fn the_race_gives_the_kernels_checks_nothing_to_report(kernel: Kernel) {
    race(kernel, "device", 100);
}
on_kernels!(the_race_gives_the_kernels_checks_nothing_to_report: debug);

fn mirrored_locks_neither_lose_the_race_nor_starve_the_loop(kernel: Kernel) {
    race(kernel, "device", 40);
}
on_kernels!(mirrored_locks_neither_lose_the_race_nor_starve_the_loop: rust);

fn hung_clients_are_named_and_stop_nobody(kernel: Kernel) {
    run(guest(kernel), "fast_cycles; start_hal; hal-check hung-clients");
}
on_kernels!(hung_clients_are_named_and_stop_nobody: rust);

/// There are far fewer descriptors than locks.
fn a_flood_meets_the_limits_and_harms_nobody(kernel: Kernel) {
    let script =
        "load_module; fast_cycles; ulimit -n 256; start_hal --locks device; hal-check flood";
    run(guest(kernel), script);
}
on_kernels!(a_flood_meets_the_limits_and_harms_nobody: rust);

#[test]
#[ignore = "slow under emulation; run by cargo xtask test --all"]
fn the_ten_thousand_and_first_lock_is_refused() {
    run(guest(Kernel::Rust), "start_hal; hal-check lock-limit");
}

fn a_refused_count_does_not_spin(kernel: Kernel) {
    run(guest(kernel), "fast_cycles; start_hal; hal-check refused-count; grep -q autosleep $LOG");
}
on_kernels!(a_refused_count_does_not_spin: rust);

fn without_the_nodes_no_success_is_claimed(kernel: Kernel) {
    let run = run(
        guest(kernel),
        r#"start_hal --root /tmp
        hold job; dump_has "job .* Active"
        not wakectl suspend --force
        not hal-check enable
        dump_has "cannot suspend: cannot open /tmp/sys/power/wakeup_count"
        dump_has "suspend attempts: 0""#,
    );
    assert!(run.stderr.contains("this system cannot suspend"), "{}", run.stderr);
}
on_kernels!(without_the_nodes_no_success_is_claimed: rust);

/// Counts the times that any of its threads was switched to.
fn a_waiting_service_never_wakes(kernel: Kernel) {
    run(
        guest(kernel),
        r#"load_module; start_hal --locks device --cap '* 1h'
        hold job; hal-check enable > /dev/null &
        await dump_has "waiting for this service's locks"
        switches() { cat /proc/$hal/task/*/status | grep ctxt_switches | md5sum; }
        is_quiet() { before=$(switches); sleep "$1"; [ "$(switches)" = "$before" ]; }
        await is_quiet 0.5
        is_quiet 2"#,
    );
}
on_kernels!(a_waiting_service_never_wakes: rust);
