//! `doctor`.

use crate::machine::Machine;

fn machine(capabilities: &str) -> Machine {
    let machine = Machine::new();
    let status =
        format!("Uid:\t0\t0\t0\t0\nGid:\t0\t0\t0\t0\nGroups:\t\nCapEff:\t{capabilities}\n");
    machine.write("proc/self/status", status);
    machine
}

#[test]
fn a_kernel_without_binder_passes_with_a_fix_for_each_warning() {
    let machine = machine("0000001000000000");
    machine.run(&["doctor"]).prints("ANDROID_BINDER_IPC_RUST=y").prints("ANDROID_BINDER_IPC=y");
    machine.write("proc/filesystems", "nodev\tbinder\n");
    machine.write("proc/sys/kernel/osrelease", "6.1.0\n");
    machine.write("boot/config-6.1.0", "CONFIG_PM_WAKELOCKS=y\nCONFIG_PM_WAKELOCKS_LIMIT=100\n");
    machine.run(&["doctor"]).exits(0).prints("mount -t binder").prints("PM_WAKELOCKS_LIMIT=0");
    let report = machine.run(&["doctor", "--json"]).json();
    assert_eq!(report["status"], "warn");
    for check in report["checks"].as_array().unwrap() {
        assert_eq!(check["fix"].is_null(), check["status"] == "ok", "{check}");
    }
    assert_eq!(machine.read("sys/power/state"), "freeze mem\n");
}

#[test]
fn a_missing_capability_is_named() {
    let ran = machine("000001efffffffff").run(&["doctor"]).exits(1);
    ran.prints("EPERM: a lock through /sys/power/wake_lock needs CAP_BLOCK_SUSPEND");
}

#[test]
fn a_forgotten_test_stage_and_a_kernel_that_cannot_suspend_fail() {
    let machine = machine("0000001000000000");
    machine.write("sys/power/pm_test", "none core [freezer]\n");
    machine.run(&["doctor"]).exits(1).prints("echo none > /sys/power/pm_test");
    Machine::empty().run(&["doctor"]).exits(1).prints("CONFIG_SUSPEND=y");
}

#[test]
fn unlabelled_wakeup_sources_get_their_policy_lines_on_android() {
    let machine = machine("0000001000000000");
    let node = "sys/devices/platform/modem/wakeup/wakeup4";
    machine.write(&format!("{node}/name"), "modem\n");
    std::os::unix::fs::symlink(machine.path(node), machine.path("sys/class/wakeup/wakeup4"))
        .unwrap();
    let line = "genfscon sysfs /devices/platform/modem/wakeup u:object_r:sysfs_wakeup:s0\n";
    assert!(!machine.run(&["doctor"]).stdout.contains("genfscon"));
    machine.run(&["doctor", "--genfscon"]).exits(0).prints(line);
    machine.write("system/etc/selinux/plat_sepolicy.cil", "");
    machine.run(&["doctor"]).prints(line);
}
