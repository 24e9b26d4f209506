//! `stats`, `top` and `record`.

use crate::machine::Machine;
use nix::pty::{openpty, Winsize};
use nix::sys::signal::Signal;
use nix::sys::termios::tcgetattr;
use serde_json::json;
use std::fs::File;
use std::io::{Read, Write};

const HOSTILE: &str = "evil\x1b]0;title\x07";
const ESCAPED: &str = r"evil\x1b]0;title\x07";

#[test]
fn stats_gives_the_last_failure_in_words() {
    let machine = Machine::new();
    for (file, text) in [
        ("fail", "3"),
        ("failed_suspend", "3"),
        ("last_failed_dev", HOSTILE),
        ("last_failed_errno", "-16"),
    ] {
        machine.write(&format!("sys/power/suspend_stats/{file}"), text);
    }
    machine.run(&["stats"]).exits(0).prints("EBUSY (device or resource busy)").prints(ESCAPED);
    let stats = machine.run(&["stats", "--json"]).json();
    assert_eq!((&stats["kernel"]["fail"], &stats["hal"]), (&json!(3), &json!(null)));
    Machine::empty().run(&["stats"]).exits(1).says("no statistics");
}

#[test]
fn top_in_a_pipe_prints_plain_views_and_stops_when_it_closes() {
    let machine = Machine::new();
    machine.source(1, HOSTILE, 1 << 40);
    let ran = machine.run(&["top", "--interval=20ms"]).exits(0).prints("1 held.").prints("100.0%");
    assert!(!ran.prints(ESCAPED).stdout.contains('\x1b'));

    let mut endless = machine.start(&["top", "--interval=1ms", "--json", "-n9999999999"]);
    drop(endless.child().stdout.take());
    assert_eq!(endless.finish().exits(0).stderr, "");
    assert_eq!(machine.read("sys/power/wake_lock"), "");
}

#[test]
fn top_gives_the_terminal_back_as_it_was() {
    let machine = Machine::new();
    machine.source(1, HOSTILE, 1 << 40);
    let size = Winsize { ws_row: 12, ws_col: 90, ws_xpixel: 0, ws_ypixel: 0 };
    let terminal = openpty(&size, None).unwrap();
    let before = tcgetattr(&terminal.slave).unwrap();
    let side = || terminal.slave.try_clone().unwrap();
    let mut command = machine.command(&["top", "--interval=1h"]);
    let top = command.env("TERM", "xterm").stdin(side()).stdout(side()).spawn().unwrap();

    let mut master = File::from(terminal.master);
    let read_up_to = |mut master: &File, end: &str| {
        let (mut shown, mut byte) = (Vec::new(), [0]);
        while !shown.ends_with(end.as_bytes()) {
            master.read_exact(&mut byte).unwrap();
            shown.extend(byte);
        }
        String::from_utf8(shown).unwrap()
    };
    let view = read_up_to(&master, "q quit");
    assert!(view.contains(ESCAPED) && !view.contains(HOSTILE), "{view:?}");
    assert_eq!(view.lines().count(), 12);
    assert_ne!(tcgetattr(&terminal.slave).unwrap(), before);
    master.write_all(b"q").unwrap();
    read_up_to(&master, "\x1b[?25h\x1b[?1049l");
    assert!(top.wait_with_output().unwrap().status.success());
    assert_eq!(tcgetattr(&terminal.slave).unwrap(), before);
}

#[test]
fn a_recording_holds_what_happened_even_after_kill_9() {
    for (signal, notes) in [(Signal::SIGTERM, 0), (Signal::SIGKILL, 1)] {
        let machine = Machine::new();
        machine.source(1, "modem", 1 << 40);
        let recorder = machine.start(&["record", "night", "--interval=5ms"]);
        machine.wait_for("night", "wakelock-recording");
        machine.write("sys/power/suspend_stats/success", "2\n");
        machine.wait_for("night", "wakes");
        recorder.signal(signal).finish();

        let report = machine.run(&["report", "night", "--json"]).exits(0).json();
        assert_eq!(report["suspends"], 2);
        assert_eq!(report["locks"][0]["held_ms"], report["awake_ms"]);
        assert_eq!(report["notes"].as_array().unwrap().len(), notes, "{report}");
        assert_eq!(machine.read("sys/power/wake_lock"), "");
    }
}

#[test]
fn record_never_destroys_a_file_unasked() {
    let machine = Machine::new();
    machine.write("night", "precious");
    machine.run(&["record", "night"]).exits(1).says("--overwrite");
    machine.run(&["record", "sys", "--overwrite"]).exits(1).says("not a regular file");
    assert_eq!(machine.read("night"), "precious");
    machine.run(&["record", "night", "--overwrite", "--duration=20ms"]).exits(0);
    assert!(machine.read("night").ends_with("{\"end\":{}}\n"));
    Machine::empty().run(&["record", "night"]).exits(1).says("nothing to watch");
}
