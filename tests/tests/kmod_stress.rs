//! The module under load and faults. The bench fails a run on any report from the kernel.

use boot_tests::kmod::run_in;
use boot_tests::{on_kernels, Guest, Kernel};

/// kmemleak reports an object on the second scan that misses it, once it is 5 s old.
const LEAKS: &str = "
    if [ -e /sys/kernel/debug/kmemleak ]; then
        for _ in 1 2; do sleep 3; echo scan > /sys/kernel/debug/kmemleak; done
        cat /sys/kernel/debug/kmemleak
    fi";

fn everything_at_once_then_a_hundred_reloads(kernel: Kernel) {
    let script = r#"
        rmmod rust_wakelock; before=$(sources)
        load max_names=16 idle_seconds=1
        shorten_suspends
        kmod-probe stress 100
        [ $(cat /sys/power/suspend_stats/success) -gt 0 ]
        for round in $(seq 100); do
            # The writer races the unloading.
            while lock racer && unlock racer; do :; done 2>/dev/null &
            lock round$round
            rmmod rust_wakelock; wait; load
        done
        rmmod rust_wakelock
        echo $(($(sources) - before)) left"#;
    let run = run_in(Guest::new(kernel).bare().cpus(2), &format!("{script}{LEAKS}"));
    assert_eq!(run.stdout, "0 left\n");
}
on_kernels!(everything_at_once_then_a_hundred_reloads: rust, debug, latest, arm64);

fn any_allocation_may_fail(kernel: Kernel) {
    let script = r#"
        rmmod rust_wakelock; before=$(sources)
        cd /sys/kernel/debug
        for kind in failslab fail_page_alloc; do echo N > $kind/ignore-gfp-wait; done
        for kind in failslab fail_page_alloc fail_usercopy; do echo 0 > $kind/verbose; done
        kmod-probe fail-allocations
        dmesg | grep -o -m 1 'cannot attach /sys/power/wake_lock'
        echo $(($(sources) - before)) left"#;
    let run = run_in(Guest::new(kernel).bare().cpus(2), &format!("{script}{LEAKS}"));
    assert_eq!(run.stdout, "cannot attach /sys/power/wake_lock\n0 left\n");
}
on_kernels!(any_allocation_may_fail: debug);
