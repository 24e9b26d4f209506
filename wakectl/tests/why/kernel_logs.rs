//! The kernel log, in the words of many kernels and the stamps of many viewers.

use crate::support::*;

/// Wraps `lines` in one attempt.
fn attempt(lines: &str) -> String {
    format!(
        "PM: suspend entry (s2idle)\nFreezing user space processes\n{lines}\n\
         Restarting tasks ... done.\nPM: suspend exit\n"
    )
}

#[test]
fn aborts_give_the_rate_the_phase_the_device_and_the_error() {
    let answer = why(fixture("dmesg_aborting"));
    assert_blames(&answer, "aborting", &["2-0038", "modem rx 2"]);
    assert_says(
        &answer["summary"],
        "4 of 4 attempts to suspend failed in the log, about one every 4.0s",
    );
    let evidence = "3 attempts while suspending devices with EIO (I/O error)";
    assert_says(&answer["culprits"][0]["evidence"], evidence);
}

#[test]
fn every_stamping_gives_the_same_answer() {
    let text = fixture("dmesg_aborting");
    let stampings: [fn(u32, &str) -> String; 9] = [
        |s, text| format!("<6>[{s:5}.000000][ T{s}] {text}"),
        |s, text| format!("[{s:5}.000000,1] (1)[330:binder:330_4]{text}"),
        |s, text| {
            format!("\x1b[32m[{s:5}.000000] \x1b[0m\x1b[33m{}", text.replacen(": ", "\x1b[0m: ", 1))
        },
        |s, text| format!("6,17,{s}000000,-;{text}"),
        |s, text| format!("[Thu Feb 29 23:03:{:02} 2024] {text}", s - 180),
        |s, text| format!("2024-02-29T23:03:{:02},000000+01:00 {text}", s - 180),
        |s, text| format!("Feb 29 23:03:{:02} board kernel: {text}", s - 180),
        |s, text| {
            let (tag, text) = text.split_once(": ").unwrap_or(("", text));
            format!("02-29 23:03:{:02}.000  root     0     0 I {tag:8}: {text}", s - 180)
        },
        |s, text| {
            let (tag, text) = text.split_once(": ").unwrap_or(("", text));
            format!("02-29 23:03:{:02}.000 I/{tag:8}(    0): {text}", s - 180)
        },
    ];
    for stamp in stampings {
        let restamp = |line: &str| stamp(line[1..6].trim().parse().unwrap(), &line[15..]) + "\n";
        let restamped: String = text.lines().map(restamp).collect();
        assert_eq!(why(&restamped), why(&text), "{restamped}");
    }
}

#[test]
fn each_wording_of_a_failure_names_its_cause() {
    for (lines, culprit, words) in [
        ("PM: Device 1-1 failed to suspend late: error -11", "1-1", "suspend_late step with EAGAIN"),
        ("PM: Device mmc1 not prepared for power transition: code -16", "mmc1", "preparing"),
        ("Abort: Callback failed on spi0.1 in spi_suspend+0x0/0x4 returned -16", "spi0.1", "EBUSY"),
        ("Abort: Last active Wakeup Source: NETLINK", "NETLINK", "last source active"),
        ("Abort: Wakeup IRQ 41 lid pending", "lid", "IRQ 41"),
        ("PM: Wakeup pending, aborting suspend\nlast active wakeup source: bt", "bt", "1 attempt"),
        (
            "Freezing user space processes failed after 20.0 seconds (1 tasks refusing to freeze, \
             wq_busy=0):\ntask:my backup state:D stack:0 pid:90 tgid:88 ppid:1 flags:0x4",
            "my backup",
            "\"pid\":88",
        ),
        (
            "Freezing of tasks failed after 20.0 seconds (1 tasks refusing to freeze, wq_busy=0):\n\
             copier          D c0ffee00     0  431      1 0x00000004",
            "copier",
            "\"pid\":431",
        ),
    ] {
        let answer = why(attempt(lines));
        assert_blames(&answer, "aborting", &[culprit]);
        assert_says(&answer["culprits"][0], words);
    }
}

