//! Each kind of capture but the kernel log.

use crate::support::*;
use serde_json::json;

const BLOCKER: &str = "PowerManagerService.WakeLocks";

#[test]
fn a_row_has_the_documented_keys_and_null_for_the_unknown() {
    let locks = list(fixture("wakeup_sources"));
    let expected = json!({
        "name": BLOCKER, "layer": "kernel", "active": true, "pid": null, "owner_alive": null,
        "count": 41, "active_ms": 754_000, "total_ms": 901_000,
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(locks[0].get(key), Some(value), "{key}");
    }
    let all = [BLOCKER, "4e00000.usb", "modem rx 2", "[timerfd]", "", "touch", "[timerfd]"];
    assert_eq!(names(&locks), all);
    let held = json(piped(&["list", "--json"], fixture("wakeup_sources")));
    assert_eq!(names(&held["locks"]), [BLOCKER]);
}

#[test]
fn every_fixture_reads_the_same_in_any_encoding() {
    let files: Vec<_> = fixtures().read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(files.len() >= 8);
    for file in files {
        let text = std::fs::read_to_string(&file).unwrap();
        assert_eq!(why(&text)["warnings"], json!([]), "{file:?}");
        assert_same_in_any_encoding(&file.display().to_string(), &text);
    }
}

#[test]
fn columns_are_found_by_their_header() {
    let locks = list("name total_time owner active_count active_since\nradio 1 900 rild 4 250\n");
    assert_eq!(names(&locks), ["radio 1"]);
    assert_eq!([&locks[0]["total_ms"], &locks[0]["count"], &locks[0]["active_ms"]], [900, 4, 250]);
}

#[test]
fn proc_wakelocks_counts_nanoseconds() {
    let text = fixture("proc_wakelocks");
    assert_eq!(row(&list(&text), "gps fix")["active_ms"], 45_000);
    assert_blames(&why(text), "held", &["gps fix"]);
}

#[test]
fn the_modules_own_table_keeps_its_owners() {
    let answer = why("name\tlayer\tstate\tpid\tuid\tcomm\towner\tactive_count\tactive_time_ms\t\
        total_time_ms\texpires_in_ms\n\
        rtc\tdriver\tidle\t-\t-\t-\t-\t1\t0\t2\t-\n\
        job\tsysfs\tactive\t77\t0\tmy script\tgone\t1\t0\t0\t-\n");
    assert_blames(&answer, "held", &["job"]);
    assert_says(&answer["culprits"][0]["evidence"], "my script (pid 77), which has exited");
}

#[test]
fn a_single_pasted_line_of_each_table_is_read() {
    for (line, name) in [
        ("wifi rx  4  9  0  0  8000  9000  8000  100  0", "wifi rx"),
        ("\"gps\"\t3\t0\t0\t45000000000\t61000000000\t0\t45000000000\t1", "gps"),
        ("PARTIAL_WAKE_LOCK 'sync' (uid=10001, pid=5, ws=null)", "sync"),
        ("| fix | 6 | Native | Active | 1 | 9ms | 9ms | --- | --- | --- | --- | 20ms |", "fix"),
    ] {
        assert_blames(&why(line), "held", &[name]);
    }
}

#[test]
fn a_row_that_fits_no_known_layout_is_not_guessed_at() {
    assert_says(&refusal(piped(&["why"], "wifi 4 9 0 0 0 8000 9000 8000 100 0")), "header");
}

#[test]
fn damaged_lines_are_counted_and_the_rest_is_read() {
    let text = format!(
        "{HEADER}a\t1\t1\t0\t0\t0\t5\t5\t9\t0\n[ 3.1] console noise\nb\t1\t1\t0\t0\t0\t5\t5\t9\t0\n\
         wide\t1\t1\t0\t0\t0\t0\t5\t5\t9\t0\ncut\t1\t1"
    );
    assert_eq!(names(&list(&text)), ["a", "b"]);
    let expected = "standard input: 3 lines could not be read, from line 3 on";
    assert_eq!(why(&text)["warnings"], json!([expected]));
}

#[test]
fn what_a_spreadsheet_or_a_code_page_has_spoilt_is_reported() {
    let answer = why(format!("{HEADER}a\t1\t1\t0\t0\t9E+3\t9E+3\t9E+3\t1E+2\t0E+0\n"));
    assert_says(&answer["warnings"], "1 line could not be read (line 2)");
    assert_says(&why(b"PARTIAL_WAKE_LOCK 'caf\xe9' (uid=1)")["warnings"], "not UTF-8");
}

#[test]
fn a_cut_off_list_of_app_locks_is_reported() {
    let text = fixture("dumpsys_power");
    let answer = why(&text[..text.find("  DOZE_WAKE_LOCK").unwrap()]);
    assert_eq!(answer["verdict"], "unknown");
    assert_says(&answer["warnings"], "announces 5 locks, but the capture has 2");
}

#[test]
fn two_snapshots_give_a_difference_in_either_order() {
    let (first, second) = (fixture("wakeup_sources"), fixture("wakeup_sources_later"));
    for text in [format!("{first}{second}"), format!("{second}{first}")] {
        let locks = list(&text);
        assert_eq!((names(&locks).len(), &locks[0]["total_ms"]), (7, &json!(961_000)));
        assert_says(&why(&text)["notes"], &format!("between the captures: {BLOCKER} (1m00s)."));
    }
}

#[test]
fn snapshots_of_different_boots_give_no_difference() {
    let other = format!(
        "{HEADER}lid\t1\t1\t0\t0\t0\t5\t5\t9\t0\n{}",
        "x\t0\t0\t0\t0\t0\t0\t0\t0\t0\n".repeat(7)
    );
    let answer = why(fixture("wakeup_sources") + &other);
    assert_blames(&answer, "unknown", &[]);
    assert_says(&answer["warnings"], "not of one boot");
}

#[test]
fn the_app_is_named_before_the_blocker_and_harmless_locks_are_not() {
    assert_blames(&why(fixture("wakeup_sources")), "held", &[BLOCKER]);
    let answer = why(fixture("wakeup_sources") + &fixture("dumpsys_power"));
    assert_blames(&answer, "held", &["Ann's tracker", "*job*/upload", BLOCKER]);
    assert_eq!(answer["culprits"][0]["pid"], 4711);
    assert_says(&answer["culprits"][0]["evidence"], "held for 12m34s");
    assert_says(&answer["culprits"][1]["evidence"], "on behalf of uid 10170");
    assert_says(&answer["notes"], "chat:poll (disabled)");
    assert_eq!(row(&list(fixture("dumpsys_power")), "chat:poll")["overridden"], "disabled");
}

#[test]
fn a_lit_screen_is_expected_unless_an_app_keeps_it_lit() {
    let awake = "mWakefulness=Awake\n";
    let answer = why(awake);
    assert_blames(&answer, "held", &["PowerManagerService.Display"]);
    assert_eq!(answer["expected"], true);
    let answer = why(format!("{awake}FULL_WAKE_LOCK 'video' (uid=10001 pid=5)"));
    assert_blames(&answer, "held", &["video", "PowerManagerService.Display"]);
    assert_eq!(answer["expected"], false);
}

#[test]
fn a_usb_source_is_expected_only_with_a_cable() {
    let usb = format!("{HEADER}4e00000.usb\t1\t1\t0\t0\t9000\t9000\t9000\t5\t0\n");
    let plugged = why(format!("mIsPowered=true\n{usb}"));
    assert_eq!((&plugged["verdict"], &plugged["expected"]), (&json!("held"), &json!(true)));
    let unplugged = why(format!("mIsPowered=false\n{usb}"));
    assert_eq!(unplugged["expected"], false);
    assert_says(&unplugged["summary"], "with no cable plugged in");
}

#[test]
fn the_hals_dump_lists_a_mirrored_lock_once_and_counts_wake_ups() {
    let text = fixture("hal_dump");
    assert_eq!(names(&list(&text)), ["gnss | fix", "wifi_rx", "audio"]);
    let answer = why(&text);
    assert_blames(&answer, "held", &["gnss | fix"]);
    assert_blames(&answer["also"][0], "waking", &["wifi_host_wake", "rtc0"]);
    assert_says(&answer["also"][0], "woke it 80 times");
    assert_says(&answer["also"][0]["summary"], "about 8.0s");
}

#[test]
fn our_own_hals_dump_tells_of_caps_autosuspend_and_errors() {
    let ours = "lock mode: device\nautosuspend: off\nlast attempt: x (Abort: Last active Wakeup Source: y)\n\
        over its cap: \"gnss | fix\" of gnssd (pid 640, uid 0)\n\
        WakeupInfo{name: Abort: Device spi0 failed to suspend_late: EIO: I/O error, count: 5}";
    let answer = why(fixture("hal_dump")
        .replace("Active | 1 | 30000ms | 30000ms | 1", "Inactive | 1 | 0ms | 0ms | 1")
        + ours);
    assert_eq!([&answer["verdict"], &answer["also"][0]["verdict"]], ["waking", "not-requested"]);
    assert_says(&answer["notes"], "gnss | fix (capped)");
    assert_says(&answer["notes"], "spi0 (5), wifi_rx (4).");
}

#[test]
fn suspend_stats_reads_the_same_from_debugfs_and_sysfs() {
    let expected = why(fixture("suspend_stats"));
    assert_blames(&expected, "aborting", &["0000:03:00.0"]);
    assert_says(&expected["summary"], "40 of 43 attempts");
    assert_says(&expected["summary"], "38 of them in the suspend_noirq step");
    assert_says(&expected["summary"], "ETIMEDOUT (connection timed out)");
    let entries = [
        ("fail", "40"),
        ("failed_freeze", "2"),
        ("failed_suspend_noirq", "38"),
        ("last_failed_dev", "0000:03:00.0"),
        ("last_failed_errno", "-110"),
        ("success", "3"),
    ];
    for form in ["/sys/power/suspend_stats/K:V\n", "K:V\n", "==> K <==\nV\n\n", "K\nV\n", "K = V\n"]
    {
        let text = entries.map(|(key, value)| form.replace('K', key).replace('V', value)).concat();
        assert_eq!(why(text), expected, "{form:?}");
    }
}

#[test]
fn counter_differences_name_the_source_when_nothing_else_does() {
    let reading = |fail: u32, noisy: u32| {
        format!(
            "success: 900\nfail: {fail}\nfailed_freeze: {fail}\nlast_failed_dev: stale\n{HEADER}\
             once busy\t700\t700\t700\t0\t0\t50\t5\t100\t0\n\
             noisy\t{noisy}\t{noisy}\t{noisy}\t0\t0\t{noisy}\t1\t{noisy}000\t0\n"
        )
    };
    assert_eq!(why(reading(30, 25))["verdict"], "sleeping");
    let answer = why(reading(10, 5) + &reading(30, 25));
    assert_blames(&answer, "aborting", &["noisy"]);
    assert_says(&answer["summary"], "20 of 20 attempts to suspend failed between the captures");
}

#[test]
fn no_attempt_at_all_is_neither_healthy_nor_failing() {
    assert_blames(&why("success: 0\nfail: 0\n"), "not-requested", &[]);
}

#[test]
fn what_is_no_capture_is_refused_with_its_first_line() {
    let message = refusal(piped(&["why"], "cat: /d/wakeup_sources: Permission denied\n"));
    assert_says(&message, "Permission denied");
    assert_says(&refusal(piped(&["list"], "")), "found nothing about suspend");
    assert_says(&refusal(wakectl().args(["why", "--from", "/"]).output().unwrap()), "directory");
}

#[test]
fn a_name_cannot_act_on_the_terminal() {
    let text = format!("{HEADER}a\x1b[2J;reboot\t1\t1\t0\t0\t9000\t9000\t9000\t5\t0\n");
    for command in ["why", "list"] {
        let output = String::from_utf8(piped(&[command], &text).stdout).unwrap();
        assert!(!output.contains('\x1b') && output.contains(r"a\x1b[2J"), "{output}");
    }
    assert_says(&why(&text)["advice"], r"printf 'a\\033\\1332J\\073reboot'");
}

#[test]
fn list_has_all_that_why_calls_held() {
    let inhibitor = "backup 0 root 77 rsync sleep Nightly copy block";
    for (text, name, layer) in [
        ("mWakefulness=Awake\nWake Locks: size=0", "PowerManagerService.Display", "hal"),
        (inhibitor, "backup", "logind"),
    ] {
        assert_blames(&why(text), "held", &[name]);
        assert_eq!(row(&json(piped(&["list", "--json"], text))["locks"], name)["layer"], layer);
    }
}
