//! Whole bug reports, and the limits on input.

use crate::support::*;
use wakectl::capture::limits;

fn report() -> String {
    [
        "== dumpstate: 2024-03-02 02:00:00",
        "------ SYSTEM LOG (logcat -v threadtime -d *:v) ------",
        "PARTIAL_WAKE_LOCK 'quoted in a log' (uid=10001 pid=1)",
        "------ KERNEL WAKE SOURCES (/d/wakeup_sources) ------",
        &fixture("wakeup_sources_later"),
        "dumpstate_wakelock\t1\t1\t0\t0\t9000\t9000\t9000\t5\t0",
        "------ 0.004s was the duration of 'KERNEL WAKE SOURCES' ------",
        "------ PROCESSES AND THREADS (ps -A -T) ------",
        "USER PID TID PPID S CMD\nu0_a142 4711 4720 600 S worker\nu0_a142 4711 4711 600 S example.tracker",
        "------ KERNEL LOG (dmesg) ------",
        &fixture("dmesg_waking"),
        "------ LAST KMSG (/sys/fs/pstore/console-ramoops) ------",
        &fixture("dmesg_aborting").repeat(9),
        "DUMP OF SERVICE package:\n  Package [org.example.tracker] (1a2b):\n    appId=10142",
        "DUMP OF SERVICE CRITICAL power:",
        &fixture("dumpsys_power"),
        "DUMP OF SERVICE other:\nmWakefulness=Awake\nsuccess: 1\nfail: 99",
    ]
    .join("\n")
}

#[test]
fn only_this_boots_power_sections_are_read() {
    let answer = why(report());
    assert_blames(
        &answer,
        "held",
        &["Ann's tracker", "*job*/upload", "PowerManagerService.WakeLocks"],
    );
    assert_says(&answer["culprits"][0]["evidence"], "by example.tracker (pid 4711");
    assert_says(&answer["advice"], "am force-stop org.example.tracker");
    assert_eq!(answer["also"].as_array().unwrap().len(), 1);
    assert_eq!(answer["also"][0]["verdict"], "waking");
    assert_eq!(answer["seen"], serde_json::json!(["power", "wakeup_sources", "kernel_log"]));
    assert_same_in_any_encoding("a bug report", &report());
}

#[test]
fn input_past_each_limit_is_refused() {
    let huge = tempfile::NamedTempFile::new().unwrap();
    huge.as_file().set_len(limits::INPUT_BYTES + 1).unwrap();
    let output = wakectl().args(["why", "--from"]).arg(huge.path()).output().unwrap();
    assert_says(&refusal(output), "limit of 4 GiB");
    assert_says(&refusal(piped(&["why"], vec![0; limits::UNBROKEN_BYTES])), "limit of 16 MiB");
    let rows = format!("name total_time active_since\n{}", "a 0 0\n".repeat(limits::ROWS + 1));
    assert_says(&refusal(piped(&["why"], rows)), "limit of 50000 rows");
}

#[test]
fn a_long_log_keeps_its_end_and_says_so() {
    let answer = why("PM: suspend entry\nPM: suspend exit\n".repeat(limits::ATTEMPTS + 5));
    assert_says(&answer["summary"], "10000 of 10000");
    assert_says(&answer["warnings"], "last 10000 attempts");
}

#[cfg(feature = "zip")]
mod zipped {
    use super::*;
    use std::io::{Cursor, Write};

    fn zip(entries: &[(&str, &[u8])]) -> Vec<u8> {
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, bytes) in entries {
            zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(bytes).unwrap();
        }
        zip.finish().unwrap().into_inner()
    }

    /// A zip of `text` whose index claims that it unpacks to `size` bytes.
    fn claiming(size: u32, text: &str) -> Vec<u8> {
        let mut bytes = zip(&[("bugreport.txt", text.as_bytes())]);
        let index = bytes.windows(4).rposition(|magic| magic == b"PK\x01\x02").unwrap();
        bytes[index + 24..][..4].copy_from_slice(&size.to_le_bytes());
        bytes
    }

    #[test]
    fn the_main_entry_is_read_from_a_file_or_a_pipe() {
        let bytes = zip(&[
            ("FS/data/old.txt", fixture("suspend_stats").as_bytes()),
            ("report.txt", report().as_bytes()),
            ("main_entry.txt", b"report.txt"),
        ]);
        assert_eq!(why(&bytes), why(report()));
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let output = wakectl().args(["why", "--json", "--from"]).arg(file.path()).output();
        assert_eq!(json(output.unwrap()), why(report()));
    }

    #[test]
    fn any_other_zip_is_read_whole() {
        let (power, log) = (fixture("dumpsys_power"), fixture("dmesg_waking"));
        assert_eq!(why(zip(&[("a", power.as_bytes()), ("b", log.as_bytes())])), why(power + &log));
    }

    #[test]
    fn a_bomb_is_refused_whether_or_not_it_admits_its_size() {
        assert_says(&refusal(piped(&["why"], claiming(1 << 30, &report()))), "zip bomb");
        assert_says(&refusal(piped(&["why"], claiming(100, &report()))), "larger than it claims");
    }

    #[test]
    fn a_cut_off_zip_is_called_so() {
        let bytes = zip(&[("bugreport.txt", report().as_bytes())]);
        assert_says(&refusal(piped(&["why"], &bytes[..bytes.len() / 2])), "damaged or cut off");
    }
}
