//! `/dev/wakelock`: locks bound to a descriptor, owners, and the snapshot.

use std::process::Command;

use boot_tests::kmod::{output, run_in};
use boot_tests::{on_kernels, Guest, Kernel};
use serde_json::{json, Value};

/// The `layer`, `pid` and `owner_alive` of each lock called `name` in `wakectl list --json`.
fn listed(list: &str, name: &str) -> Value {
    let list: Value = serde_json::from_str(list).unwrap();
    let locks = list["locks"].as_array().unwrap().iter().filter(|lock| lock["name"] == name);
    locks.map(|lock| json!([lock["layer"], lock["pid"], lock["owner_alive"]])).collect()
}

/// Splits off the first line, a pid.
fn pid_and_rest(output: &str) -> (u32, &str) {
    let (pid, rest) = output.split_once('\n').unwrap();
    (pid.parse().unwrap(), rest)
}

fn the_header_works_for_32_and_64_bit_callers(kernel: Kernel) {
    let build = tempfile::tempdir().unwrap();
    let mut guest = Guest::new(kernel).bare();
    for bits in [32, 64] {
        let program = build.path().join(format!("ioctls{bits}"));
        let flags = format!(
            "-m{bits} -O1 -Wall -Werror -static -nostdlib -ffreestanding -fno-stack-protector \
             -Ikmod/include/uapi -idirafter /usr/include/x86_64-linux-gnu tests/kmod/ioctls.c -o"
        );
        let mut gcc = Command::new("gcc");
        gcc.current_dir(xtask::checkout()).args(flags.split(' ')).arg(&program);
        assert!(gcc.status().unwrap().success());
        guest = guest.copy(program);
    }
    let run = run_in(guest, "./ioctls32; ./ioctls64; row 'a b' 2,3");
    assert_eq!(run.stdout, "device idle\n".repeat(2));
}
on_kernels!(the_header_works_for_32_and_64_bit_callers: rust, builtin, debug, latest);

fn a_script_that_leaks_a_lock_is_named(kernel: Kernel) {
    let output = output(
        kernel,
        r#"sh -c "echo \$\$; echo leak > $ours/wake_lock"; wakectl list --json --wait 30s"#,
    );
    let (pid, list) = pid_and_rest(&output);
    assert_eq!(listed(list, "leak"), json!([["sysfs", pid, false]]));
}
on_kernels!(a_script_that_leaks_a_lock_is_named: rust, builtin, latest, arm64);

fn neither_a_reused_pid_nor_a_zombie_passes_for_the_owner(kernel: Kernel) {
    let output = output(
        kernel,
        r#"
        # Pids wrap round to 300, so from here on there are few of them.
        echo 340 > /proc/sys/kernel/pid_max
        while true & wait $!; [ $! -lt 300 ]; do :; done
        lock leak & owner=$!; wait
        while sleep 600 & [ $! != $owner ]; do kill -9 $!; wait $! 2>/dev/null || true; done
        kill -0 $owner; [ $(row leak 4) = $owner ]; row leak 7

        sh -c "echo zombie > $ours/wake_lock & exec sleep 600" &
        await is zombie active
        await grep -q 'State:.Z' /proc/$(row zombie 4)/status
        row zombie 7
        lock leak; row leak 7"#,
    );
    assert_eq!(output, "gone\ngone\nalive\n");
}
on_kernels!(neither_a_reused_pid_nor_a_zombie_passes_for_the_owner: rust, latest, arm64);

fn owners_are_hidden_from_those_who_may_not_see_them(kernel: Kernel) {
    let output = output(
        kernel,
        r#"
        lock job; row job 3,5,7
        su nobody -c 'grep ^job /dev/wakelock' | cut -f 3-7
        su nobody -c 'unshare -r grep ^job /dev/wakelock' | cut -f 3-7
        unshare -pf grep ^job /dev/wakelock | cut -f 3-7"#,
    );
    assert_eq!(output, "active 0 alive\n".to_owned() + &"active\t-\t-\t-\t-\n".repeat(3));
}
on_kernels!(owners_are_hidden_from_those_who_may_not_see_them: rust, latest, arm64);

fn a_device_lock_blocks_suspend_until_its_holder_is_killed(kernel: Kernel) {
    let output = output(
        kernel,
        r#"
        wakectl hold x --via device > /dev/null & echo $!
        await is x active
        wakectl list --json --wait 30s
        suspended() { [ $(cat /sys/power/suspend_stats/success) != 0 ]; }
        holder=$!
        shorten_suspends; keep_suspending & sleep 1
        if suspended; then exit 1; fi
        kill -9 $holder
        await suspended; touch stop; wait $!
        is x idle"#,
    );
    let (pid, list) = pid_and_rest(&output);
    assert_eq!(listed(list, "x"), json!([["device", pid, true]]));
}
on_kernels!(a_device_lock_blocks_suspend_until_its_holder_is_killed: rust, stock, builtin, latest, arm64);

fn the_hals_device_locks_end_with_it(kernel: Kernel) {
    let run = run_in(
        Guest::new(kernel),
        r#"
        wakectl hold job --via hal > /dev/null & client=$!
        await is job active; row job 2,6,7
        # Stopped, the client cannot ask the next HAL for its lock again.
        kill -STOP $client; kill -9 $(row job 4)
        await is job idle"#,
    );
    assert_eq!(run.stdout, "device suspend-hal alive\n");
}
on_kernels!(the_hals_device_locks_end_with_it: rust, latest);

fn the_snapshot_agrees_with_sys_class_wakeup(kernel: Kernel) {
    let output = output(
        kernel,
        r#"
        lock expired 20000000; await is expired idle
        count=$(cat /sys/power/wakeup_count); echo $count > /sys/power/wakeup_count
        lock held; lock held; echo other > /sys/power/wake_lock
        autosleep() { [ ! -e /sys/power/autosleep ] || echo $1 > /sys/power/autosleep; }
        autosleep mem; sleep 0.1
        kmod-probe agree
        autosleep off
        wakectl list --all --json --wait 30s"#,
    );
    let (verdict, list) = output.split_once('\n').unwrap();
    // Only autosleep, which `stock` lacks, counts the time for which a source prevents suspend.
    let has_autosleep = kernel != Kernel::Stock;
    assert_eq!(
        verdict,
        format!("agreed, with {} of 9 counters in use", 8 + u8::from(has_autosleep))
    );
    assert_eq!(listed(list, "other")[0][0], "sysfs");
    let driver = if has_autosleep { "autosleep" } else { "rust_wakelock" };
    assert_eq!(listed(list, driver)[0], json!(["driver", null, null]), "{list}");
}
on_kernels!(the_snapshot_agrees_with_sys_class_wakeup: rust, stock, builtin, latest, arm64);