#[test]
fn what_only_looks_like_a_failure_is_none() {
    for lines in [
        "xhci_hcd 0000:00:14.0: PM: pci_pm_runtime_suspend(): hcd_pci_runtime_suspend returns -16",
        "active wakeup source: bystander",
        "PM: Timekeeping suspended for 900.0 seconds\nPM: Wakeup pending, aborting suspend",
    ] {
        assert_blames(&why(attempt(lines)), "sleeping", &[]);
    }
    let hibernation = "PM: hibernation: hibernation entry\nFreezing user space processes\n\
        PM: Wakeup pending, aborting suspend\nPM: hibernation: hibernation exit";
    assert_blames(&why(hibernation), "unknown", &[]);
    assert_blames(&why("PM: suspend entry (deep)\nFreezing user space processes"), "unknown", &[]);
}

#[test]
fn short_sleeps_give_each_cause_its_count_and_period() {
    let answer = why(fixture("dmesg_waking"));
    assert_blames(&answer, "waking", &["wifi_host_wake", "rtc0"]);
    assert_says(&answer["summary"], "woke 4 times in the log, and a sleep lasts only about 9.0s");
    assert_says(&answer["culprits"][0]["evidence"], "IRQ 88 woke it 3 times, about every 13.3s");
}

#[test]
fn aborts_by_the_alarm_that_ends_each_sleep_come_second() {
    let both = |device| {
        fixture("dmesg_waking") + &fixture("dmesg_aborting").replace("2-0038", device).repeat(2)
    };
    for (device, first, second) in
        [("alarmtimer", "waking", "aborting"), ("spi0", "aborting", "waking")]
    {
        let answer = why(both(device));
        assert_eq!([&answer["verdict"], &answer["also"][0]["verdict"]], [first, second]);
    }
}

#[test]
fn a_device_that_failed_long_ago_is_not_blamed_for_the_logs_aborts() {
    let log = attempt("PM: Some devices failed to suspend, or early wake event detected");
    assert_blames(&why(fixture("suspend_stats") + &log), "aborting", &[]);
}

#[test]
fn long_sleeps_are_no_fault() {
    let answer =
        why(attempt("Suspended for 1800.5 seconds\nResume caused by IRQ 12, rtc0").repeat(5));
    assert_blames(&answer, "sleeping", &[]);
    assert_says(&answer["notes"], "Woken by: rtc0 (5)");
}

#[test]
fn a_log_filtered_down_to_its_causes_is_read() {
    let answer = why("Resume caused by IRQ 88, wifi\n".repeat(4));
    assert_blames(&answer, "waking", &["wifi"]);
    assert_says(&answer["summary"], "woke 4 times");
    assert_blames(&why("[ 9.5] PM: active wakeup source: mmc0"), "aborting", &["mmc0"]);
}

#[test]
fn a_drivers_row_of_numbers_is_no_wakeup_source() {
    let log = fixture("dmesg_aborting") + "[  213.000000] adc 1 1 0 0 9000 9000 9000 5 0\n";
    assert_eq!(why(&log), why(fixture("dmesg_aborting")));
    assert_eq!(names(&list(format!("{HEADER}{log}"))), [""; 0]);
}

#[test]
fn a_log_captured_twice_is_counted_once() {
    let file = fixtures().join("dmesg_aborting.txt");
    let twice =
        wakectl().args(["why", "--json", "--from"]).arg(&file).arg("--from").arg(&file).output();
    assert_eq!(json(twice.unwrap()), why(fixture("dmesg_aborting")));
}

#[test]
fn a_source_left_active_by_an_abort_does_not_hide_the_aborts() {
    let with_source_held_for = |ms: u32| {
        why(format!(
            "{HEADER}bt\t1\t1\t0\t0\t{ms}\t{ms}\t{ms}\t5\t0\n# dmesg\n{}",
            fixture("dmesg_aborting")
        ))
    };
    assert_eq!(with_source_held_for(40)["verdict"], "aborting");
    let stuck = with_source_held_for(600_000);
    assert_blames(&stuck, "held", &["bt"]);
    assert_eq!(stuck["also"][0]["verdict"], "aborting");
}
