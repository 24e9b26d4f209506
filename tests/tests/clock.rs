//! A guest keeps true time, however busy the host was while it booted.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fs, process, thread};

use boot_tests::{on_kernels, Guest, Kernel, Session};
use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;
use xtask::guest::Job;

/// Tells the time whenever it is asked, and suspends when it is told to.
const SCRIPT: &str = r#"
    dmesg | grep -iE 'tsc|calibrat|bogomips' >&2 || true
    echo "loops $(awk 'tolower($1) == "bogomips" { print $3 }' /proc/cpuinfo | xargs)"
    while read -r request; do
        case $request in
            time) read -r uptime _ < /proc/uptime; echo "time $uptime" ;;
            suspend) until echo +4 > /sys/class/rtc/rtc0/wakealarm && echo mem > /sys/power/state
                     do echo 0 > /sys/class/rtc/rtc0/wakealarm; done; echo resumed ;;
            *) exit ;;
        esac
    done"#;

/// The QEMU that this process started with `marker` among its arguments.
fn our_qemu(marker: &str) -> Option<Pid> {
    let parent = format!("PPid:\t{}\n", process::id());
    fs::read_dir("/proc").unwrap().flatten().find_map(|entry| {
        let read = |name| fs::read_to_string(entry.path().join(name)).unwrap_or_default();
        let pid = entry.file_name().to_str()?.parse().ok()?;
        (read("status").contains(&parent) && read("cmdline").contains(marker))
            .then(|| Pid::from_raw(pid))
    })
}

/// Boots while QEMU is stopped again and again, for longer than the kernel's measurements take.
fn start_with_stalls(guest: Guest, marker: &str) -> Session {
    struct SetOnDrop<'a>(&'a AtomicBool);
    impl Drop for SetOnDrop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }
    let has_booted = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            while !has_booted.load(Ordering::Relaxed) {
                let Some(qemu) = our_qemu(marker) else {
                    thread::sleep(Duration::from_millis(100));
                    continue;
                };
                while !has_booted.load(Ordering::Relaxed) && kill(qemu, Signal::SIGSTOP).is_ok() {
                    thread::sleep(Duration::from_millis(60));
                    // It fails only if QEMU has ended, which the next round finds.
                    let _ = kill(qemu, Signal::SIGCONT);
                    thread::sleep(Duration::from_millis(40));
                }
            }
        });
        let _ends_the_stalls = SetOnDrop(&has_booted);
        guest.kernel_args(marker).start(SCRIPT)
    })
}

/// The guest's clock, between two readings of ours.
fn ask_time(session: &mut Session) -> (Instant, f64, Instant) {
    let before = Instant::now();
    session.send_line("time");
    let seconds = session.wait_for_line("time ")["time ".len()..].parse().unwrap();
    (before, seconds, Instant::now())
}

/// A slow answer widens the bounds, so this goes on until they are within a tenth of each other.
fn assert_true_time(session: &mut Session) {
    // The first answer is slow, while the emulator translates the shell's code.
    ask_time(session);
    let (asked, start, answered) = ask_time(session);
    loop {
        thread::sleep(Duration::from_secs(2));
        let (asked_again, end, answered_again) = ask_time(session);
        let least = (asked_again - answered).as_secs_f64();
        let most = (answered_again - asked).as_secs_f64();
        let passed = end - start;
        assert!(
            (least * 0.99 - 0.01..=most * 1.01 + 0.01).contains(&passed),
            "{passed} s passed in the guest, and {least} to {most} s on the host"
        );
        if most < least * 1.1 {
            return;
        }
    }
}

fn a_guest_that_was_stalled_while_it_booted_keeps_true_time(kernel: Kernel) {
    let mut session = start_with_stalls(Guest::new(kernel).bare().cpus(2), &format!("on={kernel}"));
    let loops = session.wait_for_line("loops ");
    assert_true_time(&mut session);
    session.send_line("suspend");
    session.wait_for_line("resumed");
    assert_true_time(&mut session);
    session.send_line("end");
    let log = session.finish().stderr;

    let loops: Vec<&str> = loops.split_whitespace().skip(1).collect();
    assert!(loops.len() == 2 && loops[0] == loops[1], "the CPUs' delay loops differ: {loops:?}");
    let is_doubted = log.contains("PIT calibration") || log.contains("Unable to calibrate");
    assert!(!is_doubted, "the kernel measured its clock:\n{log}");
}
on_kernels!(a_guest_that_was_stalled_while_it_booted_keeps_true_time: rust, latest, arm64);

/// Any other clock would be read through a device, which would show in the benchmarks.
#[test]
fn a_guest_that_counts_instructions_keeps_time_by_them() {
    let guest = Guest::new(Kernel::Rust).bare().count_instructions();
    let run =
        guest.run("dmesg | grep 'tsc: Detected'; cat /sys/devices/system/clocksource/*/current_*");
    assert!(run.stdout.contains(" 1000.000 MHz") && run.stdout.contains("\ntsc"), "{}", run.stdout);
}

/// With the range that `init` accepts moved, QEMU's true rate is outside it.
#[test]
fn a_guest_with_a_wrong_timer_never_runs_its_script() {
    let init = include_str!("../../xtask/guest/init").replace("< 263066747", "< 273804165");
    let guest = Guest::new(Kernel::Rust).bare().file("/init", init);
    let error = guest.boot(Job::Collected("true")).err().expect("the guest ran its script");
    assert!(error.to_string().contains("measured its timer wrongly"), "{error:#}");
}
