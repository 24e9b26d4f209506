//! `report`. The page is tested in a browser by the boot tests.

use crate::machine::Machine;
use serde_json::{json, Value};

/// An hour: six minutes awake, four of them under `sync`, and two wake-ups.
const NIGHT: &str = r#"{"format":"wakelock-recording","version":1,"started_unix_ms":0}
{"interval":{"start_ms":0,"awake_ms":120000,"locks":[{"name":"sync","layer":"hal","pid":7,"holder":"mail","held_ms":120000,"taken":1,"active":true}]}}
{"interval":{"start_ms":120000,"awake_ms":180000,"asleep_ms":1500000,"wakes":{"17 modem":1},"locks":[{"name":"sync","layer":"hal","pid":7,"held_ms":120000}]}}
{"interval":{"start_ms":1800000,"awake_ms":60000,"asleep_ms":1740000,"wakes":{"17 modem":1},"failures":{"freeze":3},"clock_jump_ms":-9000000}}
{"end":{}}
"#;

fn machine() -> Machine {
    let machine = Machine::empty();
    machine.write("night", NIGHT);
    machine
}

#[test]
fn the_figures_add_up() {
    let ran = machine().run(&["report", "night"]).exits(0);
    ran.prints("Asleep for 90.0% of 1h00m, with 2 suspends and 3 failed attempts.")
        .prints("Awake for 6m00s, and at least 2m00s of that with no lock held.")
        .prints("4m00s     66.7%      1  hal    mail (7)    sync")
        .prints("2  30m00s  woken by 17 modem")
        .prints("The wall clock was set 1 time.");
}

#[test]
fn a_damaged_line_is_reported_and_its_time_is_not_guessed() {
    let machine = machine();
    machine.write("night", NIGHT.replace(r#""start_ms":120000"#, "\u{1}"));
    let ran = machine.run(&["report", "night"]).exits(0).prints("of 32m00s");
    ran.prints("1 line could not be read.").prints("28m00s in the middle are missing.");
}

#[test]
fn nights_of_unequal_length_are_compared_by_share_and_rate() {
    let machine = machine();
    let lines: Vec<_> = NIGHT.lines().take(3).collect();
    machine.write("half", lines.join("\n").replace("sync", "gps"));
    let changes = &machine.run(&["report", "night", "half", "--json"]).exits(0).json()["changes"];
    let pair =
        |change: &Value| ["before", "after"].map(|key| change[key].as_f64().unwrap().round());
    assert_eq!(pair(&changes["overall"][0]), [10.0, 17.0]);
    assert_eq!(pair(&changes["wakes"][0]), [2.0, 2.0]);
    assert_eq!(
        (&changes["locks"][0]["name"], pair(&changes["locks"][0])),
        (&json!("gps"), [0.0, 13.0])
    );
    machine.run(&["report", "night", "half"]).prints("6.7%   0.0%   -6.7 points");
}

#[test]
fn the_trace_joins_what_continues() {
    let trace = machine().run(&["report", "night", "--trace=-"]).exits(0).json();
    let events = trace["traceEvents"].as_array().unwrap();
    let seconds = |name: &str| -> Vec<_> {
        let of =
            |event: &Value| ["ts", "dur"].map(|key| event[key].as_u64().unwrap_or(0) / 1_000_000);
        events.iter().filter(|event| event["name"] == name).map(of).collect()
    };
    assert_eq!(seconds("awake"), [[0, 300], [1_800, 60]]);
    assert_eq!(seconds("asleep"), [[300, 1_500], [1_860, 1_740]]);
    assert_eq!(seconds("sync"), [[0, 240]]);
    assert_eq!(seconds("17 modem"), [[1_800, 0], [3_600, 0]]);
}

#[test]
fn a_recording_is_never_overwritten_by_a_report() {
    let machine = machine();
    machine.write("other", NIGHT);
    machine.run(&["report", "--html", "night", "other"]).exits(1).says("would be lost");
    assert_eq!(machine.read("night"), NIGHT);
    machine.run(&["report", "night", "--html=page"]).exits(0);
    machine.run(&["report", "night", "--html=page"]).exits(0);
    machine.run(&["report", "page"]).exits(1).says("page: it is not a recording");
}
