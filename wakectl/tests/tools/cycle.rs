//! `cycle`. This RTC stands still, so every real sleep looks like an early wake.

use crate::machine::Machine;
use nix::sys::signal::Signal;
use serde_json::json;

const STATE: &str = "sys/power/state";
const ALARM: &str = "sys/class/rtc/rtc0/wakealarm";

fn settings(machine: &Machine) -> [String; 3] {
    ["sys/power/pm_test", "sys/module/suspend/parameters/pm_test_delay", "sys/power/autosleep"]
        .map(|node| machine.read(node).trim().to_owned())
}

#[test]
fn stages_take_turns() {
    let ran = Machine::new().run(&["cycle", "-n3", "--pm-test=freezer,devices", "--json"]).exits(0);
    let stages = [0, 1, 2].map(|index| ran.json()["cycles"][index]["stage"].clone());
    assert_eq!(stages, ["freezer", "devices", "freezer"]);
    assert_eq!(ran.json()["passed"], 3);
}

#[test]
fn ctrl_c_restores_the_settings_and_still_reports() {
    let machine = Machine::new();
    machine.write("sys/power/autosleep", "mem\n");
    let running = machine.start(&["cycle", "--pm-test=core", "--awake=1h", "--junit=out.xml"]);
    machine.wait_for("sys/power/pm_test", "core\n");
    assert_eq!(settings(&machine), ["core", "0", "off"]);
    let ran = running.signal(Signal::SIGINT).finish().exits(1);
    ran.prints("Stopped after 1 of 10: interrupted by SIGINT");
    assert_eq!(settings(&machine), ["none", "5", "mem"]);
    assert!(machine.read("out.xml").contains(r#"tests="2" failures="0" errors="1""#));
}

#[test]
fn an_early_wake_fails_the_run_and_an_earlier_alarm_is_put_back() {
    let machine = Machine::new();
    machine.write(ALARM, "5000\n");
    machine.write("sys/power/pm_wakeup_irq", "17\n");
    let ran = machine.run(&["cycle", "--awake=0", "--fail-fast", "--json"]).exits(1);
    assert_eq!(ran.json()["faults"], json!({ "woken early by irq 17": 1 }));
    assert_eq!(machine.read(ALARM), "5000\n");
}

#[test]
fn a_held_lock_blocks_a_cycle_unless_it_is_forced() {
    let machine = Machine::new();
    machine.source(1, "<a>\"&\x1b", 500);
    let args = ["cycle", "-n1", "--pm-test=freezer", "--lock-wait=0", "--junit=-", "--force"];
    let message = r#"<failure message="blocked by &lt;a&gt;&quot;&amp;\x1b"/>"#;
    assert!(!machine.run(&args[..5]).exits(1).prints(message).stderr.contains('\x1b'));
    assert_eq!(machine.read(STATE), "freeze mem\n");
    machine.run(&args).exits(0).prints(r#"tests="1" failures="0" errors="0""#);
    assert_eq!(machine.read(STATE), "mem\n");
}

#[test]
fn a_plan_that_cannot_work_is_refused_before_any_suspend() {
    let machine = Machine::new();
    machine.run(&["cycle", "--sleep=1s"]).exits(2).says("2s or more");
    machine.run(&["cycle", "--sleep=2500ms"]).exits(2).says("whole seconds");
    machine.run(&["cycle", "--rtc=rtc9"]).exits(1).says("nothing would end a sleep");
    machine.run(&["cycle", "--state=standby"]).exits(1).says("it offers: freeze mem");
    machine
        .run(&["cycle", "--state=freeze", "--pm-test=core"])
        .exits(1)
        .says("s2idle has no stage");
    machine.run(&["cycle", "--pm-test=core", "--junit=no/dir.xml"]).exits(1).says("no/dir.xml");
    assert_eq!(machine.read(STATE), "freeze mem\n");
    assert_eq!(settings(&machine)[1], "5");
}

/// A machine whose `cycle` was killed while it had `pm_test` on and autosleep off.
fn after_a_killed_cycle() -> Machine {
    let machine = Machine::new();
    machine.write("sys/power/autosleep", "mem\n");
    let running = machine.start(&["cycle", "--pm-test=core", "--awake=1h"]);
    machine.wait_for("sys/power/pm_test", "core\n");
    assert_eq!(machine.run(&["list"]).exits(0).stderr, "");
    machine.run(&["cycle", "--pm-test=core"]).exits(1).says("another `wakectl cycle` is running");
    running.signal(Signal::SIGKILL).finish();
    assert_eq!(settings(&machine), ["core", "0", "off"]);
    machine
}

#[test]
fn the_next_command_undoes_a_killed_cycle_once() {
    for next in [&["list"][..], &["run", "true"], &["cycle", "-n1", "--pm-test=freezer"]] {
        let machine = after_a_killed_cycle();
        machine.run(next).exits(0).says("a `wakectl cycle` was killed");
        assert_eq!(settings(&machine), ["none", "5", "mem"]);
        assert_eq!(machine.run(&["list"]).stderr, "");
    }
}

#[test]
fn what_the_user_has_set_since_a_killed_cycle_stays() {
    let machine = after_a_killed_cycle();
    machine.write("sys/power/pm_test", "devices\n");
    machine.run(&["list"]).exits(0);
    assert_eq!(settings(&machine), ["devices", "5", "mem"]);
}

#[test]
fn a_killed_cycle_gives_the_alarm_back() {
    let machine = Machine::new();
    machine.write(ALARM, "5000\n");
    let running = machine.start(&["cycle", "--awake=1h"]);
    machine.wait_for(ALARM, "1005");
    running.signal(Signal::SIGKILL).finish();
    machine.run(&["stats"]).exits(0).says("restoring the alarm of rtc0");
    assert_eq!(machine.read(ALARM), "5000\n");
}
