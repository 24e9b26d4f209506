//! The module under load and faults. The bench fails a run on any report from the kernel.

use boot_tests::kmod::run_in;
use boot_tests::{on_kernels, Guest, Kernel};
use xtask::guest::Job;
use xtask::kernel::module::Files;

/// Lets `fail-nth` reach every slab allocation, and keeps its stack traces off the console.
const FAULTS: &str = "
    faults=
    if cd /sys/kernel/debug/failslab 2>/dev/null; then
        echo N > ignore-gfp-wait; echo 0 > verbose; echo 0 > ../fail_usercopy/verbose
        faults=with-faults
    fi";

/// kmemleak reports an object on the second scan that misses it, once it is 5 s old. Lockdep
/// switches itself off when it runs out of room, and would then miss everything.
const LEAKS: &str = "
    if [ -e /sys/kernel/debug/kmemleak ]; then
        for _ in 1 2; do sleep 3; echo scan > /sys/kernel/debug/kmemleak; done
        cat /sys/kernel/debug/kmemleak
        grep -q 'debug_locks: *1' /proc/lockdep_stats
    fi";

fn everything_at_once_then_a_hundred_reloads(kernel: Kernel) {
    let script = r#"
        rmmod rust_wakelock; before=$(sources)
        load max_names=16 idle_seconds=1
        shorten_suspends
        kmod-probe stress 100 $faults
        [ $(cat /sys/power/suspend_stats/success) -gt 0 ]
        for round in $(seq 100); do
            # The writer races the unloading.
            while lock racer && unlock racer; do :; done 2>/dev/null &
            lock round$round
            rmmod rust_wakelock; wait; load
        done
        rmmod rust_wakelock
        echo $(($(sources) - before)) left"#;
    let run = run_in(Guest::new(kernel).bare().cpus(2), &format!("{FAULTS}{script}{LEAKS}"));
    assert_eq!(run.stdout, "0 left\n");
}
on_kernels!(everything_at_once_then_a_hundred_reloads: rust, debug, latest, arm64);

fn any_allocation_may_fail(kernel: Kernel) {
    let script = r#"
        rmmod rust_wakelock; before=$(sources)
        cd /sys/kernel/debug/fail_page_alloc; echo N > ignore-gfp-wait; echo 0 > verbose
        kmod-probe fail-allocations
        dmesg | grep -o -m 1 'cannot attach /sys/power/wake_lock'
        echo $(($(sources) - before)) left"#;
    // It loads the module about three hundred times, on one thread.
    let guest = Guest::new(kernel).bare().timeout(std::time::Duration::from_secs(1200));
    let run = run_in(guest, &format!("{FAULTS}{script}{LEAKS}"));
    assert_eq!(run.stdout, "cannot attach /sys/power/wake_lock\n0 left\n");
}
on_kernels!(any_allocation_may_fail: debug);

fn a_leak_a_use_after_free_and_a_sleep_under_a_spinlock_are_noticed(kernel: Kernel) {
    let script = format!(
        "insmod /lib/modules/rust_wakelock.ko
        for job in 1 2 3 4 5 6 7 8; do sh -c \"echo $job > /sys/power/wake_lock\"; done
        sleep 1; cat /dev/wakelock > /dev/null; rmmod rust_wakelock{LEAKS}"
    );
    for (right, wrong, report) in [
        ("\tget_pid(pid);", "get_pid(pid); get_pid(pid);", "unreferenced object"),
        ("\tget_pid(pid);", "", "BUG: KASAN: slab-use-after-free"),
        ("\treturn flags;", "might_sleep(); return flags;", "BUG: sleeping function"),
    ] {
        let files = Files::read().unwrap().replace("kmod/shims.c", right, wrong).unwrap();
        let module = files.build(&kernel.build().unwrap()).unwrap();
        let guest = Guest::new(kernel).bare().copy_to(module, "/lib/modules/rust_wakelock.ko");
        let run = guest.boot(Job::Collected(&script)).unwrap().end();
        let told = run.map_or_else(|error| format!("{error:#}"), |run| run.stdout);
        assert!(told.contains(report), "no {report:?} in:\n{told}");
    }
}
on_kernels!(a_leak_a_use_after_free_and_a_sleep_under_a_spinlock_are_noticed: debug);
