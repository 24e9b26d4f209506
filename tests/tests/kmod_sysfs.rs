//! The module's `wake_lock` and `wake_unlock`, its limits, and unloading it.

use std::time::Duration;

use boot_tests::kmod::{output, run_in};
use boot_tests::{on_kernels, Guest, Kernel};
use xtask::kernel::module::Files;

fn names_become_real_wakeup_sources(kernel: Kernel) {
    let output = output(
        kernel,
        r#"
        lock job; lock brief 1000000; await is brief idle
        cat $ours/wake_lock $ours/wake_unlock
        cat /sys/class/wakeup/*/name | grep -x job
        awk '$1 == "brief" { print "expired", $5 }' /sys/kernel/debug/wakeup_sources
        echo "power: $(cat /sys/power/wake_lock)"
        stat -c %a /sys/power/wake_lock /dev/wakelock"#,
    );
    // Beside the C driver, /sys/power is left to it.
    let power = if kernel == Kernel::Stock { "" } else { "job" };
    assert_eq!(output, format!("job\nbrief\njob\nexpired 1\npower: {power}\n644\n644\n"));
}
on_kernels!(names_become_real_wakeup_sources: rust, stock, builtin, latest, arm64);

fn built_in_it_serves_the_first_process(kernel: Kernel) {
    let run = Guest::new(kernel)
        .bare()
        .kernel_args("rust_wakelock.max_names=7 rust_wakelock.timeouts=a:5")
        .run(
            "echo early > /sys/power/wake_lock
        cat /proc/modules /sys/power/wake_lock /sys/module/rust_wakelock/parameters/max_names \
            /sys/module/rust_wakelock/parameters/timeouts",
        );
    assert_eq!(run.stdout, "early\n7\na:5\n");
}
on_kernels!(built_in_it_serves_the_first_process: builtin);

const DIFFERENTIAL: &str = "kmod-probe differential 1 5000 2>&1 || true";

fn every_answer_is_the_c_drivers(kernel: Kernel) {
    assert_eq!(output(kernel, DIFFERENTIAL), "no difference; longest listing 4095\n");
}
on_kernels!(every_answer_is_the_c_drivers: stock);

fn the_differential_test_catches_a_wrong_parser(kernel: Kernel) {
    let files = Files::read().unwrap().replace("kmod/logic/syntax.rs", " | 0xA0", "").unwrap();
    let module = files.build(&kernel.build().unwrap()).unwrap();
    let guest = Guest::new(kernel).bare().copy_to(module, "/lib/modules/rust_wakelock.ko");
    let output = run_in(guest, DIFFERENTIAL).stdout;
    assert!(output.contains("    difference"), "{output}");
}
on_kernels!(the_differential_test_catches_a_wrong_parser: stock);

fn the_limit_refuses_names_and_only_idle_ones_are_forgotten(kernel: Kernel) {
    let output = output(
        kernel,
        r#"
        echo 3 > $parameters/max_names
        lock a; lock b 3600000000000; lock c
        lock full 2>&1 | grep -o 'No space.*'
        unlock c
        echo 0 > $parameters/idle_seconds
        lock full 2>&1 | grep -o 'No space.*'
        echo 300 > $parameters/idle_seconds
        lock d; cat $ours/wake_lock $ours/wake_unlock

        unlock d
        echo 1 > $parameters/idle_seconds
        collected() { for _ in $(seq 100); do lock a; done; is d ''; }
        await collected
        cat $ours/wake_lock $ours/wake_unlock"#,
    );
    assert_eq!(output, "No space left on device\n".repeat(2) + "a b d\n\na b\n\n");
}
on_kernels!(the_limit_refuses_names_and_only_idle_ones_are_forgotten: rust, builtin, latest, arm64);

/// Checks that `names` distinct names cost bounded memory, and returns how many were granted.
fn flood(kernel: Kernel, names: u32, how: &str) -> u32 {
    let output = run_in(
        Guest::new(kernel).bare().timeout(Duration::from_secs(600)),
        &format!(
            r#"
            used() {{ awk '/MemTotal/ {{ all = $2 }} /MemFree/ {{ print all - $2 }}' /proc/meminfo; }}
            memory=$(used) before=$(sources)
            kmod-probe flood {names} {how}
            await is rust_wakelock idle
            echo $(($(used) - memory)) $(($(sources) - before))
            unlock flood{last} 2>/dev/null || unlock flood0
            lock usable; is usable active"#,
            last = names - 1
        ),
    ).stdout;
    let figures: Vec<i64> = output.split_whitespace().map(|word| word.parse().unwrap()).collect();
    let [granted, kilobytes, sources] = figures[..] else { panic!("{output}") };
    assert_eq!(sources, 4096);
    assert!(kilobytes < 24 * 1024, "{kilobytes} kB");
    granted as u32
}

fn a_hundred_thousand_held_names_stop_at_the_limit(kernel: Kernel) {
    assert_eq!(flood(kernel, 100_000, "held"), 4096);
}
on_kernels!(a_hundred_thousand_held_names_stop_at_the_limit: rust, latest);

fn released_names_make_way_for_new_ones(kernel: Kernel) {
    // Each name costs a source, so the full flood is left to `--all`.
    let names = if kernel == Kernel::Rust { 5000 } else { 100_000 };
    assert_eq!(flood(kernel, names, "released"), names);
}
on_kernels!(released_names_make_way_for_new_ones: rust, builtin);

fn timeouts_end_the_named_locks_that_have_none(kernel: Kernel) {
    let output = output(
        kernel,
        r#"
        echo "default: $(cat $parameters/timeouts)"
        rmmod rust_wakelock; load timeouts=leak:20,hci:0:20,timed:20
        lock timed 3600000000000; lock leaky; lock hci:0 0; lock leak
        await is leak idle; await is hci:0 idle; row leak 11
        cat $ours/wake_lock

        echo leaky:soon > $parameters/timeouts 2>/dev/null || cat $parameters/timeouts
        dmesg | grep -o 'timeouts is unchanged.*'
        echo leaky:20 > $parameters/timeouts
        lock leak; lock leaky; await is leaky idle; row leak 3,18
        echo > $parameters/timeouts
        lock leaky; row leaky 3,18"#,
    );
    assert_eq!(
        output,
        "default: \n1\nleaky timed\nleak:20,hci:0:20,timed:20\n\
         timeouts is unchanged: give each timeout in whole milliseconds, from 1 to 1000000000\n\
         active -\nactive -\n"
    );
}
on_kernels!(timeouts_end_the_named_locks_that_have_none: rust, latest, arm64);

fn wakectl_offers_a_timeout_for_a_leaked_lock_and_then_shows_it(kernel: Kernel) {
    let output = output(
        kernel,
        r#"
        follow_the_advice() {
            lock "$1" & wait
            wakectl why --wait 30s | grep '^Do: ' > advice
            eval "$(cut -d '`' -f 2 advice)"; eval "$(sed 's/.*release it: //' advice)"
            is "$1" idle
        }
        follow_the_advice 'leak;1'; follow_the_advice gps
        cat $parameters/timeouts
        lock gps; wakectl list --all --wait 30s | grep ^gps | grep -o 'cap.*'
        # Beside the C driver this is another lock, with no cap.
        echo gps > /sys/power/wake_lock; wakectl list --all --json --wait 30s | grep -c '"cap_ms": 30000'"#,
    );
    assert_eq!(output, "leak;1:30000,gps:30000\ncap 30.0s\n2\n");
}
on_kernels!(wakectl_offers_a_timeout_for_a_leaked_lock_and_then_shows_it: rust, stock);

/// On `stock` it tests the C driver. Plain files stand in for a driver that is wrong.
fn the_kselftest_passes(kernel: Kernel) {
    let selftest = xtask::checkout().join("kmod/tools/testing/selftests/wakelock/wakelock.sh");
    let run = run_in(
        Guest::new(kernel).bare().copy(selftest),
        r#"
        ./wakelock.sh > report; sed -n '1,3p;$p' report
        echo "held: $(cat /sys/power/wake_lock)"
        ./wakelock.sh /tmp || echo $?
        touch /tmp/wake_lock /tmp/wake_unlock
        ./wakelock.sh /tmp | grep -m 1 'not ok'"#,
    );
    assert_eq!(
        run.stdout,
        "KTAP version 1\n1..13\nok 1 lock_and_unlock\n\
         # Totals: pass:13 fail:0 xfail:0 xpass:0 skip:0 error:0\nheld: \n\
         KTAP version 1\n1..0 # SKIP /tmp/wake_lock is missing; enable RUST_WAKELOCK or PM_WAKELOCKS\n4\n\
         not ok 1 lock_and_unlock\n"
    );
}
on_kernels!(the_kselftest_passes: rust, stock, builtin, latest, arm64);

fn debug_logs_each_request_while_it_is_on(kernel: Kernel) {
    let output = output(
        kernel,
        r#"
        lock quiet
        echo 1 > $parameters/debug
        lock loud 5000000; unlock loud; lock "$(printf 'a\033b')"
        echo 0 > $parameters/debug
        unlock quiet
        dmesg | sed -n "s/.*rust_wakelock: \(.*lock \".*\) by .*\[$$\]$/\1/p""#,
    );
    assert_eq!(output, "lock \"loud\" for 5 ms\nunlock \"loud\"\nlock \"a\\x1bb\"\n");
}
on_kernels!(debug_logs_each_request_while_it_is_on: rust, builtin, latest, arm64);

fn unloading_waits_for_descriptors_and_leaves_nothing(kernel: Kernel) {
    let output = output(
        kernel,
        r#"
        rmmod rust_wakelock; before=$(sources); load
        lock leaked; lock timed 3600000000000; lock done; unlock done
        exec 7< /dev/wakelock 8> $ours/wake_lock
        rmmod rust_wakelock 2>/dev/null || echo refused
        exec 7<&-
        rmmod rust_wakelock
        echo late >&8 2>/dev/null || echo "stale node refused"
        dmesg | grep -o 'releasing.*'
        [ $(sources) = $before ]
        cat /sys/power/wakeup_count > /dev/null # blocks while any source is active
        ls -d $ours /dev/wakelock /sys/power/wake_lock 2>/dev/null || true"#,
    );
    let left = if kernel == Kernel::Stock { "/sys/power/wake_lock\n" } else { "" };
    assert_eq!(
        output,
        format!("refused\nstale node refused\nreleasing \"leaked\"\nreleasing \"timed\"\n{left}")
    );
}
on_kernels!(unloading_waits_for_descriptors_and_leaves_nothing: rust, stock, debug, latest, arm64);
